"""Reading a device in a thread of its own, so that it loses nothing while a job is busy."""

import threading
from collections import deque
from collections.abc import Iterable, Iterator


class BackgroundReader(threading.Thread):
    """It starts at once, and holds up to `backlog_bytes`."""

    def __init__(self, blocks: Iterable[bytes], backlog_bytes: int) -> None:
        super().__init__(daemon=True)
        self._source, self._backlog_bytes = blocks, backlog_bytes
        self._held, self._held_bytes = deque[bytes](), 0
        self._changed, self._is_over = threading.Condition(), False
        self._fault: OSError | None = None
        self.start()

    def run(self) -> None:
        try:
            for block in self._source:
                with self._changed:
                    self._changed.wait_for(lambda: self._held_bytes < self._backlog_bytes or self._is_over)
                    if self._is_over:
                        return
                    self._held += [block] if block else []
                    self._held_bytes += len(block)
                    self._changed.notify_all()
        except OSError as fault:
            self._fault = fault
        finally:
            self.close()

    def close(self) -> None:
        with self._changed:
            self._is_over = True
            self._changed.notify_all()

    def blocks(self, wait_s: float) -> Iterator[bytes]:
        """All that was read, and then the fault that ended the reading, if any. Empty after `wait_s` of silence."""
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._held or self._is_over, wait_s)
                if self._is_over and not self._held:
                    break
                block = self._held.popleft() if self._held else b""
                self._held_bytes -= len(block)
                self._changed.notify_all()
            yield block
        if self._fault:
            raise self._fault
