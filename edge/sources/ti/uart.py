"""Live reports from the data port of TI's demo firmware."""

import contextlib
import time
from collections.abc import Iterator

import serial

from ..options import Source, SourceOptions
from .console import open_port, plugged_in, running_radar
from .uart_codec import MAGIC, reports

DATA_BAUD = 921600
SILENCE_S = 5.0


@contextlib.contextmanager
def open_uart(name: str, baud: int, options: SourceOptions) -> Iterator[Source]:
    with contextlib.ExitStack() as stack:
        port = stack.enter_context(open_port(name, baud))
        if options.port:
            stack.enter_context(running_radar(options.port, options.config("starting the radar"), raw=False))
        geometry = options.cfg.geometry if options.cfg else None
        yield Source(reports(_blocks(port), geometry), live=True, config=options.cfg)


def _blocks(port: serial.Serial) -> Iterator[bytes]:
    last_frame_at, tail, heard = time.monotonic(), b"", False
    while time.monotonic() - last_frame_at < SILENCE_S:
        with plugged_in(port):
            block = port.read(port.in_waiting or 1)
        heard, tail = heard or bool(block), tail[1 - len(MAGIC) :] + block
        yield block
        if MAGIC in tail:
            last_frame_at, heard = time.monotonic(), False
    raise TimeoutError(
        f"{port.port} {'sends no frames' if heard else 'is silent'}; if the two ports are swapped this is the "
        "command port, else start the radar with --port and --cfg, and check the baud rate"
    )
