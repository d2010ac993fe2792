"""What a unit has to tell: to its log, its broker and whoever listens. Any thread may write."""

import contextlib
import json
import logging
import stat
import threading
from collections.abc import Callable, Iterator
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

from ...store.writing import append_record, mend_for
from .broker import Broker, Face
from .settings import UnitFile

log = logging.getLogger("lifesign")

LOG_VERSION = 1
_PRIVATE = 0o600  # the log says who is at home
_BLOCK_BYTES = 1 << 16


class Journal:
    def __init__(self, unit: UnitFile, report: Callable[[dict[str, Any]], None]) -> None:
        self._unit, self._report = unit, report
        self._broker: Broker | None = None
        self._lock = threading.RLock()
        self._is_up: bool | None = None
        self.fault: str | None = None
        self.count = 0
        """Of the events in this run."""

    def open(self, face: Face) -> "Journal":
        unit = self._unit
        with contextlib.suppress(OSError):
            if unit.log.is_file() and unit.log.stat().st_mode & stat.S_IROTH:
                unit.log.chmod(_PRIVATE)
        self._broker = Broker(unit.mqtt, unit.name, unit.state_path("outbox"), face) if unit.mqtt else None
        return self

    def close(self) -> None:
        if self._broker:
            self._broker.close()

    def set_fault(self, fault: str | None) -> None:
        """Only a change between up and down is an event."""
        with self._lock:
            self.fault, is_up = fault, not fault
            if is_up != self._is_up:
                self._is_up = is_up
                self.write("ready") if is_up else self.write("fault", reason=fault)
                if self._broker:
                    self._broker.set_available(is_up)

    def set_states(self, **states: object) -> None:
        if self._broker:
            self._broker.set_states(states)

    def write(self, kind: str, **details: Any) -> bool:
        """Whether it reached the log. An admission that did not is told as a refusal."""
        with self._lock:
            now = datetime.now(timezone.utc).isoformat(timespec="milliseconds")
            event = {"version": LOG_VERSION, "time": now, "unit": self._unit.name, "event": kind} | details
            try:
                append_record(self._unit.log, event, _PRIVATE)
            except OSError as error:
                log.warning("cannot write %s (%s); %s", self._unit.log, error.strerror, mend_for(error))
                locked = {"event": "refused", "name": None, "reason": "the log cannot be written"}
                event |= (locked if kind == "admitted" else {}) | {"logged": False}
            if self._broker:
                self._broker.publish(event)
            self.count += 1
            self._report(event)
            return "logged" not in event


def latest_first(path: Path) -> Iterator[dict[str, Any]]:
    """A log's events. Only as much of it is read as is asked for."""
    with contextlib.suppress(OSError), path.open("rb") as file:
        end, rest = path.stat().st_size, b""
        while end:
            start = max(0, end - _BLOCK_BYTES)
            file.seek(start)
            lines = (file.read(end - start) + rest).split(b"\n")
            end, rest = start, lines.pop(0)[:_BLOCK_BYTES] if start else b""
            for line in reversed(lines):
                with contextlib.suppress(ValueError, LookupError, TypeError, RecursionError):
                    event = json.loads(line)
                    if isinstance(event["event"], str) and datetime.fromisoformat(event["time"]):
                        yield event
