"""The people of a survey in plain words, for the terminal and the page."""

import math

from ...words import MACHINE_CAUTION, figure
from .locating import Located, Place
from .locating.finds import Spot, offset_m

FEW_SPOTS = 3  # fewer finds than this cannot contradict each other
_COMPASS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")


def count_words(people: list[Located], spots: list[Spot]) -> str:
    """Finds without a place are counted apart, since any of them may be the same person again."""
    unplaced = sum(person.shape == "unplaced" for person in people)
    placed = len(people) - unplaced
    machines = sum(person.machine_like for person in people if person.shape != "unplaced")
    moving = [spot["spot"] for spot in spots if spot["verdict"] == "movement"]
    parts = []
    if placed:
        parts.append(f"{placed} {'person' if placed == 1 else 'people'} placed")
    if machines:
        parts.append(f"{machines} of them as steady as a machine")
    if unplaced:
        parts.append(f"{unplaced} {'find' if unplaced == 1 else 'finds'} unplaced")
    if not people:
        parts.append("no breathing found, which does not prove that nobody is there")
    if moving:
        parts.append(f"movement at {spots_words(moving)} may be a person too")
    return "; ".join(parts)


def heading_words(person: Located) -> str:
    rate = figure(person.breaths_per_min, ", breathing {:.0f}/min")
    caution = f", {MACHINE_CAUTION}" if person.machine_like else ""
    return f"heard from {spots_words(person.spots)}{rate}{caution}"


def place_lines(person: Located) -> list[str]:
    if person.latitude_deg is None or person.longitude_deg is None or person.depth_span_m is None:
        heard_at = figure(person.ranges_m[0], " Heard at a range of {:.1f} m.")
        return [f"Unplaced: {person.reason}.{heard_at} This may be someone whom another spot heard too."]
    centre = f"{person.latitude_deg:.6f}, {person.longitude_deg:.6f}"
    if person.ring_m:
        inner_m, outer_m = person.ring_m
        ring = f"{inner_m:.1f} to {outer_m:.1f} m from {centre}"
        lines = [f"One place of measuring gives only a ring: {ring}, in any direction."]
    elif person.either:
        sides = ", or ".join(f"within {side.radius_m:.1f} m of {_degrees(side)}" for side in person.either)
        lines = [
            f"Within {person.radius_m:.1f} m of {centre}, nine times in ten.",
            f"The spots lie on a line, and cannot tell its sides apart: {sides}.",
        ]
    else:
        lines = [f"Within {person.radius_m:.1f} m of {centre}, nine times in ten."]
    shallow_m, deep_m = person.depth_span_m
    lines.append(f"About {person.depth_m:.1f} m deep ({shallow_m:.1f} to {deep_m:.1f} m).")
    if len(person.spots) < FEW_SPOTS:
        lines.append("Few spots heard this, so it may be a false find, or another person of this survey again.")
    if spot := person.next_spot:
        way = _way(*offset_m((person.latitude_deg, person.longitude_deg), (spot.latitude_deg, spot.longitude_deg)))
        lines.append(f"Measure next at {_degrees(spot)} ({way}), for a radius of about {spot.radius_m:.1f} m.")
    return lines


def spots_words(numbers: list[int]) -> str:
    return f"{'spot' if len(numbers) == 1 else 'spots'} {', '.join(map(str, numbers))}"


def _degrees(place: Place) -> str:
    return f"{place.latitude_deg:.6f}, {place.longitude_deg:.6f}"


def _way(east_m: float, north_m: float) -> str:
    distance_m = round(math.hypot(east_m, north_m))
    point = round(math.atan2(east_m, north_m) / math.tau * len(_COMPASS))
    return f"{distance_m} m {_COMPASS[point]} of the centre" if distance_m else "at the centre"
