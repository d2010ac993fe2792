"""One thing that moves, person or not, and the Kalman filter that follows it.

It is followed by its range and bearing alone, since heights are often wild: as x, and what is left of the range.
"""

import copy
import math
from collections import deque
from typing import NamedTuple

import numpy as np

from ..signals import Cloud

WALKING_MPS = 0.5
_STIRRING_MPS = 0.15  # a breath or a sway is slower
_BODY_M = 0.2  # the spread of a person's points
_BEARING_RAD = 0.05  # and what an error of angle adds
_CENTRE_SHARE = 0.5  # of that spread, by which their centre wanders over the body
_TRUNK_MPS, _LIMBS_MPS = 0.35, 1.5  # the spreads of their speeds
_LIMBS_SHARE = 0.3
_AGILITY_MPS = 0.9  # how far a velocity wanders in a second
_PACE_MPS = 1.2  # of someone unknown
_BRAKING_S = 0.5  # whoever is not seen to move is taken to be stopping
_CAUTION = 4  # the power by which a doubt of whose points these are widens their spread
_COASTING_S = 1.0  # unseen for longer, a thing stays put, or its gate would grow to take in the room
_SETTLING_S = 0.4  # without a quick point, after which someone rests
_LIKELY_S = 0.15  # of credit
_WAKING_S, _WAKING_POINTS = 0.35, 3  # after a longer pause, fewer points may be strays, unless more follow as soon
_HEIGHTS_KEPT = 40  # steps
# What a step's heights keep of their weight at each later one. A fall must show at once; but the echoes of a body that
# only breathes interfere, and put it a metre off for seconds on end, mostly while they fade.
_MOVING_FADE, _STIRRING_FADE = 0.7, 0.96
_HEIGHT_M, _WILD_HEIGHTS = 0.5, 0.15  # the spread of a body's heights, and the odds of one that means nothing
DROP_M, DROP_STEPS = 0.4, 5
"""Whoever sinks so far within so many steps and vanishes has fallen. They have not left, and sitting is slower."""
_ASIDES_KEPT, _FEWEST_ASIDES = 15, 16  # steps, and points in them
_PARTED_M, _TWO_HEAPS = 0.3, 0.87  # the spread of two abreast; and their mean distance against it, 0.8 for one heap
_PARTED_RAD = 0.075  # far off, errors of angle spread one person this wide
_RISING_S = 0.5
_FADING_S = 2.0  # a level outlasts a turn, in which a walker all but vanishes and their reflection need not


class Points(NamedTuple):
    place_m: np.ndarray
    """(points, 2)"""
    height_m: np.ndarray
    velocity_mps: np.ndarray
    strength: np.ndarray

    @staticmethod
    def of(clouds: list[Cloud]) -> "Points":
        x_m, y_m, z_m = np.nan_to_num(np.concatenate([cloud.xyz_m for cloud in clouds])).T
        velocity_mps = np.concatenate([cloud.velocity_mps for cloud in clouds])
        strength = np.concatenate([cloud.strength for cloud in clouds])
        return Points(np.column_stack([x_m, np.hypot(y_m, z_m)]), z_m, velocity_mps, np.maximum(strength, 1e-9))

    def where(self, chosen: np.ndarray) -> "Points":
        return Points(*(values[chosen] for values in self))

    @property
    def kinds(self) -> np.ndarray:
        """1 for a point that only stirs, and 0 for one that moves or whose speed is unknown."""
        return (np.abs(self.velocity_mps) < _STIRRING_MPS).astype(int)


def spread_at(place_m: np.ndarray) -> np.ndarray:
    """The covariance of a person's points."""
    across_m = np.array([place_m[1], -place_m[0]])
    return _BODY_M**2 * np.eye(2) + _BEARING_RAD**2 * np.outer(across_m, across_m)


def squared_distances(offsets_m: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """In standard deviations."""
    return ((offsets_m @ np.linalg.inv(covariance)) * offsets_m).sum(1)


class Thing:
    def __init__(self, place_m: np.ndarray) -> None:
        self.state = np.r_[place_m, 0, 0]
        """Place and velocity."""
        self._covariance = np.eye(4) * _PACE_MPS**2
        self._covariance[:2, :2] = spread_at(place_m)
        self.unseen_s, self._still_s = 0.0, math.inf
        self.was_walking = False
        """When last seen."""
        self.moved_to_m = self.range_m
        """Its range when it last moved. Later points only stir, and may be another's whom the radar cannot resolve."""
        self.levels = np.zeros(2)
        """The echo of what moves and of what only stirs."""
        self.sizes = np.zeros(2)
        """The most that each has been, as if at 1 m. The receiver's high-pass offsets half of the loss with range."""
        self.height_m = 0.0
        self._heights: deque[tuple[np.ndarray, np.ndarray, bool]] = deque(maxlen=_HEIGHTS_KEPT)
        self._past_heights_m: deque[float] = deque(maxlen=DROP_STEPS)
        self._asides: deque[tuple[np.ndarray, np.ndarray]] = deque(maxlen=_ASIDES_KEPT)
        self._touched_s = 0.0
        self.credit_s = self.twin_s = 0.0
        self.number = 0
        """0 until it counts as a person."""

    @property
    def place_m(self) -> np.ndarray:
        return self.state[:2]

    @property
    def range_m(self) -> float:
        return math.hypot(*self.place_m) + 1e-6

    @property
    def direction(self) -> np.ndarray:
        """A unit vector: right, ahead and up."""
        x_m, rest_m = self.place_m
        z_m = min(max(self.height_m, -abs(rest_m)), abs(rest_m))
        return np.array([x_m, math.sqrt(rest_m**2 - z_m**2), z_m]) / self.range_m

    @property
    def speed_mps(self) -> float:
        return math.hypot(*self.state[2:])

    @property
    def is_likely(self) -> bool:
        """A person, or on the way to it."""
        return bool(self.credit_s > _LIKELY_S or self.number)

    @property
    def is_resting(self) -> int:
        return int(self._still_s > _SETTLING_S)

    def distance_m(self, other: "Thing") -> float:
        return math.dist(self.place_m, other.place_m)

    def advance(self, step_s: float) -> None:
        onward, wander = np.eye(4), np.zeros((4, 4))
        onward[[0, 1], [2, 3]] = min(step_s, _COASTING_S)
        if self._still_s > step_s:
            onward[[2, 3], [2, 3]] = math.exp(-step_s / _BRAKING_S)
        if self.unseen_s < (_COASTING_S if self.was_walking else _WAKING_S):
            wander[[2, 3], [2, 3]] = _AGILITY_MPS**2 * step_s
        self.state = onward @ self.state
        self._covariance = onward @ (self._covariance + wander) @ onward.T
        if self.unseen_s > _COASTING_S and not self.was_walking:  # whoever rests unseen is where they were
            self.state[2:], self._covariance = 0, np.diag([_BODY_M**2 / 4] * 2 + [_TRUNK_MPS**2] * 2)
        self.unseen_s += step_s
        self._still_s += step_s
        self._touched_s += step_s

    def fit(self, points: Points) -> tuple[np.ndarray, np.ndarray]:
        """Each point's squared distance in standard deviations, and its likelihood."""
        spread = spread_at(self.place_m) + self._covariance[:2, :2]
        distances = squared_distances(points.place_m - self.place_m, spread)
        radial = self._readings()[2]
        off_mps, doubt = points.velocity_mps - radial @ self.state, radial @ self._covariance @ radial
        as_trunk, as_limb = _bell(off_mps, _TRUNK_MPS**2 + doubt), _bell(off_mps, _LIMBS_MPS**2)
        speeds = np.nan_to_num((1 - _LIMBS_SHARE) * as_trunk + _LIMBS_SHARE * as_limb, nan=1)
        heights = _WILD_HEIGHTS + np.exp(-(((points.height_m - self.height_m) / _HEIGHT_M) ** 2) / 2)
        return distances, speeds * heights * np.exp(-distances / 2) / np.sqrt(np.linalg.det(spread))

    def see(self, points: Points, sureness: np.ndarray, step_s: float) -> None:
        """`sureness` says for each point how likely it is to be this thing's own."""
        may_be_strays = self._touched_s > max(_WAKING_S, 1.5 * step_s) and len(sureness) < _WAKING_POINTS
        self._touched_s *= not len(sureness)
        if may_be_strays:
            points, sureness = points.where(sureness < 0), sureness[:0]
        levels = np.bincount(points.kinds, points.strength, 2)
        self.levels += (levels - self.levels) * -np.expm1(
            -step_s / np.where(levels > self.levels, _RISING_S, _FADING_S)
        )
        self.sizes = np.maximum(self.sizes, self.levels * self.range_m**2)
        self._still_s = 0.0 if levels[0] else self._still_s
        if len(sureness):
            self._correct(points, sureness)
        if levels[0]:
            self.moved_to_m = self.range_m

    def _readings(self) -> np.ndarray:
        """What turns the state into a place and a radial speed."""
        readings = np.eye(3, 4)
        readings[2, 2:] = self.place_m / self.range_m
        return readings

    def _correct(self, points: Points, sureness: np.ndarray) -> None:
        weights, readings = np.sqrt(points.strength) * sureness, self._readings()
        if self.unseen_s > _WAKING_S:  # the gate has grown, and may hold a reflection as well
            weights = weights * np.exp(-self.fit(points)[0] / 2)
        centre_m = weights @ points.place_m / weights.sum()
        surprise = np.r_[centre_m, _median(points.velocity_mps, weights)] - readings @ self.state
        noise = np.zeros((3, 3))
        noise[:2, :2] = spread_at(self.place_m) * (_CENTRE_SHARE**2 + 0.5 / len(weights))
        noise[2, 2] = _TRUNK_MPS**2 + surprise[2] ** 4  # a limb's speed, or one that has wrapped round, counts little
        if np.isnan(surprise[2]):
            surprise, readings, noise = surprise[:2], readings[:2], noise[:2, :2]
        noise /= (weights @ sureness / weights.sum()) ** _CAUTION  # in a crossing, each mostly keeps their course
        gain = self._covariance @ readings.T @ np.linalg.inv(readings @ self._covariance @ readings.T + noise)
        self.state = self.state + gain @ surprise
        self._covariance = self._covariance - gain @ readings @ self._covariance
        self._asides.append(((points.place_m - self.place_m) @ self._across, weights / weights.sum()))
        self._measure_height(points, weights / weights.mean())
        self._past_heights_m.append(self.height_m)
        is_sinking = self._past_heights_m[0] - self.height_m > DROP_M
        self.unseen_s, self.was_walking = 0.0, self.speed_mps > WALKING_MPS and not is_sinking

    def _measure_height(self, points: Points, weights: np.ndarray) -> None:
        only_stirs = bool(points.kinds.all())
        for _, older, only_stirred in self._heights:
            older *= _STIRRING_FADE if only_stirs and only_stirred else _MOVING_FADE
        share = min(points.strength.sum() / self.levels[1] / 2, 1) if only_stirs else 1
        self._heights.append((points.height_m, weights * share, only_stirs))
        heights_m, kept, _ = zip(*self._heights, strict=True)
        self.height_m = _median(np.concatenate(heights_m), np.concatenate(kept))

    @property
    def _across(self) -> np.ndarray:
        return np.array([self.place_m[1], -self.place_m[0]]) / self.range_m

    def _spread_aside(self) -> tuple[float, float, float]:
        """Of its latest points, across the line of sight: their middle, their mean distance from it, their variance."""
        asides_m, weights = map(np.concatenate, zip(*self._asides, strict=True))
        middle_m = np.average(asides_m, weights=weights)
        mean_m, variance = (np.average(np.abs(asides_m - middle_m) ** power, weights=weights) for power in (1, 2))
        return float(middle_m), float(mean_m), float(variance)

    @property
    def _has_a_shape(self) -> bool:
        points = sum(len(weights) for _, weights in self._asides)
        return len(self._asides) >= _ASIDES_KEPT // 2 and points >= _FEWEST_ASIDES

    @property
    def width_m(self) -> float:
        """The deviation of its latest points, across the line of sight. 0 until there are enough."""
        return math.sqrt(self._spread_aside()[2]) if self._has_a_shape else 0.0

    def part(self) -> "Thing | None":
        """If its points have lain in two heaps side by side, it moves to one, and the other is returned."""
        if self.unseen_s or not self._has_a_shape:
            return None
        middle_m, mean_m, variance = self._spread_aside()
        parted_m = max(_PARTED_M, _PARTED_RAD * self.range_m)
        if variance < parted_m**2 or mean_m**2 < _TWO_HEAPS**2 * variance:
            return None
        self._asides.clear()
        other, side_m = copy.deepcopy(self), math.copysign(mean_m, middle_m)
        self.state[:2] += (middle_m - side_m) * self._across
        other.state[:2] += (middle_m + side_m) * other._across
        other.number, other.credit_s = 0, min(self.credit_s, 2 * _LIKELY_S)
        return other


def _bell(offsets: np.ndarray, variance: float) -> np.ndarray:
    return np.exp(-(offsets**2) / (2 * variance)) / np.sqrt(variance)


def _median(values: np.ndarray, weights: np.ndarray) -> float:
    order = np.argsort(values)
    sums = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(sums, sums[-1] / 2)]])
