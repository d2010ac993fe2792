"""Scaling and turning vectors."""

from collections.abc import Callable
from typing import Any

import numpy as np

TINY = 1e-140
"""Keeps a divisor or a logarithm finite. It is far below any signal, and its square is still a float."""
_BLOCK_VALUES = 100_000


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


def by_columns(step: Callable[[np.ndarray], np.ndarray], values: np.ndarray) -> np.ndarray:
    """Runs a step that treats each column alone on a few at a time, so that its working arrays stay small."""
    width = max(1, _BLOCK_VALUES // len(values))
    blocks = (np.ascontiguousarray(values[:, start : start + width]) for start in range(0, values.shape[1], width))
    return np.concatenate([step(block) for block in blocks], -1)


def neighbours_likeness(values: np.ndarray) -> np.ndarray:
    """From 0 to 1, for each complex column and the next."""
    columns = values / (np.linalg.norm(values, axis=0) + TINY)
    return np.abs((columns[:, 1:] * columns[:, :-1].conj()).sum(0))


def evenly(items: Any, most: int) -> Any:
    """At most so many of an array's rows, or of a list, spread over all of it."""
    chosen = np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int)
    return items[chosen] if isinstance(items, np.ndarray) else [items[index] for index in chosen]
