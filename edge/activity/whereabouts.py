"""What a person's track says of them: whether they stayed, and how low."""

from collections import deque
from collections.abc import Iterable

import numpy as np

from ..tracks import Place
from ..tracks.things import DROP_M, DROP_STEPS, WALKING_MPS
from .states import Sign

_RESTING_S, _RESTING_MPS = 1.0, 0.4
_LOST_S = 1.2  # someone who has just stopped shows no breathing for most of a second
_SILENT_S = 3.0
# How far the trunk has sunk. A chair takes 0.3 to 0.5 m, and the floor 0.9.
_LOWERED_M = 0.5
_FLOORED_M, _FLOORED_S = 0.7, 3.0  # with nothing else to show a fall; longer than it takes to pick something up
_STANDING_DOUBT_M, _FEWEST_WALKING = 0.22, 12  # of the height of someone who was never seen to walk; places
_FASTEST_STEP_M = 0.25  # downwards, from one place to the next
_UPPER_QUANTILE = 0.75  # swinging legs, and the fall itself, pull heights down
_NEARBY_M = 1.5  # heights from further off would mislead if the radar is tilted
_WALKING_KEPT, _STANDING_KEPT = 100, 20  # places; a walker's heights are the steadier
_FEWEST_HEIGHTS = 8  # before any is taken for low, since the first may be wild
_RECENT_KEPT = 120


class Whereabouts:
    def __init__(self) -> None:
        self._recent = deque[Place](maxlen=_RECENT_KEPT)
        self._walking, self._standing = deque[Place](maxlen=_WALKING_KEPT), deque[Place](maxlen=_STANDING_KEPT)

    def add(self, places: Iterable[Place]) -> None:
        for place in places:
            self._recent.append(place)
            if place.z_m is None or place.unseen_s:
                continue
            if place.speed_mps > WALKING_MPS:
                self._walking.append(place)
            elif len(self._standing) < _FEWEST_HEIGHTS or self._sunk_m([place]) < _LOWERED_M / 2:
                self._standing.append(place)

    def sign(self, now_s: float) -> Sign:
        past = [place for place in self._recent if place.time_s <= now_s]
        seen = [place for place in past if not place.unseen_s]
        if not seen:
            return Sign.UNCLEAR if past else Sign.UNTRACKED
        unseen_s, latest = past[-1].unseen_s, _last_seconds(past, _RESTING_S)
        is_lowered = self._sunk_m(latest) > _LOWERED_M
        if unseen_s > _LOST_S and self._has_dropped(seen[-DROP_STEPS:]):
            return Sign.DROPPED if unseen_s > _SILENT_S else Sign.UNCLEAR
        was_leaving = min(place.speed_mps for place in _last_seconds(seen, _RESTING_S)) > _RESTING_MPS
        if unseen_s > _LOST_S and was_leaving and not is_lowered:
            return Sign.GONE
        if max(place.speed_mps for place in latest) > _RESTING_MPS:
            return Sign.UNCLEAR if is_lowered else Sign.MOVING  # they may stir, or crawl
        if is_lowered:
            floored_m = _FLOORED_M + _STANDING_DOUBT_M * (len(self._walking) < _FEWEST_WALKING)
            return Sign.FLOORED if self._sunk_m(_last_seconds(past, _FLOORED_S)) > floored_m else Sign.LOWERED
        if unseen_s < _RESTING_S / 2:
            return Sign.RESTING if past[-1].z_m is None else Sign.UPRIGHT
        return Sign.SILENT if unseen_s > _SILENT_S else Sign.UNCLEAR

    def descent_s(self) -> tuple[float, float]:
        """From when they were last up, until they were down."""
        sunk_m = np.array([self._sunk_m([place]) for place in self._recent])
        start = max(np.flatnonzero(sunk_m < _LOWERED_M / 2), default=0)
        stop = start + np.argmax(sunk_m[start:] >= min(_FLOORED_M, sunk_m[start:].max()))
        return self._recent[start].time_s, self._recent[stop].time_s

    def _has_dropped(self, places: list[Place]) -> bool:
        """Step after step: one jump is a stray point, or a leg."""
        falls_m = -np.diff([place.z_m or 0 for place in places])
        return bool(np.minimum(falls_m, _FASTEST_STEP_M).sum() > DROP_M and self._sunk_m(places[-1:]) > DROP_M)

    def _sunk_m(self, places: list[Place]) -> float:
        """How far these lie below where the trunk is when they stand about here."""
        upright = [*self._walking, *self._standing]
        nearby = [place for place in upright if abs(place.y_m - places[-1].y_m) < _NEARBY_M] or upright or places
        return _upper_height_m(nearby) - _upper_height_m(places)


def _upper_height_m(places: list[Place]) -> float:
    return sorted(place.z_m or 0 for place in places)[int(_UPPER_QUANTILE * len(places))]


def _last_seconds(places: list[Place], seconds: float) -> list[Place]:
    return [place for place in places if place.time_s > places[-1].time_s - seconds]
