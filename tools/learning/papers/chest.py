"""Verification as Maiorana et al. publish it. Each frame is scored by itself, and a probe by its frames' mean."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from lifesign.edge.dsp.vectors import unit
from lifesign.edge.identity.chest_features import log_spectra, network_input

from ...output import progress
from ..chest_id.batches import Recording, pairs_of_days
from ..chest_id.models import TF_WIDTH, days_of
from ..chest_id.trials import Method
from ..shared.task import Settings

NETWORKS = ("wishnet-t", "wishnet-tf", "vgg-16", "resnet-18")
IMAGE_NETWORKS = NETWORKS[2:]
# Section IV-A. It gives no momentum and no count of epochs.
_OTHER_PEOPLE, _BATCH, _RATE = 10, 16, 5e-4
_SIAMESE_PAIRS, _SIAMESE_RATE = 64, 1e-4
_MOMENTUM, _EPOCHS = 0.9, 5
Scorer = Callable[[np.ndarray], np.ndarray]
"""From frames to their likeness to one person."""


def _method(scorers: list[Scorer], enrolled: list[Recording]) -> Method:
    @lru_cache(maxsize=1)
    def by_frame(probe: Recording) -> list[np.ndarray]:
        return [scorer(probe.acc) for scorer in scorers]

    def score(probe: Recording, frames: slice) -> dict[str, float]:
        return {each.person: float(row[frames].mean()) for each, row in zip(enrolled, by_frame(probe), strict=True)}

    return Method(score, enrolled)


def _latest(function: Callable[[np.ndarray], np.ndarray]) -> Callable[[np.ndarray], np.ndarray]:
    """Every person's scorer asks about the same frames in turn."""
    held: dict[bytes, np.ndarray] = {}

    def remembered(motion: np.ndarray) -> np.ndarray:
        key = motion.tobytes()
        if key not in held:
            held.clear()
            held[key] = function(motion)
        return held[key]

    return remembered


def _nearest(describe: Callable[[np.ndarray], np.ndarray], user: Recording) -> Scorer:
    own = describe(user.acc)
    return lambda motion: -cdist(describe(motion), own).min(1)


def plain_methods(enrolled: list[Recording], cohort: list[Recording]) -> dict[str, Method]:
    """The two that need no network. The SVM needs a cohort of other people."""
    mean_spectra = _latest(lambda motion: np.log(np.exp(log_spectra(motion)).mean(2)).reshape(len(motion), -1))
    methods = {"spectral distance": _method([_nearest(mean_spectra, each) for each in enrolled], enrolled)}
    if cohort:
        # Neighbouring windows overlap by 90%, so every fourth says as much.
        spectra = _latest(lambda motion: log_spectra(motion)[:, :, ::4].reshape(len(motion), -1))
        others = spectra(np.array([each.acc[len(each.acc) // 2] for each in cohort]))
        methods["per-user SVM"] = _method([_user_svm(spectra, each, others) for each in enrolled], enrolled)
    return methods


def _user_svm(spectra: Callable[[np.ndarray], np.ndarray], user: Recording, others: np.ndarray) -> Scorer:
    from sklearn.svm import SVC

    own = spectra(user.acc[::2])
    is_user = np.arange(len(own) + len(others)) < len(own)
    machine = SVC(class_weight="balanced").fit(np.concatenate([own, others]), is_user)
    return lambda motion: machine.decision_function(spectra(motion))


def published_network(name: str, settings: Settings) -> tuple[Any, Callable[[np.ndarray], np.ndarray]]:
    """Untrained, or with the user's weights; and what makes its input from frames."""
    from ..chest_id import wishnets
    from ..shared.image_networks import image_network

    if name == "wishnet-t":
        return wishnets.wishnet_t(), lambda motion: network_input(motion)[:, wishnets.IN_TIME]
    if name == "wishnet-tf":
        network = wishnets.wishnet_tf(settings.width or TF_WIDTH)
    else:
        network = image_network(name, settings.width or 1, settings.weights, wishnets.SPECTRA)
    return network, lambda motion: network_input(motion)[:, wishnets.IN_FREQUENCY]


def network_methods(enrolled: list[Recording], cohort: list[Recording], settings: Settings) -> dict[str, Method]:
    """One binary network for each user or, with the Siamese loss, one for all."""
    from ..shared import networks

    name, rng = str(settings.method), networks.seeded(settings.seed)
    if settings.loss == "siamese":
        embed = _latest(_siamese(rng, name, cohort, settings))
        return {name: _method([_nearest(embed, each) for each in enrolled], enrolled)}
    fitted = [_binary(rng, name, each, cohort, settings) for each in progress(enrolled, "users")]
    by_distance, by_output = map(list, zip(*fitted, strict=True)) if fitted else ([], [])
    return {name: _method(by_distance, enrolled), f"{name}, by its own output": _method(by_output, enrolled)}


def _siamese(
    rng: np.random.Generator, name: str, cohort: list[Recording], settings: Settings
) -> Callable[[np.ndarray], np.ndarray]:
    from ..shared import networks

    network, inputs_of = published_network(name, settings)
    days = days_of(cohort)

    def batch() -> tuple[np.ndarray, np.ndarray]:
        motion, people = pairs_of_days(rng, days, _SIAMESE_PAIRS // 2)  # each gives a like pair and an unlike one
        return inputs_of(motion), people

    steps = (settings.epochs or _EPOCHS) * sum(len(each.motion) for each in cohort) // _SIAMESE_PAIRS + 1
    networks.fit(network, batch, networks.contrastive, steps, optimizer=networks.sgd(_SIAMESE_RATE, _MOMENTUM))
    outputs = networks.predictor(network)
    return lambda motion: unit(outputs(inputs_of(motion)))


def _binary(
    rng: np.random.Generator, name: str, user: Recording, cohort: list[Recording], settings: Settings
) -> tuple[Scorer, Scorer]:
    """Scores by the distance of its features, as published, and by its two outputs."""
    from ..shared import networks

    network, inputs_of = published_network(name, settings)
    days = days_of(cohort)
    others = np.concatenate([days[index][0] for index in rng.permutation(len(days))[:_OTHER_PEOPLE]])
    sides = [inputs_of(others), inputs_of(user.acc)]

    def batch() -> tuple[np.ndarray, np.ndarray]:
        is_user = np.arange(_BATCH) % 2
        return np.array([sides[side][rng.integers(len(sides[side]))] for side in is_user]), is_user

    classifier = networks.with_head(network, 2)
    steps = (settings.epochs or _EPOCHS) * sum(map(len, sides)) // _BATCH + 1
    networks.fit(classifier, batch, networks.cross_entropy(0), steps, optimizer=networks.sgd(_RATE, _MOMENTUM))
    outputs = networks.predictor(network)
    features = _latest(lambda motion: outputs(inputs_of(motion)))
    weights, biases = classifier.layers[-1].get_weights()
    log_odds = partial(np.dot, b=[-1, 1])
    return (
        _nearest(lambda motion: unit(features(motion)), user),
        lambda motion: log_odds(features(motion) @ weights + biases),
    )


def notes(settings: Settings) -> list[str]:
    if settings.method not in NETWORKS:
        return []
    shared = settings.loss == "siamese"
    said = ["one Siamese network for everybody" if shared else "one binary network for each user, against ten others"]
    if settings.method in IMAGE_NETWORKS and not settings.weights:
        said.append(f"{settings.method} starts from scratch; the paper starts from ImageNet, which --weights can give")
    return said
