"""Each person's own spectrogram.

Whoever is alone has the radar's. In company, each cell of range and speed goes to the one whose range and direction
it fits best: two people seldom fill the same cell, so this parts them even where the beam is too wide to.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ..frontend.beams import steering
from ..frontend.doppler import DopplerColumns
from ..frontend.points.finding import Detected, FramePoints
from ..frontend.velocity import BODY_M
from ..signals import Frames, Spectrogram, Wire
from .things import Thing
from .tracker import STEP_S, UNPROVEN_S, Place, Tracker

EVERYONE = 0
"""In place of a track's number, for the radar's whole spectrogram."""
_LEAD_S = 3.0  # of what came before a track, since an activity is judged with its surroundings
_RIVAL_UNSEEN_S = 1.0
_REACH_M = 0.3  # the spread of a body's cells in range
_AIM = 8.0  # the log odds of a cell from someone's direction, against one that their beam does not see


@dataclass(frozen=True)
class Glimpse:
    """The next moments of one person, or with a `track` of 0, of the radar's whole view."""

    kind: ClassVar[str] = "glimpse"
    track: int
    start_s: float
    speeds: Spectrogram
    places: list[Place] | None
    """None from a source that shows none."""
    is_last: bool = False


def in_steps(chunks: Iterable[Frames]) -> Iterator[Frames]:
    """Of the tracker. Memories are counted in steps, so the single frames of a capture card must not each be one."""
    held: list[Frames] = []
    for chunk in chunks:
        held.append(chunk)
        count = max(1, round(STEP_S / chunk.geometry.frame_period_s))
        if sum(len(each.whole) for each in held) >= count:
            frames, held = _joined(held), []
            yield from (frames.part(slice(at, at + count)) for at in range(0, len(frames.whole), count))
    if held:
        yield _joined(held)


def _joined(parts: list[Frames]) -> Frames:
    if len(parts) == 1:
        return parts[0]
    order = parts[0].as_sent.order if len({each.as_sent.order for each in parts}) == 1 else None
    words = np.concatenate([each.as_sent.words if order else each.adc for each in parts])
    return Frames.from_wire(Wire(words, order), parts[0].geometry, np.concatenate([each.whole for each in parts]))


class OwnSpeeds:
    """Call it with each of `in_steps`, and then call `end`."""

    def __init__(self, first: Frames) -> None:
        self._columns, self._points = DopplerColumns(first), FramePoints(first)
        self._geometry = self._points.geometry
        self.tracker, self._time_s = Tracker(), 0.0
        self._lead = deque[Spectrogram](maxlen=round(_LEAD_S / STEP_S))
        self._unreported: dict[Thing, deque[Spectrogram]] = {}
        self._nothing = self._columns(first.head(0))

    def end(self) -> Iterator[Glimpse]:
        yield from self._last_of(list(self._unreported))

    def _last_of(self, things: list[Thing]) -> Iterator[Glimpse]:
        for thing in things:
            del self._unreported[thing]
            if thing.number:
                yield Glimpse(thing.number, self._time_s, self._nothing, [], is_last=True)

    def __call__(self, frames: Frames) -> Iterator[Glimpse]:
        whole, found = self._columns(frames), list(self._points(frames))
        places = [place for each in found for place in self.tracker(each.cloud)]
        things = self.tracker.things
        yield Glimpse(EVERYONE, self._time_s, whole, places)
        yield from self._last_of([thing for thing in self._unreported if thing not in things])
        self._time_s += whole.duration_s

        rivals = [thing for thing in things if thing.is_likely and thing.unseen_s < _RIVAL_UNSEEN_S]
        can_part = whole.column_s == self._geometry.frame_period_s  # not short frames that were joined
        for thing in things:
            others = [rival for rival in rivals if rival is not thing]
            if thing not in self._unreported:
                self._unreported[thing] = deque([] if others else self._lead, round(UNPROVEN_S / STEP_S))
            pieces = self._unreported[thing]
            pieces.append(self._apart(whole, found, thing, others) if others and can_part else whole)
            if thing.number:
                speeds = Spectrogram.join(pieces.popleft() for _ in range(len(pieces)))
                own = [place for place in places if place.track == thing.number]
                yield Glimpse(thing.number, self._time_s - speeds.duration_s, speeds, own)
        self._lead.append(whole)

    def _apart(self, whole: Spectrogram, found: list[Detected], thing: Thing, others: list[Thing]) -> Spectrogram:
        range_m = self._points.range_m
        off_m = np.abs(range_m - thing.range_m)
        bins = np.flatnonzero(off_m <= off_m.min() + BODY_M)
        near = [thing, *(other for other in others if abs(other.range_m - thing.range_m) < 2 * BODY_M)]
        beams = steering(self._geometry, np.array([each.direction for each in near])).conj().astype(np.complex64)
        range_fits = -0.5 * ((range_m[bins] - np.array([[each.range_m] for each in near])) / _REACH_M) ** 2
        power_db = np.full_like(whole.power_db, np.nan)
        for column, detected in enumerate(found):
            if (cells := detected.cells(bins)) is None:
                continue
            power = (np.abs(cells) ** 2).sum(0) + 1e-30
            if len(near) > 1:
                aimed = np.abs(np.tensordot(beams, cells, 1)) ** 2 / (len(cells) * power)
                is_own = (range_fits[..., None] + _AIM * aimed).argmax(0) == 0
                power = np.where(is_own, power, np.minimum(power, np.median(power)))
            power_db[:, column] = 10 * np.log10(power.sum(0))
        return replace(whole, power_db=power_db, range_m=np.full(len(found), thing.range_m))
