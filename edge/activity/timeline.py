"""From a stream of micro-Doppler to labelled events."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from ..dsp.pictures import motion_curve
from ..dsp.vectors import softmax
from ..events import ActivityResult, Event
from ..frontend import spectrograms
from ..models import Model, shipped
from ..signals import Signal, Spectrogram
from .window import WINDOW_S, window_picture

_HOP_S = 1.2
_SHORTEST_S, _LEAST_MOTION_S = 1.5, 0.2
_ONE_WINDOW_S = 1.25 * WINDOW_S
_KEPT_FOR_PLOT_S = 120


def window_scores(model: Model, spectrogram: Spectrogram, start_s: float) -> np.ndarray:
    if model.method == "paper":
        from .paper import hierarchy_scores, paper_features

        return hierarchy_scores(model, paper_features(spectrogram, start_s, model.card["features"])[None])[0]
    return softmax(model.network(window_picture(spectrogram, start_s)[None]))[0]


class Watcher:
    """Call it with each piece of a spectrogram. It judges a window every 1.2 s, and holds only the last few."""

    def __init__(self, model: Model | None = None) -> None:
        self.model = (model or shipped("activity")).require("activity")
        self._held: Spectrogram | None = None
        self._dropped_s = self._next_s = 0.0

    def __call__(self, piece: Spectrogram, *, last: bool = False) -> Iterator[tuple[Event, np.ndarray]]:
        held = piece if self._held is None else Spectrogram.join([self._held, piece])
        end_s = self._dropped_s + held.duration_s
        if end_s < _ONE_WINDOW_S:
            self._held = held
            if last and end_s >= _SHORTEST_S:
                yield from self._judge(held, (end_s - WINDOW_S) / 2, 0, end_s)
            return
        while self._next_s + WINDOW_S <= end_s + last * 0.99 * _HOP_S:
            start_s, is_last = (
                min(self._next_s, end_s - WINDOW_S),
                last and self._next_s + WINDOW_S > end_s - 0.01 * _HOP_S,
            )
            # A window speaks for its middle, where it sees the whole of an action; at the ends, for the end too.
            from_s = self._next_s + (WINDOW_S - _HOP_S) / 2 * (self._next_s > 0)
            yield from self._judge(held, start_s, from_s, end_s if is_last else self._next_s + (WINDOW_S + _HOP_S) / 2)
            self._next_s += _HOP_S
        spare = max(0, int((self._next_s - 2 * _HOP_S - self._dropped_s) / held.column_s)) * held.column_s
        self._held, self._dropped_s = held.between(spare, held.duration_s), self._dropped_s + spare

    def _judge(
        self, held: Spectrogram, start_s: float, from_s: float, to_s: float
    ) -> Iterator[tuple[Event, np.ndarray]]:
        start_s -= self._dropped_s
        window = held.between(start_s, start_s + WINDOW_S)
        times_s = self._dropped_s + max(0, start_s) + window.column_s * np.arange(window.power_db.shape[1])
        power = motion_curve(window)
        moving_s = times_s[(power > 0.02 * power.max()) & (times_s >= from_s) & (times_s < to_s)]
        if len(moving_s) * window.column_s >= _LEAST_MOTION_S:
            scores = window_scores(self.model, held, start_s)
            label = self.model.card["classes"][scores.argmax()]
            yield Event(label, float(moving_s[0]), float(moving_s[-1] + window.column_s), float(scores.max())), scores


def recognise(
    source: Signal | Iterable[Signal], model: Model | None = None, on_event: Callable[[Event], None] | None = None
) -> ActivityResult:
    """`on_event` hears of each event as it begins."""
    watcher, timeline, shown = Watcher(model), list[Event](), list[Spectrogram]()
    totals: dict[str, np.ndarray] = {}
    duration_s = 0.0

    def note(judged: Iterable[tuple[Event, np.ndarray]]) -> None:
        for event, scores in judged:
            totals[event.label] = totals.get(event.label, 0) + scores * (event.stop_s - event.start_s)
            if timeline and timeline[-1].label == event.label and event.start_s - timeline[-1].stop_s < 2 * _HOP_S:
                timeline[-1] = replace(timeline[-1], stop_s=event.stop_s, score=max(event.score, timeline[-1].score))
            else:
                timeline.append(event)
                if on_event:
                    on_event(event)

    for piece in spectrograms(source):
        note(watcher(piece))
        shown += [piece] * (duration_s < _KEPT_FOR_PLOT_S)
        duration_s += piece.duration_s
    if duration_s < _SHORTEST_S:
        return ActivityResult(None, None, reason=f"{duration_s:.1f} s is too short; record 5 s")
    note(watcher(piece.head(0), last=True))
    if not totals:
        return ActivityResult(None, None, reason="nothing moved", evidence=Spectrogram.join(shown))
    label = "fall" if "fall" in totals else max(totals, key=lambda name: totals[name].sum())
    scores = dict(zip(watcher.model.card["classes"], (totals[label] / totals[label].sum()).tolist(), strict=True))
    return ActivityResult(label, scores, tuple(timeline), evidence=Spectrogram.join(shown))
