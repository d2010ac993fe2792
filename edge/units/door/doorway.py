"""Watching a doorway. A visit is one track: its walk, and then its standing on the mark."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ...activity import Event, Watchers
from ...frontend.doppler import shows_limbs
from ...frontend.splitting import split_geometry
from ...heart import SLOWEST_RATE_HZ
from ...identity import radar_of
from ...signals import Frames, Signal, peek
from ...tracks import Glimpse
from ...tracks.own_speeds import OwnSpeeds, in_steps
from ..home.settings import Stand
from .company import is_crowded, is_in_view
from .visitor import LISTEN_S, Arrival, Visit, Visitor

_OUTLIVED_S = 2.0  # two recordings of one scene may differ by this much


@dataclass(frozen=True)
class Moment:
    time_s: float
    range_m: float | None
    """Of whoever is nearest to the mark."""
    is_crowded: bool


def doorway(
    stand: Stand, reports_falls: bool, heart_radar: Iterable[Signal], gait_radar: Iterable[Signal] | None = None
) -> Iterator[Moment | Arrival | Visit | Event]:
    """Ten moments a second, and what happens in them. The events are falls."""
    heart_first, heart = _frames(heart_radar)
    gait_first, gait = _frames(gait_radar) if gait_radar else (heart_first, None)
    hears_heart = split_geometry(heart_first.geometry).frame_period_s * SLOWEST_RATE_HZ <= 1
    if not (hears_heart and shows_limbs(gait_first.geometry)):
        raise ValueError(
            "the radars cannot measure both heart and walk; use a door preset, or heart-sound and gait presets"
        )
    speeds, watchers = OwnSpeeds(gait_first), Watchers() if reports_falls else None
    visitors, heard, now_s = dict[int, Visitor](), deque[tuple[float, Frames]](), 0.0

    def falls(glimpses: list[Glimpse]) -> Iterator[Event]:
        findings = (found for each in glimpses for found in watchers(each)) if watchers else ()
        return (found.event for found in findings if found.event.label == "fall")

    for near, far in _in_step(heart, gait):
        now_s += near.duration_s
        heard.append((now_s, near))
        while heard[0][0] < now_s - LISTEN_S - 1:
            heard.popleft()
        glimpses = [glimpse for frames in far for glimpse in speeds(frames)]
        yield from falls(glimpses)
        things = speeds.tracker.things
        people = {thing.number: thing for thing in things if thing.number}
        for number in visitors.keys() - people.keys():
            yield from visitors.pop(number).vanish(now_s)
        lost_s = max(float(each.duration_s * np.mean(~each.whole)) for each in (near, *far))
        for number, person in people.items():
            visitor = visitors.setdefault(number, Visitor(person, stand, radar_of(gait_first.geometry)))
            visitor.add([each for each in glimpses if each.track == number], lost_s)
            yield from visitor.step(now_s, things, heard)
        ranges_m = [person.range_m for person in people.values() if is_in_view(person)]
        nearest_m = min(ranges_m, key=lambda range_m: abs(range_m - stand.range_m), default=None)
        yield Moment(now_s, nearest_m, is_crowded(things, stand.range_m))
    yield from falls(list(speeds.end()))
    for visitor in visitors.values():
        yield from visitor.vanish(now_s)


def _frames(chunks: Iterable[Signal]) -> tuple[Frames, Iterator[Frames]]:
    """In steps of the tracker."""
    first, stream = peek(chunks)
    if not isinstance(first, Frames):
        raise ValueError(
            f"a door needs raw frames, not {first.kind} data; use a source of them, such as spi:// or dca1000://"
        )
    return first, in_steps(stream)


def _in_step(heart: Iterator[Frames], gait: Iterator[Frames] | None) -> Iterator[tuple[Frames, list[Frames]]]:
    """Each step of the heart's radar, with the other's frames up to then."""
    behind_s = 0.0
    for near in heart:
        behind_s, far = behind_s + near.duration_s, []
        while gait and behind_s > 0 and (frames := next(gait, None)):
            behind_s -= frames.duration_s
            far.append(frames)
        if gait and behind_s > _OUTLIVED_S:
            raise OSError("the radar that sees the walk has stopped; check its power and its cables")
        yield near, far if gait else [near]
