"""Asking a running unit to enrol its next visitors, over a socket that only its owner can open.

A request lasts only while its asker stays connected, so a forgotten one can never enrol a later stranger.
"""

import contextlib
import json
import os
import select
import socket
import time
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...identity import checked_name
from ...store.writing import give_to_folder_owner
from .settings import DoorFile

PATIENCE_S = 300.0
"""A request ends if no visitor comes for this long."""
MOST_VISITS = 50
_POLL_S = 0.1
_LONGEST_REQUEST_BYTES, _REQUEST_S = 1 << 14, 1.0


def socket_path(unit: DoorFile) -> Path:
    return unit.state_path("sock")


@contextlib.contextmanager
def _address(path: Path) -> Iterator[str]:
    """A socket's path may be only about 100 bytes long, so a long one is reached through its open folder."""
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        yield str(path) if len(os.fsencode(path)) < 100 else f"/proc/self/fd/{folder}/{path.name}"
    finally:
        os.close(folder)


@dataclass
class Request:
    name: str | None
    """None for the background."""
    visits_left: int
    link: socket.socket
    last_visit_at: float = field(default_factory=time.monotonic)

    def tell(self, message: dict[str, Any]) -> None:
        _tell(self.link, message | {"visits_left": self.visits_left})


def _tell(link: socket.socket, message: dict[str, Any]) -> None:
    with contextlib.suppress(OSError):
        link.sendall(json.dumps(message).encode() + b"\n")


class Control:
    """The unit's end. It has no thread: call `poll` often."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.request: Request | None = None
        self._listener = socket.socket(socket.AF_UNIX)
        with _address(path) as address:
            with socket.socket(socket.AF_UNIX) as probe:
                if not probe.connect_ex(address):
                    self._listener.close()
                    raise ValueError("this unit is already running; stop it first")
            path.unlink(missing_ok=True)
            self._listener.bind(address)
        path.chmod(0o600)  # before it listens
        give_to_folder_owner(path)
        self._listener.listen()

    def poll(self) -> Request | None:
        """The request in force."""
        request = self.request
        if request and time.monotonic() - request.last_visit_at > PATIENCE_S:
            request.tell({"error": f"nobody came for {PATIENCE_S / 60:g} minutes; run the command again"})
            self._end()
        elif request and (not request.visits_left or select.select([request.link], [], [], 0)[0]):
            self._end()  # done, or the asker has gone
        while select.select([self._listener], [], [], 0)[0]:
            self._take(self._listener.accept()[0])
        return self.request

    def _take(self, link: socket.socket) -> None:
        link.settimeout(_REQUEST_S)
        try:
            with link.makefile("rb") as lines:
                asked = json.loads(lines.readline(_LONGEST_REQUEST_BYTES))
            name, visits = asked["name"], int(asked["visits"])
            if self.request:
                raise ValueError("the unit is enrolling someone else; wait until that is done")
            if not 0 < visits <= MOST_VISITS:
                raise ValueError(f"ask for 1 to {MOST_VISITS} visits")
            self.request = Request(None if name is None else checked_name(str(name)), visits, link)
            self.request.tell({})
        except (OSError, ValueError, LookupError, TypeError, OverflowError) as error:
            _tell(link, {"error": str(error)})
            link.close()

    def _end(self) -> None:
        if self.request:
            self.request.link.close()
        self.request = None

    def close(self) -> None:
        self._end()
        self._listener.close()
        self._path.unlink(missing_ok=True)


def ask_to_enrol(
    unit: DoorFile, name: str | None, visits: int, is_wanted: Callable[[], bool] = lambda: True
) -> Generator[dict[str, Any], None, None]:
    """The unit's word that it is ready, and then one for each visit.

    The request is withdrawn when the iterator is closed, or as soon as it is no longer wanted.
    """
    path = socket_path(unit)
    with socket.socket(socket.AF_UNIX) as link:
        try:
            with _address(path) as address:
                link.connect(address)
        except PermissionError as error:
            raise OSError("only the unit's own user may enrol at it; run this with sudo") from error
        except OSError as error:
            raise OSError("the unit is not running; start it with `lifesign door`, or enrol from recordings") from error
        _tell(link, {"name": name, "visits": visits})
        with link.makefile("rb", buffering=0) as lines:  # a buffer would hide a line from `select`
            while is_wanted():
                if not select.select([link], [], [], _POLL_S)[0]:
                    continue
                if not (line := lines.readline()):
                    raise OSError("the unit stopped before all visits had come; what was enrolled is kept")
                if "error" in (message := json.loads(line)):
                    raise ValueError(message["error"])
                yield message
                if not message["visits_left"]:
                    return
