"""Each person's whole path."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..frontend import clouds
from ..signals import Signal
from .things import WALKING_MPS
from .tracker import Place, Tracker


@dataclass(frozen=True)
class Track:
    """One person's path, ten times a second: right, ahead and up from the radar. None for an axis that it lacks."""

    track: int
    time_s: np.ndarray
    x_m: np.ndarray | None
    y_m: np.ndarray
    """It takes in the missing axes: with neither, it is the range."""
    z_m: np.ndarray | None


def track_through(places: Sequence[Place]) -> Track:
    def along(axis: str) -> np.ndarray:
        return np.array([getattr(place, axis) for place in places], float).round(3)

    x_m, z_m = (None if getattr(places[0], axis) is None else along(axis) for axis in ("x_m", "z_m"))
    return Track(places[0].track, along("time_s"), x_m, along("y_m"), z_m)


def follow(source: Signal | Iterable[Signal], on_arrival: Callable[[Place], None] | None = None) -> Iterator[Track]:
    """Everyone's path, each as it ends. `on_arrival` is given a person's first place, once they count as one."""
    tracker, paths = Tracker(), dict[int, list[Place]]()
    for cloud in clouds(source):
        for place in tracker(cloud):
            if on_arrival and place.track not in paths:
                on_arrival(place)
            paths.setdefault(place.track, []).append(place)
        yield from (track_through(_as_seen(paths.pop(number))) for number in sorted(paths.keys() - tracker.present))
    for places in paths.values():
        seen = _as_seen(places)
        yield track_through(seen if seen[-1].speed_mps > WALKING_MPS else places)


def _as_seen(places: list[Place]) -> list[Place]:
    """Up to where they were last seen."""
    return places[: max((count for count, place in enumerate(places, 1) if not place.unseen_s), default=1)]
