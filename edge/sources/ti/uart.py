"""Live reports from the data port of TI's firmware."""

import contextlib
import time
from collections.abc import Iterator
from itertools import islice

import serial

from lifesign.firmware_cfg.demo.output import DATA_BAUD, output_of

from ..addresses import numbers_of, target_of
from ..background import BackgroundReader
from ..options import Source, SourceOptions
from .console import Console, halted, open_port, plugged_in, running_radar
from .uart_codec import MAGIC, reports

SILENCE_S, _POLL_S = 5.0, 0.1
_BACKLOG_BYTES = 8 << 20  # a minute and a half at the usual rate


@contextlib.contextmanager
def open_uart(address: str, options: SourceOptions) -> Iterator[Source]:
    """Without a `baud`, the configuration's is taken."""
    name, baud = target_of(address), numbers_of(address, baud=0)["baud"]
    config, console = options.cfg and options.config("a UART stream"), None
    with contextlib.ExitStack() as stack:
        port = stack.enter_context(open_port(name, baud or int(output_of(config).baud if config else DATA_BAUD)))
        reader = BackgroundReader(_received(port), _BACKLOG_BYTES)
        stack.callback(reader.join)  # before the port is closed
        stack.callback(reader.close)
        if options.port:
            console = stack.enter_context(running_radar(options.port, options.config("starting the radar"), raw=False))
        count = config.frames if config and console else 0
        blocks = _until_silence(reader.blocks(_POLL_S), name, console)
        yield Source(
            islice(reports(blocks, config), count or None), live=True, config=config, used_options=("cfg", "port")
        )


def _received(port: serial.Serial) -> Iterator[bytes]:
    while True:
        with plugged_in(port):
            block = port.read(port.in_waiting or 1)
        yield block


def _until_silence(blocks: Iterator[bytes], name: str, console: Console | None) -> Iterator[bytes]:
    started_at = last_frame_at = time.monotonic()
    tail, is_heard, has_sent = b"", False, False
    for block in blocks:
        is_heard, tail = is_heard or bool(block), tail[1 - len(MAGIC) :] + block
        asked_at = time.monotonic()
        yield block
        last_frame_at += time.monotonic() - asked_at  # a busy job is no silence
        if MAGIC in tail:
            last_frame_at, is_heard, has_sent = time.monotonic(), False, True
        if console and (reason := console.halt()) and not block:
            raise halted(reason, last_frame_at - started_at)
        if time.monotonic() - last_frame_at > SILENCE_S:
            break
    if has_sent:
        raise TimeoutError(
            f"the radar stopped sending after {last_frame_at - started_at:.1f} s; if it has halted, reset the board "
            "and run `lifesign cfg check`"
        )
    raise TimeoutError(
        f"{name} {'sends no frames' if is_heard else 'is silent'}; if the two ports are swapped this is the "
        "command port, else start the radar with --port and --cfg, and check the baud rate"
    )
