"""Breaths too uneven to form a rhythm, counted one by one.

Only a mover that stands well above the noise can be judged so. It is a chest if it glides to and fro along one path,
and keeps doing so at the pace of breathing.
"""

import numpy as np

from ...dsp.arcs import circle_centres
from ...dsp.smoothing import running_mean
from ...dsp.vectors import TINY
from ..mending.cleaning import Scene

_SMOOTHING_S = 0.5
_LEAST_SLOW = 0.45  # of the power, which smoothing leaves; the rest is noise, or too fast to follow
_MOST_SIDEWAYS = 0.5  # motion across the path, over motion along it; leaves and flapping sheets have about 1
_LEAST_SMOOTHNESS = 2.5  # 4 for a glide, and 2 or less for a random walk or a tap
_CALM_SHARE = 0.8  # the rest may be fidgets
_STEP_S = 0.1
_NOISE_RATIO = 7.0  # a stroke in or out is this many deviations of the smoothed noise
_SMALLEST_STROKE = 0.25  # of the usual deep one
_STROKE_S, _DEEP_QUANTILE = 2.5, 0.7  # a deep stroke is among the larger moves within this time
_LEAST_BREATHS = 4
_LEAST_COVER = 0.5  # of the stretch, from the first breath to the last
_MOST_TRAVEL = 0.5  # the span of the whole motion, over the length of all strokes


def count_breaths(scene: Scene, mover: int, band_hz: tuple[float, float]) -> float | None:
    """The mean rate in Hz of the motion in or beside the bin `mover`; None if that is no chest's."""
    body = [index for index in (mover, mover - 1, mover + 1) if 0 <= index < len(scene.bins) and scene.wanted[index]]
    rates_hz = (_pace_hz(scene.iq[:, index], scene.rate_hz) for index in body)
    return next((rate_hz for rate_hz in rates_hz if rate_hz and band_hz[0] <= rate_hz <= band_hz[1]), None)


def _pace_hz(iq: np.ndarray, rate_hz: float) -> float | None:
    length = max(2, round(_SMOOTHING_S * rate_hz))
    smooth = running_mean(iq[:, None], length)[:, 0]
    if smooth.var() < _LEAST_SLOW * iq.var():
        return None
    centres = (0, circle_centres(smooth[:, None])[0])
    centre = min(centres, key=lambda centre: _sideways(smooth - centre, length))
    if _sideways(smooth - centre, length) > _MOST_SIDEWAYS:
        return None
    rough = np.unwrap(np.angle(iq - centre))
    if _smoothness(rough, max(1, round(_STEP_S * rate_hz))) < _LEAST_SMOOTHNESS:
        return None
    path = np.unwrap(np.angle(smooth - centre))
    noise = np.median(np.abs(np.diff(rough, 2))) / (0.6745 * np.sqrt(6 * length))
    windows = np.lib.stride_tricks.sliding_window_view(path, round(_STROKE_S * rate_hz))
    stroke = np.quantile(np.ptp(windows, axis=1), _DEEP_QUANTILE)
    turns = _turning_points(path, max(_NOISE_RATIO * noise, _SMALLEST_STROKE * stroke))
    if len(turns) < 2 * _LEAST_BREATHS or np.ptp(turns) < _LEAST_COVER * len(path):
        return None
    if np.ptp(path) > _MOST_TRAVEL * np.abs(np.diff(path[turns])).sum():
        return None
    return float((len(turns) - 1) / 2 / np.ptp(turns) * rate_hz)


def _sideways(offsets: np.ndarray, lag: int) -> float:
    across = np.abs(np.abs(offsets[lag:]) - np.abs(offsets[:-lag]))
    whole = np.abs(offsets[lag:] - offsets[:-lag])
    along = np.sqrt(np.maximum(whole**2 - across**2, 0))
    return float(across.sum() / (along.sum() + TINY))


def _smoothness(path: np.ndarray, lag: int) -> float:
    """How the squared change grows as the lag doubles. Noise adds the same at every lag, and so drops out."""
    changes = [(path[step:] - path[:-step])[: len(path) - 4 * lag] ** 2 for step in (lag, 2 * lag, 4 * lag)]
    haste = running_mean(changes[0][:, None], 10 * lag)[:, 0]
    is_calm = haste <= np.quantile(haste, _CALM_SHARE)
    short, middle, long = (change[is_calm].mean() for change in changes)
    return float((long - middle) / (middle - short)) if middle > short else 0.0


def _turning_points(path: np.ndarray, least: float) -> np.ndarray:
    """The tops and bottoms in turn, each at least `least` from the one before."""
    turns, top, bottom, heading = [], 0, 0, 0
    for index, value in enumerate(path):
        top = index if value > path[top] else top
        bottom = index if value < path[bottom] else bottom
        if heading >= 0 and value < path[top] - least:
            turns += [top] * (heading > 0)
            heading, bottom = -1, index
        elif heading <= 0 and value > path[bottom] + least:
            turns += [bottom] * (heading < 0)
            heading, top = 1, index
    return np.array(turns, int)
