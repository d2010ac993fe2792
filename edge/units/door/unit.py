"""The doorway unit. It fails locked: the relay opens in one place, after the decision is safely in the log."""

import contextlib
import logging
import time
from collections.abc import Callable
from datetime import datetime, timezone
from typing import Any

from ...activity.timeline import Watcher
from ...identity import Gallery, Recogniser
from ...models import load_model
from ...signals import Spectrogram
from ...sources import Source, SourceOptions, open_source, read_config
from ...store.writing import append_record
from .devices import BadgeReader, Broker, Relay
from .doorway import Doorway, Visit
from .settings import DoorFile, Radar

log = logging.getLogger("lifesign")

LOG_VERSION = 1
RETRY_S = 2.0
_GALLERY_CHECK_S, _BETWEEN_FALLS_S, _SURE_FALL = 2.0, 10.0, 0.7


class Door:
    def __init__(self, unit: DoorFile, report: Callable[[dict[str, Any]], None]) -> None:
        self._unit, self._report = unit, report
        self._models = [load_model(unit.folder / path) for path in unit.models]
        self._gallery, self._revision, self._checked_at = Gallery(unit.gallery), (-1, -1), 0.0
        self._recogniser = Recogniser([], unit.strangers, self._models)
        self._watcher, self._fell_at_s = Watcher() if unit.report_falls else None, -_BETWEEN_FALLS_S
        self._relay: Relay | None = None
        self._broker: Broker | None = None
        self._is_up: bool | None = None

    def run(self) -> None:
        """Until a recording ends, or for ever on a device, through any fault of the radar or the broker."""
        unit = self._unit
        radars = [radar for radar in (unit.radar, unit.gait_radar) if radar]
        with contextlib.ExitStack() as stack:
            if unit.mqtt:
                self._broker = stack.enter_context(contextlib.closing(Broker(unit.mqtt, unit.name)))
            if unit.relay:  # entered last, so that it is released first
                self._relay = stack.enter_context(contextlib.closing(Relay(unit.relay)))
            self._badge = BadgeReader(unit.badge, unit.folder) if unit.badge else None
            self._refresh()
            if not self._recogniser.names:
                log.warning("nobody is enrolled in %s, so the door stays locked; use `lifesign enroll`", unit.gallery)
            while True:
                try:
                    self._watch(radars)
                    if not any(radar.source.startswith("dca1000://") for radar in radars):
                        return
                    raise OSError("the radar ended its recording")
                except OSError as fault:
                    self._set_up(False, str(fault))
                    if not any(radar.source.startswith("dca1000://") for radar in radars):
                        raise
                time.sleep(RETRY_S)

    def _watch(self, radars: list[Radar]) -> None:
        with contextlib.ExitStack() as stack:
            near, *far = (stack.enter_context(self._open(radar)) for radar in radars)
            stack.callback(self._lock)  # before the radars are stopped, which can take seconds
            doorway = Doorway(near, far[0] if far else None, self._unit.stand, self._look_for_falls, self._tick)
            self._set_up(True)
            for visit in doorway:
                self._decide(visit)

    def _open(self, radar: Radar) -> contextlib.AbstractContextManager[Source]:
        folder, cfg = self._unit.folder, radar.cfg
        config = read_config(folder / cfg if (folder / cfg).exists() else cfg) if cfg else None
        is_path = "://" not in radar.source and radar.source != "-"
        return open_source(
            folder / radar.source if is_path else radar.source, SourceOptions(cfg=config, port=radar.port)
        )

    def _lock(self) -> None:
        if self._relay:
            self._relay.lock()

    def _set_up(self, is_up: bool, reason: str | None = None) -> None:
        if is_up != self._is_up:
            self._is_up = is_up
            self._emit({"event": "ready"} if is_up else {"event": "fault", "reason": reason})
            if self._broker:
                self._broker.set_available(is_up)

    def _refresh(self) -> None:
        self._checked_at = time.monotonic()
        if (revision := self._gallery.revision()) != self._revision:
            recogniser = Recogniser(self._gallery.entries(), self._unit.strangers, self._models)
            recogniser.prepare("gait", "heart")
            self._recogniser, self._revision = recogniser, revision

    def _tick(self) -> None:
        if time.monotonic() - self._checked_at > _GALLERY_CHECK_S:
            with contextlib.suppress(OSError, ValueError):  # the next decision meets it again, and reports it
                self._refresh()

    def _decide(self, visit: Visit) -> None:
        self._lock()
        claim = self._badge.claim() if self._badge else None
        try:
            details = self._judge(visit, claim)
        except (OSError, ValueError) as error:
            details = {"reason": str(error)}
        event = {"event": "refused" if details["reason"] else "admitted", "name": None, "badge": claim} | details
        if self._emit(event) and event["event"] == "admitted" and self._relay:
            self._relay.open()

    def _judge(self, visit: Visit, claim: str | None) -> dict[str, Any]:
        self._refresh()
        lacking = [visit.missing[trait] for trait in self._unit.require if trait in visit.missing]
        if not self._recogniser.names:
            return {"reason": "nobody is enrolled"}
        if visit.veto or lacking or not visit.samples:
            return {"reason": visit.veto or (lacking or list(visit.missing.values()))[0]}
        if self._badge and not claim:
            return {"reason": "no known badge was shown"}
        if claim:
            checked = self._recogniser.verify(claim, visit.samples)
            name, score, reason = claim if checked.accepted else None, checked.score, checked.reason
        else:
            found = self._recogniser.identify(visit.samples)
            name, score, reason = (
                found.name,
                found.scores[found.best] if found.scores and found.best else None,
                found.reason,
            )
        if name and (unknown := set(self._unit.require) - self._recogniser.traits_of(name)):
            name, reason = None, f"the nearest person is not enrolled by {min(unknown)}"
        return {"name": name, "score": score, "traits": [sample.trait for sample in visit.samples], "reason": reason}

    def _look_for_falls(self, piece: Spectrogram) -> None:
        for event, _ in self._watcher(piece) if self._watcher else ():
            if (
                event.label == "fall"
                and event.score > _SURE_FALL
                and event.start_s - self._fell_at_s > _BETWEEN_FALLS_S
            ):
                self._fell_at_s = event.start_s
                self._emit({"event": "fall", "score": event.score})

    def _emit(self, details: dict[str, Any]) -> bool:
        """Whether it reached the log."""
        now = datetime.now(timezone.utc).isoformat(timespec="milliseconds")
        event, is_logged = {"version": LOG_VERSION, "time": now, "unit": self._unit.name} | details, True
        try:
            append_record(self._unit.log, event)
        except OSError as error:
            log.warning(
                "cannot write %s (%s), so the door stays locked; free some space", self._unit.log, error.strerror
            )
            locked = {"event": "refused", "name": None, "reason": "the log cannot be written"}
            event, is_logged = event | (locked if event["event"] == "admitted" else {}) | {"logged": False}, False
        if self._broker:
            self._broker.publish(event)
        self._report(event)
        return is_logged
