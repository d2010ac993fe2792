"""Motion that has no breathing rhythm, told apart from noise and drift."""

import numpy as np

from ..dsp.spectra import cosine_transform
from .rhythm import BREATHING_HZ

_BLOCK_S = 2.0


def movement(iq: np.ndarray, rate_hz: float) -> np.ndarray:
    """For each bin, how far it passes the nearest of four tests; above 1 means that something moves there."""

    def spread(lag_s: float) -> np.ndarray:
        lag = max(1, round(lag_s * rate_hz))
        return np.median(np.abs(iq[lag:] - iq[:-lag]) ** 2, 0) + 1e-20 * power + 1e-280

    power = (np.abs(iq) ** 2).mean(0)
    quick, second, long = spread(0), spread(1), spread(min(8, len(iq) / rate_hz / 3))
    # Drift keeps growing with the lag; a restless body stays where it is.
    restless = np.where(long < 2 * second, second / quick / 5, 0)
    # Too fast to follow, it looks like noise, but at one range only.
    blurred = np.where((quick > 0.2 * power) & (iq.shape[1] >= 5), quick / np.median(quick) / 30, 0)
    return np.maximum.reduce([_bursts(iq, rate_hz), _vibration(iq, rate_hz), restless, blurred])


def _bursts(iq: np.ndarray, rate_hz: float) -> np.ndarray:
    lag, length = max(1, round(0.3 * rate_hz)), max(10, round(_BLOCK_S * rate_hz))
    bends = np.abs(iq[2 * lag :] - 2 * iq[lag:-lag] + iq[: -2 * lag])
    if len(bends) < 3 * length:
        return np.zeros(iq.shape[1])
    blocks = np.median(bends[len(bends) % length :].reshape(-1, length, iq.shape[1]), 1)
    return blocks.max(0) / (np.quantile(blocks, 0.3, 0) + 1e-9 * np.abs(iq).mean(0) + 1e-280) / 4


def _vibration(iq: np.ndarray, rate_hz: float) -> np.ndarray:
    first, length = round(2 * BREATHING_HZ[1] * len(iq) / rate_hz), 40
    coefficients = cosine_transform(np.ascontiguousarray(iq).view(float))[first:]
    if len(coefficients) < length:
        return np.zeros(iq.shape[1])
    power = coefficients[:, 0::2] ** 2 + coefficients[:, 1::2] ** 2
    blocks = power[: len(power) // length * length].reshape(-1, length, iq.shape[1])
    floor = np.median(blocks, 1) + 1e-18 * (np.abs(iq) ** 2).mean(0) + 1e-280
    peaks = blocks.max(1) / np.maximum(floor, np.median(floor, 0))
    return peaks.max(0) / 80
