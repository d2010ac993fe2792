"""Labelled stretches of time, as a radar or an IMU shows them."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Event:
    label: str
    start_s: float
    stop_s: float
    score: float


@dataclass(frozen=True)
class ActivityResult:
    label: str | None
    """A fall if there was one, else what moved most. None if nothing moved."""
    scores: dict[str, float] | None
    timeline: tuple[Event, ...] = ()
    reason: str | None = None
    evidence: object = field(default=None, repr=False, compare=False)
