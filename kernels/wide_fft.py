"""An FFT in 32 bits, for sums of chirps, whose noise lies under what 16 bits can hold.

It is radix 2, decimating in time, with every pass laid out alike, so that LLVM makes vectors of the plain loop. Nothing
is scaled: the caller leaves room for the sum of all the samples.
"""

import numpy as np

from .target import routine

_TWIDDLE_BITS = 30


def plan(size: int) -> tuple[np.ndarray, np.ndarray]:
    """The twiddles, int32 (passes, cos or sin, size / 2), and at which point each sample must lie."""
    passes = size.bit_length() - 1
    lengths = 2 << np.arange(passes)[:, None]
    angles_rad = -2 * np.pi * (np.arange(size // 2) // (size // lengths)) / lengths
    twiddles = np.round(np.stack([np.cos(angles_rad), np.sin(angles_rad)], 1) * 2**_TWIDDLE_BITS).astype(np.int32)
    bit_reversed = np.arange(size).reshape([2] * passes).T.ravel()
    return twiddles, bit_reversed


def plan_split(samples: int) -> np.ndarray:
    """int32 (cos or sin, samples / 2), for `split`."""
    turns = -1j * np.exp(-2j * np.pi * np.arange(samples // 2) / samples)
    return np.round(np.stack([turns.real, turns.imag]) * 2**_TWIDDLE_BITS).astype(np.int32)


@routine
def _one_pass(source: np.ndarray, twiddles: np.ndarray, target: np.ndarray) -> None:
    half, rounding = twiddles.shape[1], 1 << (_TWIDDLE_BITS - 1)
    re, im, cos, sin = source[0], source[1], twiddles[0], twiddles[1]
    low_re, low_im, high_re, high_im = target[0], target[1], target[0, half:], target[1, half:]
    for point in range(half):
        even, odd = np.uint64(2 * point), np.uint64(2 * point + 1)  # unsigned: spares the test for a negative index
        turned_re = np.int32((re[odd] * cos[point] - im[odd] * sin[point] + rounding) >> _TWIDDLE_BITS)
        turned_im = np.int32((re[odd] * sin[point] + im[odd] * cos[point] + rounding) >> _TWIDDLE_BITS)
        even_re, even_im = re[even], im[even]
        low_re[point], low_im[point] = even_re + turned_re, even_im + turned_im
        high_re[point], high_im[point] = even_re - turned_re, even_im - turned_im


@routine
def transform(buffers: np.ndarray, twiddles: np.ndarray) -> int:
    """`buffers` is int32 (2, I or Q, size), with the samples in the first. Returns which has the bins."""
    for index in range(len(twiddles)):
        _one_pass(buffers[index % 2], twiddles[index], buffers[1 - index % 2])
    return len(twiddles) % 2


@routine
def split(pairs: np.ndarray, twiddles: np.ndarray, target: np.ndarray) -> None:
    """From the FFT of real samples in pairs, the even one as I, to the lower half of their own bins."""
    re, im, cos, sin, size = pairs[0], pairs[1], twiddles[0], twiddles[1], twiddles.shape[1]
    for point in range(size):
        mirrored = np.uint64(-point & size - 1)
        odd_re, odd_im = re[point] - re[mirrored], im[point] + im[mirrored]
        even_re, even_im = re[point] + re[mirrored] + 1, im[point] - im[mirrored] + 1
        target[0, point] = ((even_re << _TWIDDLE_BITS) + odd_re * cos[point] - odd_im * sin[point]) >> _TWIDDLE_BITS + 1
        target[1, point] = ((even_im << _TWIDDLE_BITS) + odd_re * sin[point] + odd_im * cos[point]) >> _TWIDDLE_BITS + 1
