"""Where one motion shows, and what else moves there. Nothing here looks at the shape of a breath."""

from dataclasses import dataclass

import numpy as np

from ...dsp.smoothing import middle, running_mean
from ...dsp.spectra import peak_position
from ...dsp.vectors import TINY
from ..stretch import Stretch

_REFITS = 3
_LEAST_KEPT = 0.1  # of an arc's power; chance lends far less than the rest
_SURE = 3.0  # times its noise, in power, for a bin to be taken as the place
_FIRST_PATH = 0.2  # of the strongest path's power; a nearer one with more than this is the direct one
_SIDELOBES = 1e-3  # in power
_STILL_SHARE = 0.1  # of the motion in its bin, in power; a smaller mean may be that motion's own
_FAST_HZ = 0.8
_MOMENT_S = 0.5
_SLOW_HZ = 0.08
_VOTE = 4.0  # the most that one witness can say, as a log-likelihood ratio
_MOST_CELLS = 56  # of the radars that the classifier has seen
_UNKNOWN_CARRIER_HZ = 7e9  # files without one mostly come from UWB radars


@dataclass(frozen=True)
class Place:
    """Of one motion, within a band of rates. Each array has a value for each bin."""

    spread: np.ndarray
    """Complex: how the motion moves the echo."""
    own: np.ndarray
    """Its power."""
    doubt: np.ndarray
    """What noise adds to that."""
    company: np.ndarray
    """The power of all else in the band, without the noise."""
    peak: int


def place_of(stretch: Stretch, motions: np.ndarray, band: np.ndarray) -> Place:
    """`motions` is (rates, 1), or (rates, 2) for the I and Q of an arc."""
    basis, echo = np.linalg.svd(motions[band], full_matrices=False)[0], stretch.coefficients[band]
    spreads = basis.T @ echo
    spare = max(1, len(basis) - basis.shape[1])
    company = (np.abs(echo - basis @ spreads) ** 2).sum(0) - spare * stretch.noise
    # In a narrow band, the other sources resemble this one by chance, and lend it some of their spread.
    others = stretch.sources.motions[band]
    alike = ((basis.T @ others) ** 2).sum(0)
    apart = (others**2).sum(0) - alike
    lent = stretch.sources.spreads * np.sqrt(apart * (apart > alike) / spare)[:, None]
    doubt = np.maximum(stretch.noise, (np.abs(stretch.sources.rest[band]) ** 2).mean(0) / len(basis))
    spreads = _most_compact(spreads, lent, doubt)
    own, doubt = (np.abs(spreads) ** 2).sum(0) + TINY, doubt * len(spreads)
    return Place(spreads[0], own, doubt, np.maximum(company, 0), int((own - _SURE * doubt).argmax()))


def _most_compact(spreads: np.ndarray, lent: np.ndarray, doubt: np.ndarray) -> np.ndarray:
    """Without as much of the rows of `lent` as chance allows, and as leaves it in the fewest bins."""
    expected, kept = doubt, spreads
    for _ in range(_REFITS):
        weighted = lent.conj() * (2 / expected)
        shares = np.linalg.solve((weighted @ lent.T).real + np.eye(len(lent)), (weighted @ spreads.T).real)
        kept = spreads - shares.T @ lent
        expected = doubt + (np.abs(kept) ** 2).mean(0)
    # A long arc is itself several sources, which all lie where it does, and would leave it nothing of its own.
    is_emptied = len(spreads) > 1 and np.linalg.norm(kept) ** 2 < _LEAST_KEPT * np.linalg.norm(spreads) ** 2
    return spreads if is_emptied else kept


def position_of(place: Place) -> float:
    """In bins, with a fraction: the nearest of its strong paths."""
    power = np.r_[0, np.maximum(place.own - _SURE * place.doubt, 0), 0]
    is_path = (power[1:-1] >= np.maximum(power[:-2], power[2:])) & (power[1:-1] > _FIRST_PATH * power.max())
    return peak_position(place.own, int(is_path.argmax()) if is_path.any() else place.peak)


def traits_of(stretch: Stretch, place: Place) -> dict[str, float]:
    """Ratios, by which a motion's cause is judged."""
    own, doubt, peak, scene = place.own, place.doubt, place.peak, stretch.scene
    offsets = (np.arange(len(own)) - peak) / stretch.body_bins
    body, still = np.abs(offsets) <= 1, stretch.still_power
    size = own[body].sum()
    # Sums over the other bins must not grow without end with their number.
    thinning = min(1, _MOST_CELLS * stretch.bins_per_cell / len(own))
    weights, vote = np.where(np.abs(offsets) <= 3, 1, thinning), thinning / stretch.bins_per_cell

    def share(power: np.ndarray, bins: np.ndarray) -> float:
        """Of the body's own power, and no less than noise could hide."""
        return float((max(weights[bins] @ power[bins], 0) + np.sqrt(weights[bins] @ doubt[bins] ** 2)) / size)

    # What moves the radar moves the still echoes at other ranges too. They are the witnesses.
    witnesses = (
        ~body & (still > _SIDELOBES * min(still[peak], own[peak])) & (still > _STILL_SHARE * stretch.moving_power)
    )
    depth = size / still[body].sum()
    agreeing, denying = _votes((own / doubt)[witnesses], (depth * still / doubt)[witnesses], vote)
    stirred = (own + place.company) / doubt
    stirred_depth = stirred[body] @ doubt[body] / still[body].sum()
    stirring, resting = _votes(stirred[witnesses], (stirred_depth * still / doubt)[witnesses], vote)
    # A change of gain moves them all by the same factor.
    mean = scene.iq.mean(0)
    factor = place.spread[peak] * mean[peak].conj() / still[peak]
    copying = (np.abs(place.spread) ** 2 - np.abs(place.spread - factor * mean) ** 2) / doubt
    copying = np.clip(copying[witnesses], -_VOTE, _VOTE) * vote

    power = np.abs(stretch.coefficients[:, body]) ** 2
    echo, moment = scene.iq[:, peak], max(2, round(_MOMENT_S * scene.rate_hz))
    quiet = np.quantile(stretch.noise, 0.25)
    return {
        "clarity": own[peak] / doubt[peak],
        "in front": share(own - doubt, offsets < -1),
        "close behind": share(own - doubt, (offsets > 1) & (offsets <= 3)),
        "far behind": share(own - doubt, offsets > 3),
        "nearest": own[0] / own[peak],
        "evenness": np.median(own) / own[peak],
        "least": np.quantile(own / doubt, 0.2),
        "everywhere": np.median(own / doubt),
        "witnesses": weights[witnesses] @ still[witnesses] / still.max(),
        "clearest witness": (still / doubt)[witnesses].max(initial=1),
        "agreeing": agreeing,
        "denying": denying,
        "stirring": stirring,
        "resting": resting,
        "copying": 1 + copying.clip(0).sum(),
        "not copying": 1 - copying.clip(None, 0).sum(),
        **_likeness_to_the_echoes(stretch, place, ~body),
        "along the echo": (factor.imag**2 + doubt[peak] / still[peak]) / (abs(factor) ** 2 + TINY),
        "depth": depth,
        "still echo": still[body].max() / still.max(),
        "stillness": min(still.max() / stretch.moving_power.max(), 100),
        "nearness": 1 + min(2, _nearness(stretch, position_of(place))),
        "company": share(place.company, body),
        "company elsewhere": share(place.company, ~body),
        "fast company": middle(power[stretch.rates_hz >= min(_FAST_HZ, stretch.rates_hz[-1])]).max() / quiet,
        "slow company": power[stretch.rates_hz <= max(_SLOW_HZ, stretch.rates_hz[0])].sum() / size,
        "one way": _one_way(echo, moment) if stretch.winding[peak] else 0.5,
        "haste": echo.var() / (running_mean(echo[:, None], moment).var() + TINY) if stretch.winding[peak] else 1,
        "hiss": stretch.noise[body].max() / quiet,
        "sources": 1 + len(stretch.sources.spreads),
        "cells": min(len(own) / stretch.body_bins, 8),
        "carrier": np.clip((scene.carrier_hz or _UNKNOWN_CARRIER_HZ) / 1e9, 1, 60),
        "seconds": min(scene.duration_s, 240),
    }


def _likeness_to_the_echoes(stretch: Stretch, place: Place, others: np.ndarray) -> dict[str, float]:
    """Sway turns every echo, and so its spread copies theirs. A chest's side paths fall wherever they fall."""
    mean, total = stretch.scene.iq.mean(0), stretch.still_power + stretch.moving_power
    clear = others & (place.own > _SURE * place.doubt)
    across = (place.spread * mean.conj()).imag ** 2 / (np.abs(place.spread) ** 2 * stretch.still_power + TINY)
    # Slopes from bin to bin, since everything fades with range.
    slopes = np.diff(np.log([place.own, total]))[:, clear[1:] & clear[:-1]]
    likeness = slopes[0] @ slopes[1] / (np.prod(np.linalg.norm(slopes, axis=1)) + 1)
    depths = place.own / total
    return {
        "across the echoes": 10 ** ((across[clear] - 0.5).sum() / (clear.sum() + 2)),
        "like the echoes": 10**likeness,
        "depth elsewhere": np.median(depths[others]) / depths[place.peak] if others.any() else 1,
    }


def _votes(seen: np.ndarray, expected: np.ndarray, weight: float) -> tuple[float, float]:
    """For and against powers of about `expected`, rather than noise alone. Both are in units of the noise."""
    votes = np.clip(seen * expected / (1 + expected) - np.log1p(expected), -_VOTE, _VOTE)
    votes = np.where(expected > 100 * (1 + seen), -_VOTE, votes) * weight
    return 1 + votes.clip(0).sum(), 1 - votes.clip(None, 0).sum()


def _nearness(stretch: Stretch, position: float) -> float:
    """The range, in bodies. The leakage is at 0."""
    range_m = stretch.scene.range_m
    step_m = 0 if range_m is None else np.ptp(range_m) / len(range_m)
    return (abs(stretch.scene.metres(position) or 0) / step_m if step_m else position) / stretch.body_bins


def _one_way(iq: np.ndarray, length: int) -> float:
    """From 0 to 1: how far a bin's echo turns one way at a time. Things that move apart turn it both ways at once."""
    offsets = np.c_[iq, iq - iq.mean()]
    steps, middles = np.diff(offsets, axis=0), (offsets[1:] + offsets[:-1]) / 2
    turning = np.abs(running_mean((steps * middles.conj()).imag, length))
    most = np.sqrt(np.abs(running_mean(np.abs(steps) ** 2, length) * running_mean(np.abs(middles) ** 2, length)))
    return float((turning.sum(0) / (most.sum(0) + TINY)).max())
