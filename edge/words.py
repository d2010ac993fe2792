"""The jobs' results in words, for the terminal and the pages alike."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .activity import ActivityResult
    from .heart import HeartResult
    from .life import LifeResult, Person

MACHINE_LIKE = "as steady as a machine"
MACHINE_CAUTION = f"{MACHINE_LIKE}: a pump, or paced or ventilated breathing"


def figure(value: float | None, pattern: str, otherwise: str = "") -> str:
    return otherwise if value is None else pattern.format(value)


def _person_words(person: Person) -> str:
    where, heart = figure(person.range_m, " at {:.2f} m"), figure(person.beats_per_min, ", heart {:.0f}/min")
    caution = f", {MACHINE_CAUTION}" if person.machine_like else ""
    return f"person{where}, breathing {person.breaths_per_min:.1f}/min{heart}{caution}"


def life_words(result: LifeResult) -> list[str]:
    lines = [_person_words(person) for person in result.people]
    lines = lines or [f"{result.verdict}{figure(result.range_m, ' at {:.2f} m')}: {result.reason}"]
    if result.decided_after_s is None or result.score is None:
        return lines
    facts = (
        [f"{result.reason.partition(',')[0]}, first seen after {result.decided_after_s:.0f} s"] if result.people else []
    )
    facts.append(f"in {result.observed_s:.0f} s the score reached {result.score:.1f}")
    facts[-1] += f", and a person needs {result.threshold:.1f}"
    if result.sway_cancelled:
        facts.append("the radar's own motion was cancelled")
    return [*lines, "; ".join(facts)]


def heart_words(result: HeartResult) -> list[str]:
    where = figure(result.range_m, " at {:.2f} m")
    return [f"cannot tell: {result.reason}" if result.reason else f"heart {result.beats_per_min:.0f}/min{where}"]


def activity_words(result: ActivityResult) -> list[str]:
    if not result.label or not result.scores:
        return [result.reason or ""]
    events = [f"{event.start_s:6.1f} to {event.stop_s:6.1f} s  {event.label}" for event in result.timeline]
    return [f"{result.label} ({result.scores[result.label]:.0%})", *(events if len(events) > 1 else [])]


def counts_words(traits: dict[str, int]) -> str:
    return ", ".join(f"{trait} ({count} recording{'s' * (count > 1)})" for trait, count in traits.items())


def evidence_words(evidence: dict[str, dict[str, float]]) -> str:
    needed = "needed alone" if len(evidence) > 1 else "needed"  # together, traits need less
    return ", ".join(
        f"{trait} {each['score']:.1f} of {each['threshold']:.1f} {needed}" for trait, each in evidence.items()
    )
