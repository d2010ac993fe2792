"""Crawls for training, spliced from real falls and walks.

With simulated crawls alone, a network learns that a crawl has a simulator's grain, and calls every real one a walk.
"""

import numpy as np

from lifesign.edge.activity.crawls import CRAWL
from lifesign.edge.activity.window import COLUMN_S, VELOCITY_MPS

from .windows import Rng, Strip, cut

_DROP_SPEED_FACTORS = (0.6, 1.1)  # going down onto the hands is a gentle fall
_CRAWL_MPS, _CRAWL_S = (0.3, 0.8), (2.4, 5.4)
_OVERLAP_S = (0.1, 0.4)  # the first pace begins before the drop is over
_LIMB_SPEED_RATIOS = (1.0, 1.9)  # a swinging limb is this much faster than the trunk, and a planted one slower
# Against the drop. A trunk that points at the radar echoes no more than the limbs, and soon passes under the beam.
_CRAWL_DB, _FADING_DB = (-13, -3), (0, 20)
_TRUNK_CAP_DB = (-12, -3)  # where the walk's strong trunk is cut off
_SHOWN_S = (-0.9, 1.5)  # around the drop's end. A window that lacks the drop shows only a slow walk.
_MOVING_MPS = 0.15  # clear of the clutter


def spliced_crawls(rng: Rng, real: list[Strip], count: int) -> list[Strip]:
    """None of them, unless `real` holds both falls and walks."""
    falls = [strip for strip in real if strip.label == "fall" and _mean_velocity_mps(strip.power[:, : strip.stop])]
    walks = [strip for strip in real if strip.label == "walk" and _goes_somewhere(strip)]
    if not falls or not walks:
        return []
    return [_crawl(rng, falls[rng.integers(len(falls))], walks[rng.integers(len(walks))]) for _ in range(count)]


def _goes_somewhere(walk: Strip) -> bool:
    return len(walk.legs) > 0 and all(_mean_velocity_mps(walk.power[:, first:last]) for first, last in walk.legs)


def _crawl(rng: Rng, fall: Strip, walk: Strip) -> Strip:
    """A drop that runs straight on into slow, faint motion in the same direction."""
    sign = np.sign(_mean_velocity_mps(fall.power[:, : fall.stop]))
    drop = cut(fall, np.arange(fall.stop), sign * rng.uniform(*_DROP_SPEED_FACTORS))
    paces = _paces(rng, walk)
    start = max(0, fall.stop - round(rng.uniform(*_OVERLAP_S) / COLUMN_S))
    power = np.pad(paces, ((0, 0), (start, 0)))
    power[:, : fall.stop] += drop / drop.max()
    first, last = fall.stop + np.round(np.array(_SHOWN_S) / COLUMN_S).astype(int)
    return Strip(CRAWL, power.astype(np.float32), np.arange(max(0, first), last), fall.stop, walk.legs[:0])


def _paces(rng: Rng, walk: Strip) -> np.ndarray:
    first, last = walk.legs[rng.integers(len(walk.legs))]
    columns = np.arange(first, min(last, first + rng.uniform(*_CRAWL_S) / COLUMN_S))
    slowing = rng.uniform(*_CRAWL_MPS) / _mean_velocity_mps(walk.power[:, first:last])
    ratio = rng.uniform(*_LIMB_SPEED_RATIOS)
    power = np.sum([cut(walk, columns, slowing * factor) for factor in (1 / ratio, 1, ratio)], 0)
    power = np.minimum(power, power.max() * 10 ** (rng.uniform(*_TRUNK_CAP_DB) / 10))
    level_db = rng.uniform(*_CRAWL_DB) - np.linspace(0, rng.uniform(*_FADING_DB), len(columns))
    return power / power.max() * 10 ** (level_db / 10)


def _mean_velocity_mps(power: np.ndarray) -> float:
    moving = power.sum(1) * (np.abs(VELOCITY_MPS) > _MOVING_MPS)
    return float(VELOCITY_MPS @ moving / moving.sum()) if moving.any() else 0.0
