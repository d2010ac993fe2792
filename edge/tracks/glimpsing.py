"""Any source as glimpses of the people in it."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any

import numpy as np

from lifesign.firmware_cfg.config import VITAL_SIGNS

from ..frontend import clouds, spectrograms
from ..frontend.reports import TELLING_FRAMES, refuse_other_firmware
from ..signals import Cloud, Frames, Spectrogram, peek
from .own_speeds import EVERYONE, Glimpse, OwnSpeeds, in_steps
from .tracker import STEP_S, Place, Tracker, unknown_track

NO_SPEEDS = np.array([-1.0, 0.0, 1.0])
"""The axis of a blank spectrogram, which keeps time for a source of points."""


def glimpses(chunks: Any, track: int | None = None, *, takes_points: bool = False) -> Iterator[Glimpse]:
    """Of this track, or else of each and of the whole view. Only raw frames give a track a spectrogram of its own."""
    first, stream = peek(chunks)
    if isinstance(first, Glimpse):
        found = stream
    elif takes_points and first.kind in ("points", "uart"):
        found = _of_points(map(_with_height, _clouds(stream)))
    elif isinstance(first, Frames) and first.geometry.loops > 1:
        found = _of_frames(first, stream)
    elif track:
        raise ValueError(f"{first.kind} data like this cannot be parted by person; leave out --track")
    else:
        found = unparted(spectrograms(stream))
    known = set[int]()
    for glimpse in found:
        known |= {glimpse.track} if track else set()
        if not track or glimpse.track == track:
            yield glimpse
    if track and track not in known:
        raise unknown_track(track, known - {EVERYONE})


def tracked(chunks: Any) -> Iterator[Glimpse]:
    """Of any source that gives tracks. Where it shows no limbs, the spectrograms are blank."""
    from ..frontend.doppler import shows_limbs  # it loads Numba

    first, stream = peek(chunks)
    has_limbs = isinstance(first, Frames) and shows_limbs(first.geometry)
    return _of_frames(first, stream) if has_limbs else _of_points(_clouds(stream))


def _of_frames(first: Frames, stream: Iterator[Frames]) -> Iterator[Glimpse]:
    speeds = OwnSpeeds(first)
    return chain(chain.from_iterable(map(speeds, in_steps(stream))), speeds.end())


def unparted(pieces: Iterable[Spectrogram]) -> Iterator[Glimpse]:
    start_s, piece = 0.0, None
    for piece in pieces:
        yield Glimpse(EVERYONE, start_s, piece, None)
        start_s += piece.duration_s
    if piece:
        yield Glimpse(EVERYONE, start_s, piece.head(0), None, is_last=True)


def _clouds(chunks: Iterator[Any]) -> Iterator[Cloud]:
    """The owner of vital-signs firmware is better served by its rates, and by what to flash."""
    first, stream = peek(chunks)
    opening = list(islice(stream, TELLING_FRAMES if first.kind == "uart" else 0))
    if opening and opening[-1].firmware == VITAL_SIGNS:
        refuse_other_firmware(iter(opening))
    return clouds(chain(opening, stream))


def _with_height(cloud: Cloud) -> Cloud:
    if "z" not in cloud.axes:
        raise ValueError("points show a fall only by their heights, and these have none; give raw frames")
    return cloud


def _of_points(stream: Iterator[Cloud]) -> Iterator[Glimpse]:
    def blank(track: int, until_s: float, places: list[Place], is_last: bool = False) -> Glimpse:
        start_s = told_s.setdefault(track, places[0].time_s if places and track else 0.0)
        columns = max(0, round((until_s - start_s) / STEP_S))
        told_s[track] += columns * STEP_S
        return Glimpse(track, start_s, Spectrogram(np.zeros((3, columns)), NO_SPEEDS, STEP_S), places, is_last)

    tracker, told_s = Tracker(), dict[int, float]()
    for cloud in stream:
        places, now_s = tracker(cloud), cloud.time_s + cloud.duration_s
        yield blank(EVERYONE, now_s, places)
        for track in sorted({place.track for place in places}):
            yield blank(track, now_s, [place for place in places if place.track == track])
        for track in sorted(told_s.keys() - tracker.present - {EVERYONE}):
            yield blank(track, 0, [], is_last=True)
            del told_s[track]
    yield from [blank(track, 0, [], is_last=True) for track in told_s]
