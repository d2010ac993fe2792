"""A streaming cascade of biquads, for the band-pass and high-pass filters."""

import numpy as np

from .buffers import Pool, aligned, flat_input, whole_number
from .spectrum import tiles_for
from .target import LANES, VECTOR_UNIT, inline, kernel, routine
from .vector import bits_of_lanes, i32, i64, load, maximum, minimum, rarely, store, unsigned_shift

_COEFFICIENT_BITS = 29
_BLOCK_ROWS = 64  # so many rows stay in the first cache while every section passes over them
_ONE = 1 << _COEFFICIENT_BITS
_LIMIT = _ONE << 31  # of a sum whose output fits 32 bits
_FACTOR = np.int64 if VECTOR_UNIT in ("avx512", "avx2", "ssse3") else np.int32  # what a widening product takes
_KEPT = 2  # numbers of state, for each section and channel
_SIDE_BY_SIDE = LANES > 2  # without vector registers, one channel's sums take all the others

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
        self._state = aligned(len(self._coefficients) * _KEPT * tiles_for(self.channels) * LANES, np.int64)
        self._plan = self._coefficients, self._state, aligned(_BLOCK_ROWS * LANES * _SIDE_BY_SIDE, _FACTOR)
        self._results = Pool(np.int32)

    def reset(self) -> None:
        self._state[:] = 0

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        rows = flat_input("samples", samples, np.int32, (self.channels,)).reshape(-1, self.channels)
        out = self._results.take(rows.size).reshape(rows.shape)
        _band_pass(rows, *self._plan, out)
        return out.reshape(samples.shape)


def _quantise(sos: np.ndarray) -> np.ndarray:
    """int32 (sections, 5): b0, b1, b2, -a1, -a2"""
    if sos.ndim != 2 or sos.shape[1] != 6 or not sos.size or not np.isfinite(sos).all() or (sos[:, 3] != 1).any():
        raise ValueError("sos must have the shape (sections, 6), with a0 = 1, as scipy.signal's output='sos' has")
    a1, a2 = np.round(sos[:, 4:].T * _ONE)
    if ((a2 >= _ONE) | (np.abs(a1) >= _ONE + a2)).any() or not sos[:, :3].any(axis=1).all():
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
    b0 = np.round(zeros[:, :1] * _ONE)  # the others follow its rounding, which keeps zeros exactly on z = 1
    numerators = np.round(zeros * np.divide(b0, zeros[:, :1], out=np.full_like(b0, _ONE), where=b0 != 0))
    return np.column_stack([numerators, -a1, -a2]).astype(np.int32)


@inline
def _factors(section: np.ndarray) -> tuple[int, int, int, int, np.int32]:
    """A sum runs on from sample to sample. Taking each output out of it again leaves just the rounding error."""
    return section[0], section[1], section[2], np.int32(section[3] - _ONE), section[4]


@inline
def _filter_block(block: np.ndarray, rows: int, section: np.ndarray, is_even: bool, state: np.ndarray) -> None:
    """The state is the next two sums, as far as they are known. They are exact, so their order changes no bit."""
    b0, b1, b2, a1, a2 = _factors(section)
    total, later = load(state, 0), load(state, LANES)
    for row in range(rows):
        x = i64(i32(load(block, row * LANES)))
        total += x * b0
        if rarely(bits_of_lanes((total + _LIMIT) & -2 * _LIMIT) != 0):
            total = maximum(minimum(total & -_ONE, _LIMIT - _ONE), -_LIMIT) + (total & _ONE - 1)
        y = unsigned_shift(total, _COEFFICIENT_BITS)  # only its low half counts
        store(block, row * LANES, y)
        total += later + x * b1 + i64(i32(y)) * a1
        later = x * (b0 if is_even else b2) + i64(i32(y)) * a2
    store(state, 0, total)
    store(state, LANES, later)


@routine
def _filter_channel(values: np.ndarray, section: np.ndarray, state: np.ndarray) -> None:
    b0, b1, b2, a1, a2 = _factors(section)
    total, later = state[0], state[1]
    for row in range(values.size):
        x = values[row]
        total += x * b0
        if rarely(not -_LIMIT <= total < _LIMIT):
            total = (_LIMIT - _ONE if total > 0 else -_LIMIT) + (total & _ONE - 1)
        values[row] = y = np.int32(total >> _COEFFICIENT_BITS)
        total, later = total + later + x * b1 + y * a1, x * b2 + y * a2
    state[0], state[1] = total, later


@kernel
def _band_pass(
    samples: np.ndarray, sections: np.ndarray, state: np.ndarray, block: np.ndarray, out: np.ndarray
) -> None:
    rows, channels = samples.shape
    if channels < LANES or not _SIDE_BY_SIDE:
        for channel in range(channels):
            for row in range(rows):
                out[row, channel] = samples[row, channel]
            for index in range(len(sections)):
                _filter_channel(out[:, channel], sections[index], state[_KEPT * (channel * len(sections) + index) :])
        return
    for first in range(0, rows, _BLOCK_ROWS):
        count = min(_BLOCK_ROWS, rows - first)
        for lane in range(0, channels, LANES):
            start = first * channels + min(lane, channels - LANES)  # the last vector overlaps, to end with the row
            for row in range(count):
                store(block, row * LANES, load(samples, start + row * channels))
            for index, section in enumerate(sections):
                kept = state[_KEPT * (lane * len(sections) + index * LANES) :]
                if section[0] == section[2]:  # zeros on the unit circle, which spare one product
                    _filter_block(block, count, section, True, kept)
                else:
                    _filter_block(block, count, section, False, kept)
            for row in range(count):
                store(out, start + row * channels, load(block, row * LANES))
