"""An FFT with a fixed scale, in place, which also adds up each bin's power.

Every rotation divides by four, so no pass looks for a peak, which saves a third of `fft.transform`'s work. The price is
a fixed floor of noise, about 85 dB under a full-scale tone in each bin. It suits samples that have lost their clutter.
"""

import numpy as np

from .butterflies import (
    POINT,
    Four,
    dft2,
    dft4,
    doubled,
    first_pass_growth,
    get,
    put,
    put4,
    radices_for,
    rotated,
    rotated4,
    rotations_and_order,
    rounded_q15,
    scaled,
)
from .target import LANES, inline, routine
from .vector import add_power

SUMS = LANES // 2
"""Power sums for each point."""
_LIMIT = 23100  # 32767 / sqrt(2), less room for the rounding of six passes
_QUARTER = 1 << 13


def plan(taper: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
    """The Q15 window that the caller must apply, the twiddles, each bin's point in the result, and the gain."""
    size, unit = len(taper), first_pass_growth(taper) / _LIMIT
    rotations, order = rotations_and_order(size)
    points = (4 * order + np.arange(4)[:, None]).ravel()
    gain = unit * 32768 * 4 ** (len(radices_for(size)) - 1)
    return rounded_q15(taper / unit), doubled(_QUARTER * rotations), points, gain


@inline
def _dft4_at(tile: np.ndarray, at: int, step: int) -> Four:
    return dft4(get(tile, at), get(tile, at + step), get(tile, at + 2 * step), get(tile, at + 3 * step))


@inline
def _radix4(tile: np.ndarray, start: int, span: int, twiddles: np.ndarray, turns: int) -> None:
    step = span // 4 * POINT
    for point in range(span // 4):
        at = (start + point) * POINT
        a, b, c, d = rotated4(_dft4_at(tile, at, step), twiddles, turns + 6 * point)
        put4(tile, at, step, (scaled(a, _QUARTER), b, c, d))


@routine
def transform(tile: np.ndarray, size: int, twiddles: np.ndarray, power: np.ndarray, guard_bits: int) -> None:
    """The bins stay digit-reversed. `power` is int32 (points, SUMS), and gains each bin's power >> guard_bits."""
    if size & 0xAAAA:  # an odd power of two
        part, first_turns = size // 2, size
        for point in range(part):
            a, b = dft2(get(tile, point * POINT), get(tile, (point + part) * POINT))
            put(tile, point * POINT, scaled(a, _QUARTER))
            put(tile, (point + part) * POINT, rotated(b, twiddles, 2 * point))
    else:
        part, first_turns = size // 4, 6 * size // 4
        _radix4(tile, 0, size, twiddles, 0)

    for first in range(0, size, part):  # one part at a time, since a whole tile can fill the nearest cache
        span, turns = part, first_turns
        while span > 4:
            for start in range(first, first + part, span):
                _radix4(tile, start, span, twiddles, turns)
            span, turns = span // 4, turns + 6 * span // 4
        for point in range(first, first + part, 4):
            a, b, c, d = _dft4_at(tile, point * POINT, POINT)
            put4(tile, point * POINT, POINT, (a, b, c, d))
            add_power(power, point * SUMS, a[0], a[1], guard_bits)
            add_power(power, (point + 1) * SUMS, b[0], b[1], guard_bits)
            add_power(power, (point + 2) * SUMS, c[0], c[1], guard_bits)
            add_power(power, (point + 3) * SUMS, d[0], d[1], guard_bits)
