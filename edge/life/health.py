"""What a window of echo is fit to show."""

import numpy as np

from ..signals import Echo

SHORTEST_S = 9.5
QUIET_S = 44.5
"""`none` needs this long: someone can hold their breath for half a minute."""
_SLOWEST_RATE_HZ = 2.4
_MOST_MISSING, _MOST_CLIPPED = 0.35, 0.02
_OUTAGE_S = 1.0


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


def fault(window: Echo, wanted: np.ndarray) -> str | None:
    """Why nothing at all can be said of this window."""
    if window.rate_hz < _SLOWEST_RATE_HZ:
        return f"{window.rate_hz:.2g} samples a second cannot follow breathing; use 5 or more"
    if window.duration_s < SHORTEST_S:
        return f"{window.duration_s:.1f} s is too short; measure for a minute"
    iq = window.iq[:, wanted]
    good = iq[~np.isnan(iq).all(1)]
    if len(good) < 0.3 * len(iq) or (np.nan_to_num(good) == np.nan_to_num(good[0])).all():
        return "the signal is dead: it is missing or never changes; check the radar and its cables"
    return None


def lost_rows(iq: np.ndarray) -> np.ndarray:
    """Those that are missing, or that only repeat the ones before."""
    frozen = np.r_[False, (iq[1:] == iq[:-1]).all(1)]
    return np.isnan(iq).all(1) | (frozen & np.roll(frozen, 1) & np.roll(frozen, 2))


def stretch_to_judge(window: Echo, length_s: float) -> slice | None:
    """The last `length_s` without outages at its ends. Long flat gaps would make plain noise look like a rhythm."""
    start = max(0, len(window.iq) - round(length_s * window.rate_hz))
    rows = start + np.flatnonzero(~lost_rows(window.iq)[start:])
    if len(rows) < 2:
        return None
    gaps = np.diff(rows)
    in_outages = gaps[gaps > _OUTAGE_S * window.rate_hz].sum()
    is_enough = rows[-1] - rows[0] - in_outages > 0.9 * SHORTEST_S * window.rate_hz
    return slice(rows[0], rows[-1] + 1) if is_enough and in_outages < _MOST_MISSING * gaps.sum() else None


def doubt_about(window: Echo, wanted: np.ndarray) -> str | None:
    """Why this window, in which nothing was found, does not show that all was quiet."""
    iq = window.iq[:, wanted]
    lost = lost_rows(iq)
    if lost.mean() > _MOST_MISSING or ((~lost).sum() < 0.8 * QUIET_S * window.rate_hz and window.duration_s >= QUIET_S):
        return f"{lost.mean():.0%} of the samples are missing or frozen; check the link and measure again"
    parts = np.ascontiguousarray(iq).view(float)
    parts = parts[~np.isnan(parts).any(1)] if not np.isnan(parts).any(1).all() else np.nan_to_num(parts)
    if max(window.clipped, (np.abs(parts) == np.abs(parts).max()).mean()) > _MOST_CLIPPED:
        return "the receiver is clipping; lower its gain and measure again"
    return None
