"""The detector's rates on each kind of simulated scene, against those that the manual states, and on other seeds."""

import re
import zlib
from functools import cache

import numpy as np
import pytest
from scipy.stats import betabinom, binom

from lifesign.edge.life import detect
from lifesign.edge.sim import simulate
from lifesign.edge.sim.rubble import piles
from lifesign.edge.sim.trials import BREATHERS, EMPTY, KINDS, OTHER_MOVERS
from lifesign.firmware_cfg import preset
from lifesign.tools.learning.life.task import is_right

from support import ROOT

pytestmark = pytest.mark.slow

STATED_SCENES = 200  # of each kind, in the manual
LEAST_RATE = 0.01  # those cannot tell a lower one from none
CHANCE_OF_A_FALSE_FAILURE = 0.002
ROWS = re.findall(r"(?m)^\| ([^|]+) ((?:\| [\d.]+% ){4})", (ROOT / "docs/accuracy.md").read_text("utf-8"))
COLUMNS = ("person", "movement", "none", "right")  # only the table of victims has the last
STATED = {
    kind.lower(): dict(zip(COLUMNS, np.array(re.findall(r"[\d.]+", cells), float) / 100, strict=True))
    for kind, cells in ROWS
}


@cache
def trials(kind):
    """Each result, with the victims of its scene."""
    rng = np.random.default_rng(zlib.crc32(kind.encode()))
    is_slow = any(words in kind for words in ("five minutes", "jammed", "victim, on a rope"))
    scenes = 40 if is_slow else 120 if kind in EMPTY else 100
    made = (piles.KINDS[kind](rng) if kind in piles.KINDS else (KINDS[kind](rng), []) for _ in range(scenes))
    return [(detect(echo), victims) for echo, victims in made]


def results(kind):
    return [result for result, _ in trials(kind)]


def count(kind, verdict):
    return sum(is_right(*trial) if verdict == "right" else trial[0].verdict == verdict for trial in trials(kind))


def most_errors(kind, verdict):
    """A wrong verdict is held to the manual's rate, as a promise."""
    rate = max(STATED[kind.lower()][verdict], LEAST_RATE)
    return binom.isf(CHANCE_OF_A_FALSE_FAILURE, len(results(kind)), rate)


def fewest_hits(kind, verdict):
    """The manual's rate is a sample too, so both counts may be off by chance."""
    hits = STATED[kind.lower()][verdict] * STATED_SCENES
    return betabinom.ppf(CHANCE_OF_A_FALSE_FAILURE, len(results(kind)), hits + 0.5, STATED_SCENES - hits + 0.5)


def test_each_kind_of_empty_scene_and_all_together():
    assert [kind for kind in EMPTY if count(kind, "person") > most_errors(kind, "person")] == []
    assert np.mean([count(kind, "person") / len(results(kind)) for kind in EMPTY]) < 0.01  # stated: 0.6%
    quiet = [kind for kind in EMPTY if kind.startswith(("noise", "drift", "dropped", "a dead"))]
    assert [kind for kind in quiet if count(kind, "none") < fewest_hits(kind, "none")] == []


@pytest.mark.parametrize("kind", BREATHERS | OTHER_MOVERS)
def test_whatever_moves_is_hardly_ever_none_and_breathers_are_found(kind):
    assert count(kind, "none") <= most_errors(kind, "none")
    if kind in BREATHERS:
        assert count(kind, "person") >= fewest_hits(kind, "person")


@pytest.mark.parametrize("kind", piles.EMPTY_PILES)
def test_an_empty_pile_is_seldom_a_person(kind):
    if "drip" in kind:
        assert np.mean([each.machine_like is False for each in results(kind)]) < 0.2
    else:
        assert count(kind, "person") <= most_errors(kind, "person")


@pytest.mark.parametrize("kind", piles.VICTIMS)
def test_victims_are_listed_once_at_their_range_and_rate(kind):
    assert count(kind, "right") >= fewest_hits(kind, "right")
    assert count(kind, "none") <= most_errors(kind, "none")


def test_a_hovering_radar_takes_no_chest_for_its_reference():
    rng = np.random.default_rng(0)
    assert (
        np.mean([detect(KINDS["clear breather, +10 dB"](rng), airborne=True).verdict == "person" for _ in range(40)])
        > 0.9
    )


@pytest.mark.parametrize(
    ("kind", "least", "most"), [("a steady machine, +10 dB", 0.95, 1), ("clear breather, +10 dB", 0, 0.06)]
)
def test_machine_like(kind, least, most):
    assert least <= np.mean([bool(result.machine_like) for result in results(kind)]) <= most


@pytest.mark.slow
@pytest.mark.parametrize("radar", ["door-18xx", "door-bgt60"])
def test_a_deep_breath_is_placed_where_the_chest_is(radar):
    scenes = {0.7 + 0.13 * seed: seed for seed in (1, 6, 10, 11, 13)}
    for range_m, seed in scenes.items():
        found = detect(simulate("breathing", preset(radar), seed=seed, seconds=24, range_m=range_m).chunks)
        assert found.range_m == pytest.approx(range_m, abs=0.04)


def test_a_fast_echo_that_is_barely_long_enough_does_not_blame_the_link():
    found = detect(simulate("breathing", preset("door-bgt60"), seconds=9.1).chunks)
    assert (found.verdict, "too short" in found.reason) == ("inconclusive", True)
