"""Transfers over Linux's spidev, or over the socket of a stand-in."""

import contextlib
import ctypes
import errno
import fcntl
import os
import socket
import stat
import struct
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

Transfer = Callable[[bytes], bytes]
"""Sends bytes under one chip select, and returns as many."""

LONGEST_BYTES = 4096
"""spidev refuses a longer message, unless the system was booted with a larger `bufsiz`."""
# From linux/spi/spidev.h: the requests, and the buffers, length, clock, delay and word size of a transfer.
_SET_MODE, _ONE_MESSAGE = 0x40016B01, 0x40206B00
_MESSAGE = struct.Struct("=QQIIHB5x")
_STAND_IN_PATIENCE_S = 15
_TO_STAND_IN = struct.Struct("=dd")  # the clock, and the time of sending; a reply begins with an errno


@contextlib.contextmanager
def claimed(node: Path) -> Iterator[int]:
    """Its file descriptor, for this program alone."""
    try:
        descriptor = _connect(node) if node.is_socket() else _open(node)
    except OSError as error:
        raise OSError(_why_not(node, error)) from error
    try:
        yield descriptor
    finally:
        os.close(descriptor)


def transfers_on(descriptor: int, clock_hz: float) -> Transfer:
    if stat.S_ISSOCK(os.fstat(descriptor).st_mode):
        return partial(_ask_stand_in, descriptor, clock_hz)
    sent, received = (ctypes.create_string_buffer(LONGEST_BYTES) for _ in range(2))

    def transfer(data: bytes) -> bytes:
        sent.raw = data
        places = ctypes.addressof(sent), ctypes.addressof(received)
        fcntl.ioctl(descriptor, _ONE_MESSAGE, _MESSAGE.pack(*places, len(data), round(clock_hz), 0, 8))
        return ctypes.string_at(received, len(data))

    return transfer


def _open(node: Path) -> int:
    with os.fdopen(os.open(node, os.O_RDWR | os.O_NOCTTY), "rb", 0) as file:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        fcntl.ioctl(file, _SET_MODE, b"\0")
        return os.dup(file.fileno())


def _connect(node: Path) -> int:
    with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as link:
        link.setsockopt(socket.SOL_SOCKET, socket.SO_RCVTIMEO, struct.pack("ll", _STAND_IN_PATIENCE_S, 0))
        link.connect(str(node))
        _reply(link.fileno())
        return link.detach()


def _ask_stand_in(descriptor: int, clock_hz: float, data: bytes) -> bytes:
    os.write(descriptor, _TO_STAND_IN.pack(clock_hz, time.monotonic()) + data)
    return _reply(descriptor)


def _reply(descriptor: int) -> bytes:
    reply = os.read(descriptor, 1 + LONGEST_BYTES) or bytes([errno.ESHUTDOWN])
    if reply[0]:
        raise OSError(reply[0], os.strerror(reply[0]))
    return reply[1:]


def nodes() -> list[str]:
    """Those that this machine has, as in 0.0."""
    return sorted(node.name.removeprefix("spidev") for node in Path("/dev").glob("spidev*"))


def _why_not(node: Path, error: OSError) -> str:
    if error.errno == errno.ENOENT and node.parent == Path("/dev"):
        if present := nodes():
            return f"there is no {node}; choose from {', '.join(f'spi://{each}' for each in present)}"
        return f"SPI is switched off, so there is no {node}; run: sudo raspi-config nonint do_spi 0, and reboot"
    if error.errno in (errno.ENOENT, errno.ECONNREFUSED):
        return f"nothing listens at {node}; start `lifesign stand-in radar --device BGT60TR13C`, and use its address"
    if error.errno in (errno.EAGAIN, errno.EBUSY):
        return f"another program is using the radar on {node}; stop that first"
    if isinstance(error, PermissionError):
        return f"cannot open {node}; run: sudo usermod -aG spi $USER, and log in again"
    return f"{node} is no SPI device ({error.strerror}); give one as in spi://0.0"
