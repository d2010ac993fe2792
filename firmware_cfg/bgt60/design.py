"""From wishes to settings for the BGT60TR13C."""

import math
from collections.abc import Iterator
from dataclasses import replace

from ..geometry import LIGHT_MPS, USABLE_BAND
from . import registers as reg
from .check import LEAST_FIFO_S, findings
from .config import Bgt60Config
from .settings import UNSAMPLED_TICKS, Settings, registers_for, to_json

_DIVIDERS = range(80, 63, -1)  # from 1 MS/s, where no noise folds in yet, to where the low-pass ends the range
_LOOPS = 128, 64, 32, 16
_FEWEST_SAMPLES = 32
_SPARE = 1.01  # so that the registers' rounding leaves each wish met
_LONGEST_CHIRP_S = 5e-3


def design(range_m: float, resolution_m: float, speed_mps: float, frame_rate_hz: float) -> Bgt60Config:
    """The slowest sampling that reaches the speed, and as many chirps and receivers as can be read in good time."""
    samples = max(_FEWEST_SAMPLES, 4 * math.ceil(_SPARE**2 * range_m / resolution_m / USABLE_BAND / 2))
    chirps = [_chirp(samples, divider, resolution_m, speed_mps) for divider in _DIVIDERS]
    chirp = next((each for each in chirps if _body_s(each) <= each.chirp_period_s), None)
    if not chirp:
        fastest_mps = LIGHT_MPS / chirps[-1].start_hz / (4 * _SPARE * _body_s(chirps[-1]))
        raise ValueError(
            f"top speed conflicts with range and resolution: they allow {math.floor(10 * fastest_mps) / 10:g} m/s on "
            f"the {reg.NAME}; ask for less speed, less range or a coarser resolution"
        )
    configs = [Bgt60Config(to_json(each)) for each in _frames(chirp, 1 / frame_rate_hz)]
    if not configs:
        raise ValueError(
            f"frame rate conflicts with range and resolution: they allow {int(1 / _LOOPS[-1] / _body_s(chirp))} Hz; "
            "ask for fewer frames, less range or a coarser resolution"
        )
    legal = (config for config in configs if not any(each.severity == "error" for each in findings(config)))
    if config := max(legal, key=lambda config: config.fifo_s >= LEAST_FIFO_S, default=None):
        return config
    error = next(each for each in findings(configs[-1]) if each.severity == "error")
    raise ValueError(f"these wishes conflict: {error.problem}; ask for less range or speed, or a coarser resolution")


def _chirp(samples: int, divider: int, resolution_m: float, speed_mps: float) -> Settings:
    sampled_ticks = samples * divider
    sweep_hz = _SPARE * LIGHT_MPS / (2 * resolution_m) * (1 + UNSAMPLED_TICKS / sampled_ticks)
    if sweep_hz > reg.BAND_HZ[1] - reg.BAND_HZ[0]:
        finest_m = resolution_m * sweep_hz / (reg.BAND_HZ[1] - reg.BAND_HZ[0])
        raise ValueError(
            f"a resolution of {resolution_m:g} m conflicts with the 5.5 GHz band of the {reg.NAME}; "
            f"ask for {math.ceil(1030 * finest_m) / 1000:g} m or coarser"
        )
    start_hz = min(sum(reg.ISM_BAND_HZ) / 2 - sweep_hz / 2, reg.BAND_HZ[1] - sweep_hz)
    period_s = min(LIGHT_MPS / start_hz / (4 * _SPARE * speed_mps), _LONGEST_CHIRP_S)
    return Settings(start_hz, start_hz + sweep_hz, reg.CLOCK_HZ / divider, samples, 1, round(period_s, 7), 1.0)


def _body_s(chirp: Settings) -> float:
    return reg.body_ticks(registers_for(chirp)) / reg.CLOCK_HZ


def _frames(chirp: Settings, period_s: float) -> Iterator[Settings]:
    """The best first. Angles are worth more than fine speeds."""
    quickened = replace(chirp, chirp_period_s=min(chirp.chirp_period_s, period_s / _LOOPS[-1]))
    if quickened.chirp_period_s < _body_s(chirp):
        return
    for receivers in ((1, 2, 3), (1, 3), (1,)):
        for loops in _LOOPS:
            if loops * quickened.chirp_period_s <= period_s:
                yield replace(quickened, receivers=receivers, chirps=loops, frame_period_s=period_s)
