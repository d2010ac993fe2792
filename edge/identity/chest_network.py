"""The pooled WISHNET: what it is given, and how its outputs become features.

The published networks keep where in a frame each beat falls, and a few dozen people are too few to unlearn that. This
one averages every map over time. Its features are logarithms of those means, and of their ratios.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..models import Model

POOLS = ("tones", "shapes", "shape_tops", "shape_dips", "with_wave", "against_wave", "rhythm_tops", "rhythm_dips")
"""The maps whose means the network gives, in order."""
WEIGHTS = {
    "wishnet-t.lean": 0.45,
    "wishnet-t.crest": 0.4,
    "wishnet-tf.tones": 0.48,
    "wishnet-tf.coupling": 0.45,
    "wishnet-tf.rhythm": 0.4,
}
"""The weight of each feature in the fused score. T sees the samples, and TF sees them through a bank of bands."""
_FLOOR = 0.02  # keeps a logarithm of a mean near 0 from magnifying the int8 steps
_LARGEST = 6.0  # in deviations; a rarer peak would cost every sample int8 steps


def pooled_input(wave: np.ndarray, recoil: np.ndarray) -> np.ndarray:
    """(frames, 300, 6), from the two views of `chest_features.waves`."""
    return np.clip(np.concatenate([wave, recoil], 1), -_LARGEST, _LARGEST).transpose(0, 2, 1)


def features_of(means: Mapping[str, Any], log: Callable[[Any], Any]) -> dict[str, Any]:
    """By the names in WEIGHTS. It serves NumPy on the device, and Keras in training."""
    level = {name: log(mean + _FLOOR) for name, mean in means.items()}
    return {
        "wishnet-t.lean": level["shape_tops"] - level["shape_dips"],
        "wishnet-t.crest": (level["shape_tops"] + level["shape_dips"]) / 2 - level["shapes"],
        "wishnet-tf.tones": level["tones"],
        "wishnet-tf.coupling": level["with_wave"] - level["against_wave"],
        "wishnet-tf.rhythm": level["rhythm_tops"] - level["rhythm_dips"],
    }


def pooled_parts(model: Model, inputs: np.ndarray) -> dict[str, np.ndarray]:
    # The network gives each mean from -1 to 1, to use the whole int8 range.
    means = np.maximum(model.network(inputs) + 1, 0) * model.arrays["pool_scales"]
    pools = np.split(means, np.cumsum(model.card["lengths"])[:-1], 1)
    return features_of(dict(zip(POOLS, pools, strict=True)), np.log)
