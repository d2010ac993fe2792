"""What the activity network sees: 4.8 s of micro-Doppler, drawn so that it looks alike on every radar."""

import numpy as np

from ..dsp.pictures import SPAN_DB, picture, resampled
from ..signals import Spectrogram

WINDOW_S = 4.8
VELOCITY_MPS = np.sinh(np.linspace(-2.2, 2.2, 64))  # to ±4.5 m/s, finest near 0, where sitting and drinking differ
COLUMN_S = WINDOW_S / 80
TIME_S = (np.arange(80) + 0.5) * COLUMN_S

_IS_ZERO = np.abs(VELOCITY_MPS) < 0.15  # where the line of clutter lies on a radar with fine steps
_BESIDE_ZERO = [int(row) for row in np.flatnonzero(_IS_ZERO)[[0, -1]] + [-1, 1]]
_NEAR_ZERO = np.abs(VELOCITY_MPS) < 0.6  # how far that line can spread on one with coarse steps
_ZERO_EXCESS = 4.0  # slow motion at 5.8 GHz stands about this much above the rows beside it
_STEADY_SHARE, _STEADY_RATIO, _STEADY_MARGIN = 0.15, 0.6, 1.8
_NOISE_SHARE, _NOISE_MARGIN = 0.2, 3.0
_GRAIN = 0.2  # the weight of each neighbour, which evens out speckle


def window_power(spectrogram: Spectrogram, start_s: float) -> np.ndarray:
    """On the network's grid, with zeros where the radar saw nothing."""
    return resampled(spectrogram, VELOCITY_MPS, start_s + TIME_S)


def without_background(power: np.ndarray) -> np.ndarray:
    """A window's power without clutter and noise, in one grain, with what moves most strongly at 1."""
    is_seen = power > 0
    if not is_seen.any():
        return power
    power, seen = power.copy(), power[_NEAR_ZERO][:, is_seen.any(0)]
    noise = _low_value(power[is_seen], _NOISE_SHARE)
    low = _low_value(seen, _STEADY_SHARE)
    # A wall's row hardly changes, so its low value is near its median. A person's row is left as it is.
    steadiness = np.minimum(low / (_STEADY_RATIO * _low_value(seen, 0.5) + np.float32(1e-30)), 1) ** 2
    steady = steadiness * np.maximum(low - noise, 0)
    power[_NEAR_ZERO] = np.maximum(power[_NEAR_ZERO] - _STEADY_MARGIN * steady[:, None], 0)
    power[_IS_ZERO] = np.minimum(power[_IS_ZERO], _ZERO_EXCESS * power[_BESIDE_ZERO].max(0))
    for _ in range(2):
        padded = np.concatenate([power[:1], power, power[-1:]])
        power = ((1 - 2 * _GRAIN) * power + _GRAIN * (padded[:-2] + padded[2:])).T
    power = np.maximum(power - _NOISE_MARGIN * noise, 0)
    return power / (power[~_IS_ZERO].max() + np.float32(1e-30))


def _low_value(values: np.ndarray, share: float) -> np.ndarray:
    """Along the last axis."""
    place = int(share * values.shape[-1])
    return np.partition(values, place)[..., place]


def bulk_speed_mps(power: np.ndarray) -> np.ndarray:
    """For each column, of what reflects most."""
    return np.abs(VELOCITY_MPS) @ power / (power.sum(0) + 1e-3)


def drawn(power: np.ndarray) -> np.ndarray:
    """The top 40 dB as 0 to 1."""
    return np.clip(1 + np.log10(np.clip(power, 1e-12, 1)) * np.float32(10 / SPAN_DB), 0, 1)


def window_picture(spectrogram: Spectrogram, start_s: float) -> np.ndarray:
    return drawn(without_background(window_power(spectrogram, start_s)))


def plain_picture(spectrogram: Spectrogram, start_s: float) -> np.ndarray:
    """With its clutter left in: for the paper's features, and for networks whose card has no `background_removed`."""
    return picture(spectrogram, VELOCITY_MPS, start_s + TIME_S)


def window_starts_s(duration_s: float) -> np.ndarray:
    """As many windows as fit side by side; one, centred, in a shorter recording."""
    count = max(1, int(duration_s / WINDOW_S + 0.02))
    return (duration_s - count * WINDOW_S) / 2 + WINDOW_S * np.arange(count)
