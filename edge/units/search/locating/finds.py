"""Finds: each breathing rhythm that a spot heard, and how well that spot's place is known."""

import math
import statistics
from dataclasses import dataclass
from typing import Any

METRES_PER_DEG = 111_320  # on a sphere; wrong by 0.7% at most, which is centimetres across a site
GPS_ERROR_M = 1.0  # one standard deviation on each axis, for a receiver under open sky
ALTITUDE_NOISE_M = 4.0  # GPS altitudes of one level differ by this much: twice their error of 2 m
RELIEF_M = 0.5  # how uneven the top of the rubble is taken to be
UNKNOWN_HOVER_M = 2.0  # the doubt in the height of a hovering drone that did not record it
NEIGHBOURHOOD_M = 30.0  # spots this close stand on one pile

Spot = dict[str, Any]
Degrees = tuple[float, float]
"""Latitude and longitude."""


@dataclass(frozen=True, eq=False)
class Find:
    """One with a position and a range."""

    spot: int
    position_deg: Degrees
    range_m: float
    breaths_per_min: float | None = None
    machine_like: bool = False
    gps_error_m: float = GPS_ERROR_M
    height_m: float = 0.0
    height_error_m: float = RELIEF_M


def offset_m(origin_deg: Degrees, position_deg: Degrees) -> tuple[float, float]:
    """East and north."""
    east_deg = (position_deg[1] - origin_deg[1] + 180) % 360 - 180
    north_deg = position_deg[0] - origin_deg[0]
    return METRES_PER_DEG * east_deg * math.cos(math.radians(origin_deg[0])), METRES_PER_DEG * north_deg


def moved_deg(origin_deg: Degrees, east_m: float, north_m: float) -> Degrees:
    latitude_deg = origin_deg[0] + north_m / METRES_PER_DEG
    longitude_deg = origin_deg[1] + east_m / (METRES_PER_DEG * math.cos(math.radians(origin_deg[0])))
    return float(min(max(latitude_deg, -90), 90)), float((longitude_deg + 180) % 360 - 180)


def distance_m(one_deg: Degrees, other_deg: Degrees) -> float:
    return math.hypot(*offset_m(one_deg, other_deg))


def position_of(spot: Spot) -> Degrees | None:
    latitude_deg, longitude_deg = spot.get("latitude_deg"), spot.get("longitude_deg")
    return None if latitude_deg is None or longitude_deg is None else (latitude_deg, longitude_deg)


def rhythms_of(spot: Spot) -> list[dict[str, Any]]:
    """A record that lists no `people` holds its one rhythm at the top level."""
    return (spot.get("people") or [spot]) if spot.get("verdict") == "person" else []


def finds_of(spots: list[Spot], gps_error_m: float | None) -> tuple[list[Find], list[tuple[Spot, dict[str, Any]]]]:
    """The finds that can be placed, and the spot and rhythm of each that cannot."""
    finds, unplaced = [], []
    for spot in spots:
        position_deg = position_of(spot)
        for rhythm in rhythms_of(spot):
            if position_deg is None or rhythm.get("range_m") is None:
                unplaced.append((spot, rhythm))
                continue
            find = Find(
                spot=spot["spot"],
                position_deg=position_deg,
                range_m=rhythm["range_m"],
                breaths_per_min=rhythm.get("breaths_per_min"),
                machine_like=bool(rhythm.get("machine_like")),
                gps_error_m=gps_error_m or spot.get("gps_error_m") or GPS_ERROR_M,
                height_m=max(spot.get("height_m") or 0.0, 0.0),
                height_error_m=_height_error_m(spot, position_deg, spots),
            )
            finds.append(find)
    return finds, unplaced


def _height_error_m(spot: Spot, position_deg: Degrees, spots: list[Spot]) -> float:
    """GPS altitude is noisier than most piles are uneven, so it never moves a spot: it can only cast doubt on one."""
    is_height_unknown = spot.get("platform") == "hovering" and spot.get("height_m") is None
    error_m = UNKNOWN_HOVER_M if is_height_unknown else RELIEF_M
    if spot.get("altitude_m") is None:
        return error_m
    levels_m = [
        _ground_m(other)
        for other in spots
        if other.get("altitude_m") is not None
        and (other_deg := position_of(other))
        and distance_m(position_deg, other_deg) < NEIGHBOURHOOD_M
    ]
    step_m = abs(_ground_m(spot) - statistics.median(levels_m))
    return math.hypot(error_m, max(step_m - ALTITUDE_NOISE_M, 0))


def _ground_m(spot: Spot) -> float:
    return spot["altitude_m"] - (spot.get("height_m") or 0)
