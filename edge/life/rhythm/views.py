"""The real series in which a range bin's breathing may show.

Motion of a fraction of a wavelength moves the echo along a line, in any direction. Larger motion turns it about a
centre. A body is several reflectors, and it shifts and fidgets, so there only the echo's bearing and its sense of
turning count.
"""

import numpy as np

from ...dsp.arcs import circle_centres, main_axis
from ...dsp.smoothing import middle, running_mean
from ...dsp.vectors import TINY

DIRECTIONS = 4
"""Any line lies within 22° of one of these, which keeps 85% of its power."""
TURNING_VIEWS = slice(DIRECTIONS + 2, None)
"""Among a bin's lines and body views."""
_AXES = np.exp(1j * np.pi * np.arange(DIRECTIONS) / DIRECTIONS).view(float).reshape(-1, 2).T
_BREATH_S = 5.0
_LIFTS = 6
_STRIDE_S = 0.3  # short beside a breath, and long enough to lift a slow turn out of the noise
_FASTEST_RATIO = 1.5  # a turn counts for no more than this times the usual one, so a fidget cannot drown the breaths


def lines(iq: np.ndarray) -> np.ndarray:
    """With a last axis for the directions. It serves samples and their transforms alike."""
    return (np.ascontiguousarray(iq).view(float).reshape(-1, 2) @ _AXES).reshape(*iq.shape, DIRECTIONS)


def body_views(iq: np.ndarray, rate_hz: float) -> np.ndarray:
    """(time, views) of one bin whose motion stands above the noise."""
    breath, stride = min(len(iq), round(_BREATH_S * rate_hz)), max(2, round(_STRIDE_S * rate_hz))
    # The centre is the origin if nothing else reflects at that range, and else near the recent mean.
    offsets = np.c_[iq, iq[:, None] - _recent_mean(iq[:, None], breath)]
    bearings = offsets / (np.abs(offsets) + TINY)
    swing = running_mean(bearings, stride) - running_mean(bearings, breath)
    sides = (bearings / main_axis(swing)).real
    # Taking the recent mean away has cut the slowest rates, and would leave a hump in plain drift. This lifts them.
    cut = sides[:, 1:].copy()
    for _ in range(_LIFTS):
        sides[:, 1:] = cut + _recent_mean(sides[:, 1:], breath)
    # Slow breaths linger, so that the recent mean follows them. One clean arc has a centre of its own.
    on_arc = iq[:, None] - circle_centres(iq[:, None])
    return np.c_[sides, _turning(bearings, 1), _turning(np.c_[bearings, on_arc], stride)]


def _recent_mean(values: np.ndarray, length: int) -> np.ndarray:
    return running_mean(running_mean(values, length), length)


def _turning(bearings: np.ndarray, stride: int) -> np.ndarray:
    """The sum of the turns so far, without the slips that would spoil an unwrapped phase."""
    turns_rad = np.angle(bearings[stride:] * bearings[:-stride].conj())
    most_rad = _FASTEST_RATIO * middle(np.abs(turns_rad))
    turns_rad = np.clip(turns_rad, -most_rad, most_rad)
    return np.cumsum(np.pad(turns_rad - turns_rad.mean(0), ((stride, 0), (0, 0))), 0)
