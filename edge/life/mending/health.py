"""Is the radar working, and which of its bins and samples can be believed?"""

from dataclasses import dataclass

import numpy as np

from ...dsp.runs import true_runs
from ...signals import Echo
from ..result import Trouble

SHORTEST_S = 9.0
QUIET_S = 44.5
"""`none` needs this long: someone can hold their breath for half a minute."""
_LEAST_SEEN_S = 35.0  # of those, without what was lost
_SLOWEST_RATE_HZ = 2.4
_STUCK_S = 0.8  # a coarse converter repeats a value now and then, but not for this long
_MOST_LOST_IN_A_BIN = 0.1  # beyond what all bins lose together
_MOST_LOST, _MOST_CLIPPED, _MOST_BROKEN_BINS = 0.35, 0.02, 1 / 3
NOTABLE_JAMMING = 0.02
_NAMED_BINS = 5


@dataclass(frozen=True)
class Health:
    lost: np.ndarray
    """(time, bins): missing, or only repeating the sample before"""
    lost_rows: np.ndarray
    works: np.ndarray
    """(bins,)"""
    fault: Trouble | None
    """Why nothing at all can be said."""


def wanted_bins(echo: Echo, range_m: tuple[float, float] | None) -> np.ndarray:
    if range_m is None:
        return np.ones(echo.iq.shape[1], bool)
    if echo.range_m is None:
        raise ValueError("this echo has no range axis, so a range cannot be chosen; add range_m to the file")
    wanted = (echo.range_m >= range_m[0]) & (echo.range_m <= range_m[1])
    if not wanted.any():
        bins = f"its {len(wanted)} bins run from {echo.range_m[0]:.2f} to {echo.range_m[-1]:.2f} m"
        raise ValueError(f"no range bin lies between {range_m[0]:g} and {range_m[1]:g} m: {bins}; widen --range")
    return wanted


def examine(echo: Echo, wanted: np.ndarray) -> Health:
    lost = np.isnan(echo.iq) | _stuck(echo.iq, echo.rate_hz) | _zeroed(echo.iq)
    lost_rows = np.asarray(lost.all(1))
    works = lost[~lost_rows].sum(0) < _MOST_LOST_IN_A_BIN * (~lost_rows).sum()
    return Health(lost, lost_rows, works, _fault(echo, lost_rows, works & wanted))


def _stuck(iq: np.ndarray, rate_hz: float) -> np.ndarray:
    repeats = np.r_[np.zeros((1, iq.shape[1]), bool), iq[1:] == iq[:-1]]
    frozen_rows = repeats.all(1)
    stuck = np.zeros_like(repeats)
    for start, stop in true_runs(frozen_rows):
        stuck[start:stop] = stop - start > 1
    shortest = max(3, _STUCK_S * rate_hz)
    for index in np.flatnonzero(repeats.sum(0) >= shortest):
        for start, stop in true_runs(repeats[:, index]):
            stuck[start - 1 : stop, index] |= stop - start >= shortest
    return stuck


def _zeroed(iq: np.ndarray) -> np.ndarray:
    """Zeros in a bin whose echo otherwise stays far from zero."""
    is_zero = iq == 0
    for index in np.flatnonzero(is_zero.any(0)):
        level = np.abs(iq[np.abs(iq[:, index]) > 0, index])
        is_zero[:, index] &= len(level) > 0 and level.min() > level.mean() / 2 > level.std() > 0
    return is_zero


def _fault(echo: Echo, lost_rows: np.ndarray, usable: np.ndarray) -> Trouble | None:
    if echo.rate_hz < _SLOWEST_RATE_HZ:
        return Trouble("radar", f"{echo.rate_hz:.2g} samples a second cannot follow breathing; use 5 or more")
    too_short = Trouble("short", f"{echo.duration_s:.1f} s is too short; measure for a minute")
    if echo.duration_s < SHORTEST_S:
        return too_short
    if not usable.any():
        return Trouble("radar", "the signal is dead: it is missing or never changes; check the radar and its cables")
    if (~lost_rows).sum() < SHORTEST_S * echo.rate_hz:  # filtering a fast echo down costs its ends
        return _mostly_lost(lost_rows) if lost_rows.mean() > _MOST_LOST else too_short
    return None


def _mostly_lost(lost_rows: np.ndarray) -> Trouble:
    return Trouble(
        "radar", f"{lost_rows.mean():.0%} of the samples are missing or frozen; check the link and measure again"
    )


def doubt_about(echo: Echo, wanted: np.ndarray, health: Health, jammed_share: float) -> Trouble | None:
    """Why a radar that showed nothing may not have been able to."""
    if jammed_share > _MOST_LOST:
        return Trouble(
            "interference", f"interference or glitches spoil {jammed_share:.0%} of the samples; switch other radios off"
        )
    seen_s = (~health.lost_rows).sum() / echo.rate_hz
    if health.lost_rows.mean() > _MOST_LOST or (echo.duration_s >= QUIET_S and seen_s < _LEAST_SEEN_S):
        return _mostly_lost(health.lost_rows)
    iq = np.nan_to_num(echo.iq[~health.lost_rows][:, health.works])
    parts = np.abs(np.ascontiguousarray(iq).view(float))
    if max(echo.clipped, ((parts == parts.max()).sum() - 1) / parts.size) > _MOST_CLIPPED or _is_pinned(
        echo.iq[:, ~health.works]
    ):
        return Trouble("radar", "the receiver is clipping; lower its gain and measure again")
    if (broken := wanted & ~health.works).sum() > _MOST_BROKEN_BINS * wanted.sum():
        return Trouble("radar", f"{broken.sum()} of {wanted.sum()} range bins are dead or stuck; check the radar")
    return None


def warnings_about(echo: Echo, wanted: np.ndarray, health: Health, jammed_share: float) -> tuple[str, ...]:
    """What was left out."""
    warnings = []
    if (broken := np.flatnonzero(wanted & ~health.works)).size:
        names = [f"number {index}" if echo.range_m is None else f"{echo.range_m[index]:.2f} m" for index in broken]
        where = ", ".join(names[:_NAMED_BINS]) + ", ..." * (len(names) > _NAMED_BINS)
        warnings.append(f"dead, stuck or missing range bins are left out, and nobody can be seen in them: {where}")
    if jammed_share > NOTABLE_JAMMING:
        warnings.append(
            f"interference or glitches hit every range in {jammed_share:.0%} of the samples, which are left out"
        )
    if echo.clipped > _MOST_CLIPPED:
        warnings.append("the receiver is clipping, which can hide a person or move their range; lower its gain")
    return tuple(warnings)


def _is_pinned(broken: np.ndarray) -> bool:
    """A bin that is stuck with I and Q at the same size sits in a corner of the converter's range."""
    return bool(((np.abs(broken.real) == np.abs(broken.imag)) & (broken != 0)).any())
