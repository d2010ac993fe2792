"""Scoring every probe against every enrolled wearer, by the whole chest model and by each of its parts."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from lifesign.edge.chest.frames import FRAME_S
from lifesign.edge.identity.advice import ENOUGH_CHESTS
from lifesign.edge.identity.chest_features import TEMPLATES, raw_parts
from lifesign.edge.identity.chest_matching import MPS2_PER_RAD_S, ChestMatcher, Describe
from lifesign.edge.identity.deciding import DEFAULT_STRANGERS
from lifesign.edge.identity.sample import Sample
from lifesign.edge.models import Model

from ..shared.index import natural_order
from ..shared.task import share
from .batches import Recording

DURATIONS_S = (5, 10, 20, 40)
ADVISED_S = 20
"""The probe that the headline figures are for."""
ONE_DAY, TWO_DAYS = "one day", "two days"
"""Two ways to enrol the people who have a third day, tested on the same probes."""
_LEAST_SPACING_S = 10  # between the starts of probes
Scores = dict[tuple[str, int], tuple[list[float], list[float]]]
"""By method and duration: the genuine scores, and the impostors'."""


@dataclass(frozen=True)
class Method:
    score: Callable[[Recording, slice], dict[str, float]]
    """From some frames of a recording to their likeness to each enrolled person."""
    spent: list[Recording]
    """Their days may not test their own wearers."""


def first_days(recordings: list[Recording], count: int = 1) -> list[Recording]:
    """One recording from each of the first days, of everybody who has a day left to test."""
    chosen = []
    for person in dict.fromkeys(each.person for each in recordings):
        by_day = {each.session: each for each in reversed(recordings) if each.person == person}
        if len(by_day) > count:
            chosen += [by_day[day] for day in sorted(by_day, key=natural_order)[:count]]
    return chosen


def _probes(recording: Recording) -> Iterator[tuple[int, slice]]:
    for seconds in DURATIONS_S:
        frames = seconds - FRAME_S + 1
        for start in range(0, len(recording.motion) - frames + 1, max(seconds, _LEAST_SPACING_S)):
            yield seconds, slice(start, start + frames)


def score_all(methods: dict[str, Method], recordings: list[Recording]) -> Scores:
    scores: Scores = {}
    methods = {name: method for name, method in methods.items() if method.spent}
    for probe in recordings:
        for seconds, frames in _probes(probe):
            for name, method in methods.items():
                genuine, impostor = scores.setdefault((name, seconds), ([], []))
                is_spent = any((each.person, each.session) == (probe.person, probe.session) for each in method.spent)
                for owner, likeness in method.score(probe, frames).items():
                    if owner != probe.person:
                        impostor.append(likeness)
                    elif not is_spent:
                        genuine.append(likeness)
    return scores


def _remembering(model: Model, most: int) -> Describe:
    """Describes frames as `verify` does, but each set only once."""
    described: dict[bytes, dict[str, np.ndarray]] = {}

    def describe(_: Model, motion: np.ndarray) -> dict[str, np.ndarray]:
        key = motion.tobytes()
        if key not in described:
            if len(described) > most:  # the methods ask for the same frames one after another
                del described[next(iter(described))]
            described[key] = raw_parts(model, motion)
        return described[key]

    return describe


def model_methods(model: Model, recordings: list[Recording]) -> dict[str, Method]:
    """The model, its parts, and other ways to use it. All go through the code that `verify` runs."""
    describe = _remembering(model, 4 * len(recordings))

    def method(used: Model, enrolled: list[Recording], view: Callable[[np.ndarray], np.ndarray] = np.asarray) -> Method:
        entries = [(each.person, "", Sample("chest", view(each.motion))) for each in enrolled]
        matcher = ChestMatcher(used, entries, (), DEFAULT_STRANGERS["chest"], describe)
        return Method(lambda probe, frames: matcher.likeness(Sample("chest", view(probe.motion[frames]))), enrolled)

    enrolled, twice = first_days(recordings), first_days(recordings, 2)
    methods = {model.method: method(model, enrolled)}
    methods |= {name: method(part, enrolled) for name, part in _parts(model).items()}
    methods |= {TWO_DAYS: method(model, twice), ONE_DAY: replace(method(model, twice[::2]), spent=twice)}
    if all(each.motion.shape[1] == 6 for each in recordings):
        methods["without the gyroscope"] = method(model, enrolled, lambda motion: motion[:, :3])
        methods["gyroscope alone"] = method(model, enrolled, lambda motion: MPS2_PER_RAD_S * motion[:, 3:])
    return methods


def by_background(model: Model, recordings: list[Recording], seed: int) -> dict[str, dict[str, float | None]]:
    """The errors of `verify` for a gallery of one wearer and a random background. Everyone else is an impostor."""
    rng, describe = np.random.default_rng(seed), _remembering(model, 4 * len(recordings))
    enrolled = first_days(recordings)
    entries = [(each.person, "", Sample("chest", each.motion)) for each in enrolled]
    everybody = ChestMatcher(model, entries, (), DEFAULT_STRANGERS["chest"], describe)
    spent = {(each.person, each.session) for each in enrolled}
    probes = [
        (probe.person, everybody.likeness(Sample("chest", probe.motion[frames])))
        for probe in recordings
        for seconds, frames in _probes(probe)
        if seconds == ADVISED_S and (probe.person, probe.session) not in spent
    ]
    table = {}
    for count in (count for count in (0, 1, ENOUGH_CHESTS) if count + 1 < len(entries)):
        admitted, refused = [], []
        for entry in entries:
            wearer, others = entry[0], [each for each in entries if each is not entry]
            background = [others[index] for index in rng.choice(len(others), count, False)]
            matcher = ChestMatcher(model, [entry], background, DEFAULT_STRANGERS["chest"], describe)
            threshold = matcher.scale("", ADVISED_S - FRAME_S + 1).threshold
            known = {wearer, *(name for name, _, _ in background)}
            admitted += [likeness[wearer] > threshold for person, likeness in probes if person not in known]
            refused += [likeness[wearer] <= threshold for person, likeness in probes if person == wearer]
        table[str(count)] = {"impostors_admitted": share(admitted), "wearers_refused": share(refused)}
    return table


def _parts(model: Model) -> dict[str, Model]:
    if not model.flatbuffer:
        return {}
    weights = model.card["weights"]
    groups = {"templates": set(TEMPLATES), "networks": set(weights) - set(TEMPLATES)}
    for network in ("wishnet-t", "wishnet-tf"):
        groups[network] = {name for name in weights if name.partition(".")[0] == network}
    return {
        group: replace(model, card={"weights": {name: weights[name] for name in weights if name in names}})
        for group, names in groups.items()
    }
