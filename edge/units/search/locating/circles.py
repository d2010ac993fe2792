"""The circle that holds a person, and the spot that would shrink it most."""

from dataclasses import replace

import numpy as np

from .cloud import Cloud, log_density
from .finds import Degrees, Find, moved_deg

CONFIDENCE = 0.9
CENTRING_STEPS = 4  # the centre has stopped moving by then
BEARINGS = 12  # at which a next spot is tried
STEPS_M = (2.5, 5.0, 8.0)  # from the centre; much further off, the person may not be heard
GUESSES_TO_PLAN_WITH = 500
OUTCOMES = 50  # imagined measurements at each next spot


def circle_m(places_m: np.ndarray) -> tuple[np.ndarray, float]:
    """The centre and radius for (2, guesses). The tenth outside is left out of the centre, which it would drag."""
    centre_m = places_m.mean(axis=1)
    for _ in range(CENTRING_STEPS):
        distances_m = distances_from_m(centre_m, places_m)
        centre_m = places_m[:, distances_m <= np.quantile(distances_m, CONFIDENCE)].mean(axis=1)
    return centre_m, float(np.quantile(distances_from_m(centre_m, places_m), CONFIDENCE))


def distances_from_m(centre_m: np.ndarray, places_m: np.ndarray) -> np.ndarray:
    return np.hypot(*(places_m - centre_m[:, None]))


def next_spot(cloud: Cloud, centre_m: np.ndarray, like: Find) -> tuple[Degrees, float]:
    """Where to measure as `like` was measured, and the radius to expect if the person is heard there."""
    chance = np.random.default_rng(0)
    few = Cloud(cloud.origin_deg, chance.choice(cloud.guesses, GUESSES_TO_PLAN_WITH, replace=False, axis=1))
    noise = chance.standard_normal(OUTCOMES)
    angles = 2 * np.pi * np.arange(BEARINGS) / BEARINGS
    steps_m = [
        (0.0, 0.0),
        *((step_m * np.sin(angle), step_m * np.cos(angle)) for step_m in STEPS_M for angle in angles),
    ]
    spots_deg = [moved_deg(cloud.origin_deg, *(centre_m + step_m)) for step_m in steps_m]
    radii_m = [_expected_radius_m(few, replace(like, position_deg=spot_deg), noise) for spot_deg in spots_deg]
    best = int(np.argmin(radii_m))
    return spots_deg[best], radii_m[best]


def _expected_radius_m(cloud: Cloud, find: Find, noise: np.ndarray) -> float:
    """The first guesses take turns at being the truth. Arrays are (outcomes, guesses)."""
    range_m, error_m = cloud.expected_range_m(find)
    measured_m = range_m[:OUTCOMES] + noise * error_m[:OUTCOMES]
    weights = np.exp(log_density(measured_m[:, None], range_m, error_m))
    weights /= weights.sum(axis=1, keepdims=True)
    east_m, north_m = cloud.guesses[:2]
    distances_m = np.hypot(east_m - (weights @ east_m)[:, None], north_m - (weights @ north_m)[:, None])
    order = distances_m.argsort(axis=1)
    is_enough = np.take_along_axis(weights, order, axis=1).cumsum(axis=1) >= CONFIDENCE
    sorted_m = np.take_along_axis(distances_m, order, axis=1)
    return float(sorted_m[np.arange(OUTCOMES), is_enough.argmax(axis=1)].mean())
