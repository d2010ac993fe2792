"""The page of `watch`."""

import logging
import time
from collections import deque
from typing import Any

from ...words import activity_words, figure, heart_words, life_words
from ..web.charts import chart
from ..web.html import Html, facts, joined, panel, tag
from ..web.view import Parts, View
from .above import from_above
from .health import Health
from .unit import Watch

SILENT_S = 2.5
"""A source that has given nothing for this long has stopped; the capture card can hold data back for 2 s."""
_MOST_CLIPPED = 0.001
_RECENT_LOSS_S = 10.0
_SETTLED_S = 20.0  # from fewer breaths, the rate can be a third off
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


def answer_words(name: str, answer: Any) -> list[str]:
    if isinstance(answer, Exception):
        return [f"cannot tell: {answer}"]
    if name == "breathing" and answer.people and answer.observed_s < _SETTLED_S:
        return [f"person{figure(answer.range_m, ' at {:.2f} m')}: the rate follows after {_SETTLED_S:g} s"]
    if name == "breathing":
        return life_words(answer)[: max(1, len(answer.people))]
    if name == "heart":
        return heart_words(answer)
    is_answer = answer.label or answer.reason == "nothing moved"
    return activity_words(answer)[:1] if is_answer else [f"cannot tell: {answer.reason}"]


def watch_view(watch: Watch, source_name: str, notices: Notices) -> View:
    def parts() -> Parts:
        trace, profile = watch.pictures.trace, watch.pictures.profile
        where = figure(trace.range_m, ", at {:.2f} m") if trace else ""
        return {
            "source": joined(source_name, " · the source has ended" * watch.has_ended),
            "answers": _answers(watch.answers) if watch.answers or watch.people.places is None else Html(),
            "health": _health(watch.health, list(notices.lines)),
            "above": Html() if (places := watch.people.places) is None else from_above(places),
            "trace": chart(trace.ago_s, trace.values, trace.unit + where, "seconds") if trace else Html(),
            "profile": chart(*profile, "strength, dB", "range, m") if profile else Html(),
            **watch.pictures.strips,
        }

    def trouble() -> str | None:
        if watch.heard_at is None:
            return "Waiting for the source's first data…"
        silent_s = time.monotonic() - watch.heard_at
        return None if watch.has_ended or silent_s < SILENT_S else f"No data from the source for {silent_s:.0f} s."

    def strip(name: str, title: str) -> Html:
        return panel(title, tag("canvas", id=name, role="img", aria_label=title), hidden=True)

    layout = joined(
        tag("section.panel.current", tag("p.note", id="source"), tag("div", id="answers")),
        panel("Signal", tag("div", id="health")),
        panel("From above", tag("div", id="above")),
        strip("ranges", "What moves, by range"),
        strip("speeds", "Spectrogram"),
        strip("rhythms", "Spectrogram of the chest's motion"),
        panel("The chest's motion", tag("div", id="trace")),
        panel("All echoes now", tag("div", id="profile")),
    )
    return View("Watch", layout, ("strip.js",), parts, trouble)


def _answers(answers: dict[str, Any]) -> Html:
    def row(name: str) -> Html:
        first, *rest = answer_words(name, answers[name])
        gist, _, reason = first.partition(": ")
        tone = getattr(answers[name], "verdict", None) or getattr(answers[name], "label", None)
        notes = (tag("p.note", line) for line in [reason, *rest] if line)
        return tag("div.row", tag("small", _WINDOWS[name]), tag("div.verdict", gist, style_as=tone), notes)

    return joined(row(name) for name in _WINDOWS if name in answers) or tag("div.verdict", "Measuring…")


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
