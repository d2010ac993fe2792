"""Comparing a walk or a heart with the enrolled ones, by one method for a gallery of any size.

A likeness is how much nearer a recording lies to a member than to everyone else whom the gallery knows. The threshold
comes from how like a member those others are. Where there are few or none, strangers are taken to differ from a member
only as much as that member's own recordings differ from each other, which keeps the door shut.
"""

from collections.abc import Callable, Sequence
from statistics import NormalDist

import numpy as np

from .gallery import Entry
from .sample import Sample
from .scale import Scale
from .space import Space
from .straying import Straying
from .visits import Person, count_of, people_of

# These were set on seven real walkers and on simulated ones. Likeness is a difference of logs of squared distances.
_COHORT_DOUBT = 1.3  # with this many other people beyond the first, their mean counts half
_LONE_SPREAD = 0.7  # of strangers, where nobody else is known
_USUAL_SPREAD, _USUAL_SPREAD_WEIGHT = 0.63, 2.0  # where one other is; and its weight, in people
_CHANCE_GAP = 1.2  # how much nearer or farther than strangers one person may lie by chance
_HOUSEHOLD_MARGIN = 1.25  # a household is no sample of the people outside it
_LEAST_GAP_SHARE, _USUAL_REACH = 0.7, 2.0  # where members lie far above strangers, the threshold goes this far up
_UNSEEN_WORTH = 3.0  # in deviations: what a trait is taken to be worth where too few people are known to show it
_STRICT_REACH = 1.75  # in deviations, or 4% of strangers: a laxer setting holds straying less against a visit
_EMBEDDING_SHARES = (0.15, 0.5, 0.85)
_CLEARLY_BETTER = 0.7  # in deviations: what another share must gain over the first

_FOLDS, _VISITS_EACH, _SMALL_COHORT = 3, 3, 10
_MOST_WINDOWS, _LEAST_WINDOWS_EACH = 300, 8
_NEAREST = 1e-4  # a squared distance, in units of the variance within a person
_REPEAT_SHARE = 0.005

Describe = Callable[[np.ndarray], list[np.ndarray]]
"""From signatures to each part of their description, (windows, features)."""


class RadarMatcher:
    def __init__(
        self,
        describe: Describe,
        priors: list[np.ndarray],
        entries: Sequence[Entry],
        background: Sequence[Entry],
        strangers: float,
    ) -> None:
        self._describe, self._priors = describe, priors
        members = people_of(entries, describe)
        self.names = list(members)
        self._people = [*members.values(), *people_of(background, describe, is_background=True).values()]
        self.strangers, self.visit_counts = strangers, {name: len(person.visits) for name, person in members.items()}
        self.background_people = count_of(self._people[len(members) :], list(members.values()), priors)
        self.others = self.background_people + len(members) - 1
        """How many people each member was compared with."""
        beyond_first = max(self.others - 1, 0)
        self._cohort_share = beyond_first / (beyond_first + _COHORT_DOUBT)
        self._spaces = self._fit(self._people)
        self._straying = Straying(self._people[: len(members)], self._people[len(members) :], priors[0])
        own, others = self._held_out_likeness(), self._others_likeness()
        scales = {share: self._scale(own, others, share, strangers) for share in _EMBEDDING_SHARES}
        self.embedding_share = max(scales, key=lambda share: self._merit(share, scales[share]))
        self.scale = scales[self.embedding_share]

    def match(self, sample: Sample) -> tuple[dict[str, float], Scale]:
        means = [part.mean(0) for part in self._describe(sample.signatures)]
        likeness = self._visitor_likeness(self._spaces, means) @ _mix(self.embedding_share)
        # A visit that strays too far loses the lead that members have over strangers.
        lead = self.scale.worth + _UNSEEN_WORTH * (1 - self._cohort_share)
        strictness = min(NormalDist().inv_cdf(1 - self.strangers) / _STRICT_REACH, 1)
        loss = strictness * lead * self.scale.spread
        likeness -= loss * self._straying.is_too_far(embedding=means[0])
        return dict(zip(self.names, likeness.tolist(), strict=True)), self.scale

    def is_repeat(self, name: str, signatures: np.ndarray) -> bool:
        """Whether this lies far nearer to one of a member's visits than a visit's own windows lie to each other."""
        if name not in self.names:
            return False
        maps, visits = self._describe(signatures)[1], self._people[self.names.index(name)].visits
        windows = np.concatenate([visit[1] for visit in visits])
        gaps = [np.mean((visit[1].mean(0) - maps.mean(0)) ** 2) for visit in visits]
        return bool(min(gaps) <= _REPEAT_SHARE * windows.var(0).mean())

    def _merit(self, share: float, scale: Scale) -> float:
        return scale.worth + _CLEARLY_BETTER * (share == _EMBEDDING_SHARES[0]) if self.others else 0

    def _fit(self, people: list[Person]) -> list[Space]:
        most = max(_LEAST_WINDOWS_EACH, _MOST_WINDOWS // len(people))
        return [
            Space([person.windows(part, most) for person in people], prior) for part, prior in enumerate(self._priors)
        ]

    def _likeness(self, spaces: list[Space], points: list[np.ndarray], absent: Sequence[int] = ()) -> np.ndarray:
        """(members, parts), of one visit's whitened features. The `absent` people are left out of everyone else."""
        is_known = ~np.isin(np.arange(len(self._people)), absent)
        is_own_known, share = is_known[: len(self.names), None], self._cohort_share
        columns = []
        for space, point in zip(spaces, points, strict=True):
            own = space.means[: len(self.names)]
            rest = (is_known @ space.means - own * is_own_known) / np.maximum(is_known.sum() - is_own_known, 1)
            to_own, to_rest, apart = (np.sqrt((gap**2).mean(1)) for gap in (point - own, point - rest, own - rest))
            # At a share of 1 this is the cosine about everyone else's mean, and at 0 the plain distance; both as logs.
            across = np.maximum(to_own**2 - share * (to_rest - apart) ** 2, 0)
            columns.append(share * np.log(to_rest * apart + _NEAREST) - np.log(across + _NEAREST))
        return np.stack(columns, 1)

    def _visitor_likeness(self, spaces: list[Space], means: list[np.ndarray]) -> np.ndarray:
        """The others were each measured without themselves, so a visitor too is measured with one person left out."""
        points, count = _whitened(spaces, means), len(self._people)
        if not 2 < count <= _SMALL_COHORT:
            return self._likeness(spaces, points)
        each = np.array([self._likeness(spaces, points, [absent]) for absent in range(count)])
        counts = ~np.eye(count, len(self.names), dtype=bool)[..., None]
        return np.asarray((each * counts).sum(0) / (count - 1))

    def _held_out_likeness(self) -> np.ndarray:
        """(visits, parts): of members' visits to themselves, each left out of the fit."""
        found = []
        for fold in range(_FOLDS):
            kept, held = zip(*(person.split(fold, _FOLDS) for person in self._people[: len(self.names)]), strict=True)
            if any(held):
                spaces = self._fit([*kept, *self._people[len(self.names) :]])
                found += [
                    self._visitor_likeness(spaces, means)[index]
                    for index, visits in enumerate(held)
                    for means in visits
                ]
        return np.array(found).reshape(-1, len(self._priors))

    def _others_likeness(self) -> np.ndarray:
        """(pairs, parts): of each person's visits to every member but themselves."""
        is_member = np.arange(len(self.names))
        found = [
            self._likeness(self._spaces, _whitened(self._spaces, means), self._perhaps_the_same(index))[
                is_member != index
            ]
            for index, person in enumerate(self._people)
            for means in person.visit_means()
        ]
        return np.concatenate(found)

    def _perhaps_the_same(self, index: int) -> list[int]:
        """This person; and for a lone visit of the background, the lone visits that are most like it."""
        lone = [other for other in range(len(self.names), len(self._people)) if self._people[other].weight < 1]
        if index not in lone:
            return [index]
        means = self._spaces[1].means
        lone.sort(key=lambda other: ((means[other] - means[index]) ** 2).sum())
        return lone[: max(1, min(_VISITS_EACH, len(lone) // 2))]

    def _scale(self, own: np.ndarray, others: np.ndarray, share: float, strangers: float) -> Scale:
        own, others, count = own @ _mix(share), others @ _mix(share), self.others
        # A single window has no variation of its own, so only a copy of it could pass.
        member_mean = float(np.median(own)) if len(own) else -np.log(_NEAREST) / 2
        seen_mean, seen_variance = (float(others.mean()), float(others.var())) if len(others) else (0.0, 0.0)
        # One or two people may lie near or far by chance, so a small gap to them is not believed.
        gap = member_mean - seen_mean
        mean = member_mean - gap * (gap * count) ** 2 / ((gap * count) ** 2 + _CHANCE_GAP**2)
        usual = (_USUAL_SPREAD if count else _LONE_SPREAD) * (1 - self._cohort_share) ** 2
        variance = (count * seen_variance + _USUAL_SPREAD_WEIGHT * usual**2) / (count + _USUAL_SPREAD_WEIGHT)
        spread = float(np.sqrt(variance))
        # A stranger may pass for any of the members, though one who is like one member is often like the next.
        reach = NormalDist().inv_cdf(1 - strangers / len(self.names) ** 0.5)
        if count > 1 and not self.background_people:
            reach *= _HOUSEHOLD_MARGIN
        room = _LEAST_GAP_SHARE * (member_mean - mean) * reach / _USUAL_REACH
        return Scale(mean, member_mean, spread, mean + max(reach * spread, room))


def _whitened(spaces: list[Space], means: list[np.ndarray]) -> list[np.ndarray]:
    return [space.whitened(mean) for space, mean in zip(spaces, means, strict=True)]


def _mix(embedding_share: float) -> np.ndarray:
    return np.array([embedding_share, 1 - embedding_share])
