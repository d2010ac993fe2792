"""Fitting the chest model: its network, and the whitening of each representation."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from lifesign.edge.dsp.vectors import half_turn, unit
from lifesign.edge.identity import chest_network
from lifesign.edge.identity.chest_features import TEMPLATES, embedding, network_input, raw_parts, templates, waves
from lifesign.edge.models import Model

from ..shared.task import Settings
from .batches import PEOPLE_IN_BATCH, Recording, as_another_population, on_another_day, pairs_of_days

TF_WIDTH = 0.125
"""Of the published WISHNET_TF, which at its full 10 MB trains at 12 frames a second on two cores."""
_POOLED_STEPS, _POOLED_RATE = 900, 5e-3
_PUBLISHED_STEPS, _PUBLISHED_RATE = 700, 1.5e-3
_PUBLISHED_WEIGHT = 0.15  # more makes the fused score worse
_FRAMES_WEIGHT, _SHRINKAGE = 1.5, 0.15  # few pairs of days are known, so frames and a sphere fill in their covariance
_COMMON_AXES, _COMMON_SHARE = 24, 0.04  # an axis counts half if it holds this share of all variation
_EXAMPLES = 400  # that set the int8 ranges
_INPUTS = {
    "fusion": "300 x 6: 5 s of chest acceleration at 60 Hz, as the whole band and as its part below 10 Hz",
    "published": "3 x 300 samples and 25 x 41 x 3 log spectra of 5 s of chest acceleration, flat and end to end",
    "templates": "5 s of chest acceleration at 60 Hz",
}


def fit_chest_model(recordings: list[Recording], settings: Settings) -> Model:
    method = settings.method or "fusion"
    card = {"input": _INPUTS[method], "weights": TEMPLATES, "people": sorted({each.person for each in recordings})}
    model = Model("chest-id", method, card)
    if method != "templates":
        model = (_with_pooled_network if method == "fusion" else _with_published_networks)(model, recordings, settings)
    parts = [raw_parts(model, each.acc[::3]) for each in recordings]
    for name in model.card["weights"]:
        mean, whitener = _whitening([each[name] for each in parts], recordings)
        model.arrays.update({f"{name}.mean": mean, f"{name}.whitener": whitener})
    model.arrays["common_axes"] = _common_axes(model, parts)
    turned = [templates(half_turn(each.acc[::4], 2)) for each in recordings]
    model.arrays.update(_upside_down_detector(parts, turned))
    return model


def _whitening(frames: list[np.ndarray], recordings: list[Recording]) -> tuple[np.ndarray, np.ndarray]:
    """Plays down what changes from day to day, and from frame to frame."""
    people = np.array([each.person for each in recordings])
    days = np.array([each.mean(0) for each in frames])
    between_days = [
        day - days[people == person].mean(0)
        for day, person in zip(days, people, strict=True)
        if (people == person).sum() > 1
    ]
    if len(between_days) < 2:
        raise ValueError("training needs people with two sessions or more; add their other days to the index")
    between_frames = np.concatenate([each - each.mean(0) for each in frames])
    within = np.cov(np.array(between_days).T) + _FRAMES_WEIGHT * np.cov(between_frames.T)
    within += (_SHRINKAGE * np.diag(within).mean() + 1e-12) * np.eye(len(within))
    return days.mean(0).astype(np.float32), np.linalg.cholesky(np.linalg.inv(within)).astype(np.float32)


def _common_axes(model: Model, parts: list[dict[str, np.ndarray]]) -> np.ndarray:
    """The directions in which recordings differ most. Each one's squared length is the share to take out along it."""
    days = unit(np.array([embedding(model, each).mean(0) for each in parts]))
    _, sizes, axes = np.linalg.svd(days / np.sqrt(len(days)), full_matrices=False)
    losses = 1 - np.sqrt(_COMMON_SHARE / (_COMMON_SHARE + sizes**2))
    return (np.sqrt(losses)[:, None] * axes)[:_COMMON_AXES].astype(np.float16)


def _upside_down_detector(
    worn: list[dict[str, np.ndarray]], turned: list[dict[str, np.ndarray]]
) -> dict[str, np.ndarray]:
    """A discriminant between the recordings as they were worn and turned, scaled so that the mean gap is 1."""
    gaps = np.array(
        [
            np.concatenate([b[name].mean(0) - a[name].mean(0) for name in TEMPLATES])
            for a, b in zip(worn, turned, strict=True)
        ]
    )
    covariance = np.cov(gaps.T)
    direction = np.linalg.solve(covariance + 3 * np.diag(covariance).mean() * np.eye(len(covariance)), gaps.mean(0))
    ends = np.cumsum([worn[0][name].shape[1] for name in TEMPLATES])[:-1]
    pieces = np.split((direction / (gaps.mean(0) @ direction)).astype(np.float32), ends)
    return {f"{name}.turned": piece for name, piece in zip(TEMPLATES, pieces, strict=True)}


def _with_pooled_network(model: Model, recordings: list[Recording], settings: Settings) -> Model:
    from ..shared import networks
    from . import wishnets

    def inputs_of(motion: np.ndarray) -> np.ndarray:
        return chest_network.pooled_input(*waves(motion))

    rng = networks.seeded(settings.seed)
    maps = wishnets.pooled_maps(rng, settings.width or 1)
    features = wishnets.pooled_features(maps)
    untrained = [features(inputs_of(each.acc[::4])) for each in recordings]
    whiteners = {
        name: _whitening([np.array(each[name]) for each in untrained], recordings)[1] for name in chest_network.WEIGHTS
    }
    network = wishnets.with_whitening(features, whiteners)

    def prepared(motion: np.ndarray) -> np.ndarray:
        return inputs_of(as_another_population(rng, motion))

    _fit(rng, network, prepared, recordings, settings, _POOLED_STEPS, _POOLED_RATE)
    examples = inputs_of(_examples(recordings))
    exported, scales, lengths = wishnets.for_export(maps, examples)
    model = replace(model, arrays={"pool_scales": scales})
    return _exported(model, exported, examples, chest_network.WEIGHTS, lengths, settings)


def _with_published_networks(model: Model, recordings: list[Recording], settings: Settings) -> Model:
    from ..shared import networks
    from . import wishnets

    def prepared(columns: slice, motion: np.ndarray) -> np.ndarray:
        return network_input(motion)[:, columns]

    rng = networks.seeded(settings.seed)
    both = (wishnets.wishnet_t(), wishnets.wishnet_tf(settings.width or TF_WIDTH))
    for network, columns in zip(both, (wishnets.IN_TIME, wishnets.IN_FREQUENCY), strict=True):
        _fit(rng, network, partial(prepared, columns), recordings, settings, _PUBLISHED_STEPS, _PUBLISHED_RATE)
    examples = network_input(_examples(recordings))
    joined, lengths = wishnets.both_wishnets(*both, examples)
    weights = dict.fromkeys(("wishnet-t", "wishnet-tf"), _PUBLISHED_WEIGHT)
    return _exported(model, joined, examples, weights, lengths, settings)


def days_of(recordings: list[Recording]) -> list[list[np.ndarray]]:
    people = sorted({each.person for each in recordings})
    return [[each.acc for each in recordings if each.person == person] for person in people]


def _fit(
    rng: np.random.Generator, network: Any, prepared: Callable[[np.ndarray], np.ndarray], recordings: list[Recording],
    settings: Settings, steps: int, rate: float,
) -> None:  # fmt: skip
    from ..shared import networks

    days = days_of(recordings)

    def batch() -> tuple[np.ndarray, np.ndarray]:
        motion, people = pairs_of_days(rng, days, PEOPLE_IN_BATCH)
        return prepared(on_another_day(rng, motion)), people

    if settings.epochs:
        steps = settings.epochs * sum(len(each.motion) for each in recordings) // (2 * PEOPLE_IN_BATCH) + 1
    if settings.loss == "cross-entropy":
        networks.fit(networks.with_head(network, len(days)), batch, networks.cross_entropy(), steps, rate)
    else:
        loss = networks.contrastive if settings.loss == "siamese" else networks.supervised_contrastive
        networks.fit(network, batch, loss, steps, rate)


def _examples(recordings: list[Recording]) -> np.ndarray:
    """Both ways up, since `verify` tries both."""
    frames = np.concatenate([each.acc for each in recordings])
    some = frames[:: 1 + 2 * len(frames) // _EXAMPLES]
    return np.concatenate([some, half_turn(some, 2)])


def _exported(
    model: Model, network: Any, examples: np.ndarray, weights: dict[str, float], lengths: list[int], settings: Settings
) -> Model:
    from ..shared import networks

    card = model.card | {"weights": TEMPLATES | weights, "lengths": lengths, "loss": settings.loss or "contrastive"}
    model = replace(model, card=card, flatbuffer=networks.export_int8(network, examples))
    model.card["int8_to_float_cosine"] = networks.agreement(network, model.network, examples)
    return model
