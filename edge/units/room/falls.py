"""Who is down. A fall belongs to a place, since the track of someone who lies very still can be lost."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from ...tracks import Place

_SAME_PLACE_M = 1.0
_AWAY_M = 1.8  # further than a body is long, so they have walked or crawled off
_EMPTY_S = 10.0  # longer than a pause between breaths, so whoever still lies there has shown


@dataclass
class Down:
    place_m: tuple[float, float]
    down_s: float = 0.0
    track: int | None = None
    """Of whoever lies there, or of the last one to come there."""
    is_own_track: bool = False
    """Only while nobody else has come near, since a visitor can take a track away."""
    empty_s: float | None = None
    """Since the last one there went away."""
    was_told_again: bool = False


def on_the_floor_m(place: Place) -> tuple[float, float]:
    return place.x_m or 0.0, place.y_m


def risen(downs: list[Down], people: dict[int, Place], seen_down: set[int], step_s: float) -> Iterator[Down]:
    """Brings each up to date, and yields those that are over. `seen_down` has the tracks that have not risen."""
    for down in downs:
        off_m = {track: math.dist(on_the_floor_m(place), down.place_m) for track, place in people.items()}
        has_company = any(track != down.track and off_m[track] < _AWAY_M for track in people)
        down.is_own_track &= down.track in people and not has_company
        if down.track in people:
            has_gone = off_m[down.track] > _AWAY_M
            is_upright = people[down.track].z_m is not None and down.track not in seen_down  # speeds cannot tell a roll
            if down.is_own_track and (has_gone or is_upright):
                yield down
            down.track, down.empty_s = (None, 0.0) if has_gone else (down.track, None)
        else:
            down.track = next((track for track in people if off_m[track] < _SAME_PLACE_M), None)
            down.empty_s = None if down.track or down.empty_s is None else down.empty_s + step_s
            if (down.empty_s or 0) > _EMPTY_S:
                yield down
