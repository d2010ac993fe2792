"""Things that reflect.

A body is a function of time (T,) that gives each of its parts' range in metres and complex amplitude, both (parts, T).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

Motion: TypeAlias = Callable[[np.ndarray], np.ndarray]
Body: TypeAlias = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
_MOST_PARTS = 32  # that glint independently; a person has fewer


@dataclass(frozen=True)
class Placed:
    """A body whose parts also have directions."""

    body: Body
    directions: Callable[[np.ndarray], np.ndarray]
    """From time to unit vectors (2, time, parts, 3): in which the wave leaves, and from which it comes back."""

    def __call__(self, t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.body(t)


def wander(rng: np.random.Generator, low_hz: float, high_hz: float) -> Motion:
    """Smooth noise of unit rms inside a band, defined for all time."""
    rates_hz, phases = rng.uniform(low_hz, high_hz, (12, 1)), rng.uniform(0, 2 * np.pi, (12, 1))
    return lambda t: np.sin(2 * np.pi * rates_hz * t + phases).sum(0) / np.sqrt(6)


def cycles(rng: np.random.Generator, rate_hz: float, spread: float, slowest_hz: float = 0.01) -> Motion:
    """The count of cycles so far, of a rhythm whose rate wanders by the share `spread` (rms)."""
    rates_hz, phases = rng.uniform(slowest_hz, 8 * slowest_hz, (12, 1)), rng.uniform(0, 2 * np.pi, (12, 1))
    start, swing_s = rng.random(), spread / np.sqrt(6) / (2 * np.pi * rates_hz)
    return lambda t: start + rate_hz * (t + (swing_s * np.sin(2 * np.pi * rates_hz * t + phases)).sum(0))


def breathing(rng: np.random.Generator, per_min: float, depth_m: float = 0.005, spread: float = 0.03) -> Motion:
    """The chest's displacement: it rests a little after each breath out."""
    count, depth = cycles(rng, per_min / 60, spread), wander(rng, 0.01, 0.08)
    return lambda t: -depth_m * (1 + 0.1 * depth(t)) * np.abs(np.sin(np.pi * count(t))) ** 2.5


def pulse(rng: np.random.Generator, per_min: float, depth_m: float = 0.0002, spread: float = 0.01) -> Motion:
    count = cycles(rng, per_min / 60, spread)
    return lambda t: -depth_m * np.sin(np.pi * count(t)) ** 4


def glinting(rng: np.random.Generator, body: Body) -> Body:
    """As a surface moves, its bright spot slides and fades, so a real trace is ragged where a point's is smooth."""
    periods_m, phases = rng.uniform(0.08, 0.5, (2, _MOST_PARTS, 1)), rng.uniform(0, 2 * np.pi, (2, _MOST_PARTS, 1))
    speed_share, fade_share = rng.uniform(0, 0.25), rng.uniform(0, 0.9)

    def ragged(t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        ranges_m, amplitudes = body(t)
        own = np.arange(len(ranges_m)) % _MOST_PARTS
        slide, fade = np.sin(2 * np.pi * ranges_m / periods_m[:, own] + phases[:, own])
        return ranges_m + speed_share * periods_m[0, own] / (2 * np.pi) * slide, amplitudes * (1 + fade_share * fade)

    return ragged


def point(range_m: float, amplitude: complex, *motions: Motion) -> Body:
    """One reflector, displaced by the sum of `motions`."""

    def body(t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return (np.full(t.shape, range_m) + sum(motion(t) for motion in motions))[None], np.full((1, len(t)), amplitude)

    return body


def during(start_s: float, stop_s: float, body: Body) -> Body:
    return scaled(body, lambda t: (t >= start_s) & (t < stop_s))


def scaled(body: Body, gain: Motion) -> Body:
    def changed(t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        range_m, amplitude = body(t)
        return range_m, amplitude * gain(t)

    return changed
