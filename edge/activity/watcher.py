"""Judging a stream slice by slice, with a few seconds held on either side."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..events import Event
from ..models import Model, shipped
from ..signals import Spectrogram
from .slices import CRAWL, STEP_S, STILL, Slice, sign_of, slice_of
from .states import AS_SEEN, LONGEST_S, TABLE, Sign, State
from .window import WINDOW_S

HOP_S = 3 * STEP_S
SHORTEST_S = 1.5
_CLIP_S = 1.25 * WINDOW_S  # a recording up to this long shows one event, and is one slice
_FALL_S = 1.5  # from losing balance to lying


@dataclass(frozen=True)
class Finding:
    event: Event
    scores: np.ndarray
    """In the order of the watcher's labels."""
    travel_m: float
    """How far the body moved, which says how much this slice counts."""


class Watcher:
    """The streaming form of `recognise`. A fall comes out about 3 s after it ends."""

    def __init__(self, model: Model | None = None) -> None:
        self.model = (model or shipped("activity")).require("activity")
        names = ["other" if name == CRAWL else name for name in self.model.card["classes"]]
        self.labels: list[str] = [name for name in dict.fromkeys(names) if name != STILL]
        self._pooling = np.equal.outer(self.labels, names)
        self._state, self._entered_s = State.UP, 0.0
        self._held: Spectrogram | None = None
        self._dropped_s = self._next_s = 0.0

    def __call__(self, piece: Spectrogram, *, last: bool = False) -> Iterator[Finding]:
        """Takes the next piece. Each finding that it yields has an `Event` in `event`."""
        self._held = held = piece if self._held is None else Spectrogram.join([self._held, piece])
        end_s = self._dropped_s + held.duration_s
        if end_s < (SHORTEST_S if last else _CLIP_S):
            return
        hop_s = end_s if end_s < _CLIP_S else HOP_S
        while self._next_s + hop_s + (WINDOW_S - STEP_S) / 2 <= end_s or (last and self._next_s < end_s):
            from_s = self._next_s - self._dropped_s
            seen = slice_of(self.model, held, from_s, from_s + hop_s)
            if self._next_s - self._entered_s > LONGEST_S[self._state]:
                self._follow(Sign.TIME_UP)
            label = self._follow(sign_of(seen))
            self._next_s += hop_s
            if seen and label:
                yield self._finding(seen, label)
        spare_s = max(0, int((self._next_s - WINDOW_S - self._dropped_s) / held.column_s)) * held.column_s
        self._held, self._dropped_s = held.between(spare_s, held.duration_s), self._dropped_s + spare_s

    def _follow(self, sign: Sign) -> str | None:
        """Takes one step in the table, and gives what is to be reported."""
        state, label = TABLE.get((self._state, sign), (self._state, None))
        if state != self._state:
            self._state, self._entered_s = state, self._next_s
        return label

    def _finding(self, seen: Slice, label: str) -> Finding:
        if label == "fall":
            scores = self._pooling @ list(seen.fall_scores.values())
            start_s, stop_s = max(0, seen.fall_s - _FALL_S / 2), seen.fall_s + _FALL_S / 2
        else:
            scores = (self._pooling @ list(seen.scores.values()) + 1e-9) * np.not_equal(self.labels, "fall")
            scores /= scores.sum()
            start_s, stop_s = seen.start_s, seen.stop_s
        best = int(scores.argmax())
        chosen = best if label == AS_SEEN else self.labels.index(label)
        if label != "fall":
            scores[[best, chosen]] = scores[[chosen, best]]  # where the table overrules the network
        event = Event(self.labels[chosen], self._dropped_s + start_s, self._dropped_s + stop_s, float(scores[chosen]))
        return Finding(event, scores, seen.travel_m)
