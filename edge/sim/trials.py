"""Random echoes for measuring the life detector, by kind. Each has its own gain and clutter.

Unless its name says otherwise, a scene is 60 s of five range bins at 10 Hz and 1.3 GHz. A level in dB is the motion's
power over the noise of one sample.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from lifesign.firmware_cfg.geometry import LIGHT_MPS

from ..dsp.smoothing import running_mean
from ..signals import Echo
from . import bodies
from .rubble import debris
from .world import Rng, between, phasors

_RATE_HZ, _CARRIER_HZ, _BIN_M, _BINS = 10.0, 1.3e9, 2.5, 5
_TIME_S = np.arange(600) / _RATE_HZ
_RAD_PER_M = 4 * np.pi * _CARRIER_HZ / LIGHT_MPS


def _noise(rng: Rng, *shape: int) -> np.ndarray:
    """Of unit power."""
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0] / np.sqrt(2)


def _still(rng: Rng, seconds: float = 60, bins: int = _BINS, rate_hz: float = _RATE_HZ) -> np.ndarray:
    return between(rng, 10, 300) * _noise(rng, 1, bins) + _noise(rng, round(seconds * rate_hz), bins)


def _echo(rng: Rng, iq: np.ndarray, rate_hz: float = _RATE_HZ) -> Echo:
    return Echo(iq * between(rng, 1e-6, 1e6), rate_hz, _BIN_M * np.arange(1, iq.shape[1] + 1), _CARRIER_HZ)


def _tone(rng: Rng, low_hz: float, high_hz: float, time_s: np.ndarray = _TIME_S) -> np.ndarray:
    return np.sin(2 * np.pi * (rng.uniform(low_hz, high_hz) * time_s + rng.random()))


# What an empty scene may hold. Each takes still clutter in noise, and returns it spoilt.


def _drift(rng: Rng, iq: np.ndarray) -> np.ndarray:
    clutter, time_s = iq.mean(0), np.arange(len(iq))[:, None] / _RATE_HZ
    walk, style = np.cumsum(_noise(rng, *iq.shape), 0) * between(rng, 0.03, 3), rng.integers(3)
    if style == 0:  # each path by itself
        return iq + walk
    if style == 1:  # the oscillator
        return iq + clutter * (np.exp(1j * walk.real[:, :1] / np.abs(clutter).max()) - 1)
    warming = np.exp(-time_s / rng.uniform(10, 60))
    return iq + 0.3 * walk + 0.2 * clutter * _noise(rng, iq.shape[1]) * warming


def _dropped_samples(rng: Rng, iq: np.ndarray) -> np.ndarray:
    lost = rng.random(len(iq)) < rng.uniform(0.005, 0.15)
    return np.where(lost[:, None], iq * rng.choice([0, np.nan, -1, 0.5]), iq)


def _sway(rng: Rng, iq: np.ndarray) -> np.ndarray:
    """Straight towards all reflectors, as before a wall."""
    height_m = debris.hovering(rng, between(rng, 3e-4, 0.05)).shift_m(_TIME_S)[0, :, 2:]
    return iq * np.exp(1j * _RAD_PER_M * height_m)


def _ripple(rng: Rng, iq: np.ndarray, part: complex) -> np.ndarray:
    """From too faint to find in any one bin, up to plain."""
    depth = min(0.2, between(rng, 0.1, 10) / np.abs(iq.mean(0)).max())
    return iq * np.exp(part * depth * _tone(rng, 0.15, 0.6))[:, None]


def _gain_steps(rng: Rng, iq: np.ndarray) -> np.ndarray:
    return iq * (1 + rng.uniform(0.02, 0.3) * (_tone(rng, 0.05, 0.4) > 0))[:, None]


def _broken_bin(rng: Rng, iq: np.ndarray) -> np.ndarray:
    index, start = rng.integers(iq.shape[1]), rng.integers(2) * rng.integers(len(iq))
    iq[start:, index] = rng.choice(np.array([0, np.nan, iq[start, index]]))
    return iq


def _bursts(rng: Rng, iq: np.ndarray) -> np.ndarray:
    is_on = np.arange(len(iq)) % rng.integers(20, 50) < rng.integers(1, 7)
    pattern = _noise(rng, rng.choice([1, len(iq)]), iq.shape[1])
    return iq + is_on[:, None] * between(rng, 2, 50) * pattern


def _noisy_spells(rng: Rng, iq: np.ndarray) -> np.ndarray:
    is_on = _tone(rng, 0.02, 0.4) > rng.uniform(0, 0.8)
    return iq + is_on[:, None] * between(rng, 2, 20) * _noise(rng, *iq.shape)


def _blinking_bin(rng: Rng, iq: np.ndarray) -> np.ndarray:
    is_out = np.arange(len(iq)) % rng.integers(20, 60) < rng.integers(2, 8)
    iq[is_out, rng.integers(iq.shape[1])] *= rng.choice([0, 0.1])
    return iq


def _beat(rng: Rng, iq: np.ndarray) -> np.ndarray:
    """Another carrier, a fraction of a hertz away."""
    beat = np.exp(2j * np.pi * rng.uniform(0.15, 0.6) * _TIME_S)
    return iq + between(rng, 0.3, 10) * np.outer(beat, phasors(rng, iq.shape[1]) * rng.uniform(0.5, 1, iq.shape[1]))


def _shaking(rng: Rng, time_s: np.ndarray = _TIME_S, low_hz: float = 2, high_hz: float = 4) -> np.ndarray:
    """A machine's echo. It shakes far enough to have harmonics."""
    cycles = bodies.cycles(rng, rng.uniform(low_hz, high_hz), rng.uniform(0, 0.005))(time_s)
    return 40 * phasors(rng) * np.exp(1j * rng.uniform(0.1, 1.2) * np.sin(2 * np.pi * cycles))


def _machine(rng: Rng, iq: np.ndarray) -> np.ndarray:
    iq[:, rng.integers(iq.shape[1])] += _shaking(rng)
    return iq


def _fast_vibration(rng: Rng) -> Echo:
    """Just beside a multiple of the rate that the detector works at, so that it would fold into the band."""
    iq, near_hz = _still(rng, rate_hz=200), 20 * rng.integers(1, 5)
    iq[:, rng.integers(_BINS)] += 30 * _tone(rng, near_hz + 0.15, near_hz + 0.6, np.arange(len(iq)) / 200)
    return _echo(rng, iq, 200)


def _spoilt(spoil: Callable[[Rng, np.ndarray], np.ndarray], rng: Rng, seconds: float = 60, bins: int = _BINS) -> Echo:
    return _echo(rng, spoil(rng, _still(rng, seconds, bins)))


def _unspoilt(rng: Rng, iq: np.ndarray) -> np.ndarray:
    return iq


EMPTY: dict[str, Callable[..., Echo]] = {
    "noise": partial(_spoilt, _unspoilt),
    "noise, five minutes": partial(_spoilt, _unspoilt, seconds=300),
    "drift": partial(_spoilt, _drift),
    "drift, one bin": partial(_spoilt, _drift, bins=1),
    "drift, five minutes": partial(_spoilt, _drift, seconds=300),
    "dropped samples": partial(_spoilt, _dropped_samples),
    "sway": partial(_spoilt, _sway),
    "gain ripple": partial(_spoilt, partial(_ripple, part=1)),
    "phase ripple": partial(_spoilt, partial(_ripple, part=1j)),
    "gain steps": partial(_spoilt, _gain_steps),
    "a dead or stuck bin": partial(_spoilt, _broken_bin),
    "another radio's bursts": partial(_spoilt, _bursts),
    "another radio's noise": partial(_spoilt, _noisy_spells),
    "a bin that drops out": partial(_spoilt, _blinking_bin),
    "another radio's carrier": partial(_spoilt, _beat),
    "a machine at 2 to 4 Hz": partial(_spoilt, _machine),
    "vibration at 20 to 80 Hz": _fast_vibration,
}


# How a chest may move.


def _breathing(rng: Rng, per_min: tuple[float, float] = (10, 30), seconds: float = 60) -> np.ndarray:
    """Its rate wanders by 5% rms."""
    cycles = bodies.cycles(rng, rng.uniform(*per_min) / 60, 0.05)
    return np.sin(2 * np.pi * cycles(np.arange(round(seconds * _RATE_HZ)) / _RATE_HZ))


def _single_breaths(rng: Rng, breath_s: tuple[float, float], pause_s: Callable[[], float]) -> np.ndarray:
    chest, start_s = np.zeros(len(_TIME_S)), rng.random() * pause_s()
    while start_s < _TIME_S[-1]:
        length_s = rng.uniform(*breath_s)
        chest += rng.uniform(0.5, 1.2) * np.sin(np.pi * np.clip((_TIME_S - start_s) / length_s, 0, 1)) ** 2
        start_s += length_s + pause_s()
    return chest


def _uneven(rng: Rng) -> np.ndarray:
    return _single_breaths(rng, (1.5, 3), lambda: rng.exponential(2.5))


def _gasps(rng: Rng) -> np.ndarray:
    return _single_breaths(rng, (0.8, 1.6), lambda: rng.uniform(10, 30))


def _waxing(rng: Rng) -> np.ndarray:
    return _breathing(rng, (15, 30)) * np.maximum(_tone(rng, 1 / 60, 1 / 35), 0)


def _stir(rng: Rng) -> np.ndarray:
    if rng.random() < 0.5:
        return np.tanh((_TIME_S - rng.uniform(10, 50)) / rng.uniform(0.5, 2))
    return bodies.wander(rng, 0.02, 0.12)(_TIME_S)


def _taps(rng: Rng) -> np.ndarray:
    knocks = np.zeros((len(_TIME_S), 1))
    knocks[rng.integers(10, len(knocks) - 10, rng.integers(1, 4))] = 1
    return running_mean(knocks, int(rng.integers(1, 4)))[:, 0]


def _steady(rng: Rng) -> np.ndarray:
    wave = _tone(rng, 0.15, 0.6)
    return np.tanh(3 * wave) if rng.random() < 0.5 else wave


def _with_motion(rng: Rng, iq: np.ndarray, motion: np.ndarray, level_db: float, bins: np.ndarray) -> np.ndarray:
    """A small motion moves each bin's echo along a line of its own."""
    iq[:, bins] += np.outer((motion - motion.mean()) / motion.std() * 10 ** (level_db / 20), phasors(rng, len(bins)))
    return iq


def _mover(
    move: Callable[[Rng], np.ndarray],
    level_db: float,
    rng: Rng,
    *,
    spread: int = 1,
    bins: int = _BINS,
    spoil: Callable[[Rng, np.ndarray], np.ndarray] = _unspoilt,
) -> Echo:
    motion = move(rng)
    where = rng.integers(bins - spread + 1) + np.arange(spread)
    iq = _with_motion(rng, _still(rng, len(motion) / _RATE_HZ, bins), motion, level_db, where)
    return _echo(rng, spoil(rng, iq))


def any_breather(rng: Rng) -> Echo:
    """In one to three bins, for one minute or five, from too faint to find up to plain."""
    spread, minutes = int(rng.integers(1, 4)), rng.choice([1, 1, 1, 5])
    level_db = rng.uniform(-17, -9 if rng.random() < 0.75 else 15) - 7 * np.log10(minutes)
    breathing = partial(_breathing, seconds=60 * minutes)
    return _mover(breathing, level_db, rng, spread=spread, bins=int(rng.integers(5, 9)))


def deep_breather(rng: Rng) -> Echo:
    """In one bin, where the echo runs round an arc, up to several times. The carrier is not named."""
    iq, swing_rad = _still(rng, bins=int(rng.integers(5, 13))), between(rng, 0.5, 15)
    iq[:, rng.integers(iq.shape[1])] += between(rng, 3, 100) * np.exp(1j * swing_rad * _breathing(rng, (8, 36)))
    return Echo(iq, _RATE_HZ, _BIN_M * np.arange(1, iq.shape[1] + 1))


def _beside_a_machine(rng: Rng) -> Echo:
    index = rng.integers(_BINS, size=1)
    iq = _with_motion(rng, _still(rng), _breathing(rng), 0, index)
    iq[:, index[0]] += _shaking(rng)
    return _echo(rng, iq)


BREATHERS: dict[str, Callable[..., Echo]] = {
    "clear breather, +10 dB": partial(_mover, _breathing, 10),
    "faint breather, -12 dB": partial(_mover, _breathing, -12),
    "-15 dB in each of three bins": partial(_mover, _breathing, -15, spread=3),
    "-18 dB for five minutes": partial(_mover, partial(_breathing, seconds=300), -18),
    "3 to 5 a minute, +10 dB": partial(_mover, partial(_breathing, per_min=(3, 5)), 10),
    "3 to 5 a minute, -6 dB": partial(_mover, partial(_breathing, per_min=(3, 5)), -6),
    "60 to 90 a minute, -6 dB": partial(_mover, partial(_breathing, per_min=(60, 88)), -6),
    "uneven, +10 dB": partial(_mover, _uneven, 10),
    "uneven, 0 dB": partial(_mover, _uneven, 0),
    "uneven, -9 dB": partial(_mover, _uneven, -9),
    "uneven, 0 dB, one bin": partial(_mover, _uneven, 0, bins=1),
    "gasps, -6 dB": partial(_mover, _gasps, -6),
    "waxing and waning, -6 dB": partial(_mover, _waxing, -6),
    "beside a machine, 0 dB": _beside_a_machine,
    "through bursts, -6 dB": partial(_mover, _breathing, -6, spoil=_bursts),
    "through gain ripple, -6 dB": partial(_mover, _breathing, -6, spoil=partial(_ripple, part=1)),
}
OTHER_MOVERS: dict[str, Callable[..., Echo]] = {
    "a slow stir, 0 dB": partial(_mover, _stir, 0),
    "one to three taps, -6 dB": partial(_mover, _taps, -6),
    "a steady machine, +10 dB": partial(_mover, _steady, 10),
}
KINDS = EMPTY | BREATHERS | OTHER_MOVERS
