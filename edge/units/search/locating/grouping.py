"""Which finds are one person: those whose ranges meet in one place, and whose rates agree."""

import functools
import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from .cloud import Cloud, Span, nearest, posterior, reach_m
from .finds import Find, distance_m

RATE_WANDER = 0.13  # of one person's rate between spots, as a deviation of its logarithm
RATE_SPREAD = 0.4  # the same between people: two in three breathe 11 to 25 times a minute
USUAL_PER_MIN = 17.0
UNRELATED_SPAN_M = 30.0  # the range of someone else's find could be anywhere in this
GUESSES_OF_A_FIND = 4096  # enough to hit the place where its ring meets the others
SEEDS = 4  # finds from which each new person is sought
PLACES_OF_A_SEED = 24  # the best guesses of a seed, each of which proposes a group
PAIRED_SPOTS = 6  # only so many spots are also exchanged two at a time, which bounds the work
STEPS = 40  # of a walk among groupings: enough to meet a rival that has one chance in ten
FEWEST_STEPS = 8
STEPS_TIMES_FINDS = 1000  # a large survey takes fewer steps, so that the answer takes seconds
SETTLING_FINDS = 8  # two groups that share so many finds are in one place
# People are few, so finds within reach of each other are one person unless range or rate speaks against it.
# Both logarithmic odds were tuned on simulated sites, between splitting one person and taking in a stray.
SECOND_FIND_ODDS = 1.5
FURTHER_FIND_ODDS = 3.0
KEPT_FITS = 4096  # 64 MB
LEAST_GAIN = 1e-6  # in log odds: rounding must not keep the search going

Group = frozenset[Find]


@dataclass(frozen=True)
class Grouped:
    finds: list[Find]
    """The likeliest choice."""
    otherwise: list[tuple[float, Cloud]]
    """The chance of each other choice of this person's finds, and where it would put them."""


def group(finds: list[Find], index: Span) -> list[Grouped]:
    """Takes out the best-supported person until no find is left, and then tries exchanging finds between them."""
    odds = _Odds(index)
    groups: list[Group] = []
    left = sorted(finds, key=lambda find: find.range_m)
    while left:
        proposals = [proposal for seed in left[:SEEDS] for proposal in _proposals(seed, left, odds)]
        best = max(proposals, key=odds.of_one_person)
        groups.append(best)
        left = [find for find in left if find not in best]
    steps = int(np.clip(STEPS_TIMES_FINDS // max(len(finds), 1), FEWEST_STEPS, STEPS))
    # The first walk only mends the start: its early steps say nothing of what is likely.
    groups = _best([groups, *_sampled(groups, odds, steps // 2)], odds)
    samples = _sampled(groups, odds, steps)
    groups = _best([groups, *samples], odds)
    return [Grouped(_in_order(members), _otherwise(members, samples, odds)) for members in groups]


class _Odds:
    """Logarithms of the odds that finds are one person's, against each being another's. It keeps what it works out."""

    def __init__(self, index: Span) -> None:
        self._index = index
        self._ring = functools.cache(self._new_ring)
        self.of_range = functools.lru_cache(KEPT_FITS)(self._of_range)
        self.of_one_person = functools.cache(self._of_one_person)

    def _new_ring(self, find: Find) -> Cloud:
        return posterior([find], self._index, GUESSES_OF_A_FIND, zooms=0)

    def _of_range(self, anchor: Find, find: Find) -> np.ndarray:
        """For each guess at the anchor's person."""
        return self._ring(anchor).log_density(find) + math.log(UNRELATED_SPAN_M)

    def _of_one_person(self, members: Group) -> float:
        if len(members) < 2:
            return 0.0
        if len({find.spot for find in members}) < len(members):
            return -math.inf
        anchor = nearest(members)
        if not all(_can_meet(anchor, find) for find in members):
            return -math.inf
        by_guess = self._by_guess(members)
        of_ranges = float(by_guess.max() + np.log(np.exp(by_guess - by_guess.max()).mean()))
        # The gamma function pays for the many ways to split a group, one of which would always fit better.
        of_size = math.lgamma(len(members)) + SECOND_FIND_ODDS + FURTHER_FIND_ODDS * (len(members) - 2)
        return of_ranges + _odds_of_rates(_in_order(members)) + of_size

    def of_all(self, groups: Iterable[Group]) -> float:
        return sum(self.of_one_person(members) for members in groups)

    def cloud(self, members: Group) -> Cloud:
        """Rough, but quick."""
        return self._ring(nearest(members)).drawn(self._by_guess(members), GUESSES_OF_A_FIND)

    def _by_guess(self, members: Group) -> np.ndarray:
        anchor = nearest(members)
        fits = (self.of_range(anchor, find) for find in _in_order(members) if find is not anchor)
        return sum(fits, np.zeros(GUESSES_OF_A_FIND, np.float32))


def _in_order(members: Group) -> list[Find]:
    return sorted(members, key=lambda find: (find.spot, find.range_m))


def _can_meet(one: Find, other: Find) -> bool:
    return distance_m(one.position_deg, other.position_deg) < reach_m(one) + reach_m(other)


def _odds_of_rates(finds: list[Find]) -> float:
    rates = [math.log(find.breaths_per_min / USUAL_PER_MIN) for find in finds if find.breaths_per_min]
    return _log_density_of_rates(rates) - sum(_log_density_of_rates([rate]) for rate in rates)


def _log_density_of_rates(rates: list[float]) -> float:
    """Of one person's logarithmic rates, which scatter about an unknown mean; but for a constant for each."""
    if not rates:
        return 0.0
    mean = sum(rates) / len(rates)
    scatter = sum((rate - mean) ** 2 for rate in rates) / RATE_WANDER**2
    variance_of_mean = RATE_SPREAD**2 + RATE_WANDER**2 / len(rates)
    return -(scatter + mean**2 / variance_of_mean + math.log(len(rates) * variance_of_mean / RATE_WANDER**2)) / 2


def _proposals(seed: Find, finds: list[Find], odds: _Odds) -> list[Group]:
    """At each guess on the seed's ring, every other spot offers the find that fits best, if any fits."""
    by_spot: dict[int, list[Find]] = {}
    for find in finds:
        if find.spot != seed.spot and _can_meet(seed, find):
            by_spot.setdefault(find.spot, []).append(find)
    support = np.zeros(GUESSES_OF_A_FIND)
    offers = []
    for rivals in by_spot.values():
        fits = np.array([odds.of_range(seed, find) + _odds_of_rates([seed, find]) for find in rivals])
        fits += SECOND_FIND_ODDS
        support += np.maximum(fits.max(axis=0), 0)
        offers.append((rivals, fits))
    proposals = [frozenset([seed])]
    for guess in np.argsort(-support)[:PLACES_OF_A_SEED]:
        fitting = [rivals[fits[:, guess].argmax()] for rivals, fits in offers if fits[:, guess].max() > 0]
        proposals.append(frozenset([seed, *fitting]))
    return proposals


def _best(groupings: list[list[Group]], odds: _Odds) -> list[Group]:
    """The likeliest, after every exchange that makes it likelier still."""
    groups = max(groupings, key=odds.of_all)
    while (better := _exchanged(groups, odds, np.argmax)) != groups:
        groups = better
    return groups


def _sampled(groups: list[Group], odds: _Odds, count: int) -> list[list[Group]]:
    """A walk among the groupings, which visits each about as often as it is likely."""
    chance = np.random.default_rng(0)

    def by_chance(log_odds: np.ndarray) -> np.intp:
        return np.argmax(log_odds + chance.gumbel(size=len(log_odds)))

    samples = []
    for _ in range(count):
        groups = _exchanged(groups, odds, by_chance)
        samples.append(groups)
    return samples


def _otherwise(members: Group, samples: list[list[Group]], odds: _Odds) -> list[tuple[float, Cloud]]:
    """In another grouping, this person is the group that has most of their finds."""
    versions = Counter(max(sample, key=lambda other: len(other & members)) for sample in samples)
    rivals = [other for other in versions if other != members and len(other & members) < SETTLING_FINDS]
    return [(versions[other] / len(samples), odds.cloud(other)) for other in rivals]


def _exchanged(groups: list[Group], odds: _Odds, choose: Callable[[np.ndarray], np.intp]) -> list[Group]:
    """After one chosen exchange between each two groups."""
    count = len(groups)
    groups = groups + [frozenset()] * count  # a place for each group to put a find that is nobody's
    pairs = [*itertools.combinations(range(count), 2), *((at, count + at) for at in range(count))]
    for one, other in pairs:
        choices = list(_exchanges(groups[one], groups[other]))
        log_odds = np.array([odds.of_all(choice) for choice in choices])
        log_odds[0] += LEAST_GAIN
        groups[one], groups[other] = choices[choose(log_odds)]
    return [members for members in groups if members]


def _exchanges(one: Group, other: Group) -> Iterator[tuple[Group, Group]]:
    """Nothing changes; or the finds of one or two spots change sides; or one group takes all it can of the other."""
    yield one, other
    both = one | other
    if len(both) < 2 or (one and other and not _can_meet(nearest(one), nearest(other))):
        return
    spots = sorted({find.spot for find in both})
    shared = sorted({find.spot for find in one} & {find.spot for find in other})
    for changing in (*itertools.combinations(spots, 1), *itertools.combinations(shared[:PAIRED_SPOTS], 2)):
        moved = {find for find in both if find.spot in changing}
        yield one ^ moved, other ^ moved
    if min(len(one), len(other)) > 1:
        for taking, giving in ((one, other), (other, one)) if shared else ((one, other),):
            moved = {find for find in giving if find.spot not in shared}
            yield taking | moved, giving - moved
