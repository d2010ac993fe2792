"""An FFT with a fixed scale, in place, which also adds up each bin's power.

Every rotation divides by four, so no pass looks for a peak, which saves a third of `fft.transform`'s work. The price is
a fixed floor of noise, about 85 dB under a full-scale tone in each bin. It suits samples that have lost their clutter.

Real samples take an FFT of half the size, with the even ones as I and the odd ones as Q. `split` then gives their bins.
"""

from typing import NamedTuple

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

SUMS = max(LANES // 2, 4)
"""Power sums for each point. Each takes a pair of lanes; vectors that have fewer pairs use them in turn."""
_LIMIT = 23100  # 32767 / sqrt(2), less room for the rounding of six passes
_QUARTER, _HALF = 1 << 13, 1 << 14


class Plan(NamedTuple):
    window: np.ndarray  # Q15; the caller applies it
    twiddles: np.ndarray
    points: np.ndarray  # where each bin lies in the result
    gain: float
    splitting: np.ndarray  # the twiddles of `split`; none for complex samples


def plan(taper: np.ndarray) -> Plan:
    size, unit = len(taper), first_pass_growth(taper) / _LIMIT
    rotations, order = rotations_and_order(size)
    points = (4 * order + np.arange(4)[:, None]).ravel()
    gain = unit * 32768 * 4 ** (len(radices_for(size)) - 1)
    return Plan(rounded_q15(taper / unit), doubled(_QUARTER * rotations), points, gain, np.zeros(0, np.int32))


def plan_real(taper: np.ndarray) -> Plan:
    """The window is halved, which leaves room for the sums in `split`."""
    larger = np.abs(taper).reshape(-1, 2).max(1)
    pairs = plan(larger)
    window = rounded_q15(taper * _LIMIT / first_pass_growth(larger) / 2)
    turns = -1j * np.exp(-2j * np.pi * np.arange(len(taper) // 4 + 1) / len(taper))
    return pairs._replace(window=window, gain=2 * pairs.gain, splitting=doubled(_HALF * turns.view(float)))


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
    """The bins stay digit-reversed. `power` is int32 (points, SUMS), and gains each bin's power >> guard_bits.

    An empty `power` gains nothing.
    """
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
            if not power.size:
                continue
            add_power(power, point * SUMS, a[0], a[1], guard_bits)
            add_power(power, (point + 1) * SUMS, b[0], b[1], guard_bits)
            add_power(power, (point + 2) * SUMS, c[0], c[1], guard_bits)
            add_power(power, (point + 3) * SUMS, d[0], d[1], guard_bits)


@routine
def split(tile: np.ndarray, points: np.ndarray, twiddles: np.ndarray, power: np.ndarray, guard_bits: int) -> None:
    """In place, from the FFT of the pairs to the lower half of the real samples' bins. `power` is as above."""
    size = points.size
    for index in range(size // 2 + 1):
        own, mirrored = points[index], points[-index & size - 1]
        a, b = get(tile, own * POINT), get(tile, mirrored * POINT)
        even = scaled((a[0] + b[0], a[1] - b[1]), _HALF)
        odd = rotated((a[0] - b[0], a[1] + b[1]), twiddles, 2 * index)
        low, high = (even[0] + odd[0], even[1] + odd[1]), (even[0] - odd[0], odd[1] - even[1])
        put(tile, own * POINT, low)
        add_power(power, own * SUMS, low[0], low[1], guard_bits)
        if own != mirrored:
            put(tile, mirrored * POINT, high)
            add_power(power, mirrored * SUMS, high[0], high[1], guard_bits)
