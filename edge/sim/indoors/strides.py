"""What the joints of a walking figure show, and limps made from a healthy one."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from ...dsp.runs import true_runs
from ..world import Rng
from .figures import ANKLES, HIPS, KNEES, PELVIS, RATE_HZ, SHOULDERS, TOES, floor_places

_STRIDE_S = 1.1  # over which the sway and surge of a usual walk even out
_STEADY_SHARE, _USUAL_QUANTILE = 0.75, 0.8  # a pass keeps this share of the walk's usual speed
_WAYS = np.exp(2j * np.pi * np.arange(72) / 72)
_SMOOTH_LEAD_S = 0.06  # leaves the stride's own rhythm, without the jolt of each heel
# No limp was captured, so these are guesses. They span the drawn walker's limps.
_DRAG_STRIDES = (0.1, 0.15)  # over which a lame foot's swing is spread out
_STIFFNESS = (0.5, 1.0)  # the share of its bend that a lame knee loses
_HURRY_STRIDES = (0.02, 0.08)  # by which the step off a sore leg comes early
_HEALTHY_HURRY_STRIDES = (0.0, 0.012)


@dataclass(frozen=True)
class Pass:
    """The longest part of a walk that is straight and steady."""

    frames: slice
    way: complex
    """Along the floor, with a length of 1."""
    speed_mps: float
    steps_per_s: float


def longest_pass(figure: np.ndarray) -> Pass | None:
    """None if it has fewer than two whole steps. A step runs from one passing of the ankles to the next."""
    places = floor_places(figure[:, PELVIS])
    velocity = uniform_filter1d(np.gradient(places) * RATE_HZ, round(_STRIDE_S * RATE_HZ))
    slowest_mps = _STEADY_SHARE * np.quantile(np.abs(velocity), _USUAL_QUANTILE)
    runs = [run for way in _WAYS for run in true_runs((velocity / way).real > slowest_mps)]
    start, stop = max(runs, key=lambda run: run[1] - run[0], default=(0, 0))
    passings = start + np.flatnonzero(np.diff(_lead_m(figure)[start:stop] > 0))
    if len(passings) < 3:
        return None
    stride_frames = np.mean(passings[2:] - passings[:-2])  # left and right steps may differ
    travel_m = places[passings[-1]] - places[passings[0]]
    seconds = (passings[-1] - passings[0]) / RATE_HZ
    return Pass(slice(start, stop), travel_m / abs(travel_m), abs(travel_m) / seconds, 2 * RATE_HZ / stride_frames)


def _lead_m(figure: np.ndarray) -> np.ndarray:
    """How far the left ankle is ahead of the right."""
    left, right = floor_places(figure[:, HIPS] + figure[:, SHOULDERS]).T
    ahead = 1j * (right - left) / np.abs(right - left)
    return (floor_places(figure[:, ANKLES[0]] - figure[:, ANKLES[1]]) / ahead).real


def limping(rng: Rng, figure: np.ndarray, steps_per_s: float, lame_legs: int) -> np.ndarray:
    """A lame leg is stiff, and swings slowly. With one, the steps are uneven too; with none, only slightly."""
    stride_frames = 2 * RATE_HZ / steps_per_s
    figure = figure.copy()
    for side in rng.permutation(2)[:lame_legs]:
        foot, pelvis_m = [ANKLES[side], TOES[side]], figure[:, [PELVIS]]
        drag_frames = rng.uniform(*_DRAG_STRIDES) * stride_frames
        figure[:, foot] = pelvis_m + _blurred(figure[:, foot], drag_frames) - _blurred(pelvis_m, drag_frames)
        straight_m = (figure[:, HIPS[side]] + figure[:, ANKLES[side]]) / 2
        figure[:, KNEES[side]] += rng.uniform(*_STIFFNESS) * (straight_m - figure[:, KNEES[side]])
    hurry_strides = rng.uniform(*(_HURRY_STRIDES if lame_legs == 1 else _HEALTHY_HURRY_STRIDES))
    return _uneven(figure, hurry_strides * stride_frames, rng.uniform(0, 2 * np.pi))


def _blurred(places_m: np.ndarray, frames: float) -> np.ndarray:
    """In time. The motion carries on past both ends, so that a clip cut in mid-stride does not seem to stop."""
    margin = int(4 * frames) + 1
    longer_m = np.pad(places_m, ((margin, margin), (0, 0), (0, 0)), "reflect", reflect_type="odd")
    return gaussian_filter1d(longer_m, frames, 0)[margin:-margin]


def _uneven(figure: np.ndarray, most_frames: float, phase_rad: float) -> np.ndarray:
    """With time running fast in one step and slow in the next. The legs' lead keeps the beat."""
    lead_m = gaussian_filter1d(_lead_m(figure), _SMOOTH_LEAD_S * RATE_HZ, mode="nearest")
    beat = lead_m / lead_m.std() + 1j * np.gradient(lead_m) / np.gradient(lead_m).std()
    frames = np.arange(len(figure))
    warped = frames + most_frames * (beat * np.exp(1j * phase_rad)).real / np.sqrt(2)
    return CubicSpline(frames, figure)(warped[(warped >= 0) & (warped <= frames[-1])])
