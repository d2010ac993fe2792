"""The page of `watch`."""

import logging
from collections import deque
from typing import Any

from ...events import Event
from ...words import activity_words, event_words, figure, heart_words, life_words
from ..web.charts import chart
from ..web.html import Html, facts, joined, panel, tag
from ..web.view import Parts, View
from .above import from_above
from .health import Health
from .unit import Watch

_MOST_CLIPPED = 0.001
_RECENT_LOSS_S = 10.0
_SETTLED_S = 20.0  # from fewer breaths, the rate can be a third off
_LABELS = {
    "walk": "walking",
    "sit_down": "sitting down",
    "stand_up": "standing up",
    "pick_up": "picking something up",
    "drink": "drinking",
    "other": "other movement",
}
_WINDOWS = {
    "activity": "Activity, over the last 6 s",
    "posture": "Posture, over the last 6 s",
    "breathing": "Breathing, over the last minute at most",
    "heart": "Heart sounds, over the last 10 s",
}


class Notices(logging.Handler):
    """The latest warnings, which would otherwise show only in the terminal."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.lines: deque[str] = deque(maxlen=3)

    def emit(self, record: logging.LogRecord) -> None:
        if record.getMessage() not in self.lines:
            self.lines.append(record.getMessage())


def answer_words(name: str, answer: Any, has_ended: bool = False) -> list[str]:
    if isinstance(answer, Exception):
        return [f"cannot tell: {answer}"]
    if name == "breathing" and answer.people and answer.observed_s < _SETTLED_S:
        why = "too little came for a rate" if has_ended else f"the rate follows after {_SETTLED_S:g} s"
        return [f"person{figure(answer.range_m, ' at {:.2f} m')}: {why}"]
    if name == "breathing":
        return life_words(answer)[: max(1, len(answer.people))]
    if name == "heart":
        return heart_words(answer)
    is_answer = answer.label or answer.reason == "nothing moved"
    if not is_answer:
        return [f"cannot tell: {answer.reason}"]
    line = activity_words(answer)[0]
    return [line.replace(answer.label, _label_words(answer.label), 1) if answer.label else line]


def _label_words(label: str) -> str:
    return _LABELS.get(label, label.replace("_", " "))


def watch_view(watch: Watch, source_name: str, notices: Notices) -> View:
    def parts() -> Parts:
        trace, profile = watch.pictures.trace, watch.pictures.profile
        where = figure(trace.range_m, ", at {:.2f} m") if trace else ""
        return {
            "source": joined(source_name, " · the source has ended, and these were its last answers" * watch.has_ended),
            "answers": _answers(watch.answers, watch.has_ended)
            if watch.answers or watch.people.places is None
            else Html(),
            "events": _events(watch.events.latest, None if watch.has_ended else watch.health.seen_s),
            "health": _health(watch.health, list(notices.lines)),
            "above": Html() if (places := watch.people.places) is None else from_above(places),
            "trace": chart(trace.ago_s, trace.values, trace.unit + where, "seconds") if trace else Html(),
            "profile": chart(*profile, "strength, dB", "range, m") if profile else Html(),
            **watch.pictures.strips,
        }

    def trouble() -> str | None:
        if not watch.has_begun:
            return "Waiting for the source's first data…"
        trouble = None if watch.has_ended else watch.liveness.trouble
        return trouble and f"No good data: {trouble}."

    def strip(name: str, title: str) -> Html:
        return panel(title, tag("canvas", id=name, role="img", aria_label=title), hidden=True)

    layout = joined(
        tag("section.panel.current", tag("p.note", id="source"), tag("div", id="answers")),
        panel("What happened", tag("div", id="events")),
        panel("Signal", tag("div", id="health")),
        panel("From above", tag("div", id="above")),
        strip("ranges", "What moves, by range"),
        strip("speeds", "Spectrogram"),
        strip("rhythms", "Spectrogram of the chest's motion"),
        panel("The chest's motion", tag("div", id="trace")),
        panel("All echoes now", tag("div", id="profile")),
    )
    return View("Watch", layout, ("strip.js",), parts, trouble)


def _answers(answers: dict[str, Any], has_ended: bool) -> Html:
    """Only a live answer has a colour."""

    def row(name: str) -> Html:
        first, *rest = answer_words(name, answers[name], has_ended)
        gist, _, reason = first.partition(": ")
        tone = getattr(answers[name], "verdict", None) or getattr(answers[name], "label", None)
        notes = (tag("p.note", line) for line in [reason, *rest] if line)
        return tag(
            "div.row",
            tag("small", _WINDOWS[name]),
            tag("div.verdict", gist, style_as=None if has_ended else tone),
            notes,
        )

    return joined(row(name) for name in _WINDOWS if name in answers) or tag(
        "div.verdict", "No answer" if has_ended else "Measuring…"
    )


def _events(events: list[Event], now_s: float | None) -> Html:
    """The newest first."""
    is_shared = len({event.track for event in events}) > 1

    def row(event: Event) -> Html:
        when = f"at {event.start_s:.0f} s" if now_s is None else f"began {max(0, now_s - event.start_s):.0f} s ago"
        words = event_words(event, is_shared).replace(event.label, _label_words(event.label), 1)
        return tag("div.row", tag("span.badge", words, style_as=event.label), " ", tag("span.note", when))

    return joined(map(row, reversed(events)))


def _health(health: Health, notices: list[str]) -> Html:
    rows = [("Received", f"{health.seen_s:.1f} s", False)]
    if health.comb_found:
        strength = f"found, {health.comb_snr_db:.0f} dB over the noise, {health.comb_offset_hz:+.0f} Hz off"
        rows.append(("Comb", strength.replace("-0 Hz", "+0 Hz"), False))
    elif health.comb_found is not None:
        rows.append(("Comb", "not found; check the transmitter", True))
    if health.clipped is not None:
        is_clipping = health.clipped > _MOST_CLIPPED
        rows.append(("Clipping", f"{health.clipped:.1%}; lower the gain" if is_clipping else "none", is_clipping))
    if health.samples:
        lost = f"{health.lost} of {health.samples}" if health.lost else "nothing"
        rows.append(("Lost", lost, health.seen_s - health.lost_at_s < _RECENT_LOSS_S))
    return facts(rows + [("Warning", line, True) for line in notices])
