"""The room's page. It only shows."""

from typing import Any

from ...words import figure
from ..home.history import History, event_row, sentences
from ..home.settings import UnitFile
from ..watch.above import from_above
from ..web.access import Login
from ..web.html import Html, joined, panel, tag
from ..web.view import Parts, View
from .unit import Room

_LAYOUT = joined(
    panel("Now", tag("div.current", id="now"), tag("p.note", "This is no medical alarm. It can miss a fall.")),
    panel("Events", tag("div", id="events")),
)


class RoomPage:
    def __init__(self, unit: UnitFile, room: Room) -> None:
        self.has_ended = False
        self._room, self._history = room, History(unit.log, _event)

    def view(self, login: Login) -> View:
        def parts() -> Parts:
            now = tag("p", "The recording has ended.") if self.has_ended else self._now()
            return {"now": now, "events": self._history.part(login)}

        return View("Room", _LAYOUT, (), parts, self._trouble, self._history.actions(login))

    def _trouble(self) -> str | None:
        return self._room.journal.fault and f"The room is not being watched. {sentences(self._room.journal.fault)}"

    def _now(self) -> Html:
        if not (moment := self._room.moment):
            return tag("p", "Waiting for the radar.")
        words, tone = ("Someone is here", "good") if self._room.count else ("Nobody is here", None)
        words, tone = ("Someone is down", "fall") if self._room.downs else (words, tone)
        return joined(
            tag("div.verdict", words, style_as=tone),
            tag("p", figure(moment.breaths_per_min, "Breathing {:.0f} times a minute.")),
            (moment.people and not moment.shows_falls and tag("p.worry", "This radar cannot show a fall.")) or None,
            from_above(list(moment.people.values())),
        )


def _event(event: dict[str, Any]) -> Html:
    notes = (
        event["event"] == "fall" and not event.get("confirmed") and "not confirmed",
        figure(event.get("down_s"), "down for {:.0f} s"),
        figure(event.get("breaths_per_min"), "breathing {:.0f} times a minute"),
    )
    return event_row(event, None, event.get("reason") and sentences(event["reason"]), notes)
