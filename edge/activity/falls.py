"""Where a fall could have ended: fast motion that gives way to stillness or slow motion."""

import numpy as np

from .window import COLUMN_S, VELOCITY_MPS

BURST_S, STILL_S = 0.8, 1.5
"""How much is compared before and after a stop."""
_FAST_MPS = 0.45
_DROP = 4.0  # in power. This and the next pass nearly all of the training set's falls.
_LEAST_SHARE = 0.003  # of the window's strongest cell, for the fast power


def fast_power(power: np.ndarray) -> np.ndarray:
    """For each column."""
    return power[np.abs(VELOCITY_MPS) > _FAST_MPS].sum(0)


def bulk_speed_mps(power: np.ndarray) -> np.ndarray:
    """For each column, of what reflects most."""
    return np.abs(VELOCITY_MPS) @ power / (power.sum(0) + 1e-3)


def sharpest_stop_s(power: np.ndarray, from_s: float, to_s: float) -> float | None:
    """The time between these two, if any, at which fast motion most clearly ends. Beyond `power`, all is still."""
    before, after = round(BURST_S / COLUMN_S), round(STILL_S / COLUMN_S)
    sums = np.cumsum(np.pad(fast_power(power).astype(float), (before + 1, after)))
    columns = np.arange(max(0, round(from_s / COLUMN_S)), min(round(to_s / COLUMN_S), power.shape[1]) + 1)
    burst = (sums[columns + before] - sums[columns]) / before
    rest = (sums[columns + before + after] - sums[columns + before]) / after
    contrast = (np.sqrt(burst) - np.sqrt(_DROP * rest)) * (burst > _LEAST_SHARE)
    return float(columns[contrast.argmax()] * COLUMN_S) if len(columns) and contrast.max() > 0 else None
