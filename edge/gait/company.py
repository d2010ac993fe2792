"""Whose walk is measured, when more than one person is in view."""

from collections import Counter
from collections.abc import Iterable, Iterator

from ..signals import Signal, Spectrogram
from ..tracks import Glimpse, glimpses
from ..tracks.things import WALKING_MPS

_HELD_S = 60.0  # then the choice is made, so that memory stays flat


class Walker:
    """Iterate over it for one person's spectrogram: the one with `track`, or else whoever walks longest."""

    def __init__(self, source: Signal | Iterable[Signal], track: int | None) -> None:
        self._glimpses, self._is_named = glimpses(source, track), bool(track)
        self.track = track
        """None for as long as nobody has company."""

    def __iter__(self) -> Iterator[Spectrogram]:
        held = list[Glimpse]()
        for glimpse in self._glimpses:
            held.append(glimpse)
            if self._is_named or glimpse.places is None or glimpse.start_s - held[0].start_s > _HELD_S:
                yield from self._chosen(held)
                held = []
        yield from self._chosen(held)

    def _chosen(self, held: list[Glimpse]) -> Iterator[Spectrogram]:
        views = [each.places for each in held if not each.track and each.places]
        if not self.track and any(len({place.track for place in places}) > 1 for places in views):
            walked = Counter(place.track for places in views for place in places if place.speed_mps > WALKING_MPS)
            self.track = max(walked, key=walked.__getitem__, default=None)
        return (each.speeds for each in held if each.track == (self.track or 0) and each.speeds.duration_s)
