"""Comparing chest vibration with what was enrolled in the same posture. The model alone sets the threshold."""

from collections.abc import Callable, Sequence

import numpy as np

from ..dsp.vectors import half_turn, unit
from ..models import Model
from .chest_features import embedding, raw_parts, turned_odds
from .sample import Sample, UnusableError
from .scale import Scale

_UPSIDE_DOWN_COST = 0.15
_GYRO_WEIGHT = 0.25
MPS2_PER_RAD_S = 5.0
"""Brings the chest's angular rate to the size of its acceleration."""
_MOST_FRAMES = 8  # frames overlap by 80%, so every other one says nearly as much
_MOST_ENROLLED_FRAMES = 48
Describe = Callable[[Model, np.ndarray], dict[str, np.ndarray]]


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


class ChestMatcher:
    def __init__(
        self, model: Model, entries: Sequence[tuple[str, str, Sample]], strangers: float, describe: Describe = raw_parts
    ) -> None:
        self._model, self._strangers, self._describe = model, strangers, describe
        self._templates: dict[str, dict[str, list[list[np.ndarray]]]] = {}
        for name, _, sample in entries:
            _, as_worn = _views(model, describe, sample.signatures, _MOST_ENROLLED_FRAMES)[0]
            means = [unit(each.mean(0)) for each in as_worn]
            self._templates.setdefault(sample.posture, {}).setdefault(name, []).append(means)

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

    def match(self, sample: Sample) -> tuple[dict[str, float], Scale]:
        arrays, at = self._model.arrays, len(sample.signatures)
        genuine, impostor, spread, threshold = (
            float(np.interp(at, arrays["frames"], values))
            for values in (
                arrays["genuine_means"],
                arrays["impostors"].mean(1),
                arrays["impostors"].std(1),
                np.quantile(arrays["impostors"], 1 - self._strangers, 1),
            )
        )
        return self.likeness(sample), Scale(impostor, genuine, spread, threshold)


def _caution(days: list[list[np.ndarray]]) -> float:
    """The threshold is for one day. Strangers too score higher against the mean of several, by about this much."""
    agreement = np.linalg.norm(np.mean([day[0] for day in days], 0))
    return float(np.sqrt(agreement))


def _fused(probe: list[np.ndarray], days: list[list[np.ndarray]]) -> float:
    """No model has seen a real gyroscope across days, so it may count against someone, but never for them."""
    acc = float(probe[0] @ unit(np.mean([day[0] for day in days], 0)))
    gyros = [day[1] for day in days if len(day) > 1]
    if len(probe) < 2 or not gyros:
        return acc
    return acc + _GYRO_WEIGHT * min(0.0, float(probe[1] @ unit(np.mean(gyros, 0))) - acc)
