"""The people of a survey."""

import statistics
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from .circles import CONFIDENCE, circle_m, distances_from_m, next_spot
from .cloud import INDEX, Cloud, Span, nearest, posterior
from .finds import Spot, distance_m, finds_of, moved_deg, offset_m, position_of
from .grouping import Grouped, group

GUESSES_OF_A_PERSON = 4000  # fix the radius to a few percent
ZOOMS = 2  # enough for dozens of spots with a precise GPS
SAME_PLACE_ERRORS = 1.5  # spots that scatter by less than this many GPS errors may be one place, or one line
LEAST_BLUR_M = 0.5  # however precise the GPS, ranges cannot tell closer spots apart
ONE_HOLE_M = 4.0  # one hole reaches places this close, so they need not be told apart
RING_OFF_CENTRE = 0.4  # of the radius: guesses whose centre is further from the spots do not surround them
_MIDDLE = ((1 - CONFIDENCE) / 2, 0.5, (1 + CONFIDENCE) / 2)


@dataclass(frozen=True)
class Place:
    latitude_deg: float
    longitude_deg: float
    radius_m: float


@dataclass(frozen=True)
class Located:
    """Every radius and span holds the truth nine times in ten."""

    person: int
    spots: list[int]
    ranges_m: list[float | None]
    """As each of the spots measured it."""
    breaths_per_min: float | None
    machine_like: bool
    """At least half of the finds were as steady as a machine."""
    shape: Literal["point", "mirror", "ring", "unplaced"]
    latitude_deg: float | None = None
    longitude_deg: float | None = None
    radius_m: float | None = None
    depth_m: float | None = None
    depth_span_m: Span | None = None
    ring_m: Span | None = None
    """For a ring: how far from its centre, over the ground."""
    either: list[Place] | None = None
    """For a mirror: the place on each side of the line of spots, the likelier first."""
    next_spot: Place | None = None
    """Its radius is the one to expect after measuring there."""
    reason: str | None = None
    """Why there is no place."""


def locate(
    spots: list[Spot], gps_error_m: float | None = None, index: Span = INDEX, *, plan: bool = True
) -> list[Located]:
    """People in the order of their first spots, and then each find that cannot be placed.

    `none` spots are not used: rubble can hide a person from a spot right above them.
    `gps_error_m` overrules the records, and `plan=False` saves the search for next spots.
    """
    finds, unplaced = finds_of(spots, gps_error_m)
    groups = sorted(group(finds, index), key=lambda grouped: (grouped.finds[0].spot, grouped.finds[0].range_m))
    people = [_placed(number, grouped, index, plan) for number, grouped in enumerate(groups, 1)]
    return people + [_unplaced(number, *find) for number, find in enumerate(unplaced, len(people) + 1)]


def _unplaced(number: int, spot: Spot, rhythm: dict[str, Any]) -> Located:
    return Located(
        person=number,
        spots=[spot["spot"]],
        ranges_m=[rhythm.get("range_m")],
        breaths_per_min=rhythm.get("breaths_per_min"),
        machine_like=bool(rhythm.get("machine_like")),
        shape="unplaced",
        reason="the radar gave no range" if position_of(spot) else "the spot has no position",
    )


def _placed(number: int, grouped: Grouped, index: Span, plan: bool) -> Located:
    finds = grouped.finds
    # Doubt over whose find is whose widens the circle.
    cloud = posterior(finds, index, GUESSES_OF_A_PERSON, ZOOMS).mixed(grouped.otherwise)
    places_m = cloud.guesses[:2].astype(float)
    spots_m = np.array([offset_m(cloud.origin_deg, find.position_deg) for find in finds]).T
    middle_m = spots_m.mean(axis=1)
    variances_m2, axes = np.linalg.eigh(np.cov(spots_m, bias=True))
    blur_m = SAME_PLACE_ERRORS * max(statistics.median(find.gps_error_m for find in finds), LEAST_BLUR_M)
    is_one_line, is_one_place = variances_m2 < blur_m**2

    centre_m, radius_m = circle_m(places_m)
    ring_m = either = None
    surrounds_spots = np.hypot(*(centre_m - middle_m)) < RING_OFF_CENTRE * radius_m
    if len(finds) == 1 or (is_one_place and surrounds_spots and radius_m > ONE_HOLE_M):
        centre_m = middle_m
        distances_m = distances_from_m(centre_m, places_m)
        radius_m = float(np.quantile(distances_m, CONFIDENCE))
        inner_m, _, outer_m = np.quantile(distances_m, _MIDDLE).tolist()
        ring_m = (inner_m, outer_m)
    elif is_one_line:
        either = _mirror_images(cloud, is_left=axes[:, 0] @ (places_m - middle_m[:, None]) > 0)

    latitude_deg, longitude_deg = moved_deg(cloud.origin_deg, *centre_m)
    for side in either or ():  # the circle holds both sides whole
        to_side_m = distance_m((latitude_deg, longitude_deg), (side.latitude_deg, side.longitude_deg))
        radius_m = max(radius_m, to_side_m + side.radius_m)
    shallow_m, depth_m, deep_m = np.quantile(cloud.guesses[2], _MIDDLE).tolist()
    rates = [find.breaths_per_min for find in finds if find.breaths_per_min]
    person = Located(
        person=number,
        spots=[find.spot for find in finds],
        ranges_m=[find.range_m for find in finds],
        breaths_per_min=statistics.median(rates) if rates else None,
        machine_like=2 * sum(find.machine_like for find in finds) >= len(finds),
        shape="ring" if ring_m else "mirror" if either else "point",
        latitude_deg=latitude_deg,
        longitude_deg=longitude_deg,
        radius_m=radius_m,
        depth_m=depth_m,
        depth_span_m=(shallow_m, deep_m),
        ring_m=ring_m,
        either=either,
    )
    if not plan:
        return person
    spot_deg, expected_m = next_spot(cloud, centre_m, nearest(finds))
    return replace(person, next_spot=Place(*spot_deg, min(expected_m, radius_m)))


def _mirror_images(cloud: Cloud, is_left: np.ndarray) -> list[Place] | None:
    """None if one side is ruled out, or if the two are as good as one place."""
    likelier = is_left if is_left.mean() >= 0.5 else ~is_left
    if likelier.mean() > CONFIDENCE:
        return None
    circles = [circle_m(cloud.guesses[:2, side].astype(float)) for side in (likelier, ~likelier)]
    if np.hypot(*(circles[0][0] - circles[1][0])) < ONE_HOLE_M:
        return None
    return [Place(*moved_deg(cloud.origin_deg, *centre_m), radius_m) for centre_m, radius_m in circles]
