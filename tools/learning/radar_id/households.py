"""How a door would do: random small galleries, enrolled from three visits each, judged on whole later visits."""

import tempfile
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from lifesign.edge.identity import Gallery, Recogniser, Sample
from lifesign.edge.identity.advice import ENOUGH_BACKGROUND, ENOUGH_VISITS
from lifesign.edge.identity.deciding import STRANGER
from lifesign.edge.identity.gallery import Entry
from lifesign.edge.models import Model

from ...output import progress
from ..shared.task import share

Visits = dict[str, list[list[Sample]]]
"""By person, in order of time: each visit's samples."""
SIZES = (1, 2, 4)
_MOST_STRANGERS = 4  # for each gallery
_TEACHING_VISITS = 3  # which follow those enrolled; the visits after them show what was gained


def households(visits: Visits, models: Sequence[Model], galleries: int, seed: int) -> dict[str, dict[str, float]]:
    """A row for each size, without a background and with one. Somebody must be left over to be the stranger."""
    rng, table = np.random.default_rng(seed), {}
    if all(len(own) <= ENOUGH_VISITS for own in visits.values()):
        return {}
    for size in progress([size for size in SIZES if size < len(visits)], "galleries"):
        for background in dict.fromkeys((0, min(ENOUGH_BACKGROUND, len(visits) - size - 1))):
            trials = [_trial(rng, visits, models, size, background) for _ in range(galleries)]
            rates = {name: share([each for trial in trials for each in trial[name]]) for name in trials[0]}
            table[f"{size} enrolled, {background} in the background"] = {
                name: rate for name, rate in rates.items() if rate is not None
            }
    return table


def _entries(visits: Visits, people: Sequence[str]) -> list[Entry]:
    return [
        (person, str(number), sample)
        for person in people
        for number, samples in enumerate(visits[person][:ENOUGH_VISITS])
        for sample in samples
    ]


def _trial(
    rng: np.random.Generator, visits: Visits, models: Sequence[Model], size: int, background: int
) -> dict[str, list[bool]]:
    people = rng.permutation(sorted(visits)).tolist()
    members, strangers = people[:size], people[size + background :][:_MOST_STRANGERS]
    fitted = partial(Recogniser, _entries(visits, members), None, models, _entries(visits, people[size:][:background]))
    recogniser = fitted()
    later = [(member, samples) for member in members for samples in visits[member][ENOUGH_VISITS:]]
    others = [samples for stranger in strangers for samples in visits[stranger]]
    pairs = [(own, others[rng.integers(len(others))]) for _, own in later]
    mixed = [
        mix for own, other in pairs if len(own) == len(other) == 2 for mix in ([own[0], other[1]], [other[0], own[1]])
    ]
    windows = [
        replace(each, signatures=each.signatures[[rng.integers(len(each.signatures))]])
        for _, own in later
        for each in own[:1]
    ]
    taught = _after_learning(fitted, recogniser, visits, members)
    latest = [(member, samples) for member in members for samples in visits[member][ENOUGH_VISITS + _TEACHING_VISITS :]]
    return {
        "members_admitted": [recogniser.identify(samples).name == member for member, samples in later],
        "strangers_admitted": [recogniser.identify(samples).name is not None for samples in others],
        "mixed_pairs_admitted": [recogniser.identify(samples).name is not None for samples in mixed],
        "windows_denied": [recogniser.identify([window]).reason == STRANGER for window in windows],
        "before_learning": [recogniser.identify(samples).name == member for member, samples in latest],
        "after_learning": [taught.identify(samples).name == member for member, samples in latest],
        "strangers_after_learning": [taught.identify(samples).name is not None for samples in others],
    }


def _after_learning(
    fitted: Callable[[list[Entry]], Recogniser], recogniser: Recogniser, visits: Visits, members: list[str]
) -> Recogniser:
    """Each member's next visits come in turn, with no badge. The door learns them under the name that it gives."""
    with tempfile.TemporaryDirectory() as folder:
        gallery = Gallery(Path(folder) / "people.db")
        gallery.add(_entries(visits, members))
        for number in range(ENOUGH_VISITS, ENOUGH_VISITS + _TEACHING_VISITS):
            has_learnt = False
            for samples in (samples for member in members for samples in visits[member][number : number + 1]):
                found = recogniser.identify(samples)
                clear = recogniser.worth_learning(found.name, samples) if found.name else []
                if found.best and found.scores and (found.name or found.scores[found.best] < 0):
                    has_learnt |= gallery.learn(found.best, clear, is_admitted=bool(found.name))
            recogniser = fitted(gallery.learnt()) if has_learnt else recogniser
    return recogniser
