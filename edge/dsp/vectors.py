"""Scaling and turning vectors."""

import numpy as np

TINY = 1e-140
"""Keeps a divisor or a logarithm finite. It is far below any signal, and its square is still a float."""


def unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-12)


def softmax(values: np.ndarray) -> np.ndarray:
    powers = np.exp(values - values.max(-1, keepdims=True))
    return powers / powers.sum(-1, keepdims=True)


def log_sum(values: np.ndarray, axis: int | tuple[int, ...] | None = None) -> np.ndarray:
    top = values.max(axis, keepdims=True)
    return np.squeeze(np.log(np.exp(values - top).sum(axis, keepdims=True)) + top, axis)


def half_turn(motion: np.ndarray, axis: int) -> np.ndarray:
    """Triples of channels in (frames, channels, time), turned by half a circle about one axis."""
    return motion * np.where(np.arange(motion.shape[1]) % 3 == axis, 1, -1).astype(motion.dtype)[:, None]


def largest(values: np.ndarray, count: int) -> np.ndarray:
    """Their indices, in no order."""
    return np.argpartition(values, -count)[-count:] if count < len(values) else np.arange(len(values))
