"""From clouds of points to people, ten times a second.

Everything that moves is followed, reflections too. A thing becomes a person once it has earned the credit.
"""

import math
from collections import deque
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from ..signals import Cloud
from .furniture import Furniture
from .reflections import Reflections
from .things import WALKING_MPS, Points, Thing, spread_at, squared_distances

STEP_S = 0.1
UNPROVEN_S = 20.0
"""This much of a thing's past is kept, for when it proves to be a person."""
_KEPT_STEPS = round(UNPROVEN_S / STEP_S)
# In squared standard deviations.
_GATE = 12  # to own a point
_CLEAR_OF_ALL = 16  # to begin another thing
_TALLEST_M = 3.0  # a point further above or below the radar is outside the room
_NEAREST_M = 0.2  # and a nearer one is the antennas' leakage
_SURE_S = 0.6  # of credit, to be a person
_MOST_DEBT_S = 1.0
# How long a thing lasts unseen.
_STRAY_S = 0.45
_STIRRING_STRAY_S = 2.5  # a walker who passes at its range hides it
_WALKER_S = 1.5  # crossing the beam, a walker has no radial speed for about a second
_BREATHER_S = 8.0  # the longest pause between breaths
_SITTER_S = 30.0  # on a source that shows no breathing
# The odds of owning a point, against a person in view.
_STRAY_ODDS = 0.2
_UNSEEN_ODDS = 0.02
# By whether a thing is likely: how near to another, and for how long, before it is the same.
_TWINS_M_S = {True: (0.3, 3.0), False: (0.6, 0.3)}
_MOST_THINGS = 40  # bounds the work in a storm of points


@dataclass(frozen=True)
class Place:
    """Where one person is at one moment: right, ahead and up from the radar. None for an axis that it lacks."""

    track: int
    time_s: float
    x_m: float | None
    y_m: float
    z_m: float | None
    speed_mps: float
    unseen_s: float
    """For how long the place has been an estimate."""


class Tracker:
    """The streaming form of `follow`."""

    def __init__(self) -> None:
        self.things: list[Thing] = []
        self._unreported: dict[Thing, deque[Place]] = {}
        self._resting_s = _SITTER_S
        self._held: list[Cloud] = []
        self._furniture, self._reflections = Furniture(), Reflections()
        self._time_s = -math.inf
        self._count = 0

    @property
    def present(self) -> set[int]:
        """The tracks that have not ended."""
        return {thing.number for thing in self.things if thing.number}

    def __call__(self, cloud: Cloud) -> list[Place]:
        """Takes the next cloud, and gives everyone's new places. A newcomer's begin before they counted."""
        self._held.append(cloud)
        self._resting_s = _BREATHER_S if cloud.shows_breathing else _SITTER_S
        if cloud.time_s + 1.5 * cloud.duration_s - self._held[0].time_s < STEP_S:
            return []
        clouds, self._held = self._held, []
        time_s = sum(each.time_s for each in clouds) / len(clouds)
        step_s = time_s - self._time_s if self.things else STEP_S
        self._time_s = time_s

        self.things = [thing for thing in self.things if not self._is_over(thing, step_s)]
        for thing in self.things:
            thing.advance(step_s)
        points = Points.of(clouds)
        is_in_the_room = (np.abs(points.height_m) < _TALLEST_M) & (np.hypot(*points.place_m.T) > _NEAREST_M)
        self._begin(self._share_out(points.where(is_in_the_room), step_s), step_s)
        for thing in self.things[: _MOST_THINGS - len(self.things)]:
            if thing.is_likely and (other := thing.part()):
                self.things.append(other)
                self._unreported[other] = self._unreported.get(thing, deque(maxlen=_KEPT_STEPS)).copy()
        for thing in self.things:
            self._judge(thing, min(step_s, 2 * STEP_S))
        return self._report(cloud.axes)

    def _is_over(self, thing: Thing, step_s: float) -> bool:
        lasts_s = _WALKER_S if thing.was_walking else self._resting_s
        if not thing.number:
            moves, stirs = thing.levels
            lasts_s = min(lasts_s, _STIRRING_STRAY_S if thing.is_resting and stirs > moves else _STRAY_S)
        is_lost = thing.unseen_s + step_s - STEP_S > lasts_s
        is_disproved = bool(thing.number) and thing.credit_s < 0
        return is_lost or is_disproved or thing.twin_s > _TWINS_M_S[thing.is_likely][1]

    def _share_out(self, points: Points, step_s: float) -> Points:
        """Returns the points that are clear of every thing, and could be another."""
        distances, odds = np.full((2, len(self.things) + 1, len(points.strength)), [[[np.inf]], [[1e-300]]])
        for row, thing in enumerate(self.things):
            distances[row], likelihood = thing.fit(points)
            odds[row] = (
                likelihood * (1 if thing.is_likely else _STRAY_ODDS) * (_UNSEEN_ODDS + math.exp(-thing.unseen_s))
            )
        is_person = np.array([bool(thing.number) for thing in self.things] + [False])
        is_near_someone = (distances[is_person] < _CLEAR_OF_ALL).any(0)
        is_furniture = self._furniture(points, is_near_someone, self._time_s)
        is_still = points.velocity_mps == 0
        odds[:-1] *= ((distances < _GATE) & ~is_furniture & (~is_still | is_person[:, None]))[:-1]
        owners, sureness = odds.argmax(0), odds.max(0) / odds.sum(0)
        for row, thing in enumerate(self.things):
            thing.see(points.where(owners == row), sureness[owners == row], step_s)
        is_moving = ~(is_still | is_furniture)
        moving = points.where(is_moving)
        return moving.where(self._reflections.stand_out(moving) & (distances.min(0)[is_moving] > _CLEAR_OF_ALL))

    def _begin(self, points: Points, step_s: float) -> None:
        while len(points.strength) and len(self.things) < _MOST_THINGS:
            seed_m = points.place_m[points.strength.argmax()]
            is_near = squared_distances(points.place_m - seed_m, spread_at(seed_m)) < _GATE
            self.things.append(Thing(seed_m))
            self.things[-1].see(points.where(is_near), np.ones(is_near.sum()), step_s)
            points = points.where(~is_near)

    def _judge(self, thing: Thing, step_s: float) -> None:
        thing.credit_s = max(thing.credit_s + step_s * self._reflections.credit_rate(thing, self.things), -_MOST_DEBT_S)
        if not thing.number and thing.credit_s >= _SURE_S:
            self._count += 1
            thing.number = self._count
        has_twin = any(
            other.credit_s > thing.credit_s
            and thing.distance_m(other) < _TWINS_M_S[thing.is_likely][0]
            and math.dist(thing.state[2:], other.state[2:]) < WALKING_MPS
            for other in self.things
        )
        thing.twin_s = has_twin * (thing.twin_s + step_s)

    def _report(self, axes: str) -> list[Place]:
        places = list[Place]()
        self._unreported = {thing: self._unreported.get(thing, deque(maxlen=_KEPT_STEPS)) for thing in self.things}
        for thing, unreported in self._unreported.items():
            x_m, y_m, z_m = (thing.direction * thing.range_m).tolist()
            at_m = (x_m if "x" in axes else None, y_m, z_m if "z" in axes else None)
            unreported.append(Place(0, self._time_s, *at_m, thing.speed_mps, thing.unseen_s))
            while thing.number and unreported:
                places.append(replace(unreported.popleft(), track=thing.number))
        return places


def unknown_track(track: int, known: Collection[int]) -> ValueError:
    there = f"choose from {', '.join(map(str, sorted(known)))}, as `lifesign track` lists them"
    return ValueError(f"there is no track {track}; " + (there if known else "nobody was found, so leave out --track"))
