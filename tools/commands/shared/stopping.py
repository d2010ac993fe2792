"""Ctrl-C as the end of a stream, wherever it lands."""

import contextlib
import signal
import threading
from collections.abc import Iterable, Iterator
from typing import TypeVar

Chunk = TypeVar("Chunk")


@contextlib.contextmanager
def until_ctrl_c(chunks: Iterable[Chunk]) -> Iterator[Iterator[Chunk]]:
    """Ctrl-C or SIGTERM ends the chunks, and lets the block finish its work on them. A second one does not wait."""
    is_reading = is_stopped = False

    def stop(*_: object) -> None:
        nonlocal is_stopped
        was_stopped, is_stopped = is_stopped, True
        if is_reading or was_stopped:
            raise KeyboardInterrupt

    def read() -> Iterator[Chunk]:
        nonlocal is_reading
        stream = iter(chunks)
        with contextlib.suppress(KeyboardInterrupt, StopIteration):
            while True:
                try:
                    is_reading = True
                    if is_stopped:
                        return
                    chunk = next(stream)
                finally:
                    is_reading = False
                yield chunk

    with contextlib.ExitStack() as stack:
        for number in (signal.SIGINT, signal.SIGTERM):
            interrupts = signal.getsignal(number) is signal.default_int_handler
            if interrupts and threading.current_thread() is threading.main_thread():
                stack.callback(signal.signal, number, signal.signal(number, stop))
        yield read()
