"""The room unit: the door's parts, without a gallery or a lock."""

import contextlib
from collections.abc import Callable
from datetime import datetime, timedelta, timezone
from itertools import takewhile
from typing import Any

from ..home.broker import ROOM
from ..home.journal import Journal, latest_first
from ..home.radars import Health, Radars
from ..home.settings import UnitFile
from ..home.watchdog import Watchdog
from .falls import Down, on_the_floor_m, risen
from .watching import Fall, Moment, watching

_REMEMBERED = timedelta(hours=12)  # a fall outlasts a restart; after this long, someone has been found or is elsewhere


class Room:
    def __init__(self, unit: UnitFile, report: Callable[[dict[str, Any]], None]) -> None:
        self._unit, self._radars, self.journal = unit, Radars(unit, [unit.radar]), Journal(unit, report)
        self.moment: Moment | None = None
        self.downs: list[Down] = []
        self.count = 0
        """Of people, with those who lie unseen."""

    def run(self) -> None:
        """Until a recording ends, or for ever on a device."""
        with (
            contextlib.closing(self._radars),
            contextlib.closing(self.journal.open(ROOM)),
            contextlib.closing(Watchdog(self._radars, self.journal)) as watchdog,
        ):
            for event in self._radars.watched(watching):
                watchdog.feed()
                match event:
                    case Health():
                        self._note(event)
                    case Fall():
                        self._fall(event)
                    case Moment():
                        self._follow(event)

    def _note(self, health: Health) -> None:
        if self._radars.has_device and not self.journal.count:
            self.downs = _open_falls(self._unit)
        for down in self.downs if health.has_failed else ():
            down.track, down.is_own_track = None, False  # tracks are numbered anew
        self.journal.set_fault(health.fault)

    def _fall(self, fall: Fall) -> None:
        x_m, y_m = on_the_floor_m(fall.place)
        others = [down for down in self.downs if down.track != fall.place.track]
        self.downs = [*others, Down((x_m, y_m), fall.place.time_s - fall.event.stop_s, fall.place.track, True)]
        self.journal.write("fall", score=fall.event.score, confirmed=fall.event.confirmed, x_m=x_m, y_m=y_m)

    def _follow(self, moment: Moment) -> None:
        rate = moment.breaths_per_min and round(moment.breaths_per_min, 1)
        for down in list(risen(self.downs, moment.people, moment.down, moment.step_s)):
            self.downs = [each for each in self.downs if each is not down]
            self.journal.write("got_up", down_s=round(down.down_s), down=len(self.downs))
        for down in self.downs:
            down.down_s += moment.step_s
            if down.down_s >= self._unit.still_down_s and not down.was_told_again:
                down.was_told_again = True
                self.journal.write("still_down", down_s=round(down.down_s), breaths_per_min=rate)
        count = len(moment.people) + sum(down.track is None for down in self.downs)
        if bool(count) != bool(self.count):
            self.journal.write("present" if count else "absent", people=count)
        self.moment, self.count = moment, count
        is_down = bool(self.downs) if moment.shows_falls or self.downs else None
        self.journal.set_states(occupancy=bool(count), people=count, breathing=rate, fall=is_down)


def _open_falls(unit: UnitFile) -> list[Down]:
    """The last one in the log, if nobody has got up since."""
    with contextlib.suppress(LookupError, TypeError, ValueError):
        since = datetime.now(timezone.utc) - _REMEMBERED
        for event in takewhile(lambda each: datetime.fromisoformat(each["time"]) > since, latest_first(unit.log)):
            if event["event"] == "got_up" and not event["down"]:
                break
            if event["event"] == "fall":
                down_s = (datetime.now(timezone.utc) - datetime.fromisoformat(event["time"])).total_seconds()
                return [Down((float(event["x_m"]), float(event["y_m"])), down_s)]
    return []
