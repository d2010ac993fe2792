"""A badge reader: a serial port, a device that acts as a keyboard, a pipe, or standard input."""

import collections
import contextlib
import os
import re
import stat
import struct
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import serial

from ..home.settings import Badge

NO_BADGE = "no badge was shown"
_BADGE_S, _RETRY_S = 30.0, 0.2
_LONGEST_CODE = 1024
_CODE_END = re.compile(rb"[\r\n\x03]")  # many serial readers frame a code with STX and ETX

# Linux's input events: a time, a type, a key and whether it went down.
_EVENT, _INPUT_MAJOR, _KEY_EVENT, _GRAB = struct.Struct("llHHi"), 13, 1, 0x40044590
_KEY_ROWS = {2: "1234567890-", 16: "qwertyuiop", 28: "\n", 30: "asdfghjkl", 44: "zxcvbnm", 71: "789-456+1230", 96: "\n"}
_KEYS = {first + place: key for first, row in _KEY_ROWS.items() for place, key in enumerate(row)}
_SHIFTS = (42, 54)


@dataclass(frozen=True)
class Claim:
    name: str | None
    problem: str | None = None


class BadgeReader(threading.Thread):
    """It waits for a reader that is missing, and takes it up again when it returns."""

    def __init__(self, settings: Badge, folder: Path) -> None:
        super().__init__(daemon=True)
        self._settings, self._path = settings, folder / settings.reader
        self._codes: collections.deque[tuple[float, str]] = collections.deque(maxlen=1)
        self._fault: str | None = None
        self._is_closed = False
        self.start()

    def run(self) -> None:
        while not self._is_closed:
            try:
                for code in codes_in(self._blocks()):
                    self._codes.append((time.monotonic(), code))
            except (OSError, ValueError) as error:
                self._fault = os.strerror(error.errno) if isinstance(error, OSError) and error.errno else "unplugged"
            if self._settings.reader == "-" or self._path.is_file():
                return
            time.sleep(_RETRY_S)  # unplugged, or a pipe between writers

    def close(self) -> None:
        self._is_closed = True

    def _blocks(self) -> Iterator[bytes]:
        if self._settings.reader == "-":
            return iter(lambda: os.read(sys.stdin.fileno(), _LONGEST_CODE), b"")
        found = self._path.stat()
        self._fault = None
        is_device = stat.S_ISCHR(found.st_mode)
        if self._settings.keyboard or (is_device and os.major(found.st_rdev) == _INPUT_MAJOR):
            return typed(self._from_file(_EVENT.size, is_grabbed=is_device))
        return self._from_port() if is_device else self._from_file(_LONGEST_CODE)

    def _from_port(self) -> Iterator[bytes]:
        """pyserial opens it raw, and never as this process's terminal, so no byte and no unplugging sends a signal."""
        with serial.Serial(str(self._path), self._settings.baud, timeout=_RETRY_S) as port:
            while not self._is_closed:
                yield port.read(port.in_waiting or 1)

    def _from_file(self, size: int, is_grabbed: bool = False) -> Iterator[bytes]:
        with self._path.open("rb", 0) as file:
            if is_grabbed:  # else each code is also typed at the login prompt
                import fcntl

                with contextlib.suppress(OSError):
                    fcntl.ioctl(file, _GRAB, 1)
            yield from iter(lambda: file.read(size), b"")

    def claim(self) -> Claim:
        """The name on the last badge, if it was shown lately. Each showing counts once."""
        shown_at, code = self._codes.pop() if self._codes else (0.0, "")
        if not code or time.monotonic() - shown_at > _BADGE_S:
            missing = f"the badge reader {self._settings.reader} is missing ({self._fault})"
            return Claim(None, missing if self._fault else NO_BADGE)
        name = self._settings.names.get(code) if self._settings.names else code
        return Claim(name) if name else Claim(None, f"the badge ending in {code[-4:]} is unknown")


def codes_in(blocks: Iterable[bytes]) -> Iterator[str]:
    held = b""
    for block in blocks:
        *whole, held = _CODE_END.split((held + block)[-_LONGEST_CODE:])
        yield from filter(None, map(_text, whole))
    yield from filter(None, [_text(held)])


def _text(code: bytes) -> str:
    return code.rpartition(b"\x02")[2].decode(errors="replace").strip()


def typed(events: Iterable[bytes]) -> Iterator[bytes]:
    """What a keyboard's events spell, on a US layout."""
    is_shifted = False
    for event in events:
        _, _, kind, key, state = _EVENT.unpack(event.ljust(_EVENT.size, b"\0"))
        if kind == _KEY_EVENT and key in _SHIFTS:
            is_shifted = bool(state)
        elif kind == _KEY_EVENT and state == 1:
            letter = _KEYS.get(key, "")
            yield (letter.upper() if is_shifted else letter).encode()
