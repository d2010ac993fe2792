"""Enrolling at the door. Visits are only held here, until whoever began the enrolment says to store them."""

import contextlib
import threading
import time
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import datetime, timezone

from ...identity import Recogniser, advice_on, checked_name, same_name
from ..home.journal import Journal
from ..web.access import Login
from .members import Members
from .visitor import LEFT, Visit

MOST_VISITS = 50
# These two only give the door back to its members. Neither decides what is stored.
PATIENCE_S = 300.0
"""Without a visitor."""
AWAY_S = 60.0
"""Without a sign of the owner, whose phone may be in a pocket while they walk."""


@dataclass(frozen=True)
class Offer:
    """A visit that came during an enrolment."""

    time: str
    visit: Visit
    reason: str | None
    """Why it was not held."""
    advice: list[str]


@dataclass
class Enrolment:
    name: str | None
    """None for the background."""
    wanted: int
    owner: Login
    was_member: bool
    offers: list[Offer] = field(default_factory=list)
    held: dict[int, Offer] = field(default_factory=dict)
    """By their place among the offers, from 1."""
    active_at: float = field(default_factory=time.monotonic)
    stopped: str | None = None
    """Why it takes no more visits."""
    ending: str | None = None
    """Why nothing of it can be stored any more."""
    stored: int = 0

    @property
    def visits_left(self) -> int:
        return self.wanted - len(self.held) - self.stored

    @property
    def is_collecting(self) -> bool:
        return self.visits_left > 0 and not (self.ending or self.stopped) and self.owner.silent_s < AWAY_S


class Desk:
    """One enrolment at a time. Any thread may call it."""

    def __init__(self, members: Members, journal: Journal, required: tuple[str, ...]) -> None:
        self._members, self._journal, self._required = members, journal, required
        self._enrolment: Enrolment | None = None
        self._lock = threading.RLock()

    def current(self) -> Enrolment | None:
        """The last one, brought up to date."""
        with self._lock:
            enrolment = self._enrolment
            if enrolment and not enrolment.ending:
                if enrolment.owner.is_over:
                    self.end(enrolment, "whoever began it has logged out")
                elif enrolment.was_member and not self._is_member(enrolment.name, otherwise=True):
                    self.end(enrolment, f"{enrolment.name} was removed")
                elif time.monotonic() - enrolment.active_at > PATIENCE_S:
                    self.stop(f"nobody came for {PATIENCE_S / 60:g} minutes")
            return enrolment

    def collecting(self) -> Enrolment | None:
        enrolment = self.current()
        return enrolment if enrolment and enrolment.is_collecting else None

    def begin(self, owner: Login, name: str | None, visits: int) -> Enrolment:
        if not 0 < visits <= MOST_VISITS:
            raise ValueError(f"ask for 1 to {MOST_VISITS} visits")
        with self._lock:
            if (last := self.current()) and not last.ending and last.owner.silent_s < AWAY_S:
                raise ValueError("an enrolment is under way; finish or stop it first")
            name = None if name is None else checked_name(name)
            name = next((each for each in self._members.gallery.people() if name and same_name(each, name)), name)
            self.end(last, "another enrolment has begun")
            self._enrolment = Enrolment(name, visits, owner, self._is_member(name, otherwise=False))
            return self._enrolment

    def offer(self, enrolment: Enrolment, visit: Visit, recogniser: Recogniser) -> Offer:
        reason = self._flaw(visit) or recogniser.foreign_radar(visit.samples)
        reason = reason or _known_as_another(recogniser, enrolment.name, visit)
        advice = [] if reason else advice_on(recogniser, enrolment.name, visit.samples)
        if not (reason or visit.walk_is_whole):
            advice.append("this walk was short or slanting; a straight one from 7 m serves better")
        offer = Offer(datetime.now(timezone.utc).isoformat(), visit, reason, advice)
        with self._lock:
            if not (reason or enrolment.ending):
                enrolment.held[len(enrolment.offers) + 1] = offer
            enrolment.offers.append(offer)
            enrolment.active_at = time.monotonic()
        return offer

    def discard(self, enrolment: Enrolment, numbers: Collection[int]) -> None:
        """Other visits are taken in their place."""
        with self._lock:
            enrolment.held = {number: offer for number, offer in enrolment.held.items() if number not in numbers}
            enrolment.active_at, enrolment.stopped = time.monotonic(), None

    def store(self, enrolment: Enrolment, numbers: Collection[int]) -> None:
        """Only the visits that its owner was shown, and chose."""
        with self._lock:
            self.current()
            visits = [offer.visit for number, offer in enrolment.held.items() if number in numbers]
            if not visits:
                raise ValueError(f"nothing was stored, since {enrolment.ending or 'no visit was chosen'}")
            if enrolment.name:
                self._members.gallery.add((enrolment.name, "", each) for visit in visits for each in visit.samples)
            else:
                unnamed = ((str(visit.number), "", each) for visit in visits for each in visit.samples)
                self._members.gallery.add_background(unnamed)
            self.end(enrolment, "it has been stored already")
            enrolment.stored = len(visits)
        for visit in visits:
            traits, unused = [sample.trait for sample in visit.samples], dict.fromkeys(("badge", "reason"))
            self._journal.write("enrolled", name=enrolment.name, range_m=visit.range_m, traits=traits, **unused)
        self._members.refresh(0)

    def stop(self, reason: str) -> None:
        """What is held can still be stored."""
        with self._lock:
            if (enrolment := self._enrolment) and enrolment.visits_left and not enrolment.stopped:
                enrolment.stopped = reason
                self.end(None if enrolment.held else enrolment, reason)

    def end(self, enrolment: Enrolment | None, reason: str) -> None:
        with self._lock:
            if enrolment and not enrolment.ending:
                enrolment.ending = reason
                enrolment.held.clear()

    def _flaw(self, visit: Visit) -> str | None:
        """Someone who has been measured need not wait for the end."""
        measured = {sample.trait for sample in visit.samples}
        lacking = [trait for trait in ("gait", *self._required) if trait not in measured]
        if visit.veto == LEFT and not lacking:
            return None
        return visit.veto or visit.lack_of(lacking)

    def _is_member(self, name: str | None, otherwise: bool) -> bool:
        with contextlib.suppress(OSError, ValueError):
            return name in self._members.gallery.people()
        return otherwise


def _known_as_another(recogniser: Recogniser, name: str | None, visit: Visit) -> str | None:
    """By the walk alone too, since that is enough to open the door."""
    for samples in (visit.samples, visit.samples[:1]) if recogniser.names else ():
        if (found := recogniser.identify(samples).name) and found != name:
            return f"the door knows this visitor as {found}"
    return None
