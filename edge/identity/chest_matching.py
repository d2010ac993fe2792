"""Comparing chest vibration with what was enrolled in the same posture."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from ..dsp.vectors import evenly, half_turn
from ..models import Model
from .chest_features import embedding, raw_parts, turned_odds
from .gallery import Entry
from .matching import Matcher
from .ratio import Prior, Ratio
from .sample import Sample, UnusableError

STRANGERS = 0.012
"""The share to admit, at which the model's scatter is read from its impostors."""
MPS2_PER_RAD_S = 5.0
"""Brings the chest's angular rate to the size of its acceleration."""
_UPSIDE_DOWN_COST = 0.3  # as a squared distance
_GYRO_WEIGHT = 0.25
_STEP = 2  # frames overlap by 80%, so every other one says nearly as much
_MOST_FRAMES = 48
_DOUBTS = (0.05, 0.05, 0.01)  # small, since at a length of 1 the three must add up to about the same on any sensor
_DOWNWARD_DOUBTS = (0.8, 0.05, 0.01)  # a sensor that is new to the model leaves its own mark on everybody
_LEAST_SPREAD = 0.01  # for a model that was calibrated on very few people
Describe = Callable[[Model, np.ndarray], dict[str, np.ndarray]]


@dataclass(frozen=True)
class View:
    """A recording, on the assumption that the sensor lay one way round. Each is (frames, features)."""

    cost: float
    acc: np.ndarray
    gyro: np.ndarray | None


def views_of(model: Model, frames: np.ndarray, describe: Describe = raw_parts) -> list[View]:
    """The sensor as it is and upside down, likelier first."""
    motion = _chosen(frames).astype(np.float32)
    ways = (motion, half_turn(motion, 2))
    parts = [describe(model, way[:, :3]) for way in ways]
    odds = [turned_odds(model, each) for each in parts]
    views = []
    for way, own_parts, own_odds in zip(ways, parts, odds, strict=True):
        gyro = _vectors(model, describe(model, MPS2_PER_RAD_S * way[:, 3:])) if way.shape[1] == 6 else None
        views.append(View(_UPSIDE_DOWN_COST * min(1.0, own_odds - min(odds)), _vectors(model, own_parts), gyro))
    return sorted(views, key=lambda view: view.cost)


class Wearers:
    """Those of one posture. Each person is a list of days."""

    def __init__(self, model: Model, wearers: dict[str, list[View]], background: Iterable[list[View]] = ()) -> None:
        members = {name: [day.acc for day in days] for name, days in wearers.items()}
        self.matcher = Matcher(
            members, [[day.acc for day in days] for days in background], prior_of(model), adapts=False
        )
        self._gyros = [[day.gyro.mean(0) for day in days if day.gyro is not None] for days in wearers.values()]

    def distances(self, views: list[View]) -> np.ndarray:
        """Squared, to each wearer, and then to the background."""
        return np.asarray(np.min([self._distances(view) + view.cost for view in views], 0))

    def ratios(self, views: list[View]) -> dict[str, Ratio]:
        return self.matcher.ratios(self.distances(views), len(views[0].acc))

    def _distances(self, view: View) -> np.ndarray:
        """No model has seen a real gyroscope across days, so it may count against someone, but never for them."""
        distances = self.matcher.distances(view.acc)
        for index, days in enumerate(self._gyros):
            if days and view.gyro is not None:
                by_gyro = ((view.gyro.mean(0) - np.mean(days, 0)) ** 2).sum()
                distances[index] += _GYRO_WEIGHT * max(0.0, by_gyro - distances[index])
        return distances


class ChestMatcher:
    def __init__(self, model: Model, entries: Sequence[Entry], background: Sequence[Entry]) -> None:
        self._model = model
        wearers, others = self._by_posture_and_name(entries), self._by_posture_and_name(background)
        self.postures = {
            posture: Wearers(model, wearers[posture], others.get(posture, {}).values()) for posture in wearers
        }

    def match(self, sample: Sample) -> dict[str, Ratio]:
        if sample.posture not in self.postures:
            raise UnusableError(f"the posture is {sample.posture}, in which nobody is enrolled; enrol in it too")
        return self.postures[sample.posture].ratios(views_of(self._model, sample.signatures))

    def _by_posture_and_name(self, entries: Sequence[Entry]) -> dict[str, dict[str, list[View]]]:
        found: dict[str, dict[str, list[View]]] = {}
        for name, _, sample in entries:
            as_worn = views_of(self._model, sample.signatures)[0]
            found.setdefault(sample.posture, {}).setdefault(name, []).append(as_worn)
        return found


def _chosen(frames: np.ndarray) -> np.ndarray:
    return evenly(frames[::_STEP], _MOST_FRAMES)


def _vectors(model: Model, parts: dict[str, np.ndarray]) -> np.ndarray:
    """With a mean of length 1, or a noisy recording would lie near to everybody."""
    vectors = embedding(model, parts)
    return np.asarray(vectors / (np.linalg.norm(vectors.mean(0)) + 1e-9))


def prior_of(model: Model) -> Prior:
    """From the cosines that people unseen in its training gave across days, for probes of each length."""
    if "impostors" not in model.arrays:  # while it is being trained, when only the distances count
        return Prior(np.ones(3), _DOUBTS, _DOWNWARD_DOUBTS, 1.0)
    own, others = 2 - 2 * model.arrays["genuine_means"], 2 - 2 * model.arrays["impostors"][-1]
    shares = 1 / np.ceil(model.arrays["frames"] / _STEP)
    windows, two_visits = np.polyfit(shares, own, 1) if len(own) > 1 else (own[0] / 2, own[0] / 2)
    usual, near = np.quantile(others, [0.5, STRANGERS])
    spreads = np.maximum([(usual - own[-1]) / 2, two_visits / 2, windows], _LEAST_SPREAD)
    scatter = float(np.log(usual / near) / NormalDist().inv_cdf(1 - STRANGERS))
    return Prior(spreads, _DOUBTS, _DOWNWARD_DOUBTS, scatter, people_share=2 * spreads[0] / usual)
