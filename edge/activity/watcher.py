"""Judging a stream slice by slice, with a few seconds held on either side.

A slice gets the label of the window around it. A fall needs more: fast motion must stop, and the windows that end in
that stillness must agree. A crawl needs an echo that fades.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..dsp.pictures import motion_curve
from ..dsp.vectors import softmax
from ..events import Event
from ..models import Model, shipped
from ..signals import Spectrogram
from .crawls import CRAWL, CrawlFollower
from .falls import STILL_S, bulk_speed_mps, sharpest_stop_s
from .window import TIME_S, WINDOW_S, plain_picture, window_picture, window_power, without_background

HOP_S, SHORTEST_S = 1.2, 1.5
STILL = "still"
"""A class of the network, for someone who only sways or fidgets. It is never reported."""
_SURE_STILL = 0.8
_LEAST_MOTION_S, _MOVING_SHARE = 0.2, 0.02
_ONE_WINDOW_S = 1.25 * WINDOW_S  # a recording up to this long is one slice
_SHIFTS_S = (-0.3, 0.0, 0.3)  # of its window, whose scores are averaged
_FALL_S = 1.5  # from losing balance to lying
_AHEAD_S = _FALL_S + STILL_S
_STILLNESS_SEEN_S = (STILL_S, 1.1, 0.7)
_LEAST_STILLNESS_S = 0.15
_SURE_FALL = 0.5
# A network that knows crawls is less sure of falls. On one fold of unseen people, 0.5 missed 3.3% of those in clutter;
# this misses 1.2%, and takes 0.5% of other motions for one.
_SURE_FALL_BESIDE_CRAWLS = 0.3
_BETWEEN_FALLS_S = 5.0


@dataclass(frozen=True)
class Finding:
    event: Event
    scores: np.ndarray
    """In the order of the watcher's labels."""
    travel_m: float
    """How far the body moved, which says how much this slice counts."""


def window_scores(model: Model, spectrogram: Spectrogram, start_s: float) -> np.ndarray:
    if model.method == "paper":
        from .paper import hierarchy_scores, paper_features

        return hierarchy_scores(model, paper_features(spectrogram, start_s, model.card["features"])[None])[0]
    draw = window_picture if model.card.get("background_removed") else plain_picture
    return softmax(model.network(draw(spectrogram, start_s)[None]))[0]


class Watcher:
    """The streaming form of `recognise`. A fall comes out about 3 s after it ends."""

    def __init__(self, model: Model | None = None) -> None:
        self.model = (model or shipped("activity")).require("activity")
        self._classes = np.array(self.model.card["classes"])
        names = ["other" if name == CRAWL else name for name in self._classes.tolist()]
        self.labels: list[str] = [name for name in dict.fromkeys(names) if name != STILL]
        self._pooling = np.equal.outer(self.labels, names)
        self._crawl = CrawlFollower()
        self._held: Spectrogram | None = None
        self._dropped_s = self._next_s = 0.0
        self._fell_until_s = -np.inf

    def __call__(self, piece: Spectrogram, *, last: bool = False) -> Iterator[Finding]:
        """Takes the next piece. Each finding that it yields has an `Event` in `event`."""
        self._held = held = piece if self._held is None else Spectrogram.join([self._held, piece])
        end_s = self._dropped_s + held.duration_s
        if end_s < _ONE_WINDOW_S:
            if last and end_s >= SHORTEST_S:
                yield from self._whole(held)
            return
        while self._next_s + HOP_S + _AHEAD_S <= end_s or (last and self._next_s < end_s):
            yield from self._slice(held, self._next_s - self._dropped_s)
            self._next_s += HOP_S
        spare_s = max(0, int((self._next_s - WINDOW_S - self._dropped_s) / held.column_s)) * held.column_s
        self._held, self._dropped_s = held.between(spare_s, held.duration_s), self._dropped_s + spare_s

    # From here on, times count from the start of `held`.

    def _whole(self, held: Spectrogram) -> Iterator[Finding]:
        stops_s = np.arange(0, held.duration_s, HOP_S)
        fall = next(filter(None, (self._fall(held, from_s, from_s + HOP_S) for from_s in stops_s)), None)
        start_s = (held.duration_s - WINDOW_S) / 2
        found = fall or self._labelled(held, [start_s + shift_s for shift_s in _SHIFTS_S], 0, held.duration_s)
        yield from [found] if found else []

    def _slice(self, held: Spectrogram, from_s: float) -> Iterator[Finding]:
        to_s = from_s + HOP_S
        start_s = np.clip((from_s + to_s - WINDOW_S) / 2, 0, held.duration_s - WINDOW_S)
        since_s = max(from_s, self._fell_until_s - self._dropped_s)
        # The fall that would begin in this slice. The first slice also takes those that began before the stream did.
        fall = None if self._next_s else self._fall(held, 0, _FALL_S)
        fall = fall or self._fall(held, from_s + _FALL_S, to_s + _FALL_S)
        if fall:
            yield fall
        elif found := self._labelled(held, [float(start_s)], since_s, to_s):
            yield found

    def _fall(self, held: Spectrogram, from_s: float, to_s: float) -> Finding | None:
        """One that ends between these times."""
        if "fall" not in self.labels or from_s > held.duration_s:
            return None
        start_s = to_s + STILL_S - WINDOW_S
        stop_s = sharpest_stop_s(without_background(window_power(held, start_s)), from_s - start_s, to_s - start_s)
        if stop_s is None or self._dropped_s + start_s + stop_s < self._fell_until_s + _BETWEEN_FALLS_S:
            return None
        stop_s = min(start_s + stop_s, held.duration_s)
        # A long recording that ends in mid-motion shows no stillness. A short one is a clip of one event.
        is_cut_off = (
            held.duration_s - stop_s < _LEAST_STILLNESS_S and self._dropped_s + held.duration_s >= _ONE_WINDOW_S
        )
        if is_cut_off or not motion_curve(held.between(start_s, start_s + WINDOW_S)).any():
            return None
        scores = self._scores(held, self._fall_windows_s(held, stop_s))
        score = float(scores[self._classes == "fall"][0])
        if score < (_SURE_FALL_BESIDE_CRAWLS if CRAWL in self._classes else _SURE_FALL):
            return None
        self._fell_until_s = self._dropped_s + stop_s
        event = Event("fall", max(0.0, self._fell_until_s - _FALL_S), self._fell_until_s, score)
        return Finding(event, self._pooling @ scores, 1.0)

    def _fall_windows_s(self, held: Spectrogram, stop_s: float) -> list[float]:
        if self.model.card.get("background_removed"):
            return [stop_s + seen_s - WINDOW_S for seen_s in _STILLNESS_SEEN_S]
        # Other models were trained on whole clips, so they know no window that reaches beyond the recording.
        return [max(0.0, min(stop_s - (_FALL_S + WINDOW_S) / 2, held.duration_s - WINDOW_S))]

    def _labelled(self, held: Spectrogram, starts_s: list[float], from_s: float, to_s: float) -> Finding | None:
        """Any label but a fall, for what moves between these times."""
        start_s = starts_s[len(starts_s) // 2]
        window = held.between(start_s, start_s + WINDOW_S)
        times_s = max(0, start_s) + window.column_s * np.arange(window.power_db.shape[1])
        power = motion_curve(window)
        moving_s = times_s[(power > _MOVING_SHARE * power.max()) & (times_s >= from_s) & (times_s < to_s)]
        if len(moving_s) * window.column_s < _LEAST_MOTION_S:
            return None
        scores = self._scores(held, starts_s)
        is_aftermath = self._dropped_s + from_s < self._fell_until_s + WINDOW_S / 2
        if scores[self._classes == STILL].sum() > _SURE_STILL or (
            is_aftermath and self._classes[scores.argmax()] == "fall"
        ):
            return None
        span_s = moving_s[[0, -1]] + [0, window.column_s]
        scores = self._with_crawls(scores * (self._classes != "fall") + 1e-9, window, held, *span_s)
        scores = self._pooling @ scores
        scores /= scores.sum()
        speeds_mps = bulk_speed_mps(without_background(window_power(held, start_s)))
        travel_m = np.interp(moving_s, start_s + TIME_S, speeds_mps).sum() * window.column_s
        span_s += self._dropped_s
        event = Event(self.labels[scores.argmax()], float(span_s[0]), float(span_s[1]), float(scores.max()))
        return Finding(event, scores, float(travel_m) + 1e-9)

    def _with_crawls(
        self, scores: np.ndarray, window: Spectrogram, held: Spectrogram, from_s: float, to_s: float
    ) -> np.ndarray:
        """The network confuses a crawl with a slow walk, so the echo's strength decides which takes both scores."""
        best, span_s = self._classes[scores.argmax()], (self._dropped_s + from_s, self._dropped_s + to_s)
        if best == CRAWL:
            is_crawl = self._crawl.confirms(window, held.between(to_s + HOP_S, to_s + _AHEAD_S), *span_s)
        elif best == "walk" and CRAWL in self._classes:
            is_crawl = self._crawl.goes_on(held.between(from_s, to_s), *span_s)
        else:
            return scores
        is_either = np.isin(self._classes, [CRAWL, "walk"])
        winner = CRAWL if is_crawl else "walk"
        return np.where(is_either, scores[is_either].sum() * (self._classes == winner), scores)

    def _scores(self, held: Spectrogram, starts_s: list[float]) -> np.ndarray:
        if self.model.method == "paper":  # its features take up to a second a window
            starts_s = [starts_s[len(starts_s) // 2]]
        return np.mean([window_scores(self.model, held, start_s) for start_s in starts_s], 0)
