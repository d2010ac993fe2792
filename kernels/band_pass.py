"""A streaming cascade of biquads, for the band-pass and high-pass filters."""

import numpy as np

from .buffers import Pool, aligned, flat_input, whole_number
from .spectrum import tiles_for
from .target import LANES, kernel
from .vector import i32, i64, load, maximum, minimum, store

_COEFFICIENT_BITS = 29
_BLOCK_ROWS = 64  # so many rows stay in the first cache while every section passes over them

FILTER_SQNR_BUDGET_DB = 70.0
"""Against float64, for noise of 2**24 counts, with edges down to 1/5000 of the sample rate."""


class BandPass:
    """Filters each channel with SciPy's second-order sections `sos`. Any split into calls gives the same output.

    In and out: int32 (time, channels), at the same scale. Coefficients are Q29, with the gain spread so that every
    section's output stays near the final level. Each section is direct form I with a 64-bit sum, and keeps its
    rounding error for the next sample, so poles near 1 leave no offset. Overflow: a section saturates; four spare bits
    avoid it. Error: FILTER_SQNR_BUDGET_DB.
    """

    def __init__(self, sos: np.ndarray, channels: int) -> None:
        self.channels = whole_number("channels", channels, 1, 1 << 20)
        self._coefficients = _quantise(np.array(sos, float))
        self._lanes = tiles_for(self.channels) * LANES
        self._state = aligned(len(self._coefficients) * 5 * self._lanes, np.int32)
        self._results = Pool(np.int32)

    def reset(self) -> None:
        self._state[:] = 0

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        rows = flat_input("samples", samples, np.int32, (self.channels,)).reshape(-1, self.channels)
        out = self._results.take(len(rows) * self._lanes).reshape(len(rows), self._lanes)
        out[:, : self.channels] = rows
        _band_pass(self._coefficients, self._state, out)
        return out[:, : self.channels].reshape(samples.shape)


def _quantise(sos: np.ndarray) -> np.ndarray:
    """int32 (sections, 5): b0, b1, b2, -a1, -a2"""
    if sos.ndim != 2 or sos.shape[1] != 6 or not sos.size or not np.isfinite(sos).all() or (sos[:, 3] != 1).any():
        raise ValueError("sos must have the shape (sections, 6), with a0 = 1, as scipy.signal's output='sos' has")
    one = 1 << _COEFFICIENT_BITS
    a1, a2 = np.round(sos[:, 4:].T * one)
    if ((a2 >= one) | (np.abs(a1) >= one + a2)).any() or not sos[:, :3].any(axis=1).all():
        raise ValueError("the filter is unstable or empty in Q29; lower the sample rate or raise its lowest edge")
    delays = np.exp(-1j * np.outer(np.arange(3), np.r_[np.geomspace(1e-5, 0.05, 1024), np.linspace(0.05, np.pi, 1024)]))
    peaks = np.abs(np.cumprod((sos[:, :3] @ delays) / (sos[:, 3:] @ delays), axis=0)).max(axis=1)
    gains = np.exp2(np.floor(np.log2(peaks[-1] / peaks) + 1e-6))
    room = np.minimum(3.99 / np.abs(sos[:, :3]).max(1), (7.99 - np.abs(sos[:, 4:]).sum(1)) / np.abs(sos[:, :3]).sum(1))
    for section in range(len(sos) - 1, 0, -1):  # gain that does not fit Q29 moves to the section before
        gains[section - 1] = max(gains[section - 1], gains[section] / room[section])
    if gains[0] > room[0]:
        raise ValueError("the filter has too much gain for Q29 coefficients; scale its numerator down")
    zeros = sos[:, :3] * (gains / np.r_[1, gains[:-1]])[:, None]
    b0 = np.round(zeros[:, :1] * one)  # the others follow its rounding, which keeps zeros exactly on z = 1
    numerators = np.round(zeros * np.divide(b0, zeros[:, :1], out=np.full_like(b0, one), where=b0 != 0))
    return np.column_stack([numerators, -a1, -a2]).astype(np.int32)


@kernel
def _band_pass(coefficients: np.ndarray, state: np.ndarray, data: np.ndarray) -> None:
    rows, lanes = data.shape
    for first in range(0, rows, _BLOCK_ROWS):
        for lane in range(0, lanes, LANES):
            for section in range(len(coefficients)):
                row = coefficients[section]
                b0, b1, b2, a1, a2 = row[0], row[1], row[2], row[3], row[4]
                kept = (section * lanes + lane) * 5
                x1, x2, y1 = load(state, kept), load(state, kept + LANES), load(state, kept + 2 * LANES)
                y2, error = load(state, kept + 3 * LANES), i64(load(state, kept + 4 * LANES))
                for time in range(first, min(first + _BLOCK_ROWS, rows)):
                    x = load(data, time * lanes + lane)
                    total = error + i64(x) * b0 + i64(x1) * b1 + i64(x2) * b2 + i64(y2) * a2 + i64(y1) * a1
                    error = total & (1 << _COEFFICIENT_BITS) - 1
                    y = i32(maximum(minimum(total >> _COEFFICIENT_BITS, 2**31 - 1), -(2**31)))
                    store(data, time * lanes + lane, y)
                    x1, x2, y1, y2 = x, x1, y, y1
                for index, value in enumerate((x1, x2, y1, y2, i32(error))):
                    store(state, kept + index * LANES, value)
