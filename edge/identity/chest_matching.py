"""Comparing chest vibration with what was enrolled in the same posture."""

from collections.abc import Callable, Sequence
from itertools import combinations, product

import numpy as np

from ..dsp.vectors import half_turn, unit
from ..models import Model
from .chest_features import embedding, raw_parts, turned_odds
from .gallery import Entry
from .sample import Sample, UnusableError
from .scale import Scale

_UPSIDE_DOWN_COST = 0.15
_GYRO_WEIGHT = 0.25
MPS2_PER_RAD_S = 5.0
"""Brings the chest's angular rate to the size of its acceleration."""
_MOST_FRAMES = 8  # frames overlap by 80%, so every other one says nearly as much
_MOST_ENROLLED_FRAMES = 48
Describe = Callable[[Model, np.ndarray], dict[str, np.ndarray]]
Days = list[list[np.ndarray]]
"""One person's recordings, each as a vector for each instrument."""


def _views(model: Model, describe: Describe, signatures: np.ndarray, most: int) -> list[tuple[float, list[np.ndarray]]]:
    """The sensor as it is and upside down, likelier first: that assumption's cost, and each instrument's vectors."""
    motion = signatures[:: -(-len(signatures) // most)].astype(np.float32)
    both = np.concatenate([motion, half_turn(motion, 2)])
    parts = describe(model, both[:, :3])
    instruments = [embedding(model, parts)]
    if both.shape[1] == 6:
        instruments.append(embedding(model, describe(model, MPS2_PER_RAD_S * both[:, 3:])))
    halves = [slice(0, len(motion)), slice(len(motion), None)]
    first, second = (turned_odds(model, {name: part[half] for name, part in parts.items()}) for half in halves)
    costs = (0.0, _UPSIDE_DOWN_COST * min(1.0, abs(first - second)))
    return [
        (cost, [each[half] for each in instruments])
        for cost, half in zip(costs, halves[:: 1 if first <= second else -1], strict=True)
    ]


def _by_posture_and_name(model: Model, describe: Describe, entries: Sequence[Entry]) -> dict[str, dict[str, Days]]:
    templates: dict[str, dict[str, Days]] = {}
    for name, _, sample in entries:
        _, as_worn = _views(model, describe, sample.signatures, _MOST_ENROLLED_FRAMES)[0]
        means = [unit(each.mean(0)) for each in as_worn]
        templates.setdefault(sample.posture, {}).setdefault(name, []).append(means)
    return templates


class ChestMatcher:
    """The model sets the threshold. The gallery raises it, if its people are more alike than the model expects."""

    def __init__(
        self, model: Model, entries: Sequence[Entry], background: Sequence[Entry], strangers: float,
        describe: Describe = raw_parts,
    ) -> None:  # fmt: skip
        self._model, self.strangers, self._describe = model, strangers, describe
        self._templates = _by_posture_and_name(model, describe, entries)
        others = _by_posture_and_name(model, describe, background)
        self.pairs = {
            posture: _likeness_of_pairs(list(wearers.values()), list(others.get(posture, {}).values()))
            for posture, wearers in self._templates.items()
        }
        """By posture: how alike each wearer is to each other person."""

    def likeness(self, sample: Sample) -> dict[str, float]:
        if sample.posture not in self._templates:
            raise UnusableError(f"the posture is {sample.posture}, in which nobody is enrolled; enrol in it too")
        most = max(_MOST_FRAMES, len(sample.signatures) // 4)
        views = _views(self._model, self._describe, sample.signatures, most)
        probes = [(cost, [unit(each.mean(0)) for each in both]) for cost, both in views]
        enrolled = self._templates[sample.posture]
        return {
            name: _caution(days) * max(_fused(probe, days) - cost for cost, probe in probes)
            for name, days in enrolled.items()
        }

    def scale(self, posture: str, frames: int) -> Scale:
        arrays = self._model.arrays
        genuine, impostor, spread, threshold = (
            float(np.interp(frames, arrays["frames"], values))
            for values in (
                arrays["genuine_means"],
                arrays["impostors"].mean(1),
                arrays["impostors"].std(1),
                np.quantile(arrays["impostors"], 1 - self.strangers, 1),
            )
        )
        rise = _surplus(self.pairs[posture], expected=float(arrays["impostors"][-1].mean()))
        return Scale(impostor + rise, genuine + rise, spread, threshold + rise)

    def match(self, sample: Sample) -> tuple[dict[str, float], Scale]:
        return self.likeness(sample), self.scale(sample.posture, len(sample.signatures))


def _likeness_of_pairs(wearers: list[Days], others: list[Days]) -> list[float]:
    """Two of the background are never paired, since they may be one person."""
    return [
        float(np.mean([_caution(days) * _fused(day, days) for day in other_days]))
        for days, other_days in (*combinations(wearers, 2), *product(wearers, others))
    ]


def _surplus(pairs: list[float], expected: float) -> float:
    """A sensor that is new to the model leaves its own mark on everybody, which makes strangers more alike."""
    if not pairs:
        return 0.0
    trust = len(pairs) / (len(pairs) + 1)  # what the model expects counts as one more pair
    return trust * max(0.0, float(np.median(pairs)) - expected)


def _caution(days: Days) -> float:
    """The threshold is for one day. Strangers too score higher against the mean of several, by about this much."""
    agreement = np.linalg.norm(np.mean([day[0] for day in days], 0))
    return float(np.sqrt(agreement))


def _fused(probe: list[np.ndarray], days: Days) -> float:
    """No model has seen a real gyroscope across days, so it may count against someone, but never for them."""
    acc = float(probe[0] @ unit(np.mean([day[0] for day in days], 0)))
    gyros = [day[1] for day in days if len(day) > 1]
    if len(probe) < 2 or not gyros:
        return acc
    return acc + _GYRO_WEIGHT * min(0.0, float(probe[1] @ unit(np.mean(gyros, 0))) - acc)
