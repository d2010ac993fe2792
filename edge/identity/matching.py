"""Comparing a radar signature with the enrolled ones. All that is fitted here is NumPy on the backbone's outputs.

Each description is whitened by how the enrolled people vary from one recording to the next. With four
people or more, likeness is the cosine about their mean, and each of them takes a turn as the stranger to set the
threshold. With fewer there is no such mean, so likeness is the distance, against that of people's own recordings.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from ..dsp.vectors import unit
from ..models import Model
from .features import feature_parts
from .ghosts import backward_level, like_the_gallery
from .sample import Sample

_COHORT = 4
# For small galleries; set on real walks and simulated hearts.
_SELF_OFFSET, _SELF_REACH = {"gait": 0.06, "heart": 0.2}, 1.0
_FOLDS = 7
_MOST_WINDOWS = 700
_SHRINKAGE = 0.03
_PRIOR_RECORDINGS = 2.0
# Weights for the embedding, the texture and the direct description. Texture is never the weakest, so it always counts.
_MIXES = [np.array([first, 10 - first - last, last]) / 10 for first in range(7) for last in range(7 - first)]
_USUAL_MIX = np.array([0.1, 0.55, 0.35])


@dataclass(frozen=True)
class Scale:
    """Turns likeness into a log-likelihood ratio, and says where strangers end."""

    threshold: float
    spread: float
    middle: float
    slope: float
    reach: float
    """From the usual stranger up to the threshold, in spreads."""

    @staticmethod
    def of(genuine_mean: float, impostor_mean: float, spread: float, threshold: float, reach: float = 0) -> "Scale":
        gap = max(genuine_mean - impostor_mean, spread)
        return Scale(threshold, spread, impostor_mean + gap / 2, gap / spread**2, reach)


class _Space:
    """One part, whitened by the spread within people. `prior` is that spread among the backbone's training people."""

    def __init__(self, features: np.ndarray, people: np.ndarray, repeats: int, prior: np.ndarray) -> None:
        self.people = np.unique(people)
        means = np.array([features[people == person].mean(0) for person in self.people])
        residuals = features - means[np.searchsorted(self.people, people)]
        trust = repeats / (repeats + _PRIOR_RECORDINGS)
        deviation = np.sqrt(trust * residuals.var(0) + (1 - trust) * prior**2)
        self._scale = 1 / (deviation + 0.3 * deviation.mean() + 1e-9)
        residuals = residuals * self._scale
        # Fewer windows than features, so the eigenvectors come from the small matrix.
        variances, mixes = np.linalg.eigh(residuals @ residuals.T / len(residuals))
        floor = (_SHRINKAGE + 3 * (1 - trust) ** 2) * np.mean((deviation * self._scale) ** 2) + 1e-12
        strong = variances > 0.05 * floor
        self._axes = mixes[:, strong].T @ residuals / np.sqrt(variances[strong] * len(residuals))[:, None]
        self._damping = np.sqrt(floor / (floor + variances[strong])) - 1
        self._centre = means.mean(0)
        self._means = self._whitened(means)
        examples = unit(self._whitened(features))
        self._examples = [examples[people == person] for person in self.people]

    def _whitened(self, features: np.ndarray) -> np.ndarray:
        scaled = (features - self._centre) * self._scale
        return scaled + (scaled @ self._axes.T * self._damping) @ self._axes

    def cosines(self, features: np.ndarray) -> np.ndarray:
        """Half with each person's mean, and half with the tenth of their windows that is nearest."""
        probes = unit(self._whitened(features))
        nearest = [np.sort(probes @ own.T)[:, -1 - len(own) // 10 :].mean(1) for own in self._examples]
        return (probes @ unit(self._means).T + np.transpose(nearest)) / 2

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
        signatures = np.concatenate([sample.signatures for _, _, sample in entries])[kept]
        self._parts = feature_parts(model, trait, signatures)
        self._backward_level = backward_level(signatures) if trait == "gait" else 0.0
        self._people, self._recordings = people[kept], recordings[kept]
        self._has_cohort = len(self.names) >= _COHORT
        self._spaces = self._fit(np.ones(len(kept), bool))
        self._calibrate_on_cohort(strangers) if self._has_cohort else self._calibrate_on_self(strangers)

    def match(self, sample: Sample) -> tuple[dict[str, float], Scale]:
        signatures = sample.signatures
        if self._trait == "gait":
            signatures = like_the_gallery(signatures, self._backward_level)
        likeness = self._likeness(self._spaces, feature_parts(self._model, self._trait, signatures))
        return dict(zip(self.names, (likeness @ self._weights).mean(0).tolist(), strict=True)), self._scale

    def _fit(self, chosen: np.ndarray) -> list[_Space]:
        repeats = len(set(self._recordings)) - len(self.names)  # the same in every fold, which keeps their scales alike
        priors = (self._model.arrays[f"spread_{index}"] for index in range(len(self._parts)))
        return [
            _Space(part[chosen], self._people[chosen], repeats, prior)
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

        def separation(weights: np.ndarray) -> float:
            members, nearest = own @ weights, np.concatenate([(each @ weights).max(1) for each in impostor])
            return (members.mean() - nearest.mean()) / (members.std() + 2 * nearest.std() + 1e-9)

        self._weights = max(_MIXES, key=separation) if len(own) > 3 else _USUAL_MIX
        nearest = np.concatenate([(each @ self._weights).max(1) for each in impostor])
        # A few people's scores end sooner than all strangers' would, so a normal tail stands in where it is higher.
        tail = nearest.mean() + NormalDist().inv_cdf(1 - strangers) * nearest.std()
        mean, spread = float((others @ self._weights).mean()), float((others @ self._weights).std()) + 1e-6
        threshold = max(float(np.quantile(nearest, 1 - strangers)), float(tail))
        genuine_mean = float((own @ self._weights).mean()) if len(own) > 3 else mean + 2.5 * spread
        self._scale = Scale.of(genuine_mean, mean, spread, threshold, (threshold - float(nearest.mean())) / spread)

    def _calibrate_on_self(self, strangers: float) -> None:
        self._weights = _USUAL_MIX
        held_outs = [held for fold in range(_FOLDS) if (held := self._held_out(fold, _FOLDS)).any()]
        own = [self._own_likeness(self._fit(~held), held) @ self._weights for held in held_outs]
        # Only the better recordings set the bar: a noisy one lies as far away as a stranger does.
        typical = float(np.quantile(np.concatenate(own), 0.7)) if own else 0.1
        threshold = typical + _SELF_OFFSET[self._trait] + 0.2 * (NormalDist().inv_cdf(1 - strangers) - 1.75)
        self._scale = Scale.of(typical + 0.2, typical - 0.6, 0.25, threshold, _SELF_REACH)


def _evenly(people: np.ndarray, most: int) -> np.ndarray:
    """The indices of at most `most` windows of each person, spread over all that they have."""
    own = (np.flatnonzero(people == person) for person in np.unique(people))
    return np.sort(
        np.concatenate([each[np.linspace(0, len(each) - 1, min(most, len(each))).astype(int)] for each in own])
    )
