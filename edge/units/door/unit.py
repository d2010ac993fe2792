"""The doorway unit. It fails locked: the relay opens in one place, after the decision is safely in the log."""

import contextlib
import logging
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import datetime, timezone
from typing import Any

from ...activity import Watchers
from ...identity import Gallery, Recogniser, advice_on, promise
from ...models import load_model
from ...signals import Frames, Signal
from ...sources import Source, SourceOptions, open_source
from ...sources.addresses import is_address
from ...sources.pacing import in_real_time
from ...store.writing import append_record, mend_for
from ...tracks.own_speeds import OwnSpeeds
from .badge import BadgeReader
from .broker import Broker
from .control import Control, Request, socket_path
from .doorway import Doorway, Visit
from .judging import judge
from .pins import Relay, Signals
from .settings import DoorFile, Radar, config_of
from .watchdog import tell_systemd

log = logging.getLogger("lifesign")

LOG_VERSION = 1
RETRY_S = 2.0
_CHORES_S = 2.0
_ENDED = "the radar ended its recording"
_GONE_S = 1.0  # a still chest shows nothing at the turn of each breath


def _not_empty(device: Source) -> Iterator[Signal]:
    """A device that gives nothing has failed, where an empty file is a wrong setting."""
    chunks = iter(device)
    if (first := next(chunks, None)) is None:
        raise OSError(_ENDED)
    yield first
    yield from chunks


class Door:
    def __init__(self, unit: DoorFile, report: Callable[[dict[str, Any]], None]) -> None:
        self._unit, self._report = unit, report
        self._models = [load_model(unit.folder / path) for path in unit.models]
        self._gallery, self._revision, self._checked_at = Gallery(unit.gallery), (-1, -1), 0.0
        self._recogniser = Recogniser([], unit.strangers, self._models)
        self._watchers = Watchers() if unit.report_falls else None
        self._speeds: OwnSpeeds | None = None
        self._relay: Relay | None = None
        self._signals: Signals | None = None
        self._broker: Broker | None = None
        self._badge: BadgeReader | None = None
        self._control: Control | None = None
        self._has_device = False
        self._is_up: bool | None = None
        self._was_up = False
        self._request_at_arrival: Request | None = None
        self._seen_at = 0.0

        # For a page, which reads them from another thread.
        self.place_m: float | None = None
        self.is_listening = False
        self.glanced_at = time.monotonic()
        self.outlook: list[str] = []

    def run(self) -> None:
        """Until a recording ends, or for ever on a device, through any fault of the radar or the broker."""
        unit = self._unit
        radars = [radar for radar in (unit.radar, unit.gait_radar) if radar]
        with contextlib.ExitStack() as stack:
            self._connect(stack)
            self._refresh()
            tell_systemd()
            if not self._recogniser.names:
                log.warning("nobody is enrolled in %s, so the door stays locked; use `lifesign enroll`", unit.gallery)
            while True:
                try:
                    self._watch(radars)
                    if not self._has_device:
                        return
                    raise OSError(_ENDED)
                except (OSError, ValueError) as fault:
                    if isinstance(fault, ValueError) and not self._was_up:
                        raise  # a wrong setting, which no retry mends
                    self._set_up(False, str(fault))
                    if not self._has_device:
                        raise
                self._do_chores()
                time.sleep(RETRY_S)

    def _connect(self, stack: contextlib.ExitStack) -> None:
        def kept(part: Any) -> Any:
            return stack.enter_context(contextlib.closing(part))

        unit = self._unit
        try:
            self._control = kept(Control(socket_path(unit)))
        except OSError as error:
            log.warning("nobody can be enrolled at this unit (%s); let it write in %s", error, unit.gallery.parent)
        self._broker = kept(Broker(unit.mqtt, unit.name, unit.state_path("outbox"))) if unit.mqtt else None
        self._signals = kept(Signals(unit.signal)) if unit.signal else None
        self._relay = kept(Relay(unit.relay)) if unit.relay else None  # after the broker, so that it is released before
        self._badge = kept(BadgeReader(unit.badge, unit.folder)) if unit.badge else None

    def _watch(self, radars: list[Radar]) -> None:
        with contextlib.ExitStack() as stack:
            near, *far = (self._open(radar, stack) for radar in radars)
            near = in_real_time(near) if self._unit.page else near  # somebody may be watching a recording
            stack.callback(self._show, None)
            stack.callback(self._lock)  # before the radars are stopped, which can take seconds
            doorway = Doorway(near, far[0] if far else None, self._unit.stand, self)
            self._set_up(True)
            for visit in doorway:
                self._receive(visit)

    def _open(self, radar: Radar, stack: contextlib.ExitStack) -> Source:
        """A device is worth opening again. A file or a pipe is not, even if the pipe is live."""
        name, folder = radar.source, self._unit.folder
        options = SourceOptions(cfg=config_of(radar, folder), port=radar.port)
        if not is_address(name):
            return stack.enter_context(open_source(name if name == "-" else folder / name, options))
        try:
            source = stack.enter_context(open_source(name, options))
        except OSError:
            self._has_device = True  # bad input would be a ValueError
            raise
        self._has_device |= source.live
        return replace(source, chunks=_not_empty(source)) if source.live else source

    def _lock(self) -> None:
        if self._relay:
            self._relay.lock()

    def _show(self, signal: str | None) -> None:
        self.is_listening = signal == "stand still"
        if self._signals:
            self._signals.show(signal)

    def _set_up(self, is_up: bool, reason: str | None = None) -> None:
        if is_up != self._is_up:
            self._is_up = is_up
            self._was_up |= is_up
            self._emit({"event": "ready"} if is_up else {"event": "fault", "reason": reason})
            if self._broker:
                self._broker.set_available(is_up)

    def _refresh(self) -> None:
        self._checked_at = time.monotonic()
        if (revision := self._gallery.revision()) != self._revision:
            entries, background = self._gallery.entries(), self._gallery.background()
            recogniser = Recogniser(entries, self._unit.strangers, self._models, background)
            recogniser.prepare("gait", "heart")
            self._recogniser, self._revision, self.outlook = recogniser, revision, promise(recogniser)

    def _request(self) -> Request | None:
        request = self._control.poll() if self._control else None
        if request:
            self._lock()
        return request

    def on_glance(self, place_m: float | None) -> None:
        self.glanced_at = time.monotonic()
        if place_m is not None or self.glanced_at - self._seen_at > _GONE_S:
            self.place_m, self._seen_at = place_m, self.glanced_at
        self._do_chores()

    def _do_chores(self) -> None:
        self._request()
        if time.monotonic() - self._checked_at > _CHORES_S:
            tell_systemd()
            with contextlib.suppress(OSError, ValueError):  # the next decision meets it again, and reports it
                self._refresh()

    def on_listening(self) -> None:
        self._request_at_arrival = self._request()
        self._show("stand still")

    def on_frames(self, frames: Frames) -> None:
        if not self._watchers:
            return
        self._speeds = self._speeds or OwnSpeeds(frames)
        for glimpse in self._speeds(frames):
            for fall in (found.event for found in self._watchers(glimpse) if found.event.label == "fall"):
                self._emit({"event": "fall", "score": fall.score, "confirmed": fall.confirmed})

    def _receive(self, visit: Visit) -> None:
        """While the unit enrols, nobody is admitted. Only someone who came after the request is enrolled."""
        self._lock()
        request, earlier, self._request_at_arrival = self._request(), self._request_at_arrival, None
        claim = self._badge.claim() if self._badge and visit.samples else None
        details: dict[str, Any]
        try:
            if request and (request is earlier or visit.veto):
                details = self._enrol(visit, request)
            elif request or earlier:
                details = {"reason": "the unit was enrolling"}
            else:
                self._refresh()
                details = judge(visit, claim, self._recogniser, self._unit.require)
        except (OSError, ValueError) as error:
            details = {"reason": str(error)}
        outcome = "refused" if details["reason"] else "enrolled" if request else "admitted"
        event = {"event": outcome, "name": None, "badge": claim and claim.name, "range_m": visit.range_m} | details
        is_logged = self._emit(event)
        if is_logged and outcome == "admitted" and self._relay:
            self._relay.open()
        self._show("yes" if is_logged and outcome != "refused" else "no")
        if request:
            request.last_visit_at = time.monotonic()
            request.tell({key: details.get(key) for key in ("reason", "traits", "advice", "promise")})

    def _enrol(self, visit: Visit, request: Request) -> dict[str, Any]:
        if visit.veto or "gait" in visit.missing:
            return {"reason": visit.veto or visit.missing["gait"]}
        self._refresh()
        advice = advice_on(self._recogniser, request.name, visit.samples)
        entries = [(request.name or "visitor", "", sample) for sample in visit.samples]
        self._gallery.add(entries) if request.name else self._gallery.add_background(entries)
        request.visits_left -= 1
        self._refresh()
        traits = [sample.trait for sample in visit.samples]
        outlook = self.outlook if not request.visits_left else []
        return {"name": request.name, "reason": None, "traits": traits, "advice": advice, "promise": outlook}

    def _emit(self, details: dict[str, Any]) -> bool:
        """Whether it reached the log."""
        now = datetime.now(timezone.utc).isoformat(timespec="milliseconds")
        event, is_logged = {"version": LOG_VERSION, "time": now, "unit": self._unit.name} | details, True
        try:
            append_record(self._unit.log, event)
        except OSError as error:
            log.warning(
                "cannot write %s (%s), so the door stays locked; %s", self._unit.log, error.strerror, mend_for(error)
            )
            locked = {"event": "refused", "name": None, "reason": "the log cannot be written"}
            event, is_logged = event | (locked if event["event"] == "admitted" else {}) | {"logged": False}, False
        if self._broker:
            self._broker.publish(event)
        self._report(event)
        return is_logged
