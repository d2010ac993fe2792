"""A spectrogram redrawn on a model's own grid, so that every radar gives the same picture."""

from functools import lru_cache

import numpy as np

from ..signals import Spectrogram
from .smoothing import running_mean

SPAN_DB = 40.0
STILL_MPS = 0.25
"""Slower than this is clutter, breathing or sway."""
_ABOVE_NOISE = 3.0
_MOTION_RATIO = 10.0
_MARGIN_S, _BLOCK_COLUMNS = 0.2, 256


def linear_power(spectrogram: Spectrogram) -> np.ndarray:
    """With a peak of 1. A lost column repeats the one before."""
    power_db = spectrogram.power_db.astype(np.float32)
    known = np.asarray((power_db < np.inf).all(0))  # NaN fails this too
    if not known.any() or not np.isfinite(power_db[:, known].max()):
        return np.full(power_db.shape, 1e-12, np.float32)
    power_db = power_db[:, np.maximum(np.maximum.accumulate(np.arange(len(known)) * known), known.argmax())]
    return np.exp(np.maximum(power_db - power_db.max(), -120) * np.float32(np.log(10) / 10))


def resampling(source: np.ndarray, target: np.ndarray) -> np.ndarray:
    """(target, source): Gaussian weights as wide as the coarser grid. Zero beyond the source's ends."""
    source_step = np.gradient(source) if len(source) > 1 else np.ones(1)
    width = 0.45 * np.maximum(np.abs(np.gradient(target))[:, None], np.interp(target, source, source_step)[:, None])
    weights = np.exp(-0.5 * np.minimum(((target[:, None] - source) / width) ** 2, 60)) * source_step
    inside = (target >= source[0] - 2 * source_step[0]) & (target <= source[-1] + 2 * source_step[-1])
    return (weights / weights.sum(1, keepdims=True) * inside[:, None]).astype(np.float32)


def _row_weights(source_mps: np.ndarray, target_mps: np.ndarray) -> np.ndarray:
    return _remembered_resampling(source_mps.astype(float).tobytes(), target_mps.astype(float).tobytes())


@lru_cache(maxsize=8)
def _remembered_resampling(source: bytes, target: bytes) -> np.ndarray:
    """A stream's windows all have the same rows."""
    return resampling(np.frombuffer(source), np.frombuffer(target))


def _around(spectrogram: Spectrogram, time_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The power near these times, and its columns' own times."""
    part = spectrogram.between(time_s[0] - _MARGIN_S, time_s[-1] + _MARGIN_S)
    first_column = max(0, round((time_s[0] - _MARGIN_S) / part.column_s))
    power = linear_power(part)
    return power, (first_column + np.arange(power.shape[1]) + 0.5) * part.column_s


def _redrawn(by_velocity: np.ndarray, columns_s: np.ndarray, time_s: np.ndarray) -> np.ndarray:
    """In blocks, because one matrix from all times to all times would grow as the square of the length."""
    blocks, reach_s = [], _MARGIN_S + 4 * np.ptp(columns_s[:2]) + 4 * np.ptp(time_s[:2])
    for block_s in np.array_split(time_s, -(-len(time_s) // _BLOCK_COLUMNS)):
        near = slice(*np.searchsorted(columns_s, [block_s[0] - reach_s, block_s[-1] + reach_s]))
        if near.start == near.stop:
            blocks.append(np.zeros((len(by_velocity), len(block_s)), np.float32))
        else:
            blocks.append(by_velocity[:, near] @ resampling(columns_s[near], block_s).T)
    return np.concatenate(blocks, 1)


def resampled(spectrogram: Spectrogram, velocity_mps: np.ndarray, time_s: np.ndarray) -> np.ndarray:
    """float32 (velocity, time): linear power, with zeros beyond the spectrogram's edges."""
    power, columns_s = _around(spectrogram, time_s)
    if not len(columns_s):
        return np.zeros((len(velocity_mps), len(time_s)), np.float32)
    return _redrawn(_row_weights(spectrogram.velocity_mps, velocity_mps) @ power, columns_s, time_s)


def picture(
    spectrogram: Spectrogram, velocity_mps: np.ndarray, time_s: np.ndarray, span_db: float = SPAN_DB
) -> np.ndarray:
    """float32 (velocity, time): the top `span_db` as 0 to 1, with the noise at 0."""
    power, columns_s = _around(spectrogram, time_s)
    drawn = _redrawn(_row_weights(spectrogram.velocity_mps, velocity_mps) @ power, columns_s, time_s)
    drawn = np.maximum(drawn - _ABOVE_NOISE * noise_power(power), 1e-12)
    if drawn.max() <= 1e-12:
        return np.zeros_like(drawn)
    return np.clip(1 + 10 * np.log10(drawn / drawn.max()) / span_db, 0, 1)


def noise_power(power: np.ndarray) -> float:
    """0 where the picture was cut off above its noise."""
    low, level = np.quantile(power[:, :: 1 + power.shape[1] // 200], [0.02, 0.25])
    return 0.0 if level <= 1.01 * low else 2 * float(level)


def motion_curve(spectrogram: Spectrogram) -> np.ndarray:
    """For each column, the power that moves and stands clear of the noise; 0 where nothing does."""
    power = linear_power(spectrogram)
    moving = power[np.abs(spectrogram.velocity_mps) > STILL_MPS]
    if min(moving.shape) < 4:
        return np.zeros(power.shape[1])
    columns = min(moving.shape[1], max(3, round(0.2 / spectrogram.column_s)))
    smooth = running_mean(running_mean(moving.astype(float), 3).T, columns).T
    # The skirts of something strong and nearly still are no motion either.
    floor = max(np.quantile(smooth, 0.25), 1e-4 * np.median(power, 1).max())
    return np.where(smooth > _MOTION_RATIO * floor, moving, 0).sum(0)
