"""What a radar in a room receives of a figure, directly and by way of the walls. It stands over the origin."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import expit

from .. import bodies
from ..bodies import Motion, Placed
from ..people import USUAL_MOUNT, Mount
from ..world import Rng
from .figures import ANKLES, CHEST, ELBOWS, HEAD, HIPS, KNEES, PELVIS, RATE_HZ, SHOULDERS, TOES, WRISTS

# Each reflector lies on a bone: its two joints, the share of the way between them, and its echo.
_TRUNK = [(PELVIS, CHEST, share, echo) for share, echo in ((0, 0.5), (0.35, 0.6), (0.7, 0.8), (1, 0.7))]
_LIMBS = [
    (near[side], far[side], share, echo)
    for near, far, shares, echo in (
        (SHOULDERS, ELBOWS, (0.1, 0.7), 0.16),
        (ELBOWS, WRISTS, (0.3, 1), 0.12),
        (HIPS, KNEES, (0.3, 0.7, 1), 0.22),
        (KNEES, ANKLES, (0.4, 0.8), 0.16),
        (ANKLES, TOES, (0.4,), 0.12),
    )
    for side in (0, 1)
    for share in shares
]
_NEAR, _FAR, _SHARES, _ECHOES = map(np.array, zip(*_TRUNK, (CHEST, HEAD, 1, 0.3), *_LIMBS, strict=True))
_END_ON_SHARE = 0.2  # of its echo, which a bone keeps when it points at the radar; so a crawl shows mostly limbs
_COUNTS_AT_3_M = 80
_MIRRORED = slice(None, None, 3)  # the reflectors that are followed round the walls; all of them would be slow
_WALL_EDGE_M = 0.05  # over which a doorpost hides a reflector
_BREATH_M, _FIDGET_M = (0.001, 0.005), (0.0001, 0.002)  # towards the radar: from side on to face on


@dataclass(frozen=True)
class Wall:
    """The plane where one axis has this value. Whoever passes it has left by a door."""

    axis: int
    at_m: float
    reflection: float = 0.3
    """Of the amplitude. Plaster and brick give about this much."""


@dataclass(frozen=True)
class Room:
    mount: Mount = USUAL_MOUNT
    walls: tuple[Wall, ...] = ()

    def from_radar(self, places_m: np.ndarray) -> np.ndarray:
        """In the radar's own axes: right, ahead and up."""
        cos, sin = np.cos(self.mount.tilt_rad), np.sin(self.mount.tilt_rad)
        return (places_m - [0, 0, self.mount.height_m]) @ np.array([[1, 0, 0], [0, cos, sin], [0, -sin, cos]])


def seen(
    rng: Rng, figure: np.ndarray, room: Room = Room(), *, breathes: bool = True, heart: Motion = np.zeros_like
) -> Placed:
    """Before and after its frames, the figure keeps its pose."""
    bones_m = figure[:, _FAR] - figure[:, _NEAR]
    places_m = figure[:, _NEAR] + _SHARES[:, None] * bones_m
    sight_m = places_m - [0, 0, room.mount.height_m]
    end_on = (bones_m * sight_m).sum(2) ** 2 / ((bones_m**2).sum(2) * (sight_m**2).sum(2) + 1e-9)
    echoes = _ECHOES * rng.lognormal(0, 0.4, len(_ECHOES)) * (1 - (1 - _END_ON_SHARE) * end_on)
    for wall in room.walls:
        echoes *= expit(np.sign(wall.at_m) * (wall.at_m - places_m[..., wall.axis]) / _WALL_EDGE_M) if wall.at_m else 1

    direct_m, parts = room.from_radar(places_m), np.arange(len(_ECHOES))
    paths = [(direct_m, direct_m, echoes, parts)]  # where each seems to be on the way out, and on the way back
    for wall in room.walls:
        image_m = places_m[:, _MIRRORED].copy()
        image_m[..., wall.axis] = 2 * wall.at_m - image_m[..., wall.axis]
        image_m, own_m = room.from_radar(image_m), direct_m[:, _MIRRORED]
        once = 1.5 * wall.reflection * echoes[:, _MIRRORED]  # a third of the reflectors stand for all
        ways = ((own_m, image_m, once), (image_m, own_m, once), (image_m, image_m, wall.reflection * once))
        paths += [(*way, parts[_MIRRORED]) for way in ways]
    out_m, back_m, echoes = (np.concatenate([path[index] for path in paths], 1) for index in range(3))
    parts = np.concatenate([path[3] for path in paths])
    return _placed(rng, np.array([out_m, back_m]), echoes, parts, room.mount, breathes, heart)


def _placed(
    rng: Rng, ways_m: np.ndarray, echoes: np.ndarray, parts: np.ndarray, mount: Mount, breathes: bool, heart: Motion
) -> Placed:
    lengths_m = np.linalg.norm(ways_m, axis=3)
    directions, ranges_m = ways_m / lengths_m[..., None], lengths_m.mean(0)
    level = np.sqrt(1 - directions[..., 2] ** 2) + 1e-9
    in_beam = level**mount.beam_exponent * np.maximum(directions[..., 1] / level, 0) ** mount.side_exponent
    echoes = _COUNTS_AT_3_M * echoes * np.sqrt(in_beam.prod(0)) * (3 / np.maximum(ranges_m, 0.7)) ** mount.falloff

    own_s = np.arange(len(ranges_m)) / RATE_HZ
    range_at = CubicSpline(own_s, ranges_m.T, axis=1)
    breath = bodies.breathing(rng, rng.uniform(10, 22), rng.uniform(*_BREATH_M) * breathes)
    fidget, fidget_m = bodies.wander(rng, 0.05, 0.6), np.exp(rng.uniform(*np.log(_FIDGET_M))) * breathes
    is_trunk = (parts < len(_TRUNK))[:, None]

    def frames_at(t: np.ndarray) -> np.ndarray:
        return np.clip(t * RATE_HZ, 0, len(own_s) - 1.001)

    def body(t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        onward, frames = np.modf(frames_at(t))
        amplitudes = echoes[frames.astype(int)].T * (1 - onward) + echoes[frames.astype(int) + 1].T * onward
        stirring_m = is_trunk * (breath(t) + heart(t)) + fidget_m * fidget(t)
        return range_at(np.clip(t, 0, own_s[-1])) + stirring_m, amplitudes

    return Placed(bodies.glinting(rng, body), lambda t: directions[:, frames_at(t).astype(int)])
