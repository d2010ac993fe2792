"""What a search for breathing reports."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

Verdict = Literal["person", "movement", "none", "inconclusive"]


@dataclass(frozen=True)
class Person:
    range_m: float | None
    breaths_per_min: float
    beats_per_min: float | None


@dataclass(frozen=True)
class Evidence:
    """For plots."""

    rates_per_min: np.ndarray
    range_m: np.ndarray | None
    motion_db: np.ndarray
    """(rates, bins)"""
    bin: int
    """The most telling one, whose motion is the trace."""
    time_s: np.ndarray
    trace: np.ndarray
    trace_unit: str
    looks: list[tuple[float, float]]
    """The time and the score of each."""


@dataclass(frozen=True)
class LifeResult:
    verdict: Verdict
    reason: str
    score: float | None = None
    """Higher is more like breathing; `person` needs more than `threshold`."""
    threshold: float | None = None
    range_m: float | None = None
    """Of the clearest person, like the two rates; or of the movement."""
    breaths_per_min: float | None = None
    beats_per_min: float | None = None
    decided_after_s: float | None = None
    observed_s: float = 0.0
    people: tuple[Person, ...] = ()
    sway_cancelled: bool = False
    evidence: Evidence | None = field(default=None, repr=False, compare=False)
