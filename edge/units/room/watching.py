"""Watching a room: who is in it, how they breathe, and who falls."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from ...activity import Event, Watchers
from ...signals import Signal
from ...tracks import Place
from ...tracks.glimpsing import NO_SPEEDS, tracked
from ...tracks.things import WALKING_MPS
from .breathing import CHEST_M, SHORTEST_S, Breathing

_RATE_EVERY_S = 5.0
_SETTLING_S = 2.0  # after the last step


@dataclass(frozen=True)
class Moment:
    step_s: float
    people: dict[int, Place]
    """By track."""
    down: set[int]
    breaths_per_min: float | None
    """Of whoever has rested longest."""
    shows_falls: bool


@dataclass(frozen=True)
class Fall:
    event: Event
    place: Place


def watching(chunks: Iterable[Signal]) -> Iterator[Moment | Fall]:
    breathing, watchers = Breathing(), Watchers()
    people, moved_s = dict[int, Place](), dict[int, float]()
    rate, rated_s, has_height = None, 0.0, False
    for glimpse in tracked(breathing.passing(chunks)):
        for place in glimpse.places or () if glimpse.track else ():
            people[place.track], has_height = place, place.z_m is not None
            if place.speed_mps > WALKING_MPS or place.track not in moved_s:
                moved_s[place.track] = place.time_s
        has_limbs = glimpse.speeds.velocity_mps is not NO_SPEEDS
        for found in watchers(glimpse) if has_limbs or has_height else ():
            if found.event.label == "fall":
                yield Fall(found.event, people[glimpse.track])
        if glimpse.track and glimpse.is_last:
            del people[glimpse.track], moved_s[glimpse.track]
        if glimpse.track or not glimpse.speeds.duration_s:
            continue
        now_s = glimpse.start_s
        resting = min(moved_s, key=moved_s.__getitem__, default=0)
        rested_s = now_s - moved_s.get(resting, now_s) - _SETTLING_S
        if rested_s < SHORTEST_S or _shares_a_range(people[resting], people):
            rate = None
        elif now_s - rated_s >= _RATE_EVERY_S:
            rate, rated_s = breathing.per_min(_range_m(people[resting]), rested_s), now_s
        yield Moment(glimpse.speeds.duration_s, dict(people), watchers.down, rate, has_limbs or has_height)


def _range_m(place: Place) -> float:
    return math.hypot(place.x_m or 0, place.y_m, place.z_m or 0)


def _shares_a_range(place: Place, people: dict[int, Place]) -> bool:
    return sum(abs(_range_m(other) - _range_m(place)) < CHEST_M for other in people.values()) > 1
