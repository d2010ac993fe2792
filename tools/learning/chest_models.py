"""Fitting the chest model: the two WISHNETs, and the whitening of each representation."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np
from scipy.spatial.transform import Rotation

from lifesign.edge.dsp.vectors import half_turn
from lifesign.edge.identity.chest_features import (
    NETWORK_WEIGHT,
    TEMPLATES,
    embedding,
    network_input,
    raw_parts,
    templates,
)
from lifesign.edge.models import Model

from .task import Settings

LOSSES = ("contrastive", "siamese", "cross-entropy")
_STEPS, _PEOPLE_IN_BATCH = 700, 32
_TF_WIDTH = 0.125
_SHRINKAGE = 0.3
_INPUT = "3 x 300 samples and 25 x 41 x 3 log spectra of 5 s of chest acceleration, flat and end to end"


@dataclass(frozen=True, eq=False)
class Recording:
    person: str
    session: str
    motion: np.ndarray


@lru_cache(maxsize=512)
def parts_of(model: Model, recording: Recording) -> dict[str, np.ndarray]:
    return raw_parts(model, recording.motion)


def restricted(model: Model, name: str) -> Callable[[dict[str, np.ndarray]], np.ndarray]:
    """The embedding from one network alone, or from the templates alone."""
    return partial(embedding, replace(model, card={"weights": TEMPLATES if name == "templates" else {name: 1.0}}))


def fit_chest_model(recordings: list[Recording], settings: Settings) -> Model:
    method = settings.method or "fusion"
    weights = TEMPLATES | (dict.fromkeys(("wishnet-t", "wishnet-tf"), NETWORK_WEIGHT) if method == "fusion" else {})
    model = Model(
        "chest-id",
        method,
        {"input": _INPUT, "weights": weights, "people": sorted({each.person for each in recordings})},
    )
    if method == "fusion":
        model = _with_networks(model, recordings, settings)
    parts = [raw_parts(model, each.motion[::2]) for each in recordings]
    people = np.array([each.person for each in recordings])
    for name in weights:
        model.arrays[f"{name}.mean"], model.arrays[f"{name}.whitener"] = _whitening(
            [each[name] for each in parts], people
        )
    model.arrays.update(
        _upside_down_detector(parts, [templates(half_turn(each.motion[::4], 2)) for each in recordings])
    )
    return model


def _whitening(frames: list[np.ndarray], people: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Plays down what changes from day to day, and from frame to frame."""
    days = np.array([each.mean(0) for each in frames])
    between_days = [
        day - days[people == person].mean(0)
        for day, person in zip(days, people, strict=True)
        if (people == person).sum() > 1
    ]
    if len(between_days) < 2:
        raise ValueError("training needs people with two sessions or more; add their other days to the index")
    within = np.cov(np.array(between_days).T) + 0.5 * np.cov(np.concatenate([each - each.mean(0) for each in frames]).T)
    within += (_SHRINKAGE * np.diag(within).mean() + 1e-12) * np.eye(len(within))
    return days.mean(0).astype(np.float32), np.linalg.cholesky(np.linalg.inv(within)).astype(np.float32)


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


def _varied(rng: np.random.Generator, motion: np.ndarray) -> np.ndarray:
    """Tilted, stronger or weaker, and at another heart rate."""
    count, samples = len(motion), motion.shape[2]
    tilted = Rotation.from_rotvec(rng.normal(0, 1, (count, 3)) * [0.12, 0.12, 0.25]).as_matrix() @ motion
    fine = np.fft.irfft(np.fft.rfft(tilted), 4 * samples) * 4 * rng.lognormal(0, 0.15, (count, 3, 1))
    times = 4 * (rng.uniform(0, samples, (count, 1)) + np.arange(samples) * rng.lognormal(0, 0.04, (count, 1)))
    return np.take_along_axis(fine, (times % (4 * samples)).astype(int)[:, None], 2)


def _with_networks(model: Model, recordings: list[Recording], settings: Settings) -> Model:
    from . import networks

    rng, loss = networks.seeded(settings.seed), settings.loss or LOSSES[0]
    days = [[each.motion for each in recordings if each.person == person] for person in model.card["people"]]
    chances = np.minimum([len(own) for own in days], 4)

    def batch(columns: slice) -> tuple[np.ndarray, np.ndarray]:
        people = rng.choice(len(days), min(_PEOPLE_IN_BATCH, len(days)), False, chances / chances.sum())
        pairs = np.array([np.resize(rng.permutation(len(days[person])), 2) for person in people])  # different days
        chosen = (days[person][day] for person, day in zip(np.tile(people, 2), pairs.T.ravel(), strict=True))
        motion = np.array([each[rng.integers(len(each))] for each in chosen])
        return network_input(_varied(rng, motion))[:, columns], np.tile(people, 2)

    frames = sum(len(each.motion) for each in recordings)
    steps = settings.epochs * frames // (2 * _PEOPLE_IN_BATCH) + 1 if settings.epochs else _STEPS
    both = (networks.wishnet_t(), networks.wishnet_tf(settings.width or _TF_WIDTH))
    losses = {
        "contrastive": networks.supervised_contrastive,
        "siamese": networks.contrastive,
        "cross-entropy": networks.cross_entropy(),
    }
    for network, columns in zip(both, (slice(0, 900), slice(900, None)), strict=True):
        trained = networks.with_head(network, len(days)) if loss == "cross-entropy" else network
        networks.fit(trained, partial(batch, columns), losses[loss], steps, rate=1.5e-3)
    examples = network_input(np.concatenate([each.motion[:: 1 + frames // 300] for each in recordings]))
    joined, lengths = networks.both_wishnets(*both, examples)
    model = replace(
        model, card=model.card | {"lengths": lengths, "loss": loss}, flatbuffer=networks.export_int8(joined, examples)
    )
    model.card["int8_to_float_cosine"] = networks.agreement(joined, model.network, examples)
    return model
