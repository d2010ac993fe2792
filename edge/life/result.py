"""What a search for life reports."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from lifesign.firmware_cfg.geometry import LIGHT_MPS

from ..dsp.arcs import fit_arc
from ..dsp.smoothing import detrended
from ..dsp.spectra import cosine_transform
from ..dsp.vectors import TINY
from ..signals import Echo

_SHOWN_HZ, _SHOWN_SPAN = 1.6, 1e-12
Verdict = Literal["person", "movement", "none", "inconclusive"]
RhythmKind = Literal["breathing", "pulse", "unsure"]
Cause = Literal["radar", "sway", "interference", "short", "faint", "insensitive"]


@dataclass(frozen=True)
class Trouble:
    """Why a person could have been missed."""

    cause: Cause
    advice: str


@dataclass(frozen=True)
class Person:
    """One living person. `beats_per_min` is None unless the heartbeat shows."""

    range_m: float | None
    breaths_per_min: float | None
    """None if only a pulse shows."""
    beats_per_min: float | None
    machine_like: bool | None = None
    """Whether a pump or a dripping pipe could make this rhythm too."""
    rhythm: RhythmKind | None = None
    """`unsure` is a fast breath or a slow pulse; its rate is in `breaths_per_min`."""
    bearing_deg: float | None = None
    """To the right of straight ahead. None from a radar that shows none, and for two people at one range."""


@dataclass(frozen=True)
class Reach:
    """How faint a breather would have been found in one range bin, nine times in ten."""

    range_m: float | None
    faintest_db: float | None
    """The power of their changing echo, against the strongest still echo; None where the radar was blind."""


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
    """What `detect` found. `verdict` is `person`, `movement`, `none` or `inconclusive`, and `reason` says why."""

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
    machine_like: bool | None = None
    """Of the clearest person; None without a rhythm."""
    band_per_min: tuple[float, float] | None = None
    """The rates that counted as breathing."""
    warnings: tuple[str, ...] = ()
    """What was left out."""
    rhythm: RhythmKind | None = None
    """Of the clearest person."""
    sensitivity: tuple[Reach, ...] = ()
    """For each range bin."""
    cause: Cause | None = None
    """Why the verdict is `inconclusive`."""
    bearing_deg: float | None = None
    """Of the clearest person."""

    @property
    def faintest_db(self) -> float | None:
        """The median of `sensitivity`, over the bins in which the radar was not blind."""
        levels_db = [each.faintest_db for each in self.sensitivity if each.faintest_db is not None]
        return float(np.median(levels_db)) if levels_db else None


def with_bearings(result: LifeResult, echo: Echo) -> LifeResult:
    """A range bin has one beam, so it gives a bearing only to someone who is alone in it."""
    if echo.bearing_deg is None or echo.range_m is None or not result.people:
        return result
    bins = np.array([np.abs(echo.range_m - (person.range_m or 0)).argmin() for person in result.people])
    is_alone = (np.abs(bins[:, None] - bins) <= 1).sum(1) == 1
    people = tuple(
        replace(person, bearing_deg=round(float(echo.bearing_deg[index]), 1)) if alone else person
        for person, index, alone in zip(result.people, bins, is_alone, strict=True)
    )
    return replace(result, people=people, bearing_deg=people[0].bearing_deg)


def evidence_of(echo: Echo, index: int, end_s: float, looks: list[tuple[float, float]]) -> Evidence:
    """Of a cleaned stretch that ends at `end_s`, with the trace of the bin `index`."""
    rates_hz = np.arange(len(echo.iq)) / (2 * echo.duration_s)
    shown = (rates_hz > 0) & (rates_hz <= _SHOWN_HZ)
    parts = cosine_transform(detrended(np.ascontiguousarray(echo.iq).view(float)))[shown] ** 2
    power = parts[:, 0::2] + parts[:, 1::2]
    motion_db = 10 * np.log10(power + _SHOWN_SPAN * power.max() + TINY)
    arc = fit_arc(echo.iq[:, index])
    trace, unit = arc.phase_rad, "phase, rad" if arc.has_scale else "echo, relative"
    if arc.has_scale and echo.carrier_hz:
        trace, unit = trace * 1e3 * LIGHT_MPS / echo.carrier_hz / (4 * np.pi), "displacement, mm"
    time_s = end_s + np.arange(-len(trace), 0) / echo.rate_hz
    return Evidence(60 * rates_hz[shown], echo.range_m, motion_db, index, time_s, trace - trace.mean(), unit, [*looks])
