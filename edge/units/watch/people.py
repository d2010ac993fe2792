"""Who is in view, for `watch`. One thread adds to it, and any may read it: its lists are replaced, never changed."""

import contextlib
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

from ...frontend import clouds
from ...signals import Frames, Spectrogram
from ...tracks import Glimpse, Place, Tracker
from ...tracks.own_speeds import OwnSpeeds, in_steps

_TRAIL_S = 4.0


class People:
    def __init__(self, kept_s: float, on_glimpse: Callable[[Glimpse], None]) -> None:
        self.places: list[Place] | None = None
        """Of their last seconds. None for a source that shows none."""
        self._kept_s, self._glimpses = kept_s, list[Glimpse]()
        self._on_glimpse = on_glimpse
        self._speeds: OwnSpeeds | None = None

    def add(self, frames: Frames) -> Iterator[Spectrogram]:
        """Frames that show limbs. Yields the whole view's spectrogram."""
        self._speeds = speeds = self._speeds or OwnSpeeds(frames)
        for glimpse in (each for step in in_steps([frames]) for each in speeds(step)):
            oldest_s = glimpse.start_s - self._kept_s
            self._glimpses = [*(each for each in self._glimpses if _end_s(each) > oldest_s), glimpse]
            self._on_glimpse(glimpse)
            if not glimpse.track:
                self._place(glimpse.places or [], speeds.tracker, glimpse.start_s)
                yield glimpse.speeds

    def lately(self) -> list[Glimpse]:
        """As if the source ended here."""
        glimpses = self._glimpses
        return glimpses + _ends(glimpses)

    def end(self) -> None:
        for glimpse in _ends(self._glimpses):
            self._on_glimpse(glimpse)

    def forget(self) -> None:
        self.end()
        self._glimpses = []
        self.places = self.places and []

    def passing(self, stream: Iterator[Any]) -> Iterator[Any]:
        """Any other source's chunks, each once its points have been followed."""
        waiting, faults, tracker = deque[Any](), list[ValueError](), Tracker()

        def taken() -> Iterator[Any]:
            try:
                for chunk in stream:
                    waiting.append(chunk)
                    yield chunk
            except ValueError as fault:
                faults.append(fault)

        with contextlib.suppress(ValueError):  # it has no points, and its other pictures are still worth seeing
            for cloud in clouds(taken()):
                self._place(tracker(cloud), tracker, cloud.time_s)
                yield from (waiting.popleft() for _ in range(len(waiting)))
        yield from waiting
        if faults:
            raise faults[0]
        yield from stream

    def _place(self, places: list[Place], tracker: Tracker, now_s: float) -> None:
        present = tracker.present
        self.places = [
            each for each in (self.places or []) + places if each.track in present and each.time_s > now_s - _TRAIL_S
        ]


def _end_s(glimpse: Glimpse) -> float:
    return glimpse.start_s + glimpse.speeds.duration_s


def _ends(glimpses: list[Glimpse]) -> list[Glimpse]:
    lasts = {each.track: each for each in glimpses}.values()
    return [Glimpse(each.track, _end_s(each), each.speeds.head(0), [], True) for each in lasts if not each.is_last]
