"""The page's map, in SVG: spots, people with their circles, and next spots."""

from dataclasses import dataclass
from html import escape

import numpy as np

from lifesign.edge.units.search.locating import Located, Place
from lifesign.edge.units.search.locating.finds import Degrees, Spot, offset_m, position_of

_SIZE_PX = np.array([760, 520])
_FILLED = 0.85  # of the map, which leaves room for the labels
_LEAST_SPAN_M = 10
_LONGEST_BAR_PX = 160


@dataclass(frozen=True)
class _View:
    origin_deg: Degrees
    middle_m: np.ndarray
    px_per_m: float

    def pixel(self, position_deg: Degrees) -> tuple[int, int]:
        east_px, north_px = (offset_m(self.origin_deg, position_deg) - self.middle_m) * self.px_per_m
        return round(_SIZE_PX[0] / 2 + east_px), round(_SIZE_PX[1] / 2 - north_px)


def draw_map(spots: list[Spot], people: list[Located]) -> str:
    """Later spots lie on top."""
    placed = [(spot, position_deg) for spot in spots if (position_deg := position_of(spot))]
    if not placed:
        return "<p>No spot has a position.</p>"
    centres = [(person, centre_deg) for person in people if (centre_deg := position_of(vars(person)))]
    view = _view(
        [(position_deg, 0.0) for _, position_deg in placed]
        + [(centre_deg, _outer_m(person)) for person, centre_deg in centres]
        + [(_degrees(person.next_spot), 0.0) for person in people if person.next_spot]
    )
    layers = (
        *(_area(view, *centre) for centre in centres),
        *(_spot_mark(view, *spot) for spot in placed),
        *(_person_mark(view, *centre) for centre in centres),
        _scale_bar(view),
    )
    box = f"0 0 {_SIZE_PX[0]} {_SIZE_PX[1]}"
    return f'<svg class="map" viewBox="{box}" role="img" aria-label="Map of people and spots">{"".join(layers)}</svg>'


def _view(circles: list[tuple[Degrees, float]]) -> _View:
    """One that shows them all."""
    origin_deg = circles[0][0]
    centres_m = np.array([offset_m(origin_deg, centre_deg) for centre_deg, _ in circles])
    radii_m = np.array([[radius_m] for _, radius_m in circles])
    low_m, high_m = (centres_m - radii_m).min(axis=0), (centres_m + radii_m).max(axis=0)
    px_per_m = _FILLED * _SIZE_PX / np.maximum(high_m - low_m, _LEAST_SPAN_M)
    return _View(origin_deg, (low_m + high_m) / 2, float(px_per_m.min()))


def _degrees(place: Place) -> Degrees:
    return place.latitude_deg, place.longitude_deg


def _outer_m(person: Located) -> float:
    return person.ring_m[1] if person.ring_m else person.radius_m or 0.0


def _circle(view: _View, style: str, centre_deg: Degrees, radius_m: float, more: str = "") -> str:
    x, y = view.pixel(centre_deg)
    return f'<circle class="{style}" cx="{x}" cy="{y}" r="{radius_m * view.px_per_m:.1f}"{more}/>'


def _area(view: _View, person: Located, centre_deg: Degrees) -> str:
    if person.ring_m:
        inner_m, outer_m = person.ring_m
        width = f' stroke-width="{(outer_m - inner_m) * view.px_per_m:.1f}"'
        return _circle(view, "ring", centre_deg, (inner_m + outer_m) / 2, width)
    sides = (_circle(view, "area", _degrees(side), side.radius_m) for side in person.either or ())
    return _circle(view, "area", centre_deg, _outer_m(person)) + "".join(sides)


def _spot_mark(view: _View, spot: Spot, position_deg: Degrees) -> str:
    x, y = view.pixel(position_deg)
    return (
        f'<a href="#spot-{spot["spot"]}"><circle class="spot {escape(str(spot["verdict"]))}" cx="{x}" cy="{y}" r="12"/>'
        f'<text class="number" x="{x}" y="{y + 5}">{spot["spot"]}</text></a>'
    )


def _person_mark(view: _View, person: Located, centre_deg: Degrees) -> str:
    """A cross says "dig here", so a ring has none, and a mirror has one on each side."""
    crosses_deg = [] if person.ring_m else [_degrees(side) for side in person.either or ()] or [centre_deg]
    marks = [f'<path class="dig" d="M{x - 7} {y - 7}l14 14m0 -14l-14 14"/>' for x, y in map(view.pixel, crosses_deg)]
    notes = {"ring": ", on this ring", "mirror": ", either side"}.get(person.shape, "")
    notes += ", machine?" if person.machine_like else ""
    x, y = view.pixel(centre_deg)
    above_px = y - _outer_m(person) * view.px_per_m - 6
    marks.append(f'<text class="label" x="{x}" y="{above_px:.0f}">Person {person.person}{notes}</text>')
    if person.next_spot:
        x, y = view.pixel(_degrees(person.next_spot))
        marks.append(f'<path class="next" d="M{x} {y - 9}l9 9l-9 9l-9 -9z"/>')
        marks.append(f'<text class="label" x="{x}" y="{y + 24}">next for {person.person}</text>')
    return f'<a href="#person-{person.person}">{"".join(marks)}</a>'


def _scale_bar(view: _View) -> str:
    round_m = (step * 10.0**power for power in range(-1, 8) for step in (1, 2, 5))
    bar_m = max(length_m for length_m in round_m if length_m * view.px_per_m < _LONGEST_BAR_PX)
    y = _SIZE_PX[1] - 20
    return (
        f'<path d="M20 {y}h{bar_m * view.px_per_m:.0f}"/><text x="20" y="{y - 8}">{bar_m:g} m</text>'
        f'<text x="{_SIZE_PX[0] - 45}" y="28">N ↑</text>'
    )
