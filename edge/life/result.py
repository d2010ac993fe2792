"""What a search for breathing reports."""

from dataclasses import dataclass, field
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


@dataclass(frozen=True)
class Person:
    """One person who breathes. `beats_per_min` is None unless the heartbeat shows too."""

    range_m: float | None
    breaths_per_min: float
    beats_per_min: float | None
    machine_like: bool | None = None
    """Whether the rhythm is too steady for a chest that breathes by itself."""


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
