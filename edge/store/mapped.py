"""Parts of a file as memory, with no copy, and with no crash if the file goes away.

Touching a page that the file no longer has raises SIGBUS. The handler here puts zeros in its place, and notes the loss.
"""

import ctypes
import functools
import mmap
import os
import platform
import signal
import sys
import threading
import weakref
from typing import Any, NamedTuple

import numpy as np

CAN_MAP = sys.platform == "linux" and platform.machine() in ("x86_64", "aarch64") and sys.maxsize > 2**32
"""The structures and numbers below are those systems'."""
CUT_SHORT = "the file was cut short, changed or unplugged while it was read; check its disk, and write nothing to it"
_MAP_FIXED, _MOVE_OVER, _WITH_ADDRESS = 0x10, 3, 4  # MAP_FIXED, MREMAP_MAYMOVE | MREMAP_FIXED, SA_SIGINFO
_FAILED = 2**64 - 1


class _Action(ctypes.Structure):
    _fields_ = (
        ("handler", ctypes.c_void_p),
        ("mask", ctypes.c_byte * 128),
        ("flags", ctypes.c_int),
        ("_", ctypes.c_long),
    )


class MappedFile:
    """An open file. What is still in use when it closes becomes a copy, which no later change to the file can reach."""

    def __init__(self, descriptor: int, first_seen: os.stat_result) -> None:
        self._descriptor, self._first_seen = descriptor, first_seen
        self._is_open, self._closing = True, threading.RLock()
        self.is_lost = False

    def require_unchanged(self) -> None:
        with self._closing:
            self.is_lost = (self._is_open and self._has_changed()) or self.is_lost
        if self.is_lost:
            raise OSError(CUT_SHORT)

    def _has_changed(self) -> bool:
        """It may grow, as a recording under way does."""
        now, first = os.fstat(self._descriptor), self._first_seen
        return now.st_mtime_ns != first.st_mtime_ns if now.st_size == first.st_size else now.st_size < first.st_size

    def part(self, offset: int, size: int) -> memoryview | None:
        """It is unmapped when the last view of it is dropped. None if this file cannot be mapped."""
        _guard()
        lead = offset % mmap.PAGESIZE
        start = _map(lead + size, self._descriptor, offset - lead)
        if start == _FAILED:
            return None
        memory = (ctypes.c_ubyte * size).from_address(start + lead)
        _windows[start] = _Window(self, start, lead + size, weakref.ref(memory, lambda _: _unmap(start)))
        return memoryview(memory).cast("B")

    def close(self) -> None:
        for window in list(_windows.values()):
            if window.file is self and (held := window.memory()) is not None:
                _replace_by_copy(window)
                del held
        with self._closing:
            self._is_open = False
            self.is_lost = self._has_changed() or self.is_lost


class _Window(NamedTuple):
    file: MappedFile
    start: int
    size: int
    memory: weakref.ref


_windows: dict[int, _Window] = {}
_former = _Action()


@functools.cache
def _libc() -> Any:
    """Its calls keep the GIL: they are short, and handing it to another thread and back takes longer."""
    libc, address, number = ctypes.PyDLL(None), ctypes.c_void_p, ctypes.c_int
    libc.mmap.argtypes, libc.mmap.restype = (address, ctypes.c_size_t, number, number, number, ctypes.c_long), address
    libc.mremap.argtypes, libc.mremap.restype = (address, ctypes.c_size_t, ctypes.c_size_t, number, address), address
    libc.munmap.argtypes = address, ctypes.c_size_t
    return libc


def _map(size: int, descriptor: int = -1, offset: int = 0, over: int | None = None) -> int:
    """Private, so that writing to it changes no file. Without a file, it is zeros."""
    flags = mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS * (descriptor < 0) | _MAP_FIXED * bool(over)
    return _libc().mmap(over, size, mmap.PROT_READ | mmap.PROT_WRITE, flags, descriptor, offset)


def _window_at(address: int) -> _Window | None:
    return next((each for each in list(_windows.values()) if 0 <= address - each.start < each.size), None)


@ctypes.CFUNCTYPE(None, ctypes.c_int, ctypes.POINTER(ctypes.c_size_t), ctypes.c_void_p)
def _on_bus_error(_: int, details: Any, __: int) -> None:
    window = _window_at(details[2])
    if window:
        window.file.is_lost = True
    if not window or _map(window.size, over=window.start) == _FAILED:
        _libc().sigaction(signal.SIGBUS, ctypes.byref(_former), None)  # the fault recurs, and is then theirs


def _guard() -> None:
    """Each time, since another library may have set a handler since."""
    ours, found = _Action(ctypes.cast(_on_bus_error, ctypes.c_void_p), flags=_WITH_ADDRESS), _Action()
    _libc().sigaction(signal.SIGBUS, ctypes.byref(ours), ctypes.byref(found))
    if found.handler != ours.handler:
        ctypes.pointer(_former)[0] = found


def _unmap(start: int) -> None:
    _libc().munmap(start, _windows.pop(start).size)


def _replace_by_copy(window: _Window) -> None:
    copy = _map(window.size)
    if copy == _FAILED:
        raise MemoryError
    ctypes.memmove(copy, window.start, window.size)
    _libc().mremap(copy, window.size, window.size, _MOVE_OVER, window.start)


def require_whole(array: np.ndarray) -> None:
    """Call it after working on an array that may be mapped, and before using the result."""
    if _windows and (window := _window_at(array.ctypes.data)):
        window.file.require_unchanged()
