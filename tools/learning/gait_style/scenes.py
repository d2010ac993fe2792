"""Walks in every style, through the real front end of several radars."""

from dataclasses import replace

import numpy as np

from lifesign.edge.frontend import whole_spectrogram
from lifesign.edge.signals import Spectrogram
from lifesign.edge.sim import people, radars
from lifesign.edge.sim.bodies import Body
from lifesign.firmware_cfg import preset

from ..shared.simulated import lightly_seen

_PRESETS = ("gait-18xx", "gait-68xx", "door-18xx", "door-68xx")
_CW_CARRIERS_HZ = (5.8e9, 24e9)
_SPEEDS_MPS = (0.5, 1.9)  # from frail to hurried


def simulated_walk(rng: np.random.Generator, person: int, style: str) -> Spectrogram:
    """Every style comes at every speed, or a model would learn that slow means lame."""
    walker = people.Walker.numbered(person).on_another_day(rng)
    walker = replace(walker, speed_mps=float(np.exp(rng.uniform(*np.log(_SPEEDS_MPS)))))
    from_m, to_m = (rng.uniform(5, 7.5), 1.0)[:: rng.choice([1, -1], p=[0.7, 0.3])]
    seconds = walker.seconds_for(abs(to_m - from_m)) + 0.6
    return _recorded(rng, people.walk(walker, style, from_m, to_m), seconds)


def _recorded(rng: np.random.Generator, body: Body, seconds: float) -> Spectrogram:
    choice = rng.integers(len(_PRESETS) + len(_CW_CARRIERS_HZ))
    if choice >= len(_PRESETS):
        return whole_spectrogram(radars.cw(rng, _CW_CARRIERS_HZ[choice - len(_PRESETS)], [body], seconds))
    return whole_spectrogram(lightly_seen(rng, preset(_PRESETS[choice]).geometry, body, seconds))
