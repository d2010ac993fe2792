"""The door's page. It can read the unit's state and change the gallery, and has no way to the relay."""

import contextlib
import json
import threading
import time
from collections import deque
from typing import Any

from ...identity import BY_COMMAND, ENOUGH_BACKGROUND, ENOUGH_VISITS, Gallery, checked_name
from ...words import counts_words, evidence_words, figure
from ..web.charts import WIDTH, round_ticks
from ..web.html import Html, joined, panel, tag
from ..web.view import Parts, View, form
from .control import ask_to_enrol
from .doorway import LISTEN_S
from .settings import DoorFile, Stand
from .unit import Door

ABANDONED_S = 20.0
"""An enrolment ends when no browser has asked for news for this long, so that it cannot take in a later stranger."""
_SHOWN_VISITS, _LOG_TAIL_BYTES = 15, 1 << 16
_SILENT_S = 5.0  # a decision keeps the unit from looking for a second or two
_GALLERY_AGE_S = 1.0
_RULER_M, _RULER_LEFT, _RULER_RIGHT = 3.0, 14, WIDTH - 14


class Enrolment(threading.Thread):
    """It asks the unit as `enroll --door` does."""

    def __init__(self, unit: DoorFile, name: str | None, visits: int) -> None:
        super().__init__(daemon=True)
        self.who, self.visits = name, visits
        self.messages: list[dict[str, Any]] = []
        self.ending: str | None = None
        self.wanted_until = time.monotonic() + ABANDONED_S
        self._unit = unit
        self.start()

    def run(self) -> None:
        try:
            messages = ask_to_enrol(self._unit, self.who, self.visits, lambda: time.monotonic() < self.wanted_until)
            with contextlib.closing(messages):
                for message in messages:
                    self.messages = [*self.messages[-_SHOWN_VISITS:], message]
        except (OSError, ValueError) as error:
            self.ending = str(error)

    @property
    def visits_left(self) -> int:
        return self.messages[-1]["visits_left"] if self.messages else self.visits


class DoorPage:
    """Call `note` with each of the unit's events."""

    def __init__(self, unit: DoorFile, door: Door) -> None:
        self.has_ended = False
        self._unit, self._door, self._gallery = unit, door, Gallery(unit.gallery)
        self._events = deque(_logged_events(unit), _SHOWN_VISITS)
        self._enrolment: Enrolment | None = None
        self._fault: str | None = None
        self._people, self._revision, self._read_at = Html(), (-1, -1), 0.0

    def note(self, event: dict[str, Any]) -> None:
        if event["event"] in ("ready", "fault"):
            self._fault = event.get("reason")
        if event["event"] != "ready":
            self._events.append(event)
        if event["event"] == "enrolled":
            self._read_at = 0.0

    def view(self) -> View:
        actions = {"enrol": self._enrol, "background": self._enrol_background, "cancel": self._cancel}
        actions |= {"remove": self._remove, "remove-background": self._remove_background}
        layout = joined(
            tag(
                "div",
                panel("At the door", tag("div", id="place"), style_as="current"),
                panel(
                    "Enrol", tag("div.current", id="enrolment"), tag("div", id="promise"), tag("div", _enrol_forms())
                ),
                panel("People", tag("div", id="people")),
            ),
            panel("Recent visits", tag("div", id="visits")),
        )
        return View("Door", layout, (), self._parts, self._trouble, actions)

    def _trouble(self) -> str | None:
        if self._fault:
            return f"The door stays locked: {self._fault}"
        is_silent = time.monotonic() - self._door.glanced_at > _SILENT_S and not self.has_ended
        return "No data from the radar, so the door stays locked." if is_silent else None

    def _parts(self) -> Parts:
        if self._enrolment and time.monotonic() < self._enrolment.wanted_until:
            self._enrolment.wanted_until = time.monotonic() + ABANDONED_S
        door = self._door
        place = _place(door.place_m, door.is_listening, self._unit.stand)
        return {
            "place": tag("p", "The recording has ended.") if self.has_ended else place,
            "enrolment": _steps(self._enrolment, self._unit.stand) if self._enrolment else Html(),
            "people": self._people_rows(),
            "promise": _promise(door.outlook),
            "visits": joined(map(_visit, reversed(list(self._events)))) or tag("p", "Nobody has come yet."),
        }

    def _people_rows(self) -> Html:
        if time.monotonic() - self._read_at > _GALLERY_AGE_S:
            self._read_at = time.monotonic()
            try:
                if (revision := self._gallery.revision()) != self._revision:
                    self._people = _people(self._gallery.people(), self._gallery.background_counts())
                    self._revision = revision
            except (OSError, ValueError) as error:
                self._people, self._revision = tag("p.worry", error), (-1, -1)
        return self._people

    def _enrol(self, fields: dict[str, str]) -> str:
        return self._begin(checked_name(fields.get("name", "").strip()), fields)

    def _enrol_background(self, fields: dict[str, str]) -> str:
        return self._begin(None, fields)

    def _begin(self, name: str | None, fields: dict[str, str]) -> str:
        if self._enrolment and self._enrolment.is_alive():
            raise ValueError("An enrolment is under way. Finish or stop it first.")
        if not fields.get("visits", "").isdecimal():
            raise ValueError("Give the number of visits.")
        self._enrolment = Enrolment(self._unit, name, int(fields["visits"]))
        return ""

    def _cancel(self, fields: dict[str, str]) -> str:
        if self._enrolment:
            self._enrolment.wanted_until = 0.0
        return ""

    def _remove(self, fields: dict[str, str]) -> str:
        self._gallery.remove(json.loads(fields.get("name", "")) if fields.get("name", "")[:1] == '"' else "")
        self._read_at = 0.0
        return ""

    def _remove_background(self, fields: dict[str, str]) -> str:
        self._gallery.remove_background()
        self._read_at = 0.0
        return ""


def _logged_events(unit: DoorFile) -> list[dict[str, Any]]:
    """The log's last ones, however long it has grown."""
    events = []
    with contextlib.suppress(OSError), unit.log.open("rb") as log:
        log.seek(max(0, unit.log.stat().st_size - _LOG_TAIL_BYTES))
        for line in log.read(_LOG_TAIL_BYTES).splitlines():
            with contextlib.suppress(ValueError, LookupError, TypeError, AttributeError, RecursionError):
                event = json.loads(line)
                events += [event] if _visit(event) and event["event"] != "ready" else []
    return events


def _promise(lines: list[str]) -> Html:
    sentences = [tag("p", f"{_capital(line.removesuffix(BY_COMMAND))}.") for line in lines]
    return tag("div.row", tag("strong", "What this gallery can promise"), sentences) if lines else Html()


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def _place(place_m: float | None, is_listening: bool, stand: Stand) -> Html:
    off_m = None if place_m is None else place_m - stand.range_m
    if is_listening:
        words, tone = f"Stand still for {LISTEN_S:g} s", "good"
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


def _enrol_forms() -> Html:
    def visits(count: int) -> Html:
        return tag("label", "Visits", tag("input", name="visits", type="number", min=1, max=50, value=count))

    name = tag("label", "Name", tag("input", name="name", required=True, maxlength=1000, autocomplete="off"))
    who = f"{ENOUGH_BACKGROUND} or more people who are not to be admitted come {ENOUGH_VISITS} times each. "
    why = "That shows the door what strangers look like. No names are kept."
    return joined(
        tag(
            "details", tag("summary", "A person"), form("do/enrol", name, visits(ENOUGH_VISITS), tag("button", "Begin"))
        ),
        tag(
            "details",
            tag("summary", "The background"),
            form(
                "do/background",
                tag("p.note", who, why),
                visits(ENOUGH_VISITS * ENOUGH_BACKGROUND),
                tag("button", "Begin"),
            ),
        ),
    )


def _steps(enrolment: Enrolment, stand: Stand) -> Html:
    who, done = enrolment.who or "the background", enrolment.visits - enrolment.visits_left
    last = enrolment.messages[-1] if enrolment.messages else {}
    outcome = joined(
        last.get("reason") and tag("p.worry", f"That visit did not count: {last['reason']}."),
        last.get("traits") and tag("p", f"The last visit gave {' and '.join(last['traits'])}."),
        (tag("p.worry", f"{_capital(line)}.") for line in last.get("advice") or ()),
    )
    if not enrolment.is_alive():
        title = f"Stopped after {done} of {enrolment.visits} visits" if enrolment.visits_left else f"Enrolled {who}"
        tone = "movement" if enrolment.visits_left else "good"
        ending = enrolment.ending and tag("p.worry", f"{_capital(enrolment.ending)}.")
        return joined(tag("div.verdict", title, style_as=tone), ending, outcome)
    steps = (
        "Start 7 m away, with nobody else in front of the radar.",
        "Walk straight to the door, as you usually do.",
        f"Stop {stand.range_m:g} m from the radar, and stand still for {LISTEN_S:g} s.",
        "Walk away.",
    )
    return joined(
        tag("div.verdict.enrolled", f"{enrolment.who or 'Background'}: visit {done + 1} of {enrolment.visits}"),
        tag("progress", value=done, max=enrolment.visits),
        outcome,
        tag("ol", (tag("li", step) for step in steps)),
        tag("p.note", "The door stays locked, and whoever comes now is enrolled. Keep this page open."),
        form("do/cancel", tag("button.plain", "Stop")),
    )


def _people(people: dict[str, dict[str, int]], background: dict[str, int]) -> Html:
    def row(path: str, name: str, counts: dict[str, int]) -> Html:
        about = tag("div", tag("strong", name), tag("div.note", counts_words(counts)))
        exact_name = tag("input", type="hidden", name="name", value=json.dumps(name))  # a form would change line ends
        question = f"Remove {name}? The recordings are erased."
        return form(path, about, exact_name, tag("button.plain", "Remove"), data_confirm=question, style_as="row")

    return joined(
        [row("do/remove", name, counts) for name, counts in people.items()] or tag("p", "Nobody is enrolled yet."),
        row("do/remove-background", "The background", background) if background else None,
    )


def _visit(event: dict[str, Any]) -> Html:
    kind, nearest = event["event"], event.get("nearest")
    details = [
        figure(event.get("range_m"), "stood at {:.1f} m"),
        f"most like {nearest}" if nearest and kind == "refused" else "",
        evidence_words(event.get("evidence") or {}),
        f"{event['time'][:10]} {event['time'][11:19]} UTC",
    ]
    return tag(
        "div.row",
        tag("span.badge", kind, style_as=kind),
        " ",
        tag("strong", event.get("name") or ("the background" if kind == "enrolled" else "")),
        event.get("reason"),
        tag("div.note", " · ".join(filter(None, details))),
    )
