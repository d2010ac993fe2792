"""The two descriptions of a walk or a heart by which people are compared. One int8 network gives both.

Its embedding is the stronger on people like those it was trained on. Its inner maps, pooled over time in bands of
velocity or pitch, carry over to other people and other radars far better. The gallery decides how much each counts.
"""

import hashlib
import threading
from collections import OrderedDict

import numpy as np

from ..dsp.vectors import unit
from ..models import Model
from .textures import centred_on_trunk, texture_parts

_lock = threading.Lock()  # a network serves one thread, and a door fits in another
_REMEMBERED = 2000  # recordings; a gallery is fitted again after each change
_described: OrderedDict[tuple[Model, bytes], list[np.ndarray]] = OrderedDict()


def network_input(trait: str, signatures: np.ndarray) -> np.ndarray:
    pictures = signatures.astype(np.float32)
    return centred_on_trunk(pictures)[0].astype(np.float32) if trait == "gait" else pictures


def feature_parts(model: Model, trait: str, signatures: np.ndarray) -> list[np.ndarray]:
    """The embedding and the maps, each (windows, features)."""
    key = (model, hashlib.sha256(signatures.tobytes()).digest())
    with _lock:
        if key not in _described:
            _described[key] = _parts(model, trait, signatures)
        _described.move_to_end(key)
        if len(_described) > _REMEMBERED:
            _described.popitem(last=False)
        return _described[key]


def _parts(model: Model, trait: str, signatures: np.ndarray) -> list[np.ndarray]:
    if "map_scales" in model.arrays:
        return split_outputs(model, model.network(network_input(trait, signatures)))
    embeddings, *others = texture_parts(model, trait, signatures)
    return [embeddings, np.hstack(others)]


def split_outputs(model: Model, outputs: np.ndarray) -> list[np.ndarray]:
    """The network gives each map's mean from -1 to 1, to use the whole int8 range."""
    scales = model.arrays["map_scales"]
    maps = np.maximum(outputs[:, -len(scales) :] + 1, 0) * scales
    return [unit(outputs[:, : -len(scales)]), np.sqrt(maps)]


def priors(model: Model) -> list[np.ndarray]:
    """For each part, how its features vary within a person, among the network's training people."""
    spreads = [model.arrays[name] for name in ("spread_0", "spread_1", "spread_2") if name in model.arrays]
    if len(spreads) < 2:
        raise ValueError("the model file is incomplete; train it again")
    return [spreads[0], np.concatenate(spreads[1:])]
