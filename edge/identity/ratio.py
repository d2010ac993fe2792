"""One likelihood ratio for every trait, from a visit's squared distance to a member.

People differ from each other, visits differ within a person, and windows within a visit. Every squared distance is a
known sum of those three spreads, times a log-normal factor. So the distances within a gallery measure the spreads, and
the spreads say how far off a visit of this length should lie if it is the member's, and how far if it is not.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

TWO_PEOPLE = np.array([2.0, 0.0, 0.0])
"""Shares of the three spreads: what a distance gains if its ends are different people."""
_STEPS = 12  # of Gauss and Newton, which settle in about five
_LONGEST_STEP = 1.0  # in logs
_NEAREST = 1e-9
_NOISE = 0.4  # the deviation of a log distance within a person: 0.3 to 0.6 on real walks and chests
_NEAREST_SHARE, _TAIL = 0.05, 1.1  # of a gallery's distances, that show its look-alikes; the world's reach further
_SCATTER_PEOPLE = 1.0  # what the prior's scatter weighs against the gallery's own


@dataclass(frozen=True)
class Prior:
    """What a model expects of a trait, before it has seen the gallery."""

    spreads: np.ndarray
    """Of people, visits and windows, as squared distances."""
    doubts: tuple[float, float, float]
    """How much larger each may be on another sensor, as deviations of their logs."""
    downward_doubts: tuple[float, float, float]
    """And how much smaller. A gallery that shows less is soon believed, since that is the safe side."""
    scatter: float
    """The deviation of a stranger's log distance, where the spreads are known."""
    common_share: float = 0.0
    """Of the scatter's variance: what a visit that was seen well or badly adds to its distances from everybody."""
    people_share: float = 1.0
    """Of the distances that gave the scatter. Where people make up more of a distance, look-alikes stand out more."""


@dataclass(frozen=True)
class Measure:
    """A squared distance within the gallery."""

    distance: float
    shares: np.ndarray
    weight: float = 1.0
    """In independent measures."""


@dataclass(frozen=True)
class Ratio:
    log: float
    """Of the likelihood that this is the member, over that it is a stranger."""
    worth: float
    """How many deviations part the two, on a visit of this length."""


@dataclass(frozen=True)
class Spreads:
    values: np.ndarray
    covariance: np.ndarray
    """Of their logs."""
    scatter: float
    """As the gallery and the prior show it together."""
    prior: Prior
    trust: float
    """How much of a visit's excess from the rest is taken off its distance."""

    def ratio(self, distance: float, errors: np.ndarray, excess: float = 0.0) -> Ratio:
        """`errors` holds the shares by which the two ends lie off their people."""
        own, other = (shares * self.values for shares in (errors, errors + TWO_PEOPLE))
        slopes = other / other.sum()
        scatter = max(self.scatter, _left_scatter(self.prior, self.trust) * slopes[0] / self.prior.people_share)
        variance = scatter**2 + (1 - self.trust) ** 2 * slopes @ self.covariance @ slopes
        gap, middle = np.log(other.sum() / own.sum()), np.log(other.sum() * own.sum()) / 2
        log = gap * (middle - np.log(distance + _NEAREST) + self.trust * excess) / variance
        return Ratio(float(log), float(gap / np.sqrt(variance)))

    def ratios(self, distances: np.ndarray, errors: np.ndarray, members: int) -> list[Ratio]:
        """Of one visit's distances to everybody, of whom the members come first."""
        excess = _of_the_rest(np.log((distances + _NEAREST) / ((errors + TWO_PEOPLE) @ self.values)))
        return [self.ratio(distances[index], errors[index], excess[index]) for index in range(members)]


def _of_the_rest(misses: np.ndarray) -> np.ndarray:
    """A visit that was seen badly lies further than expected from everybody. For each, the mean of the others."""
    return np.asarray((misses.sum() - misses) / max(len(misses) - 1, 1))


def visit_error(windows: int) -> np.ndarray:
    """The shares of the spreads by which a visit's mean lies off its person's. Overlap counts as the visit's spread."""
    return np.array([0, 1, 1 / windows])


def fit_spreads(prior: Prior, within: Sequence[Measure], rows: list[list[Measure]], others: float) -> Spreads:
    """The likeliest, so shrunk from what the gallery shows towards the prior.

    Each of the `rows` has one visit's distances to other people. Together they weigh as much as the `others` that
    they come from, however many visits those gave.
    """
    count = sum(map(len, rows))
    between = [replace(each, weight=others / count) for row in rows for each in row]
    measures = [*within, *between]
    seen = np.log([each.distance + _NEAREST for each in measures])
    shares = np.reshape([each.shares for each in measures], (-1, 3))
    deviations = np.repeat([_NOISE, prior.scatter], [len(within), len(between)])
    weights = [each.weight for each in measures] / deviations**2
    logs = np.zeros(3)  # against the prior's
    for _ in range(_STEPS):
        parts = shares * prior.spreads * np.exp(logs)
        slopes, misses = parts / parts.sum(1, keepdims=True), seen - np.log(parts.sum(1))
        shown = slopes.T * weights @ slopes
        firmness = 1 / np.where(logs < 0, prior.downward_doubts, prior.doubts) ** 2
        step = np.linalg.solve(shown + np.diag(firmness), slopes.T * weights @ misses - firmness * logs)
        logs += np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)
    covariance = np.linalg.inv(shown + np.diag(1 / np.square(prior.doubts)))
    misses_by_row = np.split(misses[len(within) :], np.cumsum([len(row) for row in rows[:-1]], dtype=int))
    scatter, trust = _scatter_and_trust(prior, misses_by_row, others)
    return Spreads(prior.spreads * np.exp(logs), covariance, scatter, prior, trust)


def _scatter_and_trust(prior: Prior, misses_by_row: list[np.ndarray], others: float) -> tuple[float, float]:
    """The more people there are, the better a visit's excess from them is known, and the less scatter it leaves."""
    rest = max(others - 1, 0)  # one other person says more of themselves than of the visit
    trust = rest * prior.common_share / (1 + (rest - 1) * prior.common_share)
    left = np.concatenate([row - trust * _of_the_rest(row) for row in misses_by_row])
    seen_variance = _near_side(left) ** 2 if len(left) else 0
    least_variance = _left_scatter(prior, trust) ** 2
    variance = np.average([least_variance, seen_variance], weights=[_SCATTER_PEOPLE, others])
    return math.sqrt(max(least_variance, variance)), trust


def _left_scatter(prior: Prior, trust: float) -> float:
    """The prior's, once a visit's excess is taken off."""
    return prior.scatter * math.sqrt(1 - trust * prior.common_share)


def _near_side(misses: np.ndarray) -> float:
    """Their deviation, as the nearest of them show it. Only look-alikes get in."""
    reach = misses.mean() - np.quantile(misses, _NEAREST_SHARE)
    return float(_TAIL * reach / NormalDist().inv_cdf(1 - _NEAREST_SHARE))


def threshold(worth: float, strangers: float) -> float:
    """The log ratio that no more than this share of strangers reach.

    A visit of little worth needs as much as any other could, so it is not admitted by luck. None needs under 0.
    """
    reach = NormalDist().inv_cdf(1 - strangers)
    worth = min(max(worth, reach), 2 * reach)
    return worth * (reach - worth / 2)
