"""Watching over a unit's loop: for a radar that has fallen silent, and for systemd, which restarts one that hangs."""

import contextlib
import os
import socket
import threading

from .journal import Journal
from .radars import SILENCE, Radars

EVERY_S = 1.0


class Watchdog(threading.Thread):
    """The loop calls `feed` for each event."""

    def __init__(self, radars: Radars, journal: Journal) -> None:
        super().__init__(daemon=True)
        self._radars, self._journal = radars, journal
        self._is_fed, self._closing = False, threading.Event()
        _tell_systemd()
        self.start()

    def feed(self) -> None:
        self._is_fed = True

    def run(self) -> None:
        while not self._closing.wait(EVERY_S):
            if self._radars.is_silent:
                self._journal.set_fault(SILENCE)
            if self._is_fed:
                self._is_fed = False
                _tell_systemd()

    def close(self) -> None:
        self._closing.set()
        self.join()


def _tell_systemd() -> None:
    """Does nothing outside a service."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link:
            link.setblocking(False)
            link.sendto(b"READY=1\nWATCHDOG=1", "\0" + address[1:] if address.startswith("@") else address)
