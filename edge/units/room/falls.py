"""Who is down. A fall belongs to a place, since the track of someone who lies very still can be lost."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from ...tracks import Place

_SAME_PLACE_M = 1.0
_AWAY_M = 1.8  # further than a body is long, so they have walked or crawled off


@dataclass
class Down:
    place_m: tuple[float, float]
    down_s: float = 0.0
    track: int | None = None
    """Of whoever lies there, or of the last one to come there."""
    is_own_track: bool = False
    was_told_again: bool = False


def on_the_floor_m(place: Place) -> tuple[float, float]:
    return place.x_m or 0.0, place.y_m


def risen(downs: list[Down], people: dict[int, Place], seen_down: set[int]) -> Iterator[Down]:
    """Brings each up to date, and yields those that are over. `seen_down` has the tracks that have not risen."""
    for down in downs:
        off_m = {track: math.dist(on_the_floor_m(place), down.place_m) for track, place in people.items()}
        if down.track not in people:
            down.track = next((track for track in people if off_m[track] < _SAME_PLACE_M), None)
            down.is_own_track = False
        elif down.is_own_track and down.track not in seen_down:
            yield down
        elif off_m[down.track] > _AWAY_M:
            down.track, down.is_own_track = None, False
            if min(off_m.values()) > _SAME_PLACE_M:  # else a helper has gone, and they are still there
                yield down
