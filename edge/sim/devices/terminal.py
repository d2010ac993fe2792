"""What the serial stand-ins share: a pseudo-terminal, and a thread that runs inside a `with` block."""

import contextlib
import os
import select
import threading
from typing import Any

_PATIENCE_S = 0.1


class Terminal:
    """The device's end. Programs open `name`."""

    def __init__(self) -> None:
        import tty  # not on Windows

        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        os.set_blocking(self._ours, False)
        self._patience_s = _PATIENCE_S
        self.name = os.ttyname(self._theirs)

    def read(self, seconds: float = 0.02) -> bytes:
        with contextlib.suppress(OSError, ValueError):
            return os.read(self._ours, 4096) if select.select([self._ours], [], [], seconds)[0] else b""
        return b""

    def write(self, data: bytes) -> None:
        """Like a real UART, it drops what nobody collects."""
        with contextlib.suppress(OSError, ValueError):
            while data and select.select([], [self._ours], [], self._patience_s)[1]:
                data = data[os.write(self._ours, data) :]
        self._patience_s = 0 if data else _PATIENCE_S  # a port that nobody reads must not slow the device

    def close(self) -> None:
        """To the other end, the cable has been pulled."""
        ends, self._ours, self._theirs = (self._ours, self._theirs), -1, -1
        for end in ends:
            with contextlib.suppress(OSError):
                os.close(end)


class StandIn(threading.Thread):
    """Calls `step` over and over, and closes its `parts` at the end."""

    def __init__(self, *parts: Any) -> None:
        super().__init__(daemon=True)
        self.stopping, self._parts = threading.Event(), parts

    def step(self) -> None:
        raise NotImplementedError

    def run(self) -> None:
        while not self.stopping.is_set():
            self.step()

    def __enter__(self) -> Any:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stopping.set()
        self.join()
        for part in self._parts:
            part.close()
