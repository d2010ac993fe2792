"""The features of a walk or a heart by which people are compared. One int8 network gives both kinds.

Its embedding is the stronger on people like those it was trained on. Its inner maps, pooled over time in bands of
velocity or pitch, carry over to other people and other radars far better.
"""

import hashlib
import threading
from collections import OrderedDict
from dataclasses import replace

import numpy as np

from ..dsp.vectors import evenly, unit
from ..models import Model
from .ratio import Prior
from .textures import centred_on_trunk, texture_parts

# In units of how a model's training people vary. They are set on real people, who differ less than simulated ones.
_GAIT = Prior(
    np.array([0.22, 0.18, 1.0]),
    doubts=(0.4, 0.3, 0.3),
    downward_doubts=(0.35, 1.5, 0.4),
    scatter=0.35,
    common_share=0.45,
    people_share=0.6,
)
_HEART = Prior(
    np.array([0.1, 0.5, 0.4]), doubts=(1.0, 0.4, 0.4), downward_doubts=(1.0, 1.0, 0.6), scatter=0.35, people_share=0.55
)
_CAUTIOUS_PEOPLE_SHARE = 0.45  # a few members seldom include a look-alike, so without a background more are expected
_FULL_DETAIL = 0.021  # walks that show their limbs well reach this, and pictures of a few points a quarter of it
_POOR_DOUBT = 0.4  # of the log by which poor pictures lower the prior
_STEP_COLUMNS = range(10, 44)  # 0.35 to 1.5 s: a step or a stride
_LEAST_DEVIATION = 0.3  # of the mean one, so that a feature that never varied cannot decide alone
_MOST_WINDOWS = 20  # of a visit; neighbours overlap, so more say little
_lock = threading.Lock()  # a network serves one thread, and a door fits in another
_REMEMBERED = 2000  # recordings; a gallery is fitted again after each change
_described: OrderedDict[tuple[Model, bytes], np.ndarray] = OrderedDict()


def prior_of(trait: str, recordings: list[np.ndarray], has_background: bool) -> Prior:
    """People differ in what their pictures show. Poor ones may show little of that, until a background proves more."""
    if trait == "heart":
        return _HEART
    detail = np.median([_repeating_detail(each) for each in evenly(recordings, _MOST_WINDOWS)])
    share = float(np.clip(detail / _FULL_DETAIL, 0.1, 1)) ** 2
    doubts = (_GAIT.doubts[0] - _POOR_DOUBT * np.log(share) * has_background, *_GAIT.doubts[1:])
    people_share = _GAIT.people_share if has_background else _CAUTIOUS_PEOPLE_SHARE
    return replace(_GAIT, spreads=_GAIT.spreads * [share, 1, 1], doubts=doubts, people_share=people_share)


def _repeating_detail(signatures: np.ndarray) -> float:
    """How much the pictures change from column to column, times the share of that which comes again a step later."""
    changes = np.diff(evenly(signatures, _MOST_WINDOWS).astype(np.float32))
    again = np.max([(changes[..., lag:] * changes[..., :-lag]).mean((1, 2)) for lag in _STEP_COLUMNS], 0)
    return float(np.abs(changes).mean() * again.mean() / (np.mean(changes**2) + 1e-9))


def network_input(trait: str, signatures: np.ndarray) -> np.ndarray:
    pictures = signatures.astype(np.float32)
    return centred_on_trunk(pictures)[0].astype(np.float32) if trait == "gait" else pictures


def describe(model: Model, trait: str, signatures: np.ndarray) -> np.ndarray:
    """(windows, features): the embedding and then the maps, each against how it varied within the training people."""
    signatures = evenly(signatures, _MOST_WINDOWS)
    key = (model, hashlib.sha256(signatures.tobytes()).digest())
    with _lock:
        if key not in _described:
            _described[key] = np.hstack(_parts(model, trait, signatures), dtype=np.float32) * _scales(model)
        _described.move_to_end(key)
        if len(_described) > _REMEMBERED:
            _described.popitem(last=False)
        return _described[key]


def _parts(model: Model, trait: str, signatures: np.ndarray) -> list[np.ndarray]:
    if "map_scales" in model.arrays:
        return split_outputs(model, model.network(network_input(trait, signatures)))
    return texture_parts(model, trait, signatures)


def split_outputs(model: Model, outputs: np.ndarray) -> list[np.ndarray]:
    """The network gives each map's mean from -1 to 1, to use the whole int8 range."""
    scales = model.arrays["map_scales"]
    maps = np.maximum(outputs[:, -len(scales) :] + 1, 0) * scales
    return [unit(outputs[:, : -len(scales)]), np.sqrt(maps)]


def _scales(model: Model) -> np.ndarray:
    """The two kinds count alike."""
    maps = np.concatenate([model.arrays["spread_1"], model.arrays.get("spread_2", ())])
    both = (model.arrays["spread_0"], maps)
    scales = [1 / np.sqrt(len(each)) / (each + _LEAST_DEVIATION * each.mean() + 1e-9) for each in both]
    return np.concatenate(scales, dtype=np.float32)
