"""Arrays on their way into and out of compiled code."""

import operator
import weakref
from collections.abc import Callable
from typing import Any

import numpy as np

_CACHE_LINE_BYTES = 64


def whole_number(name: str, value: int, least: int, most: int) -> int:
    if not least <= operator.index(value) <= most:
        raise ValueError(f"{name} must be from {least} to {most}, not {value}")
    return int(value)


def flat_input(name: str, array: np.ndarray, dtype: type, tail: tuple[int, ...]) -> np.ndarray:
    """Check the dtype and last axes, and return the elements flat, contiguous and read-only.

    Other strides are copied. Read-only makes every input one Numba type, so nothing is compiled twice.
    """
    if not isinstance(array, np.ndarray) or array.dtype != dtype:
        found = array.dtype if isinstance(array, np.ndarray) else type(array).__name__
        raise TypeError(f"{name} must be an array of {np.dtype(dtype)}, not {found}")
    if array.ndim < len(tail) or array.shape[array.ndim - len(tail) :] != tail:
        raise ValueError(f"{name} must have the shape (..., {', '.join(map(str, tail))}), not {array.shape}")
    flat = (array if array.flags.aligned else array.copy()).ravel()
    flat.flags.writeable = False
    return flat


def aligned(count: int, dtype: type) -> np.ndarray:
    """Zeros that begin on a cache line, so that no vector straddles two."""
    raw = np.zeros(count * np.dtype(dtype).itemsize + _CACHE_LINE_BYTES, np.uint8)
    return np.frombuffer(raw.data, dtype, count, -raw.ctypes.data % _CACHE_LINE_BYTES)


class Pool:
    """Output buffers that come back into use once nobody holds them.

    A loop over frames allocates nothing after its second turn, and a result that the caller keeps is never
    overwritten.
    """

    _KEPT = 8  # enough for the chunks that two threads have in hand

    def __init__(self, dtype: type) -> None:
        self._dtype = dtype
        self._buffers: list[tuple[Any, Callable[[], object]]] = []

    def take(self, count: int) -> np.ndarray:
        for index, (memory, holder) in enumerate(self._buffers):
            if len(memory) >= count and holder() is None:
                del self._buffers[index]
                break
        else:
            memory = aligned(count, self._dtype).data
        # Every view of `lease` keeps it alive, because its own base is not an array.
        lease: np.ndarray = np.frombuffer(memory, self._dtype, count)
        self._buffers.insert(0, (memory, weakref.ref(lease)))
        del self._buffers[self._KEPT :]
        return lease
