"""A cloud of guesses at a person's place, depth and rubble, weighed by the ranges that were measured."""

import functools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from .finds import Degrees, Find, offset_m

INDEX = (1.0, 3.0)  # the refractive index, from voids of air to damp concrete
DEEPEST_M = 10.0  # breathing is hardly heard through more rubble
RANGE_ERROR_M = 0.5  # a fifth of the comb's range bin
PATH_ERROR = 0.03  # of the range: no two paths cross the same rubble
TAIL_DEGREES = 12  # errors follow Student's t, so that one echo by a detour does not decide the place
NEAR_M = 10.0  # echoes fade, so a person is likelier within this of the spots that heard them than far beyond
FADING = 2  # beyond it, the chance falls with the fourth power of distance, as an echo does
REACH_ERRORS = 4  # nobody lies further beyond a range than this many of its errors
GUESSES = 2**15  # leaves some hundreds where six spots agree
NEGLIGIBLE_LOG_WEIGHT = -9.0  # below the best guess's
ZOOM_MARGIN = 0.15  # of the box, for what lay between the guesses
FEWEST_TO_ZOOM_ON = 32  # fewer guesses could lie all on one side of the truth
_EVEN_STEPS = 1.1673039782614187 ** -np.arange(1.0, 5.0)  # Roberts' sequence, by the root of x^5 = x + 1

Span = tuple[float, float]


@dataclass(frozen=True)
class Cloud:
    origin_deg: Degrees
    guesses: np.ndarray
    """(4, guesses): east, north and depth in metres, and the index."""

    def expected_range_m(self, find: Find) -> tuple[np.ndarray, np.ndarray]:
        """What this find's spot would measure if each guess were true, and the error of that."""
        east_m, north_m, depth_m, index = self.guesses
        spot_east_m, spot_north_m = offset_m(self.origin_deg, find.position_deg)
        across_m2 = (east_m - spot_east_m) ** 2 + (north_m - spot_north_m) ** 2
        down_m = depth_m + find.height_m
        # GPS error sideways lengthens the path, on average.
        path_m2 = across_m2 + down_m**2 + find.gps_error_m**2
        # The path is straight, and only its share below the ground is slowed.
        slowing = 1 + (index - 1) * depth_m / down_m
        range_m = slowing * np.sqrt(path_m2)
        gps_m2 = find.gps_error_m**2 * (across_m2 + find.gps_error_m**2) / path_m2
        height_m2 = find.height_error_m**2 * down_m**2 / path_m2
        error_m2 = RANGE_ERROR_M**2 + (PATH_ERROR * range_m) ** 2 + slowing**2 * (gps_m2 + height_m2)
        return range_m, np.sqrt(error_m2)

    def log_density(self, find: Find) -> np.ndarray:
        """Of the find's range, for each guess."""
        return log_density(find.range_m, *self.expected_range_m(find))

    def log_weights(self, finds: Sequence[Find]) -> np.ndarray:
        spots_m = np.array([offset_m(self.origin_deg, find.position_deg) for find in finds], np.float32)
        from_middle_m = self.guesses[:2] - spots_m.mean(axis=0)[:, None]
        distance_m2 = (from_middle_m**2).sum(axis=0) + self.guesses[2] ** 2
        log_prior = -FADING * np.log1p(distance_m2 / NEAR_M**2)
        return sum((self.log_density(find) for find in finds), log_prior)

    def drawn(self, log_weights: np.ndarray, count: int) -> "Cloud":
        """So many guesses that weigh alike."""
        shares = np.cumsum(np.exp(log_weights - log_weights.max()), dtype=float)
        chosen = np.searchsorted(shares, (np.arange(count) + 0.5) / count * shares[-1])
        return Cloud(self.origin_deg, self.guesses[:, chosen])

    def mixed(self, others: list[tuple[float, "Cloud"]]) -> "Cloud":
        """As many guesses, of which each other cloud gives its share."""
        chance = np.random.default_rng(0)
        count = self.guesses.shape[1]
        parts = []
        for share, other in others:
            shift = np.array([*offset_m(self.origin_deg, other.origin_deg), 0, 0], np.float32)
            parts.append(chance.choice(other.guesses, int(share * count), axis=1) + shift[:, None])
        parts.append(chance.permutation(self.guesses, axis=1))
        return Cloud(self.origin_deg, np.hstack(parts)[:, :count])


def log_density(measured_m: float | np.ndarray, expected_m: np.ndarray, error_m: np.ndarray) -> np.ndarray:
    misfit = (measured_m - expected_m) / error_m
    return -(TAIL_DEGREES + 1) / 2 * np.log1p(misfit**2 / TAIL_DEGREES) - np.log(error_m * (2 * np.pi) ** 0.5)


def reach_m(find: Find) -> float:
    """The furthest that its person can be from the spot."""
    return find.range_m + REACH_ERRORS * (find.gps_error_m + RANGE_ERROR_M)


def nearest(finds: Iterable[Find]) -> Find:
    return min(finds, key=lambda find: (find.range_m, find.spot))


def posterior(finds: Sequence[Find], index: Span, count: int, zooms: int) -> Cloud:
    """`count` equally likely guesses at the one person whom all these finds heard."""
    anchor = nearest(finds)
    reach = reach_m(anchor)
    shallowest_m = 0.1  # keeps the share of the path below the ground defined
    box = np.array([(-reach, reach), (-reach, reach), (shallowest_m, min(DEEPEST_M, reach)), index])
    cloud = _filled(anchor.position_deg, box)
    log_weights = cloud.log_weights(finds)
    for _ in range(zooms):
        box = _zoomed(box, cloud, log_weights)
        cloud = _filled(anchor.position_deg, box)
        log_weights = cloud.log_weights(finds)
    return cloud.drawn(log_weights, count)


def _filled(origin_deg: Degrees, box: np.ndarray) -> Cloud:
    low, high = box.astype(np.float32).T[:, :, None]
    return Cloud(origin_deg, low + (high - low) * _even_points())


def _zoomed(box: np.ndarray, cloud: Cloud, log_weights: np.ndarray) -> np.ndarray:
    least_of_best = np.partition(log_weights, -FEWEST_TO_ZOOM_ON)[-FEWEST_TO_ZOOM_ON]
    likely = cloud.guesses[:, log_weights >= min(least_of_best, log_weights.max() + NEGLIGIBLE_LOG_WEIGHT)]
    margin = ZOOM_MARGIN * np.ptp(likely, axis=1)
    low = np.maximum(likely.min(axis=1) - margin, box[:, 0])
    high = np.minimum(likely.max(axis=1) + margin, box[:, 1])
    return np.stack([low, high], axis=1)


@functools.cache
def _even_points() -> np.ndarray:
    """They fill the unit box more evenly than chance, and make a survey's answer the same each time."""
    return ((0.5 + np.outer(_EVEN_STEPS, np.arange(GUESSES))) % 1).astype(np.float32)
