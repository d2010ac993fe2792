"""The door's page. It can read the unit's state and change the gallery, and has no way to the relay."""

import json
from typing import Any

from ....identity import BY_COMMAND
from ....words import counts_words, figure, member_words
from ...home.history import History, event_row, sentences
from ...home.settings import Stand, UnitFile
from ...web.access import Login
from ...web.charts import WIDTH, round_ticks
from ...web.html import Html, joined, panel, tag
from ...web.view import Action, Parts, View, form
from ..unit import Door
from . import enrol
from .words import why

_RULER_M, _RULER_LEFT, _RULER_RIGHT = 3.0, 14, WIDTH - 14
_LAYOUT = joined(
    tag(
        "div",
        panel("At the door", tag("div", id="place"), style_as="current"),
        panel("Enrol", tag("div", id="enrolment"), tag("div", id="promise"), tag("div", enrol.forms())),
        panel("People", tag("div", id="people")),
    ),
    panel("Visits", tag("div", id="visits")),
)


class DoorPage:
    def __init__(self, unit: UnitFile, door: Door) -> None:
        self.has_ended = False
        self._unit, self._door, self._gallery = unit, door, door.members.gallery
        self._history = History(unit.log, _visit)

    def view(self, login: Login) -> View:
        actions = enrol.actions(self._door.desk, login) | self._history.actions(login)
        actions |= {"remove": self._remove, "remove-background": self._remove_background}
        worded = {name: _in_sentences(action) for name, action in actions.items()}
        return View("Door", _LAYOUT, (), lambda: self._parts(login), self._trouble, worded)

    def _trouble(self) -> str | None:
        if self._door.members.fault:
            return (
                "The door stays locked. The file of enrolled people is damaged or unreadable. Restore it from a copy."
            )
        fault = self._door.journal.fault
        return fault and f"The door stays locked. {sentences(fault)}"

    def _parts(self, login: Login) -> Parts:
        door, stand = self._door, self._unit.stand
        door.members.refresh()
        place = _place(door.range_m, door.is_listening, stand)
        return {
            "place": tag("p", "The recording has ended.") if self.has_ended else place,
            "enrolment": enrol.steps(door.desk.current(), login, stand),
            "people": self._people(),
            "promise": _promise(door.members.outlook),
            "visits": self._history.part(login),
        }

    def _people(self) -> Html:
        try:
            return _people(self._gallery.people(), self._gallery.people(learnt=True), self._gallery.background_counts())
        except (OSError, ValueError):
            return tag("p.worry", "They cannot be read.")

    def _remove(self, fields: dict[str, str]) -> str:
        self._gallery.remove(json.loads(fields.get("name", "")) if fields.get("name", "")[:1] == '"' else "")
        self._door.desk.current()  # which ends their enrolment
        return ""

    def _remove_background(self, fields: dict[str, str]) -> str:
        self._gallery.remove_background()
        return ""


def _in_sentences(action: Action) -> Action:
    def worded(fields: dict[str, str]) -> str:
        try:
            return action(fields)
        except (OSError, ValueError) as error:
            raise ValueError(sentences(error)) from error

    return worded


def _promise(lines: list[str]) -> Html:
    paragraphs = [tag("p", sentences(line.removesuffix(BY_COMMAND))) for line in lines]
    return tag("div.row", tag("strong", "What the door can promise"), paragraphs) if lines else Html()


def _place(place_m: float | None, is_listening: bool, stand: Stand) -> Html:
    off_m = None if place_m is None else place_m - stand.range_m
    if is_listening:
        words, tone = "Stand still", "good"
    elif off_m is None:
        words, tone = "Nobody there", None
    elif abs(off_m) <= stand.tolerance_m:
        words, tone = f"In place, at {place_m:.1f} m", "good"
    else:
        words, tone = f"{abs(off_m):.1f} m too {'far' if off_m > 0 else 'near'}", "movement"
    length_m = max(_RULER_M, 1.5 * stand.range_m)

    def x(metres: float) -> float:
        return round(_RULER_LEFT + (_RULER_RIGHT - _RULER_LEFT) * min(max(metres / length_m, 0), 1), 1)

    near, far = x(stand.range_m - stand.tolerance_m), x(stand.range_m + stand.tolerance_m)
    ruler = tag(
        "svg.chart",
        tag("rect.zone", x=near, y=20, width=far - near, height=36, rx=4),
        tag("text.middle", "stand here", x=max((near + far) / 2, 36), y=14),
        tag("path.grid", d=f"M{_RULER_LEFT} 38H{_RULER_RIGHT}"),
        (tag("text.middle", f"{tick:g}", x=x(tick), y=72) for tick in round_ticks(0, length_m, 6)),
        tag("text.middle", "metres from the radar", x=WIDTH / 2, y=90),
        place_m is not None and tag("circle", cx=x(place_m), cy=38, r=11, style_as=tone),
        viewBox=f"0 0 {WIDTH} 96",
        role="img",
        aria_label=words,
    )
    return joined(tag("div.verdict", words, style_as=tone), ruler)


def _people(people: dict[str, dict[str, int]], learnt: dict[str, dict[str, int]], background: dict[str, int]) -> Html:
    def row(path: str, name: str, words: str) -> Html:
        about = tag("div", tag("strong", name), tag("div.note", words))
        exact_name = tag("input", type="hidden", name="name", value=json.dumps(name))  # a form would change line ends
        question = f"Remove {name}? The recordings are erased."
        return form(path, about, exact_name, tag("button.plain", "Remove"), data_confirm=question, style_as="row")

    return joined(
        [row("do/remove", name, member_words(counts, learnt.get(name))) for name, counts in people.items()]
        or tag("p", "Nobody is enrolled yet."),
        row("do/remove-background", "The background", counts_words(background)) if background else None,
    )


def _visit(event: dict[str, Any]) -> Html:
    kind, nearest = event["event"], event.get("nearest")
    notes = (
        event.get("traits") and kind == "admitted" and f"known by {' and '.join(event['traits'])}",
        nearest and kind == "refused" and f"most like {nearest}",
        figure(event.get("range_m"), "stood at {:.1f} m"),
        figure(event.get("waited_s"), "waited {:.1f} s"),
    )
    name = event.get("name") or ("the background" if kind == "enrolled" else None)
    return event_row(event, name, event.get("reason") and why(event["reason"]), notes)
