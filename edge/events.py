"""Labelled stretches of time, as a radar or an IMU shows them."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Event:
    """One activity or posture, from its start to its end. `score` is the model's confidence, from 0 to 1."""

    label: str
    start_s: float
    stop_s: float
    score: float
    confirmed: bool | None = None
    """True for a fall whose track shows that they stayed down; None where the source cannot show it."""
    track: int | None = None
    """Whose it is, where people can be told apart."""


@dataclass(frozen=True)
class ActivityResult:
    """What someone did: the main label, each label's score from 0 to 1, and the events in order."""

    label: str | None
    """A fall if there was one, else what moved most. None if nothing moved."""
    scores: dict[str, float] | None
    timeline: tuple[Event, ...] = ()
    reason: str | None = None
    evidence: object = field(default=None, repr=False, compare=False)
    confirmed: bool | None = None
    """Whether any fall was."""
