"""Points in three dimensions, seen by an antenna that has a pattern and a motion.

The antenna rests at the origin and looks down; z is up. Levels are amplitudes, against the antennas' leakage.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .bodies import Body, Motion

Rng = np.random.Generator
_NOISE_RATE_HZ, _NOISE_SAMPLES = 20.0, 2**14  # it repeats after 14 minutes, which outlasts the detector's memory
_BEAM_POWER = 3  # of the cosine: a beam 54° wide, there and back
_BACK_LOBE = 0.02


def still(t: np.ndarray) -> np.ndarray:
    return np.zeros((1, len(t), 3))


@dataclass(frozen=True)
class Points:
    place_m: np.ndarray
    """(points, 3)"""
    level: np.ndarray
    """(points,), complex, as the resting antenna receives them"""
    shift_m: Callable[[np.ndarray], np.ndarray] = still
    """From time to (points, time, 3)."""


@dataclass(frozen=True)
class Platform:
    """Each goes from time to (1, time, 3)."""

    shift_m: Callable[[np.ndarray], np.ndarray] = still
    tilt_rad: Callable[[np.ndarray], np.ndarray] = still
    """How far the beam leans along x and y."""


def seen_from(platform: Platform, points: Points) -> Body:
    down, rest_m = np.array([0, 0, -1.0]), np.linalg.norm(points.place_m, axis=1, keepdims=True)
    at_rest = _pattern(-points.place_m[:, 2:] / rest_m) / rest_m**2

    def body(t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        sight_m = points.place_m[:, None] + (points.shift_m(t) - platform.shift_m(t))
        beam = down + platform.tilt_rad(t)
        range_m = np.sqrt(np.einsum("ptk,ptk->pt", sight_m, sight_m))
        cosine = np.einsum("ptk,tk->pt", sight_m, beam[0] / np.linalg.norm(beam[0], axis=1, keepdims=True)) / range_m
        return range_m, points.level[:, None] * (_pattern(cosine) / range_m**2 / at_rest)

    return body


def _pattern(cosine: np.ndarray) -> np.ndarray:
    return np.maximum(cosine, 0) ** _BEAM_POWER + _BACK_LOBE


def amplitude(level_db: float | np.ndarray) -> np.ndarray:
    return np.power(10, np.divide(level_db, 20))


def between(rng: Rng, low: float, high: float) -> float:
    """Evenly on a logarithmic scale."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def phasors(rng: Rng, count: int = 1) -> np.ndarray:
    return np.exp(2j * np.pi * rng.random(count))


def directions(rng: Rng, count: int = 1) -> np.ndarray:
    """(count, 3), evenly over the sphere."""
    vectors = rng.normal(size=(count, 3))
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def below(rng: Rng, range_m: float, widest_rad: float = 0.7) -> np.ndarray:
    """A place in the beam."""
    off_rad, bearing = rng.uniform(0, widest_rad), phasors(rng)[0]
    return range_m * np.array([np.sin(off_rad) * bearing.real, np.sin(off_rad) * bearing.imag, -np.cos(off_rad)])


def buffeted(rng: Rng, natural_hz: float, quality: float = 0.7) -> Motion:
    """A mass on a spring, which white noise drives; its rms is 1. Above a quality of 1 it favours its natural rate."""
    ratio = np.fft.rfftfreq(_NOISE_SAMPLES, 1 / _NOISE_RATE_HZ) / natural_hz
    drive = rng.standard_normal((len(ratio), 2)).view(complex)[:, 0]
    table = np.fft.irfft(drive / (1 - ratio**2 + 1j * ratio / quality))
    table = np.r_[table, table[0]] / table.std()
    steps = np.arange(len(table), dtype=float)
    return lambda t: np.interp(t * _NOISE_RATE_HZ % _NOISE_SAMPLES, steps, table)


def along(ways_m: np.ndarray, *motions: Motion) -> Callable[[np.ndarray], np.ndarray]:
    """A shift in which each motion moves each point in its own way. `ways_m` is (motions, points, 3)."""
    return lambda t: np.array([motion(t) for motion in motions]).T @ ways_m.swapaxes(0, 1)
