"""Running means, medians and trends, along the first of two axes unless a function says otherwise."""

from functools import lru_cache

import numpy as np


def running_mean(values: np.ndarray, length: int) -> np.ndarray:
    """Centred, along the first of two axes."""
    if length < 2:
        return values
    sums = np.cumsum(_mirrored(values, length // 2 + 1, length - length // 2 - 1), 0)
    return (sums[length:] - sums[:-length]) / length


def running_median(values: np.ndarray, reach: int) -> np.ndarray:
    """Of one series, over `reach` values to each side."""
    return np.median(np.lib.stride_tricks.sliding_window_view(np.pad(values, reach, "reflect"), 2 * reach + 1), 1)


def blurred(values: np.ndarray, deviation: float) -> np.ndarray:
    """By a Gaussian, along the last axis, which must be short."""
    return values @ _blur(values.shape[-1], deviation)


@lru_cache(maxsize=8)
def _blur(count: int, deviation: float) -> np.ndarray:
    distances = np.abs(np.subtract.outer(np.arange(count), np.arange(count))) / deviation
    weights = np.exp(-0.5 * distances**2) * (distances < 4)
    return (weights / weights.sum(0)).astype(np.float32)


def _mirrored(values: np.ndarray, before: int, after: int) -> np.ndarray:
    if max(before, after) >= len(values):
        return np.pad(values, ((before, after), (0, 0)), "reflect")
    return np.concatenate([values[before:0:-1], values, values[-2 : -2 - after : -1]])


def median_of_five(iq: np.ndarray, stride: int = 1) -> np.ndarray:
    padded = np.ascontiguousarray(_mirrored(iq, 2 * stride, 2 * stride)).view(float)
    a, b, c, d, e = (padded[shift * stride :][: len(iq)] for shift in range(5))
    low, high = np.maximum(np.minimum(a, b), np.minimum(c, d)), np.minimum(np.maximum(a, b), np.maximum(c, d))
    return np.maximum(np.minimum(low, high), np.minimum(np.maximum(low, high), e)).view(complex)


def detrended(values: np.ndarray, degree: int = 1) -> np.ndarray:
    """Without the polynomial that fits each channel best."""
    basis = _polynomials(len(values), degree)
    return values - basis @ (basis.T @ values)


@lru_cache(maxsize=32)
def _polynomials(count: int, degree: int) -> np.ndarray:
    return np.linalg.qr(np.polynomial.legendre.legvander(np.linspace(-1, 1, count), degree))[0]


def middle(values: np.ndarray) -> np.ndarray:
    """The upper median of each channel. Sorting in single precision is several times as fast as `numpy.median`."""
    return np.sort(values.T.astype(np.float32, order="C"))[..., len(values) // 2].T.astype(float)
