"""Judging a stream slice by slice, with a few seconds held on either side."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..events import Event
from ..models import Model, shipped
from ..signals import Spectrogram
from ..tracks import Glimpse, Place
from .slices import CRAWL, LIKELY_FALL, POSSIBLE_FALL, STEP_S, STILL, Slice, sign_of, slice_of
from .states import AS_SEEN, CONFIRMED, LONGEST_S, NO_FALL, TABLE, UNCONFIRMED, Sign, State
from .whereabouts import Whereabouts
from .window import WINDOW_S

HOP_S = 3 * STEP_S
SHORTEST_S = 1.5
_CLIP_S = 1.25 * WINDOW_S  # a recording up to this long shows one event, and is one slice
_AHEAD_S = (WINDOW_S - STEP_S) / 2  # of a slice, which its windows need
_FALL_S = 1.5  # from losing balance to lying


@dataclass(frozen=True)
class Finding:
    event: Event
    scores: np.ndarray
    """In the order of the watcher's labels."""
    travel_m: float
    """How far the body moved, which says how much this slice counts."""


class Watcher:
    """The streaming form of `recognise`, for one spectrogram. A fall comes out about 3 s after it ends."""

    def __init__(self, model: Model | None = None) -> None:
        self.model = (model or shipped("activity")).require("activity")
        names = ["other" if name == CRAWL else name for name in self.model.card["classes"]]
        self.labels: list[str] = [name for name in dict.fromkeys(names) if name != STILL]
        self._pooling = np.equal.outer(self.labels, names)
        self._state, self._entered_s = State.UP, 0.0
        self._whereabouts, self._has_fallen = Whereabouts(), False
        self._fall: tuple[Finding, Finding] | None = None
        """While FALLING: what was seen, as a fall and as anything else."""
        self._held: Spectrogram | None = None
        self._dropped_s = self._next_s = 0.0

    @property
    def is_down(self) -> bool:
        """From a fall, until they are seen to rise."""
        return self._has_fallen

    def __call__(self, piece: Spectrogram, *, last: bool = False, places: Iterable[Place] = ()) -> Iterator[Finding]:
        """Takes the next piece, and its track's places. Each finding that it yields has an `Event` in `event`."""
        self._whereabouts.add(places)
        self._held = held = piece if self._held is None else Spectrogram.join([self._held, piece])
        end_s = self._dropped_s + held.duration_s
        if end_s < (SHORTEST_S if last else _CLIP_S):
            return
        hop_s = end_s if end_s < _CLIP_S else HOP_S
        while self._next_s + hop_s + _AHEAD_S <= end_s or (last and self._next_s < end_s):
            from_s = self._next_s - self._dropped_s
            seen = slice_of(self.model, held, from_s, from_s + hop_s)
            if self._next_s - self._entered_s > LONGEST_S[self._state]:
                yield from self._follow(Sign.TIME_UP, seen)
            where = self._whereabouts.sign(self._next_s + hop_s + _AHEAD_S)
            # A model that learnt from whole clips is less sure of a fall in a stream.
            is_strict = where is Sign.UNTRACKED and self.model.card.get("labels_the_middle")
            yield from self._follow(sign_of(seen, LIKELY_FALL if is_strict else POSSIBLE_FALL), seen)
            yield from self._follow(where, seen)
            self._next_s += hop_s
        if last and self._fall:
            was_cut_off = end_s < self._fall[0].event.stop_s + _FALL_S or self._whereabouts.sign(end_s) is Sign.UNCLEAR
            yield from self._follow(Sign.UNTRACKED if was_cut_off else Sign.TIME_UP, None)
        spare_s = max(0, int((self._next_s - WINDOW_S - self._dropped_s) / held.column_s)) * held.column_s
        self._held, self._dropped_s = held.between(spare_s, held.duration_s), self._dropped_s + spare_s

    def _follow(self, sign: Sign, seen: Slice | None) -> Iterator[Finding]:
        """Takes one step in the table."""
        state, report = TABLE.get((self._state, sign), (self._state, None))
        if report in (CONFIRMED, UNCONFIRMED):
            found = self._fall[0] if self._fall else self._collapse()
            yield replace(found, event=replace(found.event, confirmed=report == CONFIRMED or None))
        elif report == NO_FALL and self._fall:
            yield self._fall[1]
        elif report and seen:
            yield self._motion(seen, report)
        if state != self._state:
            self._has_fallen = state is State.FALLEN or (self._has_fallen and state is not State.UP)
            self._state, self._entered_s = state, self._next_s
            self._fall = (self._as_fall(seen), self._motion(seen, AS_SEEN)) if seen and state is State.FALLING else None

    def _motion(self, seen: Slice, label: str) -> Finding:
        scores = (self._pooling @ list(seen.scores.values()) + 1e-9) * np.not_equal(self.labels, "fall")
        scores /= scores.sum()
        best = int(scores.argmax())
        chosen = best if label == AS_SEEN else self.labels.index(label)
        scores[[best, chosen]] = scores[[chosen, best]]  # where the table overrules the network
        start_s, stop_s = self._dropped_s + seen.start_s, self._dropped_s + seen.stop_s
        return Finding(Event(self.labels[chosen], start_s, stop_s, float(scores[chosen])), scores, seen.travel_m)

    def _as_fall(self, seen: Slice) -> Finding:
        middle_s = self._dropped_s + seen.fall_s
        event = Event("fall", max(0, middle_s - _FALL_S / 2), middle_s + _FALL_S / 2, seen.fall_scores["fall"])
        return Finding(event, self._pooling @ list(seen.fall_scores.values()), seen.travel_m)

    def _collapse(self) -> Finding:
        """A fall that only the height shows."""
        return Finding(Event("fall", *self._whereabouts.descent_s(), 1.0), np.equal(self.labels, "fall") * 1.0, 1.0)


class Watchers:
    """The streaming form of `recognise` for everyone in view, each with a `Watcher` of their own."""

    def __init__(self, model: Model | None = None) -> None:
        self.first = Watcher(model)
        """It watches a source that shows no tracks."""
        self._others: dict[int, tuple[Watcher, float]] = {}

    @property
    def down(self) -> set[int]:
        """The tracks that fell, and have not been seen to rise."""
        return {track for track, (watcher, _) in self._others.items() if watcher.is_down}

    def __call__(self, glimpse: Glimpse) -> Iterator[Finding]:
        if not glimpse.track:
            yield from self.first(glimpse.speeds, last=glimpse.is_last) if glimpse.places is None else ()
            return
        if glimpse.track not in self._others:
            self._others[glimpse.track] = Watcher(self.first.model), glimpse.start_s
        watcher, start_s = self._others.pop(glimpse.track) if glimpse.is_last else self._others[glimpse.track]
        places = [replace(place, time_s=place.time_s - start_s) for place in glimpse.places or ()]
        for found in watcher(glimpse.speeds, last=glimpse.is_last, places=places):
            event = replace(
                found.event, start_s=max(0.0, start_s + found.event.start_s), stop_s=start_s + found.event.stop_s
            )
            yield replace(found, event=replace(event, track=glimpse.track))
