"""One track as the door sees it. Its walk vouches for it only while nobody else can have taken it over."""

import itertools
import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...gait import last_approach
from ...heart import listen
from ...identity import Sample, UnusableError, radar_of, samples_of
from ...signals import Frames, Spectrogram
from ...tracks import Glimpse, Place
from ...tracks.things import WALKING_MPS, Thing
from ...tracks.tracker import STEP_S
from ..home.settings import Stand
from .company import is_in_view, is_small, may_have_swapped, others_near

SECOND_PERSON, LEFT, LOST = "a second person is in the beam", "the person left", "frames were lost"
NO_WALK = "no walk led up to the door"

SETTLE_S = 1.5
"""From stopping to the first look: long enough to see them breathe there, and to tell a stop from a passing."""
LISTEN_S = 10.0
_HEARINGS_S = (6.0, 8.0, LISTEN_S)  # the first holds four beats; each more is another chance for a stranger
_LOOK_S = 0.5
_PASSING_S = 2.5  # for someone else to pass, or for the last visitor to go
_APPROACH_STEPS = round(12 / STEP_S)
_FRESH_S, _FRESH_M = 3.5, 1.5  # from the end of the steady walk to the mark
_DRAWN_BACK_M = 0.16  # a simulated visitor sways by up to 0.08 m; a track that passed to someone else, by 0.27
_STOPPED_MPS = 0.3
_SEEN_S = 0.25  # points of breathing come five times a second
_LONGEST_UNSEEN_S = {True: 0.5, False: 2.5}  # by whether they walked
_LONGEST_LOSS_S = 0.25  # in an approach; while they stand, any loss refuses
_STEPPED_OFF_M, _GONE_M = 0.45, 0.8  # from where they stood: the visit is over, and they may try again
_WAITING_S, _WAITING_M = 4.0, 2.5  # whoever stands so long, so near to the mark, has taken the wrong place
_WHOLE_WALK_M, _STRAIGHT_SHARE = 3.0, 0.93  # of a steady walk that shows enough to call someone a stranger
_STRETCHES = 3  # of that walk, each of which must be so straight
_numbers = itertools.count(1)


@dataclass(frozen=True)
class Arrival:
    number: int


@dataclass(frozen=True)
class Visit:
    """What is known of it so far. It is told again as it goes on."""

    number: int
    range_m: float
    waited_s: float = 0.0
    samples: tuple[Sample, ...] = ()
    no_walk: str | None = None
    no_heart: str | None = None
    """Why these could not be measured."""
    walk_is_whole: bool = False
    veto: str | None = None
    """Why the door must stay locked, whoever this is."""
    is_over: bool = False
    has_arrived: bool = True
    """False for someone who waited in the wrong place."""

    def lack_of(self, traits: Iterable[str]) -> str | None:
        """Why the first of these is missing, if one is."""
        reasons = {"gait": self.no_walk, "heart": self.no_heart}
        return next(filter(None, map(reasons.get, traits)), None)


class Visitor:
    """At each step, call `add` and then `step`."""

    def __init__(self, person: Thing, stand: Stand, gait_radar: str) -> None:
        self._person, self._stand, self._gait_radar = person, stand, gait_radar
        self._speeds, self._path = deque[Spectrogram](maxlen=_APPROACH_STEPS), deque[Place](maxlen=_APPROACH_STEPS)
        self._lost_s = deque[float](maxlen=_APPROACH_STEPS)
        self._broken: tuple[float, str] = -math.inf, NO_WALK
        """When the track was last in doubt, and why."""
        self._moved_s = self._off_mark_s = self._looked_s = 0.0
        self._nearest_m = math.inf
        """That it was seen since then. What comes back from nearer may be someone else."""
        self._visit: Visit | None = None
        self._stood_m = person.place_m.copy()
        self._hearings_s: list[float] = []

    def add(self, glimpses: list[Glimpse], lost_s: float) -> None:
        self._speeds.extend(each.speeds for each in glimpses if each.speeds.duration_s)
        self._path.extend(place for each in glimpses for place in each.places or ())
        self._lost_s.append(lost_s)

    def step(
        self, now_s: float, things: list[Thing], heard: Iterable[tuple[float, Frames]]
    ) -> Iterator[Arrival | Visit]:
        """`heard` has the latest frames of the heart's radar, each with the time of its end."""
        person, others = self._person, others_near(self._person, things)
        if doubt := self._doubt(others):
            self._broken = now_s, doubt
            self._forget_the_walk()
        if not person.unseen_s:
            self._nearest_m = min(math.inf if doubt else self._nearest_m, person.range_m)
        if self._visit and self._visit.is_over and math.dist(person.place_m, self._stood_m) > _GONE_M:
            self._visit, self._off_mark_s = None, now_s
        if not self._visit and not any(is_small(person, each) for each in things if each.number and is_in_view(each)):
            yield from self._approach(now_s, others)
        if self._visit and not self._visit.is_over:
            yield from self._stay(self._visit, now_s, doubt, others, heard)

    def vanish(self, now_s: float) -> Iterator[Visit]:
        if self._visit and not self._visit.is_over:
            yield replace(self._visit, waited_s=now_s - self._off_mark_s, veto=LEFT, is_over=True)

    def _doubt(self, others: list[Thing]) -> str | None:
        is_standing = self._visit and not self._visit.is_over
        is_lost = self._person.unseen_s > _LONGEST_UNSEEN_S[self._is_walking]
        has_settled = self._visit and self._visit.waited_s  # after that, a breather's range may waver by a bin
        is_further = self._person.range_m > self._nearest_m + _DRAWN_BACK_M
        has_drawn_back = is_further and not (has_settled or self._person.unseen_s)
        doubts = {
            SECOND_PERSON: may_have_swapped(self._person, others),
            LOST: self._lost_s[-1] > 0 if is_standing else sum(self._lost_s) > _LONGEST_LOSS_S,
            LEFT if is_standing else NO_WALK: is_lost or has_drawn_back,
        }
        return next((reason for reason, holds in doubts.items() if holds), None)

    @property
    def _is_walking(self) -> bool:
        return self._person.speed_mps > WALKING_MPS

    def _forget_the_walk(self) -> None:
        for kept in (self._speeds, self._path, self._lost_s):
            kept.clear()

    def _approach(self, now_s: float, others: list[Thing]) -> Iterator[Arrival | Visit]:
        """The place of someone unseen is an estimate, which overshoots a stop, so only a sighting counts."""
        person, stand = self._person, self._stand
        is_seen, off_m = person.unseen_s < _SEEN_S, abs(person.range_m - stand.range_m)
        if person.speed_mps > _STOPPED_MPS or not self._moved_s:
            self._moved_s = self._off_mark_s = now_s
        elif is_seen and off_m <= stand.tolerance_m:
            self._visit = self._with_the_walk(Visit(next(_numbers), person.range_m), now_s)
            self._stood_m, self._hearings_s = person.place_m.copy(), list(_HEARINGS_S)
            self._forget_the_walk()  # it serves one visit
            yield Arrival(self._visit.number)
        elif is_seen:
            self._off_mark_s = now_s
            is_waiting = now_s - self._moved_s > _WAITING_S and off_m < _WAITING_M and not others
            if is_waiting and self._speeds and last_approach(Spectrogram.join(self._speeds)):
                veto = f"someone stood at {person.range_m:.1f} m, and should stand at {stand.range_m:g} m"
                waited_s = now_s - self._moved_s
                yield Visit(next(_numbers), person.range_m, waited_s, veto=veto, is_over=True, has_arrived=False)
            if is_waiting:
                self._forget_the_walk()

    def _with_the_walk(self, visit: Visit, now_s: float) -> Visit:
        """The last one, if it came towards the door and ended there just now."""
        broken_s, cause = self._broken
        is_cut = broken_s > self._off_mark_s - _FRESH_S and cause != NO_WALK
        lacking = replace(visit, no_walk=NO_WALK, veto=cause if is_cut else None)
        speeds = Spectrogram.join(self._speeds) if self._speeds else None
        has_stopped_short = self._person.moved_to_m > self._stand.range_m + self._stand.tolerance_m
        if has_stopped_short or not speeds or not self._path or not (span_s := last_approach(speeds)):
            return lacking
        ago_s = [speeds.duration_s - each for each in span_s]
        times_s = self._path[-1].time_s - np.linspace(ago_s[0], ago_s[1], _STRETCHES + 1)
        places_m = np.array([self._place_at(each) for each in times_s])
        if now_s - ago_s[1] < self._off_mark_s - _FRESH_S or abs(places_m[-1]) > self._stand.range_m + _FRESH_M:
            return lacking
        try:
            walk = [
                replace(each, radar=self._gait_radar)
                for each in samples_of(speeds.between(span_s[0] - 1, span_s[1] + 1))
            ]
        except UnusableError:
            return lacking
        closed_m = -np.diff(np.abs(places_m))
        is_whole = closed_m.sum() > _WHOLE_WALK_M and (closed_m > _STRAIGHT_SHARE * np.abs(np.diff(places_m))).all()
        return replace(visit, samples=tuple(walk), walk_is_whole=bool(is_whole))

    def _place_at(self, time_s: float) -> complex:
        return _on_the_floor_m(min(self._path, key=lambda each: abs(each.time_s - time_s)))

    def _stay(
        self, visit: Visit, now_s: float, doubt: str | None, others: list[Thing], heard: Iterable[tuple[float, Frames]]
    ) -> Iterator[Visit]:
        person, waited_s = self._person, now_s - self._off_mark_s
        is_seen = person.unseen_s < _SEEN_S
        has_left = self._is_walking or (is_seen and math.dist(person.place_m, self._stood_m) > _STEPPED_OFF_M)
        has_company = waited_s > _PASSING_S and any(other.number for other in others)
        veto = visit.veto or doubt or (LEFT if has_left else SECOND_PERSON if has_company else None)
        is_clear = is_seen and person.speed_mps < _STOPPED_MPS and not others
        if not (veto or is_clear) and waited_s > LISTEN_S + SETTLE_S:
            veto = SECOND_PERSON if others else "the person did not stand still"
        if not veto and not (is_clear and waited_s >= SETTLE_S and now_s - self._looked_s >= _LOOK_S):
            return
        if not veto and waited_s >= self._hearings_s[0]:
            self._hearings_s = [each for each in self._hearings_s if each > waited_s]
            visit = self._with_the_heart(visit, [frames for end_s, frames in heard if end_s > self._off_mark_s])
        is_over = bool(veto) or not self._hearings_s
        visit = visit if veto else replace(visit, range_m=person.range_m)
        self._looked_s, self._visit = now_s, replace(visit, waited_s=waited_s, veto=veto, is_over=is_over)
        yield self._visit

    def _with_the_heart(self, visit: Visit, frames: list[Frames]) -> Visit:
        result = listen(frames)
        walk = tuple(sample for sample in visit.samples if sample.trait != "heart")
        if result.reason or not result.evidence or not len(result.evidence.signatures):
            return replace(visit, samples=walk, no_heart=result.reason or "too few heartbeats")
        if (result.range_m or 0) > visit.range_m + _STEPPED_OFF_M:
            return replace(visit, samples=walk, no_heart="the heart that was heard is further off than the visitor")
        heart = Sample("heart", result.evidence.signatures, radar=radar_of(frames[0].geometry))
        return replace(visit, samples=(*walk, heart), no_heart=None)


def _on_the_floor_m(place: Place) -> complex:
    return complex(place.x_m or 0, math.hypot(place.y_m, place.z_m or 0))
