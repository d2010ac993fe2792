"""A streaming cascade of biquads, for the band-pass and high-pass filters."""

import numpy as np

from .buffers import Pool, aligned, flat_input, whole_number
from .spectrum import tiles_for
from .target import LANES, VECTOR_UNIT, inline, kernel
from .vector import bits_of_lanes, i32, i64, load, maximum, minimum, rarely, store, unsigned_shift

_COEFFICIENT_BITS = 29
_BLOCK_ROWS = 64  # so many rows stay in the first cache while every section passes over them
_ONE = 1 << _COEFFICIENT_BITS
_LIMIT = _ONE << 31  # of a sum whose output fits 32 bits
_IS_AVX = VECTOR_UNIT in ("avx512", "avx2")  # it multiplies in 64-bit lanes, and is slow to saturate them
_as_factor = i64 if _IS_AVX else i32
_KEPT = 3  # vectors of state for each section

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
        sections = len(self._coefficients)
        self._fills_vectors = self.channels >= LANES > 2  # with pairs, one channel's sums take all the registers
        if self._fills_vectors:
            self._state = aligned(tiles_for(self.channels) * sections * _KEPT * LANES, np.int64)
            block = aligned(_BLOCK_ROWS * LANES, np.int64 if _IS_AVX else np.int32)
            self._plan: tuple = self._coefficients, self._state, block
        else:
            self._state = np.zeros((self.channels, sections, 5), np.int32)
            self._plan = self._coefficients, self._state
        self._results = Pool(np.int32)

    def reset(self) -> None:
        self._state[:] = 0

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        rows = flat_input("samples", samples, np.int32, (self.channels,)).reshape(-1, self.channels)
        out = self._results.take(rows.size).reshape(rows.shape)
        (_band_pass if self._fills_vectors else _band_pass_singly)(rows, *self._plan, out)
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
def _filter_block(block: np.ndarray, rows: int, section: np.ndarray, is_even: bool, state: np.ndarray) -> None:
    """The state is the last output, and what is known of the next two sums. Their order changes no bit."""
    b0, b1, b2, a1, a2 = section[0], section[1], section[2], np.int32(section[3] - _ONE * _IS_AVX), section[4]
    y, total, later = _as_factor(load(state, 0)), load(state, LANES), load(state, 2 * LANES)
    for row in range(rows):
        x, last = i64(i32(load(block, row * LANES))), i64(i32(y))
        total += x * b0 + last * a1
        if _IS_AVX:  # the output stays in the sum, and `a1` takes it out again
            if rarely(bits_of_lanes((total + _LIMIT) & -2 * _LIMIT) != 0):
                total = maximum(minimum(total & -_ONE, _LIMIT - _ONE), -_LIMIT) + (total & _ONE - 1)
            y = unsigned_shift(total, _COEFFICIENT_BITS)  # only its low half counts
        else:
            y = i32(maximum(minimum(total >> _COEFFICIENT_BITS, 2**31 - 1), -(2**31)))
            total &= _ONE - 1
        store(block, row * LANES, y)
        total += later + x * b1 + last * a2
        later = x * (b0 if is_even else b2)
    store(state, 0, y)
    store(state, LANES, total)
    store(state, 2 * LANES, later)


@kernel
def _band_pass(
    samples: np.ndarray, sections: np.ndarray, state: np.ndarray, block: np.ndarray, out: np.ndarray
) -> None:
    rows, channels = samples.shape
    for first in range(0, rows, _BLOCK_ROWS):
        count = min(_BLOCK_ROWS, rows - first)
        for lane in range(0, channels, LANES):
            start = first * channels + min(lane, channels - LANES)  # the last vector overlaps, to end with the row
            for row in range(count):
                store(block, row * LANES, load(samples, start + row * channels))
            for index in range(len(sections)):
                section, kept = sections[index], state[_KEPT * (lane * len(sections) + index * LANES) :]
                if section[0] == section[2]:  # zeros on the unit circle, which spare one product
                    _filter_block(block, count, section, True, kept)
                else:
                    _filter_block(block, count, section, False, kept)
            for row in range(count):
                store(out, start + row * channels, load(block, row * LANES))


@kernel
def _band_pass_singly(samples: np.ndarray, sections: np.ndarray, state: np.ndarray, out: np.ndarray) -> None:
    for channel in range(samples.shape[1]):
        for row in range(len(out)):
            out[row, channel] = samples[row, channel]
        for index in range(len(sections)):
            section, kept = sections[index], state[channel, index]
            b0, b1, b2, a1, a2 = section[0], section[1], section[2], np.int32(section[3] - _ONE), section[4]
            x1, x2, y1, y2 = kept[0], kept[1], kept[2], kept[3]
            total = y1 * _ONE + kept[4]  # each output stays in the sum, and `a1` takes it out again
            for row in range(len(out)):
                x = out[row, channel]
                total += x2 * b2 + x1 * b1 + x * b0 + y2 * a2 + y1 * a1
                if rarely(not -_LIMIT <= total < _LIMIT):
                    total = (_LIMIT - _ONE if total > 0 else -_LIMIT) + (total & _ONE - 1)
                x1, x2, y1, y2 = x, x1, np.int32(total >> _COEFFICIENT_BITS), y1
                out[row, channel] = y1
            kept[0], kept[1], kept[2], kept[3], kept[4] = x1, x2, y1, y2, total & _ONE - 1
