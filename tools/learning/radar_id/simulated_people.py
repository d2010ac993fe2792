"""What simulated people leave at a door: a walk and heart sounds, different on each visit."""

import contextlib
from collections.abc import Callable, Sequence

import numpy as np
from scipy.interpolate import CubicSpline

from lifesign.edge.frontend import whole_spectrogram
from lifesign.edge.frontend.splitting import split_geometry
from lifesign.edge.identity import Sample
from lifesign.edge.identity.sample import UnusableError, gait_sample, heart_sample
from lifesign.edge.sim import bodies, people
from lifesign.edge.sim.indoors import figures, rooms
from lifesign.firmware_cfg import preset

from ..gait_style.captures import Capture, before_the_radar
from ..shared.simulated import lightly_seen

_FROM_M, _TO_M, _CHEST_M, _LISTEN_S = 7.5, 0.6, 0.5, 10.0
_HEART_BAND_M = 5.0
_OWN_PACE, _DAY_PACE = 0.1, 0.025  # deviations: of people who share a capture's subject, and of one's visits
_LONGEST_S, _NEAREST_M, _ASIDE_M = 6.0, (0.8, 4.0), 0.25
_HEIGHTS_M, _BEAM_EXPONENTS = (0.6, 1.4), (2, 16)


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


def captured_sample(subject: Sequence[Capture], person: int, visit: int, radar: str) -> Sample | None:
    """One of a subject's real walks, at this person's own pace, towards the radar or away from it."""
    rng = np.random.default_rng([person, visit])
    capture = subject[int(rng.integers(len(subject)))]
    pace = np.random.default_rng(person).lognormal(0, _OWN_PACE) * rng.lognormal(0, _DAY_PACE)
    frames = np.arange(0, min(len(capture.figure) - 1, _LONGEST_S * figures.RATE_HZ), pace)
    figure = CubicSpline(np.arange(len(capture.figure)), capture.figure)(frames)
    way = capture.steady.way * rng.choice([1, -1])
    figure = before_the_radar(figure, way, rng.uniform(*_NEAREST_M), rng.normal(0, _ASIDE_M))
    body = rooms.seen(rng, figure, rooms.Room(people.Mount(rng.uniform(*_HEIGHTS_M), rng.uniform(*_BEAM_EXPONENTS))))
    seen = lightly_seen(rng, preset(radar).geometry, body, (len(figure) - 1) / figures.RATE_HZ)
    with contextlib.suppress(UnusableError):
        return gait_sample(whole_spectrogram(seen))
    return None
