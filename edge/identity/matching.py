"""One trait of a gallery: the distances among its visits, and the likelihood ratio of a new one to each member."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..dsp.vectors import evenly
from .ratio import TWO_PEOPLE, Measure, Prior, Ratio, Spreads, fit_spreads, visit_error
from .space import Space
from .visits import Person

_FOLDS = 6  # a space that has seen a visit puts it too near to its person, so each is measured in one that has not
_MOST_MEASURED = 16  # visits in a fold; more would not change the spreads


class Matcher:
    """Unless it `adapts`, it trusts the model to have played down how people vary."""

    def __init__(
        self, members: Mapping[str, Person], background: Sequence[Person], prior: Prior, adapts: bool = True
    ) -> None:
        self.names = list(members)
        self.visit_counts = {name: len(visits) for name, visits in members.items()}
        people = [*members.values(), *background]
        self._space = Space(people if adapts else [])
        centres, errors = zip(*(_centre(visits, prior) for visits in people), strict=True)
        self._centres, self._errors = self._space(np.array(centres)), np.array(errors)
        within, between, left = _held_out(people, len(members), prior, adapts)
        prior = replace(prior, spreads=left * prior.spreads)
        self.background_people = self._count_of(background, fit_spreads(prior, within, between, 1))
        self.others = len(members) - 1 + self.background_people
        """How many people each member was compared with."""
        self.spreads = fit_spreads(prior, within, between, self.others)
        usual = np.mean([visit_error(len(windows)) for visits in people for windows in visits], 0)
        self.worth = self.spreads.ratio(1, usual + np.mean(errors, 0)).worth
        """Of a visit like those enrolled."""

    def distances(self, windows: np.ndarray) -> np.ndarray:
        """Squared, from their mean to each member's, and then to the background's."""
        return np.asarray(((self._space(windows.mean(0)) - self._centres) ** 2).sum(1))

    def ratios(self, distances: np.ndarray, windows: int) -> dict[str, Ratio]:
        ratios = self.spreads.ratios(distances, visit_error(windows) + self._errors, len(self.names))
        return dict(zip(self.names, ratios, strict=True))

    def _count_of(self, background: Sequence[Person], spreads: Spreads) -> float:
        """In people. A lone visit has no name, so it shares its count with those that may be the same person's."""
        lone = [visits[0] for visits in background if len(visits) == 1]
        means = [self._space(windows.mean(0)) for windows in lone]
        errors = [visit_error(len(windows)) for windows in lone]

        def is_same(first: int, second: int) -> bool:
            distance = ((means[first] - means[second]) ** 2).sum()
            return spreads.ratio(distance, errors[first] + errors[second]).log > 0

        alike = (sum(is_same(first, second) for second in range(len(lone))) for first in range(len(lone)))
        return len(background) - len(lone) + sum(1 / count for count in alike)


def _centre(visits: Person, prior: Prior) -> tuple[np.ndarray, np.ndarray]:
    """A person's mean, in which a short visit counts less; and the shares of the spreads by which it is off."""
    errors = np.array([visit_error(len(windows)) for windows in visits])
    weights = 1 / (errors @ prior.spreads)
    weights /= weights.sum()
    return weights.astype(np.float32) @ [windows.mean(0) for windows in visits], weights**2 @ errors


def _held_out(
    people: list[Person], members: int, prior: Prior, adapts: bool
) -> tuple[list[Measure], list[list[Measure]], float]:
    """The measures within people, those between people, and the share of a distance that a space leaves."""
    visits = [(owner, number) for owner, own in enumerate(people) for number in range(len(own))]
    nameless = {owner for owner in range(members, len(people)) if len(people[owner]) == 1}
    within, between, before, after = list[Measure](), list[list[Measure]](), 0.0, 0.0
    for fold in range(min(_FOLDS, len(visits))):
        held = evenly(visits[fold::_FOLDS], _MOST_MEASURED)
        kept = [
            [each for number, each in enumerate(own) if (owner, number) not in held] for owner, own in enumerate(people)
        ]
        space = Space(kept if adapts else [])
        centres = {owner: _centre(own, prior) for owner, own in enumerate(kept) if own}
        centres = {owner: (space(centre), error) for owner, (centre, error) in centres.items()}
        for owner, number in held:
            windows = space(people[owner][number])
            error, scatter = visit_error(len(windows)), windows.var(0).sum()
            before, after = before + people[owner][number].var(0).sum(), after + scatter
            if scatter:
                within.append(Measure(scatter, np.array([0, 0, 1 - error[2]]), 1 - error[2]))
            between.append([])
            for other, (centre, its_error) in centres.items():
                distance = ((windows.mean(0) - centre) ** 2).sum()
                if other == owner:
                    within.append(Measure(distance, error + its_error, 1 - 1 / len(people[owner])))
                elif {owner, other} - nameless:  # two lone visits may be one person's
                    between[-1].append(Measure(distance, error + its_error + TWO_PEOPLE))
    return within, between, after / before if before else 1.0
