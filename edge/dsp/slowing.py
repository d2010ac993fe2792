"""Lowering a stream's sample rate, so that nothing fast folds into what is slow."""

from collections.abc import Iterable, Iterator

import numpy as np

_REACH = 3  # output samples to each side. With the window below, what would fold to the lowest tenth is 80 dB down.
_KAISER_BETA = 8.0
_LEAST_PRESENT = 0.5


def decimated(chunks: Iterable[np.ndarray], factor: int) -> Iterator[np.ndarray]:
    """One row for every `factor` of (time, channels). NaN marks what is lost, and both ends, where the filter rings."""
    if factor == 1:
        yield from chunks
        return
    span = 2 * _REACH + 1
    offsets = np.arange(span * factor) - (span * factor - 1) / 2
    taps = np.sinc(offsets / factor) * np.kaiser(len(offsets), _KAISER_BETA)
    taps = (taps / taps.sum()).reshape(span, factor)
    held, is_first = None, True
    for chunk in chunks:
        held = chunk if held is None else np.concatenate([held, chunk])
        count = len(held) // factor - 2 * _REACH
        if count <= 0:
            continue
        rows = _filtered(held[: (count + 2 * _REACH) * factor], taps)
        yield np.concatenate([np.full((_REACH * is_first, rows.shape[1]), np.nan), rows])
        held, is_first = held[count * factor :], False
    if held is not None:
        yield np.full((len(held) // factor - _REACH * (not is_first), held.shape[1]), np.nan, complex)


def _filtered(rows: np.ndarray, taps: np.ndarray) -> np.ndarray:
    span, factor = taps.shape
    lost = np.isnan(rows)
    blocks = (bridged(rows) if lost.any() else rows).reshape(-1, factor, rows.shape[1])
    count = len(blocks) - span + 1
    parts = taps @ blocks
    filtered = sum(parts[shift : shift + count, shift] for shift in range(span))
    present = 1 - lost.reshape(blocks.shape)[_REACH:-_REACH].mean(1)
    return np.where(present >= _LEAST_PRESENT, filtered, np.nan)


def bridged(rows: np.ndarray) -> np.ndarray:
    """With straight lines across the NaN in each channel."""
    filled, times = rows.copy(), np.arange(len(rows))
    for channel in np.flatnonzero(np.isnan(rows).any(0)):
        good = ~np.isnan(rows[:, channel])
        filled[~good, channel] = np.interp(times[~good], times[good], rows[good, channel]) if good.any() else 0
    return filled
