"""Scoring every probe against every enrolled wearer, by the whole chest model and by each of its parts."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from lifesign.edge.chest.frames import FRAME_S
from lifesign.edge.identity.chest_features import TEMPLATES, raw_parts
from lifesign.edge.identity.chest_matching import MPS2_PER_RAD_S, Describe, Wearers, views_of
from lifesign.edge.models import Model

from ..shared.index import natural_order
from .batches import Recording

DURATIONS_S = (5, 10, 20, 40)
ADVISED_S = 20
"""The probe that the headline figures are for."""
_LEAST_SPACING_S = 10  # between the starts of probes
Scores = dict[tuple[str, int], tuple[list[float], list[float]]]
"""By method and duration: the genuine scores, and the impostors'."""


@dataclass(frozen=True)
class Method:
    score: Callable[[Recording, slice], dict[str, float]]
    """From some frames of a recording to their likeness to each enrolled person."""
    spent: list[Recording]
    """Their days may not test their own wearers."""


def days_by_person(recordings: list[Recording]) -> dict[str, list[Recording]]:
    """One recording from each day, in order."""
    found: dict[str, dict[str, Recording]] = {}
    for each in sorted(recordings, key=lambda each: natural_order(each.session)):
        found.setdefault(each.person, {}).setdefault(each.session, each)
    return {person: list(days.values()) for person, days in found.items()}


def first_days(recordings: list[Recording]) -> list[Recording]:
    """Of everybody who has a day left to test."""
    return [days[0] for days in days_by_person(recordings).values() if len(days) > 1]


def probes(recording: Recording) -> Iterator[tuple[int, slice]]:
    for seconds in DURATIONS_S:
        frames = seconds - FRAME_S + 1
        for start in range(0, len(recording.motion) - frames + 1, max(seconds, _LEAST_SPACING_S)):
            yield seconds, slice(start, start + frames)


def score_all(methods: dict[str, Method], recordings: list[Recording]) -> Scores:
    scores: Scores = {}
    methods = {name: method for name, method in methods.items() if method.spent}
    for probe in recordings:
        for seconds, frames in probes(probe):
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
        days = {each.person: views_of(used, view(each.motion), describe)[:1] for each in enrolled}
        wearers = Wearers(used, days)

        def cosines(probe: Recording, frames: slice) -> dict[str, float]:
            distances = wearers.distances(views_of(used, view(probe.motion[frames]), describe))
            return {name: 1 - distance / 2 for name, distance in zip(days, distances, strict=True)}

        return Method(cosines, enrolled)

    enrolled = first_days(recordings)
    if not enrolled:
        return {}
    methods = {model.method: method(model, enrolled)}
    methods |= {name: method(part, enrolled) for name, part in _parts(model).items()}
    if all(each.motion.shape[1] == 6 for each in recordings):
        methods["without the gyroscope"] = method(model, enrolled, lambda motion: motion[:, :3])
        methods["gyroscope alone"] = method(model, enrolled, lambda motion: MPS2_PER_RAD_S * motion[:, 3:])
    return methods


def _parts(model: Model) -> dict[str, Model]:
    if not model.flatbuffer:
        return {}
    weights = model.card["weights"]
    groups = {"templates": set(TEMPLATES), "networks": set(weights) - set(TEMPLATES)}
    for network in ("wishnet-t", "wishnet-tf"):
        groups[network] = {name for name in weights if name.partition(".")[0] == network}
    arrays = {name: each for name, each in model.arrays.items() if name != "common_axes"}  # those span all parts
    return {
        group: replace(
            model, card={"weights": {name: weights[name] for name in weights if name in names}}, arrays=arrays
        )
        for group, names in groups.items()
    }
