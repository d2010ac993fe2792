"""What a BGT60TR13C makes of a scene whose amplitudes are in a TI radar's counts."""

import math

import numpy as np

from lifesign.firmware_cfg.geometry import Chip

TI_NOISE = 8.0
"""In counts of I and of Q. A door preset takes 64 samples of it."""
_WEAKER_DB = 10.0  # by the radar equation: a chirp of 128 µs against that preset's; one of 64 µs loses 3 dB more
# From the spectrum of a real recording at this gain: the part that the low-pass lets through, and the rest.
_MEASURED_GAIN_DB, _THERMAL_COUNTS, _CONVERTER_COUNTS = 23, 0.47, 0.9
_LOW_PASS_POLES = 4
_NARROWER = 10  # a power of the cosine, which takes the scenes' beam down to the data sheet's 37° from side to side
_SIDELOBES = 0.25  # a guess, as the data sheet gives no pattern


def _thermal_counts(chip: Chip) -> float:
    return _THERMAL_COUNTS * 10 ** ((chip.gain_db - _MEASURED_GAIN_DB) / 20)


def noise(chip: Chip, rate_hz: float) -> float:
    """As if white. Under twice the low-pass it folds in, so slower sampling gains nothing."""
    return math.hypot(_thermal_counts(chip) * math.sqrt(max(1, rate_hz / (2 * chip.low_pass_hz))), _CONVERTER_COUNTS)


def response(chip: Chip, beat_hz: np.ndarray) -> np.ndarray:
    # Of 128 real samples, a quarter of the power reaches the bin. So this scale would match TI's signal to noise.
    matching = _thermal_counts(chip) / TI_NOISE
    high_pass = beat_hz / (beat_hz - 1j * chip.high_pass_hz)
    low_pass = (1 + (beat_hz / chip.low_pass_hz) ** (2 * _LOW_PASS_POLES)) ** -0.5
    return matching * 10 ** (-(_WEAKER_DB + chip.backoff_db) / 20) * high_pass * low_pass


def pattern(directions: np.ndarray) -> np.ndarray:
    """For unit vectors (out or back, ..., 3)."""
    one_way = np.maximum((1 - directions[..., 0] ** 2).clip(0) ** (_NARROWER / 2), _SIDELOBES)
    return np.sqrt(one_way.prod(0))
