"""Reading an SDR's pipe in a thread of its own, so that a look at the data makes the SDR drop nothing."""

import contextlib
import sys
import threading
from collections import deque
from collections.abc import Iterable, Iterator

SILENCE_S = 3.0
BACKLOG_BYTES = 256 << 20
"""About a second at 60 MS/s. Beyond it the writer must wait, and an SDR then drops samples, which are found."""
_PIPE_BYTES = (16 << 20, 1 << 20)  # the second needs no privileges


def widen_standard_input() -> None:
    """A pipe holds 64 KiB by default, which an SDR fills in less than a millisecond."""
    if sys.platform == "linux":
        import fcntl

        for size in _PIPE_BYTES:
            with contextlib.suppress(OSError, ValueError):
                fcntl.fcntl(sys.stdin.fileno(), fcntl.F_SETPIPE_SZ, size)
                return


class _Reader(threading.Thread):
    def __init__(self, blocks: Iterable[bytes]) -> None:
        super().__init__(daemon=True)
        self._blocks, self.held, self.held_bytes = blocks, deque[bytes](), 0
        self.changed, self.is_over = threading.Condition(), False
        self.fault: OSError | None = None

    def run(self) -> None:
        try:
            for block in self._blocks:
                with self.changed:
                    self.changed.wait_for(lambda: self.held_bytes < BACKLOG_BYTES or self.is_over)
                    if self.is_over:
                        return
                    self.held.append(block)
                    self.held_bytes += len(block)
                    self.changed.notify_all()
        except OSError as fault:
            self.fault = fault
        finally:
            self.end()

    def end(self) -> None:
        with self.changed:
            self.is_over = True
            self.changed.notify_all()


def read_ahead(blocks: Iterable[bytes]) -> Iterator[bytes]:
    """The same blocks. Raises TimeoutError if the writer falls silent."""
    reader = _Reader(blocks)
    reader.start()
    try:
        while True:
            with reader.changed:
                if not reader.changed.wait_for(lambda: reader.held or reader.is_over, SILENCE_S):
                    raise TimeoutError(f"the SDR has sent nothing for {SILENCE_S:g} s; check its cable and its program")
                if not reader.held:
                    break
                block = reader.held.popleft()
                reader.held_bytes -= len(block)
                reader.changed.notify_all()
            yield block
    finally:
        reader.end()
    if reader.fault:
        raise reader.fault
