"""People who come to the radar's door, stand there, and go. Places on the floor are complex, x + jy."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lifesign.firmware_cfg import Geometry

from ...signals import Frames
from .. import bodies
from ..bodies import Motion, Placed, point
from ..people import Walker, heart_sounds
from ..radars import fmcw
from ..world import Rng
from . import acts
from .figures import PELVIS, RATE_HZ, floor_places, least_jerk, times_s
from .rooms import Room, seen

_RAMP_S = 0.8  # to start or to stop
_TURN_M = 0.4  # over which the shoulders follow a bend in the path
_DOG = {"height_m": 0.6, "cadence": 1.2, "arm_swing_m": 0.05}
_GROWN_M = 1.75  # an echo's amplitude goes with the height


@dataclass(frozen=True)
class Visitor:
    person: int
    figure: np.ndarray
    start_s: float
    stood_s: tuple[float, float]
    """From when they had stopped, until they set off again."""
    heart: Motion
    size: float

    def place_m(self, time_s: float) -> complex:
        frame = round(min(time_s * RATE_HZ, len(self.figure) - 1))
        return complex(floor_places(self.figure[frame, PELVIS]))

    def body(self, room: Room) -> Placed:
        """How it reflects is the person's own. Before and after their walk, they are out of sight."""
        whole = seen(np.random.default_rng([self.person, 4]), self.figure, room, heart=self.heart)
        sized = bodies.scaled(whole, lambda t: np.full(len(t), self.size))
        return replace(whole, body=bodies.during(self.start_s, len(self.figure) / RATE_HZ, sized))


def visitor(
    rng: Rng,
    person: int,
    coming_m: Sequence[complex],
    stand_s: float,
    going_m: Sequence[complex] = (),
    start_s: float = 0.3,
    **changes: float,
) -> Visitor:
    """They walk through the places `coming_m`, stand at the last, and walk on. `changes` are to their `Walker`."""
    walker = replace(Walker.numbered(person).on_another_day(rng), **changes)
    corners = np.array([*coming_m, *going_m])
    corners_m = np.r_[0, np.cumsum(np.abs(np.diff(corners)))]
    stopped_s = start_s + corners_m[len(coming_m) - 1] / walker.speed_mps + _RAMP_S
    t = times_s(stopped_s + stand_s + (corners_m[-1] - corners_m[len(coming_m) - 1]) / walker.speed_mps + _RAMP_S / 2)
    pace = least_jerk((t - start_s) / _RAMP_S) * least_jerk((stopped_s - t) / _RAMP_S)
    pace += least_jerk((t - stopped_s - stand_s) / _RAMP_S) * bool(going_m)
    walked_m = np.cumsum(pace) / RATE_HZ * walker.speed_mps

    def place_at(metres: np.ndarray) -> np.ndarray:
        return np.interp(metres, corners_m, corners.real) + 1j * np.interp(metres, corners_m, corners.imag)

    phase_m = rng.random() * walker.stride_m
    straight = acts.stepping(walker, "normal", walked_m + phase_m)
    heading_m = np.clip(walked_m, _TURN_M, corners_m[-1])
    turn = np.exp(1j * np.angle(place_at(heading_m) - place_at(heading_m - _TURN_M))) / 1j
    places = place_at(walked_m)[:, None] + turn[:, None] * (floor_places(straight) - 1j * (walked_m + phase_m)[:, None])
    figure = np.stack([places.real, places.imag, straight[..., 2]], -1)
    stood_s = stopped_s, stopped_s + stand_s
    return Visitor(person, figure, start_s, stood_s, heart_sounds(person, rng)[0], walker.height_m / _GROWN_M)


def dog(rng: Rng, coming_m: Sequence[complex], stand_s: float, start_s: float, speed_mps: float) -> Visitor:
    """A small walker with a quick step."""
    return visitor(rng, int(rng.integers(2**30)), coming_m, stand_s, (), start_s, speed_mps=speed_mps, **_DOG)


def hall(rng: Rng, geometry: Geometry, visitors: Sequence[Visitor], room: Room) -> Iterator[Frames]:
    furniture = [point(0.04, 600), point(rng.uniform(1, 4), 900), point(rng.uniform(2, 7), 300)]
    seconds = max(len(each.figure) for each in visitors) / RATE_HZ + 2
    return fmcw(rng, geometry, [*furniture, *(each.body(room) for each in visitors)], seconds)
