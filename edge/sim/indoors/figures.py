"""A person as joints that move, and what can be done with any such figure, drawn or captured.

A figure is an array (frames at RATE_HZ, 17 joints, 3), in metres, with z up from the floor. Places on the floor are
complex, x + jy, and a heading of 0 faces along y.
"""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d

from ...signals import GRAVITY_MPS2
from ..world import Rng

RATE_HZ = 120.0
PELVIS, CHEST, HEAD = range(3)
SHOULDERS, ELBOWS, WRISTS = [3, 6], [4, 7], [5, 8]
HIPS, KNEES, ANKLES, TOES = [9, 13], [10, 14], [11, 15], [12, 16]
"""Left, then right."""
_UPPER_BODY = slice(CHEST, HIPS[0])
_JITTER_S = 0.015  # of motion capture, which a radar would take for speed
_BLEND_S = 0.6  # from one clip's last pose into the next clip
_RAMP_S = 0.8  # to start or to stop
_STUMBLE_S = 1.2  # about two steps
_AFTER_FALL_S = 1.4  # in which a body rocks, and its limbs settle
_LYING_M = 0.12  # how high the middle of a limb or trunk rests


def least_jerk(done: np.ndarray) -> np.ndarray:
    """From 0 to 1, as muscles move."""
    done = np.clip(done, 0, 1)
    return done**3 * (10 - 15 * done + 6 * done**2)


def times_s(seconds: float) -> np.ndarray:
    return np.arange(max(2, round(seconds * RATE_HZ))) / RATE_HZ


def captured(joints_m: np.ndarray, rate_hz: float) -> np.ndarray:
    """Motion capture as a figure."""
    smooth_m = gaussian_filter1d(np.gradient(joints_m.astype(float), axis=0), _JITTER_S * rate_hz, 0, mode="nearest")
    smooth_m = np.cumsum(smooth_m, 0)
    smooth_m += (joints_m - smooth_m).mean(0)
    return CubicSpline(np.arange(len(joints_m)) / rate_hz, smooth_m)(times_s((len(joints_m) - 1) / rate_hz))


def floor_places(figure: np.ndarray) -> np.ndarray:
    return figure[..., 0] + 1j * figure[..., 1]


def _at_places(figure: np.ndarray, places: np.ndarray) -> np.ndarray:
    return np.stack([places.real, places.imag, figure[..., 2]], -1)


def heading_rad(pose: np.ndarray) -> float:
    """Anticlockwise, from above."""
    left, right = floor_places(pose[HIPS] + pose[SHOULDERS])
    return float(np.angle(right - left))


def placed(figure: np.ndarray, place: complex, towards_rad: float, frame: int = 0) -> np.ndarray:
    """Turned and shifted, so that at this frame they are there, with that heading."""
    places = floor_places(figure)
    turn = np.exp(1j * (towards_rad - heading_rad(figure[frame])))
    return _at_places(figure, place + turn * (places - places[frame, PELVIS]))


def steered(figure: np.ndarray, turned_rad: np.ndarray) -> np.ndarray:
    """With the heading changed by so much at each frame, which bends the path."""
    places, turns = floor_places(figure), np.exp(1j * turned_rad)
    path = places[0, PELVIS] + np.cumsum(turns * np.diff(places[:, PELVIS], prepend=places[0, PELVIS]))
    return _at_places(figure, path[:, None] + turns[:, None] * (places - places[:, [PELVIS]]))


def paced(figure: np.ndarray, *, starts: bool, stops: bool, ramp_s: float = _RAMP_S) -> np.ndarray:
    """A clip that was cut in mid-stride, made to start from rest, or to come to rest."""
    own_s = np.arange(len(figure)) / RATE_HZ
    t = times_s(own_s[-1] + ramp_s / 2 * (starts + stops))
    pace = np.minimum(least_jerk(t / ramp_s) if starts else 1, least_jerk(t[::-1] / ramp_s) if stops else 1)
    return CubicSpline(own_s, figure)(np.minimum(np.cumsum(pace * np.ones(len(t))) / RATE_HZ, own_s[-1]))


def closed_up(figure: np.ndarray, step_s: float, *, is_rewound: bool = False) -> np.ndarray:
    """A walk that ends with a last step, which brings the hind foot beside the other. Rewound, that is its first."""
    way = (-1j if is_rewound else 1j) * np.exp(1j * heading_rad(figure[-1]))
    ahead_m = (floor_places(figure[-1, ANKLES]) / way).real
    hind, shares = ahead_m.argmin(), np.full(figure.shape[1], 0.5)
    shares[[ANKLES[hind], TOES[hind], KNEES[hind]]] = 1, 1, 0.75
    shares[[ANKLES[1 - hind], TOES[1 - hind], KNEES[1 - hind]]] = 0, 0, 0.25
    done = 1 - least_jerk(np.arange(len(figure))[::-1] / RATE_HZ / step_s)
    return _at_places(figure, floor_places(figure) + way * np.ptp(ahead_m) * np.outer(done, shares))


def hurried(figure: np.ndarray, haste: float) -> np.ndarray:
    """A walk that ends in a stumble, in which it grows so many times as fast."""
    own_s = np.arange(len(figure)) / RATE_HZ
    pace = 1 + (haste - 1) * np.clip(1 - own_s[::-1] / _STUMBLE_S, 0, 1)
    t = np.cumsum(1 / pace) / RATE_HZ
    return CubicSpline(t - t[0], figure)(times_s(t[-1] - t[0]))


def continued(pose: np.ndarray, clip: np.ndarray) -> np.ndarray:
    """The clip, begun from this pose."""
    clip = placed(clip, complex(floor_places(pose)[PELVIS]), heading_rad(pose))
    left = 1 - least_jerk(np.arange(len(clip)) / RATE_HZ / _BLEND_S)
    return clip + left[:, None, None] * (pose - clip[0])


def toppled(rng: Rng, before: np.ndarray, towards_rad: float, slowness: float = 1.0) -> np.ndarray:
    """A fall from the end of `before`, whose speed carries on into it. The heading counts from the person's own.

    The legs tip over the feet as a pole does, and give way; the trunk tips sooner, or later if they land on their
    knees or seat first. On the floor they rock back, and their limbs settle.
    """
    pose, way = before[-1], 1j * np.exp(1j * (heading_rad(before[-1]) + towards_rad))
    velocity = (floor_places(pose) - floor_places(before[-2]))[PELVIS] * RATE_HZ
    lag_s = rng.triangular(-0.2, 0, 0.8) * slowness
    tilt_rad = _tipping(rng, max(0.0, (velocity / way).real), slowness)
    t = np.arange(len(tilt_rad)) / RATE_HZ
    down_s = t[np.argmax(tilt_rad > 1.5)]
    done = least_jerk(t / down_s)[:, None]

    feet = floor_places(pose[ANKLES]).mean()
    across = (floor_places(pose) - feet) / way
    upright = across.real + 1j * pose[:, 2]  # along the fall, and up
    trunk_rad = np.interp(t - lag_s * done[:, 0], t, tilt_rad)
    folded = 1 - rng.triangular(0, 0, 0.6) ** (1 / slowness) * done
    tipped = upright * folded * np.exp(-1j * tilt_rad)[:, None]
    tipped[:, _UPPER_BODY] = tipped[:, [PELVIS]] + np.outer(
        np.exp(-1j * trunk_rad), upright[_UPPER_BODY] - upright[PELVIS]
    )
    slide = velocity * np.cumsum(1 - least_jerk(t / (rng.uniform(0.7, 1.7) * down_s))) / RATE_HZ
    rocked = least_jerk((t - down_s - max(lag_s, 0)) / (rng.uniform(0.5, 1.1) * slowness))
    slide += way * rocked * complex(*rng.normal((-0.08, 0), 0.1))
    places = feet + slide[:, None] + way * (tipped.real + 1j * across.imag)
    figure = np.stack([places.real, places.imag, tipped.imag], -1)

    for limb in ([ELBOWS[0], WRISTS[0]], [ELBOWS[1], WRISTS[1]], [KNEES[0], ANKLES[0]], [KNEES[1], ANKLES[1]]):
        for start_s in (rng.uniform(0.2, 1) * down_s, down_s + rng.uniform(0, 0.7) * slowness):
            flung = least_jerk((t - start_s) / (rng.uniform(0.3, 0.7) * slowness))
            figure[:, limb] += flung[:, None, None] * np.outer([0.5, 1], rng.normal(0, 0.18, 3))
    floor_m = _LYING_M * done
    figure[..., 2] = floor_m + np.logaddexp(0, (figure[..., 2] - floor_m) * 50) / 50
    return figure - (1 - done[..., None]) * (figure[0] - pose)


def _tipping(rng: Rng, speed_mps: float, slowness: float) -> np.ndarray:
    """From upright until the floor, or a mattress, has stopped it."""
    pull = 1.5 * GRAVITY_MPS2 / 1.75 * rng.uniform(0.45, 1)  # a pole's, less what the muscles hold back
    step_s, tilts_rad, rate = 1 / RATE_HZ / slowness, [0.0], 0.0
    push_rad = rng.uniform(0.08, 0.25) + 0.4 * speed_mps  # how far off balance they are
    while tilts_rad[-1] < np.pi / 2:
        rate += pull * np.sin(min(tilts_rad[-1] + push_rad, np.pi / 2)) * step_s
        tilts_rad.append(tilts_rad[-1] + rate * step_s)
    resting = np.full(round(_AFTER_FALL_S * RATE_HZ * slowness), np.pi / 2)
    softness = rng.uniform(0.03, 0.17) * RATE_HZ * slowness
    tilt_rad = gaussian_filter1d(np.r_[tilts_rad[:-1], resting], softness, mode="nearest")
    return tilt_rad - tilt_rad[0]
