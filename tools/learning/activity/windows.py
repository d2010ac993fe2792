"""Training windows for the activity network: a recording, with something before and after it, on some other radar."""

from dataclasses import dataclass, replace

import numpy as np

from lifesign.edge.activity.crawls import CRAWL
from lifesign.edge.activity.falls import bulk_speed_mps, sharpest_stop_s
from lifesign.edge.activity.window import COLUMN_S, TIME_S, VELOCITY_MPS, drawn, without_background
from lifesign.edge.dsp.pictures import resampled
from lifesign.edge.dsp.runs import true_runs
from lifesign.edge.dsp.smoothing import running_mean
from lifesign.edge.signals import Spectrogram

from ..shared.augmenting import stretched
from .other_radars import on_another_radar

Rng = np.random.Generator
_COLUMNS, _ROWS = len(TIME_S), np.arange(len(VELOCITY_MPS))
_EITHER_WAY = ("walk", "fall", "other", CRAWL, "still")  # sitting down and standing up differ by their direction
_AS_RECORDED = 0.4  # the share of windows that stay near what the training radar saw
_HALTING_SHARE = 0.3  # of the varied walks
_HALTING_STRIDES_S, _HALTING_DEPTHS = (1.0, 2.2), (0.2, 0.75)  # from a slight limp to a dragged leg
_STIRRING_SHARE = 0.3  # of the falls, so that motion after a drop does not always mean a crawl
_STIRRING_AFTER_S, _STIRRING_SPEED_FACTORS, _STIRRING_DB = (0.0, 1.0), (0.4, 0.9), (-20, -3)
_REVERSIBLE = ("drink", "pick_up", "walk")  # played backwards, they are still themselves


@dataclass(frozen=True)
class Strip:
    """A whole recording on the network's grid."""

    label: str
    power: np.ndarray
    moving: np.ndarray
    """The columns in which the motion is plain."""
    stop: int
    """The column at which fast motion ends."""
    legs: np.ndarray
    """Of a walk: the first and last column of each part between its turns."""


def strip_of(spectrogram: Spectrogram, label: str) -> Strip:
    power = resampled(spectrogram, VELOCITY_MPS, np.arange(COLUMN_S / 2, max(spectrogram.duration_s, 1), COLUMN_S))
    clean = without_background(power)
    power = np.maximum(power - 1.5 * np.quantile(power[power > 0], 0.2), 0)
    power /= power[np.abs(VELOCITY_MPS) > 0.15].max() + 1e-30
    level = np.abs(VELOCITY_MPS) ** 2 @ clean
    moving = np.flatnonzero(level >= (0.1 if label == "fall" else 0.03) * level.max())
    stop_s = sharpest_stop_s(clean, 0, power.shape[1] * COLUMN_S)
    heading_mps = running_mean((VELOCITY_MPS @ clean / (clean.sum(0) + 1e-3))[:, None], min(10, len(level)))[:, 0]
    runs = np.concatenate([true_runs(sign * heading_mps > 0.08) for sign in (1, -1)])
    legs = runs[np.diff(runs)[:, 0] * COLUMN_S > 2]
    return Strip(label, power, moving, moving[-1] if stop_s is None else round(stop_s / COLUMN_S), legs)


def training_window(rng: Rng, strip: Strip, walks: list[Strip], others: list[Strip]) -> np.ndarray:
    is_plain = rng.random() < _AS_RECORDED / (2 if strip.label in ("walk", "fall") else 1)
    strip = _reversed(strip) if strip.label in _REVERSIBLE and rng.random() < 0.4 else strip
    strip = _part_of_walk(rng, strip) if strip.label == "walk" and not is_plain else strip
    if strip.label == "walk" and not is_plain and rng.random() < _HALTING_SHARE:
        strip = _halting(rng, strip)
    pace = np.exp(rng.uniform(-0.2, 0.2))
    columns = _middle(rng, strip, is_plain) + pace * (np.arange(_COLUMNS) - _COLUMNS / 2)
    power = cut(strip, columns, _speed_factor(rng, strip, is_plain) * pace**0.5)
    if strip.label == "still":
        power *= np.float32(10 ** rng.uniform(-6, 0) if rng.random() < 0.3 else 1)  # down to an empty room
    elif not is_plain:
        power += _neighbours(rng, strip, columns, walks, others)
    if strip.label == "fall" and others and rng.random() < _STIRRING_SHARE:
        power += _stirring(rng, columns - strip.stop, others[rng.integers(len(others))])
    power *= 10 ** (
        np.linspace(-1, 1, _COLUMNS, dtype=np.float32) * np.float32(rng.normal(0, 0.2 if is_plain else 0.4))
    )
    picture = drawn(without_background(on_another_radar(rng, power, is_plain)))
    return picture + (picture > 0) * (1 - picture) * np.float32(rng.normal(0, 0.05))


def _reversed(strip: Strip) -> Strip:
    length = strip.power.shape[1]
    moving = length - 1 - strip.moving[::-1]
    return Strip(strip.label, strip.power[::-1, ::-1], moving, moving[-1], length - strip.legs[:, ::-1])


def _middle(rng: Rng, strip: Strip, is_plain: bool) -> float:
    """The column at the window's middle, chosen in one of the ways in which the watcher meets a motion."""
    way, length = rng.random(), strip.power.shape[1]
    if way < (0.8 if is_plain else 0.15):  # a short recording, as a whole
        slack = max(0, length - _COLUMNS) / 2 + 11
        return length / 2 + rng.uniform(-slack, slack)
    if way < (0.8 if strip.label == "fall" else 0.5):  # just after a stop
        return strip.stop - rng.uniform(0.4, 2.1) / COLUMN_S
    return rng.choice(strip.moving) + rng.uniform(-0.5, 0.5) / COLUMN_S


def _speed_factor(rng: Rng, strip: Strip, is_plain: bool) -> float:
    """Negative for the other direction."""
    slowest, fastest = (0.9, 1.1) if is_plain else (0.45, 1.6) if strip.label == "walk" else (0.85, 1.3)
    if strip.label == "walk":  # a slow walk must not become a sway
        slowest = min(1, max(slowest, 0.25 / (np.median(bulk_speed_mps(strip.power)[strip.moving]) + 1e-3)))
    sign = -1 if strip.label in _EITHER_WAY and rng.random() < (0.2 if is_plain else 0.5) else 1
    return sign * float(np.exp(rng.uniform(np.log(slowest), np.log(fastest))))


def cut(strip: Strip, columns: np.ndarray, speed_factor: float) -> np.ndarray:
    """The power at these fractional columns, with every velocity multiplied by `speed_factor`."""
    is_inside = (columns > -1) & (columns < strip.power.shape[1])
    in_time = stretched(strip.power.T, columns).T * is_inside
    return stretched(in_time, np.interp(VELOCITY_MPS / speed_factor, VELOCITY_MPS, _ROWS))


def _part_of_walk(rng: Rng, strip: Strip) -> Strip:
    """From one turn to the next, which starts and stops as a short walk does; or cut off in mid-stride."""
    first, last = strip.moving[[0, -1]] + [0, 1]
    way = rng.random()
    if way < 0.4 and len(strip.legs):
        first, last = strip.legs[rng.integers(len(strip.legs))]
    elif way < 0.75:
        last = max(first + 30, rng.integers(first, last + 1))
    else:
        return strip
    power = strip.power[:, first:last]
    return Strip("walk", power / (power.max() + 1e-30), np.arange(power.shape[1]), power.shape[1] - 3, strip.legs[:0])


def _halting(rng: Rng, strip: Strip) -> Strip:
    """A limp: the whole body surges and all but stops, once in each stride."""
    stride_s, depth = rng.uniform(*_HALTING_STRIDES_S), rng.uniform(*_HALTING_DEPTHS)
    turns = np.arange(strip.power.shape[1]) * COLUMN_S / stride_s + rng.random()
    rows = np.interp(VELOCITY_MPS[:, None] / (1 + depth * np.sin(2 * np.pi * turns)), VELOCITY_MPS, _ROWS)
    return replace(strip, power=np.take_along_axis(strip.power, rows.round().astype(int), 0))


def _stirring(rng: Rng, since_stop: np.ndarray, motion: Strip) -> np.ndarray:
    """Someone who has fallen may go on moving, but slowly, faintly and on the spot."""
    columns = motion.moving[0] + since_stop - rng.uniform(*_STIRRING_AFTER_S) / COLUMN_S
    power = cut(motion, columns, rng.choice([1, -1]) * rng.uniform(*_STIRRING_SPEED_FACTORS))
    return power * (since_stop > 0) * np.float32(10 ** (rng.uniform(*_STIRRING_DB) / 10))


def _neighbours(rng: Rng, strip: Strip, columns: np.ndarray, walks: list[Strip], others: list[Strip]) -> np.ndarray:
    """What came before, most often a walk; and what follows, except after a fall."""
    power = np.zeros((len(_ROWS), _COLUMNS), np.float32)
    chances = {-1: 0.7, 1: 0.0} if strip.label == "fall" else {-1: 0.35, 1: 0.15}
    for side, chance in chances.items():
        pool = walks if rng.random() < 0.75 else others
        if not pool or rng.random() > chance:
            continue
        other = pool[rng.integers(len(pool))]
        other = _part_of_walk(rng, other) if other.label == "walk" else other
        gap = (rng.uniform(-0.1, 0.3) if rng.random() < 0.5 else rng.uniform(0.3, 1.5)) / COLUMN_S
        if side < 0:
            shift = other.moving[-1] - (strip.moving[0] - gap - 4)
        else:
            shift = other.moving[0] - (strip.moving[-1] + gap + 8)
        speed_factor = _speed_factor(rng, other, is_plain=False)
        power += cut(other, columns + shift, speed_factor) * np.float32(10 ** rng.normal(0, 0.4))
    return power
