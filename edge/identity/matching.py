"""Comparing a radar signature with the enrolled ones. All that is fitted here is NumPy on the backbone's outputs.

Each part of the embedding is whitened by how the enrolled people vary from one recording to the next. With four
people or more, likeness is the cosine about their mean, and each of them takes a turn as the stranger to set the
threshold. With fewer there is no such mean, so likeness is the distance, against that of people's own recordings.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from ..chest.features import unit
from ..gait.signature import step_harmonics
from ..models import Model
from .sample import Sample

_COHORT = 4
_FOLDS = 7
_MOST_WINDOWS = 700
_SHRINKAGE = 0.15
_PRIOR_RECORDINGS = 2.0


@dataclass(frozen=True)
class Scale:
    """Turns likeness into a log-likelihood ratio, and says where strangers end."""

    threshold: float
    spread: float
    middle: float
    slope: float

    @staticmethod
    def of(genuine_mean: float, impostor_mean: float, spread: float, threshold: float) -> "Scale":
        gap = max(genuine_mean - impostor_mean, spread)
        return Scale(threshold, spread, impostor_mean + gap / 2, gap / spread**2)


def feature_parts(model: Model, trait: str, signatures: np.ndarray) -> list[np.ndarray]:
    """The backbone's inner layers, its last layer, and what the picture shows directly."""
    outputs = model.network(signatures.astype(np.float32))
    inner, last = np.split(outputs, [-model.card["lengths"][-1]], 1)
    halved = signatures.astype(np.float32).reshape(len(signatures), -1, 2, signatures.shape[2] // 2, 2).mean((2, 4))
    direct = step_harmonics(signatures) if trait == "gait" else halved.reshape(len(signatures), -1)
    return [np.sqrt(np.maximum(inner, 0)), unit(last), direct]


class _Space:
    """One part, whitened by the spread within people. `prior` is that spread among the backbone's training people."""

    def __init__(self, features: np.ndarray, people: np.ndarray, recordings: int, prior: np.ndarray) -> None:
        self.people = np.unique(people)
        means = np.array([features[people == person].mean(0) for person in self.people])
        residuals = features - means[np.searchsorted(self.people, people)]
        trust = (recordings - len(means)) / (recordings - len(means) + _PRIOR_RECORDINGS)
        deviation = np.sqrt(trust * residuals.var(0) + (1 - trust) * prior**2)
        self._scale = 1 / (deviation + 0.3 * deviation.mean() + 1e-9)
        residuals = residuals * self._scale
        # Fewer windows than features, so the eigenvectors come from the small matrix.
        variances, mixes = np.linalg.eigh(residuals @ residuals.T / len(residuals))
        floor = (_SHRINKAGE + 3 * (1 - trust)) * np.mean((deviation * self._scale) ** 2) + 1e-12
        strong = variances > 0.05 * floor
        self._axes = mixes[:, strong].T @ residuals / np.sqrt(variances[strong] * len(residuals))[:, None]
        self._damping = np.sqrt(floor / (floor + variances[strong])) - 1
        self._centre = means.mean(0)
        self._means = self._whitened(means)

    def _whitened(self, features: np.ndarray) -> np.ndarray:
        scaled = (features - self._centre) * self._scale
        return scaled + (scaled @ self._axes.T * self._damping) @ self._axes

    def cosines(self, features: np.ndarray) -> np.ndarray:
        return unit(self._whitened(features)) @ unit(self._means).T

    def nearness(self, features: np.ndarray) -> np.ndarray:
        whitened = self._whitened(features)
        squares = (whitened**2).sum(1)[:, None] + (self._means**2).sum(1) - 2 * whitened @ self._means.T
        return -np.log(np.maximum(squares / features.shape[1], 1e-6))


class RadarMatcher:
    def __init__(self, model: Model, trait: str, entries: Sequence[tuple[str, str, Sample]], strangers: float) -> None:
        self._model, self._trait = model, trait
        self.names = sorted({name for name, _, _ in entries})
        owners = [(self.names.index(name), session or f"#{index}") for index, (name, session, _) in enumerate(entries)]
        counts = [len(sample.signatures) for _, _, sample in entries]
        people = np.repeat([person for person, _ in owners], counts)
        recordings = np.repeat([list(dict.fromkeys(owners)).index(owner) for owner in owners], counts)
        kept = _evenly(people, max(8, _MOST_WINDOWS // len(self.names)))
        self._parts = feature_parts(model, trait, np.concatenate([sample.signatures for _, _, sample in entries])[kept])
        self._people, self._recordings = people[kept], recordings[kept]
        self._has_cohort = len(self.names) >= _COHORT
        self._spaces = self._fit(np.ones(len(kept), bool))
        self._calibrate_on_cohort(strangers) if self._has_cohort else self._calibrate_on_self(strangers)

    def match(self, sample: Sample) -> tuple[dict[str, float], Scale]:
        likeness = self._likeness(self._spaces, feature_parts(self._model, self._trait, sample.signatures))
        return dict(zip(self.names, (likeness @ self._weights).mean(0).tolist(), strict=True)), self._scale

    def _fit(self, chosen: np.ndarray) -> list[_Space]:
        count = len(set(self._recordings[chosen]))
        priors = (self._model.arrays[f"spread_{index}"] for index in range(len(self._parts)))
        return [
            _Space(part[chosen], self._people[chosen], count, prior)
            for part, prior in zip(self._parts, priors, strict=True)
        ]

    def _likeness(self, spaces: list[_Space], parts: list[np.ndarray]) -> np.ndarray:
        """(windows, people, parts)"""
        measure = _Space.cosines if self._has_cohort else _Space.nearness
        return np.stack([measure(space, part) for space, part in zip(spaces, parts, strict=True)], -1)

    def _held_out(self, fold: int, folds: int) -> np.ndarray:
        """A run of each person's recordings, since neighbours may overlap; nothing of someone who has only one."""
        held = np.zeros(len(self._people), bool)
        for person in range(len(self.names)):
            own = np.unique(self._recordings[self._people == person])
            if len(own) > 1:
                held |= np.isin(self._recordings, np.array_split(own, folds)[fold])
        return held

    def _own_likeness(self, spaces: list[_Space], held: np.ndarray) -> np.ndarray:
        likeness = self._likeness(spaces, [part[held] for part in self._parts])
        return likeness[np.arange(held.sum()), np.searchsorted(spaces[0].people, self._people[held])]

    def _calibrate_on_cohort(self, strangers: float) -> None:
        folds, genuine, impostor = min(_FOLDS, len(self.names)), [], []
        for fold in range(folds):
            outside = self._people % folds == fold
            held = self._held_out(fold, folds) & ~outside
            spaces = self._fit(~outside & ~held)
            genuine.append(self._own_likeness(spaces, held))
            impostor.append(self._likeness(spaces, [part[outside] for part in self._parts]))
        own, others = np.concatenate(genuine), np.concatenate([each.reshape(-1, len(self._parts)) for each in impostor])
        gaps = own.mean(0) - others.mean(0) if len(own) > 3 else 2.5 * others.std(0)
        weights = np.maximum(gaps, 1e-3) / (others.var(0) + 1e-9)
        self._weights = weights / weights.sum()
        nearest = np.concatenate([(each @ self._weights).max(1) for each in impostor])
        # A few people's scores end sooner than all strangers' would, so a normal tail stands in where it is higher.
        tail = nearest.mean() + NormalDist().inv_cdf(1 - strangers) * nearest.std()
        mean, spread = float((others @ self._weights).mean()), float((others @ self._weights).std()) + 1e-6
        threshold = max(float(np.quantile(nearest, 1 - strangers)), float(tail))
        self._scale = Scale.of(mean + float(gaps @ self._weights), mean, spread, threshold)

    def _calibrate_on_self(self, strangers: float) -> None:
        self._weights = np.array(SELF_WEIGHTS)
        held_outs = [held for fold in range(4) if (held := self._held_out(fold, 4)).any()]
        own = [self._own_likeness(self._fit(~held), held) @ self._weights for held in held_outs]
        typical = float(np.median(np.concatenate(own))) if own else 0.0
        threshold = typical - SELF_ALLOWANCE + 0.1 * (NormalDist().inv_cdf(1 - strangers) - 1.75)
        self._scale = Scale.of(typical, typical - 0.8, 0.25, threshold)


SELF_WEIGHTS = (0.5, 0.2, 0.3)
SELF_ALLOWANCE = 0.15


def _evenly(people: np.ndarray, most: int) -> np.ndarray:
    """The indices of at most `most` windows of each person, spread over all that they have."""
    own = (np.flatnonzero(people == person) for person in np.unique(people))
    return np.sort(
        np.concatenate([each[np.linspace(0, len(each) - 1, min(most, len(each))).astype(int)] for each in own])
    )
