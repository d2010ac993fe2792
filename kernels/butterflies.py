"""What the 16-bit FFTs are made of. They work on a tile: LANES transforms, laid out (point, I or Q, lane)."""

from typing import TypeAlias

import numpy as np

from .target import LANES, inline
from .vector import Vec, broadcast_pair, load, q15_multiply, store

POINT = 2 * LANES
"""Words from one point of a tile to the next."""

Complex: TypeAlias = tuple[Vec, Vec]
Four: TypeAlias = tuple[Complex, Complex, Complex, Complex]


def radices_for(size: int) -> list[int]:
    stages = size.bit_length() - 1
    return [2] * (stages % 2) + [4] * (stages // 2)


def rotations_and_order(size: int) -> tuple[np.ndarray, np.ndarray]:
    """For decimation in frequency: cos, sin of each rotation in the order of use, and the bins' digit-reversed order.

    The order gives, for each of the first size / 4 bins, which of the last pass's butterflies makes it.
    """
    rotations, bins, span = [], np.zeros(1, np.int64), size
    for radix in radices_for(size)[:-1]:
        rotations.append(np.exp(-2j * np.pi * np.outer(np.arange(span // radix), np.arange(1, radix)) / span).ravel())
        bins = (bins[:, None] + np.arange(radix) * (size // span)).ravel()
        span //= radix
    return np.concatenate(rotations).view(float), np.argsort(bins)


def first_pass_growth(taper: np.ndarray) -> float:
    """The most that the first pass makes of samples of size 1, under a window that is padded to the FFT's size."""
    return float(np.abs(taper).reshape(radices_for(len(taper))[0], -1).sum(axis=0).max())


def rounded_q15(values: np.ndarray) -> np.ndarray:
    return np.clip(np.round(values), -32767, 32767).astype(np.int16)


def doubled(values: np.ndarray) -> np.ndarray:
    """Each value twice in an int32, for `broadcast_pair`."""
    return rounded_q15(values).repeat(2).view(np.int32)


@inline
def get(tile: np.ndarray, at: int) -> Complex:
    return load(tile, at), load(tile, at + LANES)


@inline
def put(tile: np.ndarray, at: int, z: Complex) -> None:
    store(tile, at, z[0])
    store(tile, at + LANES, z[1])


@inline
def put4(tile: np.ndarray, at: int, step: int, z: Four) -> None:
    put(tile, at, z[0])
    put(tile, at + step, z[1])
    put(tile, at + 2 * step, z[2])
    put(tile, at + 3 * step, z[3])


@inline
def scaled(z: Complex, factor: Vec) -> Complex:
    return q15_multiply(z[0], factor), q15_multiply(z[1], factor)


@inline
def rotated(z: Complex, twiddles: np.ndarray, at: int) -> Complex:
    cos, sin = broadcast_pair(twiddles, at), broadcast_pair(twiddles, at + 1)
    return q15_multiply(z[0], cos) - q15_multiply(z[1], sin), q15_multiply(z[0], sin) + q15_multiply(z[1], cos)


@inline
def rotated4(z: Four, twiddles: np.ndarray, at: int) -> Four:
    return z[0], rotated(z[1], twiddles, at), rotated(z[2], twiddles, at + 2), rotated(z[3], twiddles, at + 4)


@inline
def dft2(a: Complex, b: Complex) -> tuple[Complex, Complex]:
    return (a[0] + b[0], a[1] + b[1]), (a[0] - b[0], a[1] - b[1])


@inline
def dft4(a: Complex, b: Complex, c: Complex, d: Complex) -> Four:
    (a, c), (b, d) = dft2(a, c), dft2(b, d)
    a, b = dft2(a, b)
    return a, (c[0] + d[1], c[1] - d[0]), b, (c[0] - d[1], c[1] + d[0])
