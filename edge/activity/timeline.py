"""From a stream of micro-Doppler to labelled events."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..events import ActivityResult, Event
from ..models import Model
from ..signals import Signal, Spectrogram
from ..tracks import Glimpse, glimpses
from ..tracks.glimpsing import NO_SPEEDS, unparted
from .watcher import HOP_S, SHORTEST_S, Watchers

_KEPT_FOR_PLOT_S = 120


def recognise(
    source: Signal | Iterable[Signal] | Iterable[Glimpse],
    model: Model | None = None,
    on_event: Callable[[Event], None] | None = None,
    track: int | None = None,
) -> ActivityResult:
    """What people do in front of a radar, or the one with this `track`. `on_event` hears of each event as it begins."""
    watchers, timeline, shown = Watchers(model), list[Event](), list[Spectrogram]()
    totals: dict[str, np.ndarray] = {}
    latest: dict[int, int] = {}  # each track's place in the timeline
    duration_s = 0.0
    for glimpse in _glimpses_for(watchers.first.model, source, track):
        for found in watchers(glimpse):
            event, before = found.event, timeline[latest[glimpse.track]] if glimpse.track in latest else None
            totals[event.label] = totals.get(event.label, 0) + found.scores * found.travel_m
            if before and before.label == event.label and event.start_s - before.stop_s < 2 * HOP_S:
                timeline[latest[glimpse.track]] = replace(
                    before, stop_s=event.stop_s, score=max(event.score, before.score)
                )
                continue
            latest[glimpse.track] = len(timeline)
            timeline.append(event)
            if on_event:
                on_event(event)
        if glimpse.track == (track or 0):
            shown += [glimpse.speeds.head(_KEPT_FOR_PLOT_S)] * (duration_s < _KEPT_FOR_PLOT_S)
            duration_s += glimpse.speeds.duration_s
    if duration_s < SHORTEST_S:
        return ActivityResult(None, None, reason=f"{duration_s:.1f} s is too short; record 5 s")
    evidence = Spectrogram.join(shown)
    if not totals:
        reason = "nothing moved" if len(evidence.velocity_mps) > len(NO_SPEEDS) else "no fall; points show nothing else"
        return ActivityResult(None, None, reason=reason, evidence=evidence)
    label = "fall" if "fall" in totals else max(totals, key=lambda name: totals[name].sum())
    scores = dict(zip(watchers.first.labels, (totals[label] / totals[label].sum()).tolist(), strict=True))
    events = tuple(sorted(timeline, key=lambda event: event.start_s))
    return ActivityResult(label, scores, events, None, evidence, any(event.confirmed for event in events) or None)


def _glimpses_for(model: Model, source: Any, track: int | None) -> Iterator[Glimpse]:
    if model.method == "paper":
        from .paper import RANGE_PICTURES, uses
        from .range_maps import with_range_maps

        if uses(model.card["features"], *RANGE_PICTURES):
            if track:
                raise ValueError("this model's range pictures cannot be parted by person; leave out --track")
            return unparted(with_range_maps(source))
    return glimpses(source, track, takes_points=True)
