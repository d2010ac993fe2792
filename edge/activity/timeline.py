"""From a stream of micro-Doppler to labelled events."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from ..events import ActivityResult, Event
from ..frontend import spectrograms
from ..models import Model
from ..signals import Signal, Spectrogram
from .watcher import HOP_S, SHORTEST_S, Finding, Watcher

_KEPT_FOR_PLOT_S = 120


def recognise(
    source: Signal | Iterable[Signal], model: Model | None = None, on_event: Callable[[Event], None] | None = None
) -> ActivityResult:
    """What someone does in front of a radar. `on_event` hears of each event as it begins."""
    watcher, timeline, shown = Watcher(model), list[Event](), list[Spectrogram]()
    totals: dict[str, np.ndarray] = {}
    duration_s = 0.0

    def note(findings: Iterable[Finding]) -> None:
        for found in findings:
            event = found.event
            totals[event.label] = totals.get(event.label, 0) + found.scores * found.travel_m
            goes_on = timeline and timeline[-1].label == event.label and event.start_s - timeline[-1].stop_s < 2 * HOP_S
            if goes_on:
                timeline[-1] = replace(timeline[-1], stop_s=event.stop_s, score=max(event.score, timeline[-1].score))
            else:
                timeline.append(event)
                if on_event:
                    on_event(event)

    for piece in _spectrograms_for(watcher.model, source):
        note(watcher(piece))
        shown += [piece.head(_KEPT_FOR_PLOT_S)] * (duration_s < _KEPT_FOR_PLOT_S)
        duration_s += piece.duration_s
    if duration_s < SHORTEST_S:
        return ActivityResult(None, None, reason=f"{duration_s:.1f} s is too short; record 5 s")
    note(watcher(piece.head(0), last=True))
    if not totals:
        return ActivityResult(None, None, reason="nothing moved", evidence=Spectrogram.join(shown))
    label = "fall" if "fall" in totals else max(totals, key=lambda name: totals[name].sum())
    scores = dict(zip(watcher.labels, (totals[label] / totals[label].sum()).tolist(), strict=True))
    return ActivityResult(label, scores, tuple(timeline), evidence=Spectrogram.join(shown))


def _spectrograms_for(model: Model, source: Signal | Iterable[Signal]) -> Iterator[Spectrogram]:
    if model.method == "paper":
        from .paper import RANGE_PICTURES, uses
        from .range_maps import with_range_maps

        if uses(model.card["features"], *RANGE_PICTURES):
            return with_range_maps(source)
    return spectrograms(source, threads=0)
