"""The detector's rates on each kind of simulated scene.

The bounds leave room for chance in this many trials; `evaluate life` measures the rates closely.
"""

import zlib
from functools import cache

import numpy as np
import pytest

from lifesign.edge.life import detect
from lifesign.edge.sim.trials import BREATHERS, EMPTY, KINDS, OTHER_MOVERS

pytestmark = pytest.mark.slow


@cache
def results(kind):
    rng = np.random.default_rng(zlib.crc32(kind.encode()))
    return [detect(KINDS[kind](rng)) for _ in range(12 if "five minutes" in kind else 25)]


def share(kinds, verdict):
    return np.mean([result.verdict == verdict for kind in kinds for result in results(kind)])


def test_empty_scenes():
    assert share(EMPTY, "person") < 0.025
    assert [kind for kind in EMPTY if share([kind], "person") > 0.17] == []
    assert share([kind for kind in EMPTY if kind.startswith(("noise", "drift", "dropped", "a dead"))], "none") > 0.9


def test_whatever_moves_is_hardly_ever_none_and_breathers_are_found():
    assert share(BREATHERS | OTHER_MOVERS, "none") < 0.03
    assert [kind for kind in BREATHERS | OTHER_MOVERS if share([kind], "none") > 0.26] == []
    for kind in BREATHERS:
        if kind.startswith(("clear", "faint", "-1", "60 to", "uneven, +10", "waxing", "beside", "through")):
            assert share([kind], "person") > 0.65, kind


def test_a_hovering_radar_takes_no_chest_for_its_reference():
    rng = np.random.default_rng(0)
    assert (
        np.mean([detect(KINDS["clear breather, +10 dB"](rng), airborne=True).verdict == "person" for _ in range(40)])
        > 0.9
    )


@pytest.mark.parametrize(
    ("kind", "least", "most"), [("a steady machine, +10 dB", 0.8, 1), ("clear breather, +10 dB", 0, 0.2)]
)
def test_machine_like(kind, least, most):
    assert least <= np.mean([bool(result.machine_like) for result in results(kind)]) <= most
