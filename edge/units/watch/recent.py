"""The last seconds of a signal."""

import threading
from collections import deque
from typing import Any

_MOST_BYTES = 64 << 20


class Recent:
    """For echoes, spectrograms and IMU tracks. One thread adds to it, and any may read it."""

    def __init__(self, seconds: float) -> None:
        self._seconds, self._lock = seconds, threading.Lock()
        self._pieces: deque[tuple[Any, float, int]] = deque()
        self._held_s, self._held_bytes = 0.0, 0

    def add(self, piece: Any) -> None:
        size, duration_s = max(getattr(value, "nbytes", 0) for value in vars(piece).values()), piece.duration_s
        with self._lock:
            self._pieces.append((piece, duration_s, size))
            self._held_s, self._held_bytes = self._held_s + duration_s, self._held_bytes + size
            while self._held_s - self._pieces[0][1] >= self._seconds or self._held_bytes - size > _MOST_BYTES:
                _, oldest_s, oldest_bytes = self._pieces.popleft()
                self._held_s, self._held_bytes = self._held_s - oldest_s, self._held_bytes - oldest_bytes

    def clear(self) -> None:
        with self._lock:
            self._pieces.clear()
            self._held_s, self._held_bytes = 0.0, 0

    def whole(self) -> Any:
        """None before the first piece."""
        with self._lock:
            pieces = [piece for piece, _, _ in self._pieces]
        return pieces[0].join(pieces) if pieces else None
