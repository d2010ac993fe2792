"""Enrolling at a running unit from a terminal, over a socket that only its owner can open.

The asker sends a name and a count, hears of each visit, and then says which to store. Hanging up stores none.
"""

import contextlib
import json
import os
import select
import socket
import threading
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from ...store.writing import give_to_folder_owner
from ..home.settings import UnitFile
from ..web.access import Login
from .enrolling import Desk, Enrolment
from .members import Members

_POLL_S, _REQUEST_S = 0.1, 2.0
_LONGEST_LINE_BYTES = 1 << 16


@contextlib.contextmanager
def _address(unit: UnitFile) -> Iterator[str]:
    """A socket's path may be only about 100 bytes long, so a long one is reached through its open folder."""
    path = unit.state_path("sock")
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        yield str(path) if len(os.fsencode(path)) < 100 else f"/proc/self/fd/{folder}/{path.name}"
    finally:
        os.close(folder)


def _tell(link: socket.socket, **message: Any) -> None:
    link.sendall(json.dumps(message).encode() + b"\n")


def _hear(link: socket.socket) -> dict[str, Any]:
    with link.makefile("rb", buffering=0) as lines:  # a buffer would hide the next line from `select`
        if not (line := lines.readline(_LONGEST_LINE_BYTES)):
            raise ConnectionResetError("the unit has stopped, and nothing was stored; start it, and enrol again")
    return dict(json.loads(line))


class Control(threading.Thread):
    """The unit's end. It also keeps a second unit off the same files."""

    def __init__(self, unit: UnitFile, desk: Desk, members: Members) -> None:
        super().__init__(daemon=True)
        self._path: Path = unit.state_path("sock")
        self._desk, self._members, self._is_closed = desk, members, False
        with _address(unit) as address, socket.socket(socket.AF_UNIX) as probe:
            if not probe.connect_ex(address):
                raise ValueError("this unit is already running; stop it first")
            self._path.unlink(missing_ok=True)
            self._listener = socket.socket(socket.AF_UNIX)
            self._listener.bind(address)
        self._path.chmod(0o600)  # before it listens
        give_to_folder_owner(self._path)
        self._listener.listen()
        self.start()

    def run(self) -> None:
        with self._listener:
            while not self._is_closed:
                if select.select([self._listener], [], [], _POLL_S)[0]:
                    threading.Thread(target=self._serve, args=self._listener.accept()[:1], daemon=True).start()

    def close(self) -> None:
        self._is_closed = True
        self.join()
        self._path.unlink(missing_ok=True)

    def _serve(self, link: socket.socket) -> None:
        enrolment = None
        with link, contextlib.suppress(OSError):
            link.settimeout(_REQUEST_S)
            try:
                asked = _hear(link)
                name = None if asked["name"] is None else str(asked["name"])
                enrolment = self._desk.begin(Login(), name, int(asked["visits"]))
                self._desk.store(enrolment, self._chosen(link, enrolment))
                self._members.wait()
                _tell(link, stored=enrolment.stored, promise=self._members.outlook)
            except (OSError, ValueError, LookupError, TypeError, OverflowError) as error:
                self._desk.end(enrolment, "its command has ended")
                _tell(link, error=str(error))

    def _chosen(self, link: socket.socket, enrolment: Enrolment) -> Collection[int]:
        told, left, has_stopped = 0, enrolment.wanted, False
        _tell(link, visits_left=left)
        while not select.select([link], [], [], _POLL_S)[0]:
            enrolment.owner.note_sign()
            self._desk.current()
            for offer in enrolment.offers[told:]:
                told, left = told + 1, left - (not offer.reason)
                traits = None if offer.reason else [sample.trait for sample in offer.visit.samples]
                _tell(link, visit=told, reason=offer.reason, traits=traits, advice=offer.advice, visits_left=left)
            if enrolment.ending or self._is_closed:
                raise ValueError(f"nothing was stored, since {enrolment.ending or 'the unit stopped'}; enrol again")
            if enrolment.stopped and not has_stopped:
                has_stopped = True
                _tell(link, stopped=enrolment.stopped, visits_left=left)
        return list(_hear(link)["store"])


class Request:
    """The asker's end."""

    def __init__(self, unit: UnitFile, name: str | None, visits: int) -> None:
        self._link = socket.socket(socket.AF_UNIX)
        try:
            with _address(unit) as address:
                self._link.connect(address)
        except OSError as error:
            self.close()
            if isinstance(error, PermissionError):
                raise OSError("only the unit's own user may enrol at it; run this with sudo") from error
            raise OSError("the unit is not running; start it with `lifesign door`, or enrol from recordings") from error
        _tell(self._link, name=name, visits=visits)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        """The unit's word that it is ready, and one for each visit, until it has enough or has stopped taking them."""
        while True:
            yield (message := self._answer())
            if not message["visits_left"] or "stopped" in message:
                return

    def store(self, numbers: Collection[int]) -> dict[str, Any]:
        with contextlib.suppress(BrokenPipeError):  # its last word says why
            _tell(self._link, store=list(numbers))
        while "stored" not in (message := self._answer()):  # word of a late visit may come first
            pass
        return message

    def close(self) -> None:
        self._link.close()

    def _answer(self) -> dict[str, Any]:
        if "error" in (message := _hear(self._link)):
            raise ValueError(message["error"])
        return message
