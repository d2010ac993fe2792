"""The doorway unit. It fails locked: the relay opens in one place, after the decision is safely in the log."""

import contextlib
import logging
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

from ...activity import Event
from ...identity import upgrade_advice
from ..home.broker import DOOR, DOOR_WITH_FALLS
from ..home.journal import Journal
from ..home.radars import Health, Radars
from ..home.settings import UnitFile
from ..home.watchdog import Watchdog
from .badge import BadgeReader, Claim
from .control import Control
from .doorway import Moment, doorway
from .enrolling import Desk, Enrolment
from .judging import Decision, judge
from .members import Members, foreign_radar
from .pins import Relay, Signals
from .visitor import Arrival, Visit

log = logging.getLogger("lifesign")

LONGEST_LAG_S = 1.5
"""A unit that is further behind its radar does not know who stands there now."""


@dataclass
class _Undecided:
    enrolment: Enrolment | None
    """That was taking visits when they arrived."""
    claim: Claim | None = None


class Door:
    def __init__(self, unit: UnitFile, report: Callable[[dict[str, Any]], None]) -> None:
        self._unit, self._radars = unit, Radars(unit, (unit.radar, unit.gait_radar))
        self.journal, self.members = Journal(unit, report), Members(unit)
        self.desk = Desk(self.members, self.journal, unit.require)
        self._relay: Relay | None = None
        self._signals: Signals | None = None
        self._badge: BadgeReader | None = None
        self._health = Health(None)
        self._undecided: dict[int, _Undecided] = {}
        self.range_m: float | None = None
        """Of whoever is nearest to the mark."""

    @property
    def is_listening(self) -> bool:
        return bool(self._undecided)

    def run(self) -> None:
        """Until a recording ends, or for ever on a device, through any fault of the radar or the broker."""
        with contextlib.ExitStack() as stack:
            watchdog = self._connect(stack)
            for event in self._radars.watched(partial(doorway, self._unit.stand, self._unit.report_falls)):
                watchdog.feed()
                match event:
                    case Health():
                        self._note(event)
                    case Moment():
                        self.range_m = event.range_m
                        if event.is_crowded and self._relay:
                            self._relay.lock()
                    case Arrival():
                        self._undecided[event.number] = _Undecided(self.desk.collecting())
                        self._lock("stand still")
                    case Visit():
                        self._receive(event)
                    case Event():
                        self.journal.write("fall", score=event.score, confirmed=event.confirmed)

    def _connect(self, stack: contextlib.ExitStack) -> Watchdog:
        """The relay comes late, so that it is released before whatever is slow to close."""

        def kept(part: Any) -> Any:
            return stack.enter_context(contextlib.closing(part))

        unit = self._unit
        try:
            kept(Control(unit, self.desk, self.members))
        except OSError as error:
            log.warning("nobody can be enrolled at this unit (%s); let it write in %s", error, unit.gallery.parent)
        kept(self.journal.open(DOOR_WITH_FALLS if unit.report_falls else DOOR))
        kept(self._radars)
        self._signals = kept(Signals(unit.signal)) if unit.signal else None
        self._relay = kept(Relay(unit.relay)) if unit.relay else None
        self._badge = kept(BadgeReader(unit.badge, unit.folder)) if unit.badge else None
        watchdog = kept(Watchdog(self._radars, self.journal))
        self.members.wait(watchdog.feed)  # a large gallery's first fit outlasts systemd's patience
        if self.members.fault and unit.page:  # which then says so
            log.warning("%s", self.members.fault)
        elif not self.members.recogniser().names:
            log.warning("nobody is enrolled in %s, so the door stays locked; use `lifesign enroll`", unit.gallery)
        elif cause := foreign_radar(unit, self.members.recogniser()):
            log.warning("the door stays locked: %s", cause)
        for line in [] if self.members.fault else upgrade_advice(self.members.recogniser()):
            log.warning("%s", line)
        return watchdog

    def _lock(self, signal: str | None) -> None:
        if self._relay:
            self._relay.lock()
        if self._signals:
            self._signals.show(signal)

    def _note(self, health: Health) -> None:
        if health.fault and not self._health.fault:
            self._lock(None)
            self._undecided.clear()
        if health.has_failed:
            self.desk.stop("the radar failed")
        self._health = health
        self.journal.set_fault(health.fault)
        self.members.refresh()

    def _receive(self, visit: Visit) -> None:
        """Someone who stood in the wrong place never arrived, and is told all the same."""
        state = self._undecided.get(visit.number) if visit.has_arrived else _Undecided(self.desk.collecting())
        if not state:
            return
        try:
            outcome, decision = self._enrol(visit, state) or self._decide(visit, state)
        except (OSError, ValueError) as error:
            outcome, decision = "refused", Decision(str(error))
        if not decision:
            return
        self._undecided.pop(visit.number, None)
        badge = state.claim.name if state.claim else None
        about = {"badge": badge, "range_m": visit.range_m}
        is_logged = self.journal.write(outcome, **about, waited_s=round(visit.waited_s, 2), **asdict(decision))
        if self._signals:
            self._signals.show("yes" if is_logged and outcome != "refused" else "no")
        if is_logged and outcome == "admitted" and self._relay:
            self._relay.open()
        tells = outcome == "admitted" or (decision.score or 0) < 0
        if is_logged and self._unit.learn and tells and (name := badge or decision.nearest):
            self.members.learn(name, visit.samples, is_admitted=outcome == "admitted", is_backed=bool(badge))

    def _enrol(self, visit: Visit, state: _Undecided) -> tuple[str, Decision | None] | None:
        """While the unit enrols, nobody is admitted. Only someone who came after the request is held."""
        enrolment = self.desk.collecting()
        if not (enrolment or state.enrolment):
            return None
        if not state.enrolment or state.enrolment.ending:
            return "refused", Decision("the unit was enrolling")
        if not (visit.is_over or visit.no_walk):
            return "held", None
        offer = self.desk.offer(state.enrolment, visit, self.members.recogniser())
        traits = tuple(sample.trait for sample in visit.samples)
        return "refused" if offer.reason else "held", Decision(offer.reason, traits=traits)

    def _decide(self, visit: Visit, state: _Undecided) -> tuple[str, Decision | None]:
        if self._badge and visit.has_arrived and not (state.claim and state.claim.name):
            state.claim = self._badge.claim()
        if self._health.fault:
            return "refused", Decision(self._health.fault)
        recogniser = self.members.recogniser()
        decision = judge(visit, state.claim, recogniser, self._unit.require)
        if not decision or not decision.name:
            return "refused", decision
        if self._health.lag_s > LONGEST_LAG_S:
            return "refused", Decision("the unit fell behind its radar; stop its other work") if visit.is_over else None
        if not self.members.still_has(recogniser, decision.name):
            return "refused", replace(decision, name=None, reason="the gallery has just changed; try again")
        return "admitted", decision
