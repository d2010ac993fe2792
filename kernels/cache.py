"""Numba's cache on the disk, made safe against a power cut and a full disk. Whatever is amiss is compiled again."""

import contextlib
import hashlib
import pickle
from collections.abc import Callable
from typing import Any

from numba.core import caching, serialize


class SafeCache(caching.FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file: Any = _CheckedFile(self._cache_file)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(Exception):  # a full disk, or a damaged index that it keeps from being replaced
            super().save_overload(signature, compiled)


class _CheckedFile:
    """Each entry has a digest, since machine code with a hole in it still loads, and then crashes.

    It holds its key too: the index is written first, and so can name a file that is still another entry's.
    """

    def __init__(self, file: Any) -> None:
        self._file, self.flush = file, file.flush

    def save(self, key: Any, data: Any) -> None:
        entry = serialize.dumps((key, data))
        self._file.save(key, (hashlib.sha256(entry).digest(), entry))

    def load(self, key: Any) -> Any:
        with contextlib.suppress(Exception):  # a damaged pickle raises every kind
            if (found := self._file.load(key)) is None:
                return None
            digest, entry = found
            if hashlib.sha256(entry).digest() == digest and (pair := pickle.loads(entry))[0] == key:
                return pair[1]
        with contextlib.suppress(OSError):
            self.flush()
        return None
