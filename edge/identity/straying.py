"""Whether a visit lies farther from a member than people stray from themselves.

A small gallery gives only a rough measure of strangers. The network's embedding has a scale of its own, learnt from
thousands of people, and that can rule a visit out even where the gallery cannot.
"""

from collections.abc import Sequence

import numpy as np

from ..dsp.vectors import unit
from .visits import Person

_REACH = 1.8  # times the usual variation; simulated people stay within it on about 19 visits in 20


def _directions(person: Person) -> np.ndarray:
    """(visits, features)"""
    return unit(np.array([embedding for embedding, *_ in person.visit_means()]))


def _distances_between_visits(directions: np.ndarray) -> np.ndarray:
    """Of each visit from the person's others, as 1 - cosine."""
    return np.asarray(1 - (directions * unit(directions.sum(0) - directions)).sum(1))


class Straying:
    """`prior` is each embedding feature's deviation within a person, among the network's training people."""

    def __init__(self, members: Sequence[Person], background: Sequence[Person], prior: np.ndarray) -> None:
        self._members = unit(np.array([_directions(member).mean(0) for member in members]))
        repeated = [_directions(person) for person in (*members, *background) if len(person.visits) > 1]
        self._limit = np.inf  # until the gallery shows how people vary on this radar
        if repeated:
            seen = np.concatenate([_distances_between_visits(each) for each in repeated]).mean()
            # Real hearts vary far more than those that the network learnt from.
            self._limit = _REACH * max((prior**2).sum(), seen)

    def is_too_far(self, embedding: np.ndarray) -> np.ndarray:
        """For each member."""
        return np.asarray(1 - self._members @ unit(embedding) > self._limit)
