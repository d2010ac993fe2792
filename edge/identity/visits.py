"""A gallery's entries as people, each with some visits."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .gallery import Entry

Visit = list[np.ndarray]
"""For each part of the description, (windows, features)."""
_FEWEST_WINDOWS = 4  # a recording with fewer is a piece of a visit, and its mean would be far noisier than a visit's
_JOINED_WINDOWS = 12
# How much more than a member's own visits a crowd's vary. One walker gave 0.4 to 1.6, and four real ones 0.7 to 2.
_ONE_PERSON, _A_CROWD = 1.1, 2.1
_LEAST_DEVIATION = 0.3  # of the mean one, so that a feature that never varied cannot decide alone


@dataclass(frozen=True)
class Person:
    visits: list[Visit]

    @property
    def weight(self) -> float:
        """In people. Single visits of the background may be of the same person."""
        return min(1.0, len(self.visits) / 2)

    def windows(self, part: int, most: int) -> np.ndarray:
        """At most so many, spread over all visits."""
        windows = np.concatenate([visit[part] for visit in self.visits])
        return windows[np.linspace(0, len(windows) - 1, min(most, len(windows))).astype(int)]

    def visit_means(self) -> list[list[np.ndarray]]:
        return [[part.mean(0) for part in visit] for visit in self.visits]

    def split(self, fold: int, folds: int) -> tuple["Person", list[list[np.ndarray]]]:
        """Without a run of the visits, and those visits' means. A single visit is cut in two."""
        visits = self.visits
        if len(visits) == 1 and len(visits[0][0]) > 1:
            visits = [list(half) for half in zip(*(np.array_split(part, 2) for part in visits[0]), strict=True)]
        held = set(np.array_split(np.arange(len(visits)), folds)[fold]) if len(visits) > 1 else set()
        kept = [visit for index, visit in enumerate(visits) if index not in held]
        return Person(kept), Person([visits[index] for index in sorted(held)]).visit_means()


def people_of(
    entries: Sequence[Entry], describe: Callable[[np.ndarray], Visit], is_background: bool = False
) -> dict[str, Person]:
    """A session is one visit, and so is a recording without one."""
    sessions: dict[str, dict[object, list[np.ndarray]]] = {}
    for index, (name, session, sample) in enumerate(entries):
        sessions.setdefault(name, {}).setdefault(session or index, []).append(sample.signatures)
    visits = {name: _joined([np.concatenate(each) for each in own.values()]) for name, own in sessions.items()}
    if is_background:  # pieces with no name cannot be told from one visit's
        pieces = [visits.pop(name)[0] for name in list(visits) if sum(map(len, visits[name])) < _FEWEST_WINDOWS]
        visits |= {f"pieces {number}": [visit] for number, visit in enumerate(_joined(pieces))}
    return {name: Person([describe(visit) for visit in visits[name]]) for name in sorted(visits)}


def count_of(background: Sequence[Person], members: Sequence[Person], priors: list[np.ndarray]) -> float:
    """In people. Visits without a name count as several only so far as they differ more than one person's do."""
    lone = [person for person in background if len(person.visits) == 1]
    repeated = [person for person in (*members, *background) if len(person.visits) > 1]
    most, share = sum(person.weight for person in lone), 0.0
    if repeated and len(lone) > 1:
        within = np.mean([_variation(person.visit_means(), priors) for person in repeated], 0)
        ratios = _variation([person.visit_means()[0] for person in lone], priors) / (within + 1e-12)
        share = float(np.interp(np.sqrt(ratios.prod()), (_ONE_PERSON, _A_CROWD), (0, 1)))
    return len(background) - len(lone) + min(most, 1 + share * (most - 1))


def _variation(visits: list[list[np.ndarray]], priors: list[np.ndarray]) -> np.ndarray:
    """Of these visits' means, for each part."""
    variances = (np.var(part, 0, ddof=1) for part in zip(*visits, strict=True))
    deviations = (prior + _LEAST_DEVIATION * prior.mean() for prior in priors)
    return np.array([np.mean(variance / usual**2) for variance, usual in zip(variances, deviations, strict=True)])


def _joined(recordings: list[np.ndarray]) -> list[np.ndarray]:
    """Runs of short ones become one, though never so far as to leave fewer than three."""
    enough = min(_JOINED_WINDOWS, sum(map(len, recordings)) // 3)
    visits, is_open = list[np.ndarray](), False
    for each in recordings:
        is_short = len(each) < _FEWEST_WINDOWS
        if is_open and is_short and len(visits[-1]) < enough:
            visits[-1] = np.concatenate([visits[-1], each])
        else:
            visits.append(each)
            is_open = is_short
    return visits
