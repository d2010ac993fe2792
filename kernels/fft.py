"""The block-floating-point FFT that the range and Doppler kernels share.

It works on a tile: LANES independent transforms side by side, laid out (point, I or Q, lane). Each lane has its own
exponent, so no result depends on its neighbours or on the vector width. Exponents count half octaves: a value is
mantissa * 2**(exponent / 2). That costs the inner loops nothing and gains 2 dB over whole octaves.

1. Take away the mean if asked, and shift each lane left until its peak fills 16 bits.
2. Decimate in frequency. The first pass, radix 2 if the size needs it and else radix 4, multiplies by a Q15 window
   that was scaled down so that this pass cannot overflow.
3. The other passes are radix 4. Before each, a lane is scaled down, with rounding, just as far as its peak requires.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from .buffers import whole_number
from .target import LANES, inline, routine
from .vector import (
    Vec,
    absolute,
    any_lane,
    broadcast_pair,
    i16,
    i32,
    i64,
    leading_zeros,
    load,
    maximum,
    minimum,
    q15_multiply,
    select,
    store,
)

MIN_SIZE, MAX_SIZE = 16, 4096
POINT = 2 * LANES
"""Words from one point of a tile to the next."""

STEP_DOWN = -np.round(32768 * 0.5 ** (np.arange(34) / 2)).astype(np.int32)
"""-2**(-k / 2) in Q15. Negative, because Q15 holds -1 exactly and not +1; the windows undo the signs."""

# Just under 32767 / sqrt(2), which a rotation cannot overflow. The last pass rotates nothing.
_ROTATION_LIMIT, _LAST_LIMIT = 23160, 32760


def sqnr_budget_db(size: int) -> float:
    """The least signal to quantisation noise of one transform. A lone tone is the worst case: one bin holds it all."""
    return 83.0 - 10 * float(np.log10(size))


Complex: TypeAlias = tuple[Vec, Vec]
Four: TypeAlias = tuple[Complex, Complex, Complex, Complex]


class Tables(NamedTuple):
    window: np.ndarray  # Q15, each value twice in an int32; zero beyond the samples
    twiddles: np.ndarray  # likewise: cos, sin for each rotation, in the order of use
    sources: np.ndarray  # where the inputs of each last butterfly lie, so that the outputs are written in order


def _doubled(values: np.ndarray) -> np.ndarray:
    return np.clip(np.round(values), -32767, 32767).astype(np.int16).repeat(2).view(np.int32)


def plan(samples: int, size: int | None, window: np.ndarray | None, sign: int = 1) -> tuple[Tables, int, float]:
    """The tables, the FFT size, and the gain that restores the window's own scale."""
    least = max(MIN_SIZE, 1 << (samples - 1).bit_length())
    size = least if size is None else whole_number("size", size, least, MAX_SIZE)
    if size & (size - 1):
        raise ValueError(f"size must be a power of two, not {size}")
    taper = np.ones(samples) if window is None else np.asarray(window)
    if taper.shape != (samples,) or taper.dtype.kind not in "fiu" or not np.isfinite(taper).all() or not taper.any():
        raise ValueError(f"window must hold {samples} finite real numbers, not all zero")
    taper = np.pad(taper.astype(float), (0, size - samples))

    stages = size.bit_length() - 1
    radices = [2] * (stages % 2) + [4] * (stages // 2)
    rotations, bins, span = [], np.zeros(1, np.int64), size
    for radix in radices[:-1]:
        rotations.append(np.exp(-2j * np.pi * np.outer(np.arange(span // radix), np.arange(1, radix)) / span).ravel())
        bins = (bins[:, None] + np.arange(radix) * (size // span)).ravel()
        span //= radix
    unit = float(np.abs(taper).reshape(radices[0], -1).sum(axis=0).max()) / _ROTATION_LIMIT
    window_q15 = _doubled(sign * (-1) ** (len(radices) - 1) * taper / unit)
    twiddles = _doubled(32768 * np.concatenate(rotations).view(float))
    return Tables(window_q15, twiddles, 4 * POINT * np.argsort(bins)), size, unit * 32768


@inline
def _scaled(tile: np.ndarray, at: int, factor: Vec) -> Complex:
    return q15_multiply(load(tile, at), factor), q15_multiply(load(tile, at + LANES), factor)


@inline
def _windowed(tile: np.ndarray, window: np.ndarray, point: int, gain: Vec, mean: Complex, centre: bool) -> Complex:
    re, im = load(tile, point * POINT) * gain, load(tile, point * POINT + LANES) * gain
    if centre:
        re, im = re - mean[0], im - mean[1]  # the products may have wrapped; the differences are right
    taper = broadcast_pair(window, point)
    return q15_multiply(re, taper), q15_multiply(im, taper)


@inline
def _rotated(z: Complex, twiddles: np.ndarray, at: int) -> Complex:
    cos, sin = broadcast_pair(twiddles, at), broadcast_pair(twiddles, at + 1)
    return q15_multiply(z[0], cos) - q15_multiply(z[1], sin), q15_multiply(z[0], sin) + q15_multiply(z[1], cos)


@inline
def _put(tile: np.ndarray, at: int, z: Complex) -> Vec:
    """Store a point, and return the size of its larger part."""
    store(tile, at, z[0])
    store(tile, at + LANES, z[1])
    return maximum(absolute(z[0]), absolute(z[1]))


@inline
def _dft2(a: Complex, b: Complex) -> tuple[Complex, Complex]:
    return (a[0] + b[0], a[1] + b[1]), (a[0] - b[0], a[1] - b[1])


@inline
def _dft4(a: Complex, b: Complex, c: Complex, d: Complex) -> Four:
    (a, c), (b, d) = _dft2(a, c), _dft2(b, d)
    a, b = _dft2(a, b)
    return a, (c[0] + d[1], c[1] - d[0]), b, (c[0] - d[1], c[1] + d[0])


@inline
def _scaled_dft4(tile: np.ndarray, at: int, step: int, factor: Vec) -> Four:
    a, b = _scaled(tile, at, factor), _scaled(tile, at + step, factor)
    return _dft4(a, b, _scaled(tile, at + 2 * step, factor), _scaled(tile, at + 3 * step, factor))


@inline
def _rotated4(z: Four, twiddles: np.ndarray, at: int) -> Four:
    return z[0], _rotated(z[1], twiddles, at), _rotated(z[2], twiddles, at + 2), _rotated(z[3], twiddles, at + 4)


@inline
def _put4(tile: np.ndarray, at: int, step: int, z: Four) -> Vec:
    first = maximum(_put(tile, at, z[0]), _put(tile, at + step, z[1]))
    return maximum(first, maximum(_put(tile, at + 2 * step, z[2]), _put(tile, at + 3 * step, z[3])))


@inline
def _make_room(peak: Vec, limit: int, exponent: Vec) -> tuple[Vec, Vec]:
    """The mildest factor of STEP_DOWN that brings `peak` within `limit`, and the exponent after it."""
    factor, steps = i16(STEP_DOWN[0]), i16(0)
    for step in range(6):
        over = q15_multiply(peak, STEP_DOWN[step]) < -limit
        factor, steps = select(over, i16(STEP_DOWN[step + 1]), factor), select(over, i16(step + 1), steps)
    return factor, exponent + steps


@inline
def _mean_and_reach(tile: np.ndarray, start: int, samples: int) -> tuple[Vec, Vec, Vec]:
    """For I or Q: the least value, the mean's height above it in Q32, and a bound on any distance from the mean."""
    low, high, total = i16(32767), i16(-32768), i32(0)
    for point in range(samples):
        value = load(tile, start + point * POINT)
        low, high, total = minimum(low, value), maximum(high, value), total + i32(value)
    height = i64(total - i32(low) * samples) * ((1 << 32) // samples + 1)
    whole = i32(height >> 32)
    return low, height, maximum(i32(high) - i32(low) - whole, whole) + 1


@routine
def _centre(tile: np.ndarray, samples: int) -> tuple[Vec, Complex, Vec]:
    """The gain that fills 16 bits once the mean is gone, the mean at that gain, and the exponent."""
    exponent = i16(0)
    while True:
        low_i, height_i, reach_i = _mean_and_reach(tile, 0, samples)
        low_q, height_q, reach_q = _mean_and_reach(tile, LANES, samples)
        reach = maximum(reach_i, reach_q)
        wide = reach > 32767
        if not any_lane(wide):
            break
        for row in range(2 * samples):  # the distance from the mean needs 17 bits
            value = load(tile, row * LANES)
            store(tile, row * LANES, select(wide, q15_multiply(value, 1 << 14), value))
        exponent = select(wide, exponent + 2, exponent)
    shift = leading_zeros(reach) - 17
    gain = i16(i32(1) << shift)
    mean_i = low_i * gain + i16(((height_i << i64(shift)) + (1 << 31)) >> 32)
    mean_q = low_q * gain + i16(((height_q << i64(shift)) + (1 << 31)) >> 32)
    return gain, (mean_i, mean_q), exponent - i16(shift + shift)


@inline
def _fill(tile: np.ndarray, samples: int) -> tuple[Vec, Complex, Vec]:
    """As `_centre`, with the mean left in."""
    bits = i16(0)
    for point in range(samples):
        bits |= absolute(load(tile, point * POINT)) | absolute(load(tile, point * POINT + LANES))
    shift = maximum(leading_zeros(bits) - 1, 0)
    return i16(1) << shift, (i16(0), i16(0)), i16(0) - shift - shift


@routine
def transform(tile: np.ndarray, samples: int, tables: Tables, centre: bool, out: np.ndarray) -> Vec:
    """Transform the first `samples` points of `tile`, which is used up, into `out`. Returns the lanes' exponents."""
    window, twiddles, sources = tables
    size, peak = window.size, i16(0)
    gain, mean, exponent = _centre(tile, samples) if centre else _fill(tile, samples)

    if size & 0xAAAA:  # an odd power of two
        span, turns = size // 2, size
        for point in range(span):
            a = _windowed(tile, window, point, gain, mean, centre)
            a, b = _dft2(a, _windowed(tile, window, point + span, gain, mean, centre))
            peak = maximum(peak, _put(tile, point * POINT, a))
            peak = maximum(peak, _put(tile, (point + span) * POINT, _rotated(b, twiddles, 2 * point)))
    else:
        span, turns = size // 4, 6 * size // 4
        for point in range(span):
            four = _dft4(
                _windowed(tile, window, point, gain, mean, centre),
                _windowed(tile, window, point + span, gain, mean, centre),
                _windowed(tile, window, point + 2 * span, gain, mean, centre),
                _windowed(tile, window, point + 3 * span, gain, mean, centre),
            )
            peak = maximum(peak, _put4(tile, point * POINT, span * POINT, _rotated4(four, twiddles, 6 * point)))

    while span > 4:
        factor, exponent = _make_room(peak, _ROTATION_LIMIT // 4, exponent)
        quarter, peak = span // 4, i16(0)
        step = quarter * POINT
        for group in range(size // span):
            start = group * span * POINT
            peak = maximum(peak, _put4(tile, start, step, _scaled_dft4(tile, start, step, factor)))  # rotates by 0
            for point in range(1, quarter):
                at = start + point * POINT
                four = _rotated4(_scaled_dft4(tile, at, step, factor), twiddles, turns + 6 * point)
                peak = maximum(peak, _put4(tile, at, step, four))
        span, turns = quarter, turns + 6 * quarter

    factor, exponent = _make_room(peak, _LAST_LIMIT // 4, exponent)
    for point, at in enumerate(sources):
        _put4(out, point * POINT, sources.size * POINT, _scaled_dft4(tile, at, POINT, factor))
    return exponent
