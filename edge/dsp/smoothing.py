"""Running means and medians, along the first of two axes."""

import numpy as np


def running_mean(values: np.ndarray, length: int) -> np.ndarray:
    """Centred, along the first of two axes."""
    if length < 2:
        return values
    sums = np.cumsum(np.pad(values, ((length // 2 + 1, length - length // 2 - 1), (0, 0)), "reflect"), 0)
    return (sums[length:] - sums[:-length]) / length


def median_of_five(iq: np.ndarray, stride: int = 1) -> np.ndarray:
    padded = np.ascontiguousarray(np.pad(iq, ((2 * stride, 2 * stride), (0, 0)), "reflect")).view(float)
    a, b, c, d, e = (padded[shift * stride :][: len(iq)] for shift in range(5))
    low, high = np.maximum(np.minimum(a, b), np.minimum(c, d)), np.minimum(np.maximum(a, b), np.maximum(c, d))
    return np.maximum(np.minimum(low, high), np.minimum(np.maximum(low, high), e)).view(complex)
