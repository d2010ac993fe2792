"""What simulated people leave at a door: a walk and heart sounds, different on each visit."""

import contextlib
from collections.abc import Callable

import numpy as np

from lifesign.edge.frontend import whole_spectrogram
from lifesign.edge.frontend.splitting import split_geometry
from lifesign.edge.identity import Sample
from lifesign.edge.identity.sample import UnusableError, gait_sample, heart_sample
from lifesign.edge.sim import bodies, people
from lifesign.firmware_cfg import preset

from ..shared.simulated import lightly_seen

_FROM_M, _TO_M, _CHEST_M, _LISTEN_S = 7.5, 0.6, 0.5, 10.0
_HEART_BAND_M = 5.0


def _walk(rng: np.random.Generator, person: int, radar: str) -> Sample:
    walker = people.Walker.numbered(person).on_another_day(rng)
    body, seconds = people.walk(walker, "normal", _FROM_M, _TO_M), walker.seconds_for(_FROM_M - _TO_M) + 0.6
    return gait_sample(whole_spectrogram(lightly_seen(rng, preset(radar).geometry, body, seconds)))


def _heart(rng: np.random.Generator, person: int, radar: str) -> Sample:
    chest = bodies.point(_CHEST_M, 400, *people.standing(rng, people.heart_sounds(person, rng)[0]))
    return heart_sample(lightly_seen(rng, split_geometry(preset(radar).geometry), chest, _LISTEN_S, _HEART_BAND_M))


_MAKERS: dict[str, Callable[[np.random.Generator, int, str], Sample]] = {"gait": _walk, "heart": _heart}


def simulated_sample(trait: str, person: int, visit: int, radar: str = "door-18xx") -> Sample | None:
    """None if the visit shows nothing usable."""
    with contextlib.suppress(UnusableError):
        return _MAKERS[trait](np.random.default_rng([person, visit, len(trait)]), person, radar)
    return None
