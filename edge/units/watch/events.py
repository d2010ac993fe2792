"""What has happened lately. An answer covers a few seconds, and whoever looks later must not miss a fall."""

import contextlib
from dataclasses import replace

from ...activity import Event, Watchers
from ...tracks import Glimpse

_MOST = 8
_SAME_S = 2.0  # a label that comes again within this long goes on


class Events:
    """One thread adds to it, and any may read it."""

    def __init__(self) -> None:
        self.latest: list[Event] = []
        self._watchers: Watchers | None = None

    def see(self, glimpse: Glimpse) -> None:
        with contextlib.suppress(OSError, ValueError):  # the activity's answer gives the reason
            self._watchers = self._watchers or Watchers()
            for found in self._watchers(glimpse):
                self.add(found.event)

    def add(self, event: Event) -> None:
        events = list(self.latest)
        before = next((each for each in reversed(events) if each.track == event.track), None)
        if before and before.label == event.label and event.start_s - before.stop_s < _SAME_S:
            events[events.index(before)] = replace(before, stop_s=event.stop_s)
        else:
            events.append(event)
        if len(events) > _MOST:  # a fall goes last
            events.remove(min(events[:-1], key=lambda each: each.label == "fall"))
        self.latest = events
