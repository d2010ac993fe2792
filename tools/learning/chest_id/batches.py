"""Batches of chest vibration for training: the same people on different days, varied as days vary."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

Rng = np.random.Generator
PEOPLE_IN_BATCH = 32
_MOST_DAYS = 4  # people with more are drawn no more often
_FINER = 4  # samples for each one, from which another pace is picked
_RIPPLES = 5  # cosines across the band, which make a smooth filter
# One day against another, as deviations.
_TILT_RAD, _DAY_RIPPLE, _DAY_PACE, _MOST_NOISE = (0.1, 0.1, 0.2), 0.075, 0.03, 0.2
# One made-up population against the real one.
_TURN_RAD, _POPULATION_RIPPLE, _POPULATION_PACE = 0.2, 0.15, 0.2


@dataclass(frozen=True, eq=False)
class Recording:
    person: str
    session: str
    motion: np.ndarray
    """(frames, 3 or 6, 300)"""

    @property
    def acc(self) -> np.ndarray:
        return self.motion[:, :3]


def pairs_of_days(rng: Rng, days: Sequence[Sequence[np.ndarray]], count: int) -> tuple[np.ndarray, np.ndarray]:
    """Frames, and whose they are. `days` holds each person's recordings. The second half is the first on other days."""
    chances = np.minimum([len(own) for own in days], _MOST_DAYS)
    people = rng.choice(len(days), min(count, len(days)), False, chances / chances.sum())
    pairs = np.array([np.resize(rng.permutation(len(days[person])), 2) for person in people])
    chosen = (days[person][day] for person, day in zip(np.tile(people, 2), pairs.T.ravel(), strict=True))
    return np.array([each[rng.integers(len(each))] for each in chosen]), np.tile(people, 2)


def on_another_day(rng: Rng, motion: np.ndarray) -> np.ndarray:
    """Each frame tilted, filtered, at another heart rate, and with noise."""
    count = len(motion)
    tilted = Rotation.from_rotvec(rng.normal(0, 1, (count, 3)) * _TILT_RAD).as_matrix() @ motion
    ripples = rng.normal(0, _DAY_RIPPLE, (count, 3, _RIPPLES))
    varied = _filtered_and_paced(rng, tilted, ripples, rng.lognormal(0, _DAY_PACE, (count, 1)))
    noise = varied.std((1, 2), keepdims=True) * rng.uniform(0, _MOST_NOISE, (count, 1, 1))
    return (varied + noise * rng.standard_normal(varied.shape)).astype(np.float32)


def as_another_population(rng: Rng, motion: np.ndarray) -> np.ndarray:
    """One large change to every frame. That makes new people, who differ and vary just as real ones do."""
    mirrors = rng.choice([-1, 1], (3, 1))
    turned = mirrors * (Rotation.from_rotvec(rng.normal(0, _TURN_RAD, 3)).as_matrix() @ motion)
    ripples = rng.normal(0, _POPULATION_RIPPLE, (1, 3, _RIPPLES))
    pace = np.exp(rng.uniform(-_POPULATION_PACE, _POPULATION_PACE, (1, 1)))
    return _filtered_and_paced(rng, turned, ripples, pace)


def _filtered_and_paced(rng: Rng, motion: np.ndarray, ripples: np.ndarray, pace: np.ndarray) -> np.ndarray:
    samples = motion.shape[2]
    cosines = np.cos(np.outer(np.arange(1, _RIPPLES + 1), np.linspace(0, np.pi, samples // 2 + 1)))
    fine = np.fft.irfft(np.fft.rfft(motion) * np.exp(ripples @ cosines), _FINER * samples) * _FINER
    times = rng.uniform(0, samples, (len(motion), 1)) + np.arange(samples) * pace
    return np.take_along_axis(fine, (_FINER * (times % samples)).astype(int)[:, None], 2).astype(np.float32)
