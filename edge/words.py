"""The jobs' results in words, for the terminal and the pages alike."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .activity import ActivityResult, Event
    from .heart import HeartResult
    from .life import LifeResult, Person
    from .tracks import Track

MACHINE_LIKE = "as steady as a machine"
MACHINE_CAUTION = f"{MACHINE_LIKE}: a pump, a drip, or paced or ventilated breathing"
_FALL_WORDS = {
    True: ", confirmed: they stayed down",
    False: ", unconfirmed: this source cannot show if they stayed down",
}


def figure(value: float | None, pattern: str, otherwise: str = "") -> str:
    return otherwise if value is None else pattern.format(value)


def rate_words(found: Mapping[str, Any], decimals: int = 0) -> str:
    """Of a person, a result or a spot, as JSON holds it."""
    if found.get("rhythm") == "pulse":
        return figure(found.get("beats_per_min"), ", pulse {:.0f}/min and no breathing")
    name = "breath or pulse" if found.get("rhythm") == "unsure" else "breathing"
    return figure(found.get("breaths_per_min"), f", {name} {{:.{decimals}f}}/min")


def _person_words(person: Person) -> str:
    heart = "" if person.rhythm == "pulse" else figure(person.beats_per_min, ", heart {:.0f}/min")
    caution = f", {MACHINE_CAUTION}" if person.machine_like else ""
    where = figure(person.range_m, " at {:.2f} m")
    return f"person{where}{rate_words(vars(person), 1)}{heart}{_bearing_words(person.bearing_deg)}{caution}"


def _bearing_words(bearing_deg: float | None) -> str:
    if bearing_deg is None:
        return ""
    side = "right" if bearing_deg > 0 else "left"
    return f", {abs(bearing_deg):.0f}° to the {side}" if round(bearing_deg) else ", straight ahead"


def reach_words(result: LifeResult) -> list[str]:
    seen = [each for each in result.sensitivity if each.faintest_db is not None]
    if not seen:
        return []
    worst = max(seen, key=lambda each: each.faintest_db or 0)
    usual_db = -(result.faintest_db or 0)
    line = f"breathing {usual_db:.0f} dB fainter than the strongest still echo would show nine times in ten"
    if len(seen) > 1:
        line += f"; at worst {-(worst.faintest_db or 0):.0f} dB{figure(worst.range_m, ', at {:.1f} m')}"
    if blind := len(result.sensitivity) - len(seen):
        line += f"; {blind} of {len(result.sensitivity)} range bins were not searched"
    return [line]


def life_words(result: LifeResult) -> list[str]:
    lines = [_person_words(person) for person in result.people]
    lines = lines or [f"{result.verdict}{figure(result.range_m, ' at {:.2f} m')}: {result.reason}"]
    if result.decided_after_s is None or result.score is None:
        return lines
    facts = [f"first seen after {result.decided_after_s:.0f} s"] if result.people else []
    facts.append(f"in {result.observed_s:.0f} s the score reached {result.score:.1f}")
    facts[-1] += f", and a person needs {result.threshold:.1f}"
    if result.sway_cancelled:
        facts.append("the radar's own motion was cancelled")
    return [*lines, "; ".join(facts), *(reach_words(result) if result.verdict == "none" else [])]


def heart_words(result: HeartResult) -> list[str]:
    where = figure(result.range_m, " at {:.2f} m")
    return [f"cannot tell: {result.reason}" if result.reason else f"heart {result.beats_per_min:.0f}/min{where}"]


def activity_words(result: ActivityResult) -> list[str]:
    if not result.label or not result.scores:
        return [result.reason or ""]
    is_shared = len({event.track for event in result.timeline}) > 1
    events = [
        f"{event.start_s:6.1f} to {event.stop_s:6.1f} s  {event_words(event, is_shared)}" for event in result.timeline
    ]
    caution = _FALL_WORDS[bool(result.confirmed)] * (result.label == "fall")
    return [f"{result.label} ({result.scores[result.label]:.0%}){caution}", *(events if len(events) > 1 else [])]


def event_words(event: Event, names_track: bool) -> str:
    caution = (", confirmed" if event.confirmed else ", unconfirmed") * (event.label == "fall")
    return event.label + caution + f" (track {event.track})" * bool(names_track and event.track)


def track_words(track: Track) -> str:
    def place(index: int) -> str:
        axes = {"x": track.x_m, "y": track.y_m, "z": track.z_m}
        known = [f"{name} {round(values[index], 1) + 0:.1f}" for name, values in axes.items() if values is not None]
        return f"{', '.join(known)} m" if len(known) > 1 else f"a range of {track.y_m[index]:.1f} m"

    return f"track {track.track}: {track.time_s[0]:.1f} to {track.time_s[-1]:.1f} s, from {place(0)} to {place(-1)}"


def counts_words(traits: dict[str, int]) -> str:
    return ", ".join(f"{trait} ({count} recording{'s' * (count > 1)})" for trait, count in traits.items())


def member_words(enrolled: dict[str, int], learnt: dict[str, int] | None) -> str:
    return counts_words(enrolled) + (f"; learnt since: {counts_words(learnt)}" if learnt else "")


def evidence_words(evidence: dict[str, dict[str, float]]) -> str:
    needed = "needed alone" if len(evidence) > 1 else "needed"  # together, traits need less
    return ", ".join(
        f"{trait} {each['score']:.1f} of {each['threshold']:.1f} {needed}" for trait, each in evidence.items()
    )
