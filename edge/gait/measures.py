"""The eleven gait features of Li et al., Remote Sensing 2020, 12, 2237, table 2."""

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..dsp.pictures import SPAN_DB, linear_power, noise_power
from ..signals import Spectrogram
from .walk import Stretch, Walk, smoothed

_SPEED_QUANTILE = 0.6  # of the strides: the first and last are slow, and those near the radar seem so


@dataclass(frozen=True)
class GaitMeasures:
    """Speeds are radial, so they are true for a walk straight at the radar."""

    speed_mps: float
    max_speed_mps: float
    min_speed_mps: float
    steps_per_s: float
    stable_fill: float
    """The share of the spectrogram that the walker fills, in the stable phase."""
    whole_fill: float
    half_swing_mps: float
    """From a trough of the trunk's speed to the next peak."""
    step_length_m: float
    max_step_length_m: float
    min_step_length_m: float
    swing_ratio: float
    """The time that the trunk spends speeding up, over the time slowing down."""


def measure(spectrogram: Spectrogram, walk: Walk) -> GaitMeasures:
    column_s = spectrogram.column_s
    curves = [smoothed(stretch.trunk_mps, 0.1, column_s) for stretch in walk.stretches]
    steps = [
        curve[start:stop]
        for curve, stretch in zip(curves, walk.stretches, strict=True)
        for start, stop in itertools.pairwise(step_starts(stretch, walk.steps_per_s))
    ] or curves
    means_mps = np.array([step.mean() for step in steps])
    stride_columns = round(2 / walk.steps_per_s / column_s)  # a limp has a quick step and a slow one
    strides_mps = [sliding_window_view(curve, min(stride_columns, len(curve))).mean(1) for curve in curves]
    speed_mps = float(np.quantile(np.concatenate(strides_mps), _SPEED_QUANTILE))
    rising = np.mean([(step.argmax() - step.argmin()) % len(step) / len(step) for step in steps])
    return GaitMeasures(
        speed_mps,
        float(max(step.max() for step in steps)),
        float(min(step.min() for step in steps)),
        walk.steps_per_s,
        float(np.mean([_fill(stretch.spectrogram) for stretch in walk.stretches])),
        _fill(spectrogram),
        float(np.mean([np.ptp(step) for step in steps])),
        speed_mps / walk.steps_per_s,
        float(means_mps.max() / walk.steps_per_s),
        float(means_mps.min() / walk.steps_per_s),
        float(rising / max(1 - rising, 0.01)),
    )


def combined(first: GaitMeasures, second: GaitMeasures, second_share: float) -> GaitMeasures:
    """Of two parts of one recording."""

    def value(name: str, one: float, other: float) -> float:
        extreme = {"max": max, "min": min}.get(name[:3])
        return extreme(one, other) if extreme else one + second_share * (other - one)

    return GaitMeasures(**{name: value(name, one, getattr(second, name)) for name, one in vars(first).items()})


def step_starts(stretch: Stretch, steps_per_s: float) -> np.ndarray:
    """The columns at which the limbs are slowest, one for each step."""
    period = 1 / (steps_per_s * stretch.spectrogram.column_s)
    limbs = stretch.limbs_mps - stretch.limbs_mps.mean()
    turns = np.angle(-limbs @ np.exp(2j * np.pi * np.arange(len(limbs)) / period)) / (2 * np.pi) % 1
    return np.round(np.arange(turns * period, len(limbs) + 0.49, period)).astype(int)


def _fill(spectrogram: Spectrogram) -> float:
    """Over ±4 m/s, so that it does not depend on the radar's velocity span."""
    power = linear_power(spectrogram)
    filled = power > max(10 ** (-0.075 * SPAN_DB), 3 * noise_power(power))
    return float(filled.mean(1) @ np.gradient(spectrogram.velocity_mps) / 8)
