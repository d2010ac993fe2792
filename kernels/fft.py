"""The block-floating-point FFT that the range and Doppler kernels share.

It works on a tile: LANES independent transforms side by side, laid out (point, I or Q, lane). Each lane has its own
exponent, so no result depends on its neighbours or on the vector width. Exponents count half octaves: a value is
mantissa * 2**(exponent / 2). That costs the inner loops nothing and gains 2 dB over whole octaves.

1. Take away the mean if asked, and shift each lane left until its peak fills 16 bits.
2. Decimate in frequency. The first pass, radix 2 if the size needs it and else radix 4, multiplies by a Q15 window
   that was scaled down so that this pass cannot overflow.
3. The other passes are radix 4. Before each, a lane is scaled down, with rounding, just as far as its peak requires.
"""

from typing import NamedTuple

import numpy as np

from .buffers import whole_number
from .butterflies import (
    POINT,
    Complex,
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
    rotations_and_order,
    scaled,
)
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

STEP_DOWN = -np.round(32768 * 0.5 ** (np.arange(34) / 2)).astype(np.int32)
"""-2**(-k / 2) in Q15. Negative, because Q15 holds -1 exactly and not +1; the windows undo the signs."""

# Just under 32767 / sqrt(2), which a rotation cannot overflow. The last pass rotates nothing.
_ROTATION_LIMIT, _LAST_LIMIT = 23160, 32760


def sqnr_budget_db(size: int) -> float:
    """The least signal to quantisation noise of one transform. A lone tone is the worst case: one bin holds it all."""
    return 83.0 - 10 * float(np.log10(size))


class Tables(NamedTuple):
    window: np.ndarray  # Q15, each value twice in an int32; zero beyond the samples
    twiddles: np.ndarray  # likewise: cos, sin for each rotation, in the order of use
    sources: np.ndarray  # where the inputs of each last butterfly lie, so that the outputs are written in order


def padded_window(samples: int, size: int | None, window: np.ndarray | None) -> np.ndarray:
    """Checked, and padded with zeros to the FFT's size."""
    least = max(MIN_SIZE, 1 << (samples - 1).bit_length())
    size = least if size is None else whole_number("size", size, least, MAX_SIZE)
    if size & (size - 1):
        raise ValueError(f"size must be a power of two, not {size}")
    taper = np.ones(samples) if window is None else np.asarray(window)
    if taper.shape != (samples,) or taper.dtype.kind not in "fiu" or not np.isfinite(taper).all() or not taper.any():
        raise ValueError(f"window must hold {samples} finite real numbers, not all zero")
    return np.pad(taper.astype(float), (0, size - samples))


def plan(samples: int, size: int | None, window: np.ndarray | None, sign: int = 1) -> tuple[Tables, int, float]:
    """The tables, the FFT size, and the gain that restores the window's own scale."""
    taper = padded_window(samples, size, window)
    rotations, order = rotations_and_order(len(taper))
    unit = first_pass_growth(taper) / _ROTATION_LIMIT
    negations = len(radices_for(len(taper))) - 1
    window_q15 = doubled(sign * (-1) ** negations * taper / unit)
    return Tables(window_q15, doubled(32768 * rotations), 4 * POINT * order), len(taper), unit * 32768


@inline
def _windowed(tile: np.ndarray, window: np.ndarray, point: int, gain: Vec, mean: Complex, centre: bool) -> Complex:
    re, im = load(tile, point * POINT) * gain, load(tile, point * POINT + LANES) * gain
    if centre:
        re, im = re - mean[0], im - mean[1]  # the products may have wrapped; the differences are right
    taper = broadcast_pair(window, point)
    return q15_multiply(re, taper), q15_multiply(im, taper)


@inline
def _scaled_dft4(tile: np.ndarray, at: int, step: int, factor: Vec) -> Four:
    a, b = scaled(get(tile, at), factor), scaled(get(tile, at + step), factor)
    return dft4(a, b, scaled(get(tile, at + 2 * step), factor), scaled(get(tile, at + 3 * step), factor))


@inline
def _put(tile: np.ndarray, at: int, z: Complex, peak: Vec) -> Vec:
    """Store a point, and return the peak with it."""
    put(tile, at, z)
    return maximum(peak, maximum(absolute(z[0]), absolute(z[1])))


@inline
def _put_rotated(tile: np.ndarray, at: int, step: int, z: Four, twiddles: np.ndarray, turn: int, peak: Vec) -> Vec:
    """A point at a time, which suits a CPU with few registers."""
    peak = _put(tile, at, z[0], peak)
    peak = _put(tile, at + step, rotated(z[1], twiddles, turn), peak)
    peak = _put(tile, at + 2 * step, rotated(z[2], twiddles, turn + 2), peak)
    return _put(tile, at + 3 * step, rotated(z[3], twiddles, turn + 4), peak)


@inline
def _make_room(peak: Vec, limit: int, exponent: Vec) -> tuple[Vec, Vec]:
    """The mildest factor of STEP_DOWN that brings `peak` within `limit`, and the exponent after it."""
    factor, steps = i16(STEP_DOWN[0]), i16(0)
    for step in range(6):
        over = q15_multiply(peak, STEP_DOWN[step]) < -limit
        factor, steps = select(over, i16(STEP_DOWN[step + 1]), factor), select(over, i16(step + 1), steps)
    return factor, exponent + steps


@inline
def height_and_reach(low: Vec, high: Vec, total: Vec, count: int) -> tuple[Vec, Vec]:
    """Of `count` values: their mean's height above the least in Q32, and a bound on any distance from the mean."""
    height = i64(total - i32(low) * count) * ((1 << 32) // count + 1)
    whole = i32(height >> 32)
    return height, maximum(i32(high) - i32(low) - whole, whole) + 1


@inline
def _mean_and_reach(tile: np.ndarray, start: int, samples: int) -> tuple[Vec, Vec, Vec]:
    """For I or Q: the least value, and `height_and_reach`."""
    low, high, total = i16(32767), i16(-32768), i32(0)
    for point in range(samples):
        value = load(tile, start + point * POINT)
        low, high, total = minimum(low, value), maximum(high, value), total + i32(value)
    height, reach = height_and_reach(low, high, total, samples)
    return low, height, reach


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
    for at in range(0, samples * POINT, POINT):
        bits |= absolute(load(tile, at)) | absolute(load(tile, at + LANES))
    shift = maximum(leading_zeros(bits) - 1, 0)
    return i16(1) << shift, (i16(0), i16(0)), i16(0) - shift - shift


@routine
def _middle_pass(
    tile: np.ndarray, size: int, span: int, widest: int, twiddles: np.ndarray, state: tuple[Vec, Vec, int]
) -> tuple[Vec, Vec, int]:
    """`state` is the peak, the exponent, and how many twiddles are used up."""
    if span > widest:
        return state
    factor, exponent = _make_room(state[0], _ROTATION_LIMIT // 4, state[1])
    quarter, peak, turns = span // 4, i16(0), state[2]
    step = quarter * POINT
    for start in range(0, size * POINT, span * POINT):
        for index, z in enumerate(_scaled_dft4(tile, start, step, factor)):  # rotates by 0
            peak = _put(tile, start + index * step, z, peak)
        for point in range(1, quarter):
            at = start + point * POINT
            four = _scaled_dft4(tile, at, step, factor)
            peak = _put_rotated(tile, at, step, four, twiddles, turns + 6 * point, peak)
    return peak, exponent, turns + 6 * quarter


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
            a, b = dft2(a, _windowed(tile, window, point + span, gain, mean, centre))
            peak = _put(tile, point * POINT, a, peak)
            peak = _put(tile, (point + span) * POINT, rotated(b, twiddles, 2 * point), peak)
    else:
        span, turns = size // 4, 6 * size // 4
        for point in range(span):
            four = dft4(
                _windowed(tile, window, point, gain, mean, centre),
                _windowed(tile, window, point + span, gain, mean, centre),
                _windowed(tile, window, point + 2 * span, gain, mean, centre),
                _windowed(tile, window, point + 3 * span, gain, mean, centre),
            )
            peak = _put_rotated(tile, point * POINT, span * POINT, four, twiddles, 6 * point, peak)

    # A call for each span, and no loop: in a library for one size, each then has fixed strides.
    state = _middle_pass(tile, size, 1024, span, twiddles, (peak, exponent, turns))
    state = _middle_pass(tile, size, 256, span, twiddles, state)
    state = _middle_pass(tile, size, 64, span, twiddles, state)
    peak, exponent, _ = _middle_pass(tile, size, 16, span, twiddles, state)

    factor, exponent = _make_room(peak, _LAST_LIMIT // 4, exponent)
    for point in range(sources.size):
        put4(out, point * POINT, sources.size * POINT, _scaled_dft4(tile, sources[point], POINT, factor))
    return exponent
