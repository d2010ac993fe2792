"""People's latest paths, seen from above."""

import math

import numpy as np

from ...tracks import Place
from ..web.charts import WIDTH, round_ticks
from ..web.html import Html, tag

_HEIGHT, _LEFT, _TOP, _BOTTOM = 270, 28, 12, 232
_SHOWN_M = 4  # at least; the view grows in steps of this much, so that it seldom jumps
_COLOURS = 4  # that the style sheet has


def from_above(places: list[Place]) -> Html:
    """The radar is at the bottom. A radar that shows no bearing has everyone straight ahead."""
    paths = {number: [each for each in places if each.track == number] for number in {each.track for each in places}}
    needed_m = max((max(each.y_m, 1.5 * abs(each.x_m or 0)) for each in places), default=1)
    ahead_m = _SHOWN_M * max(1, math.ceil(needed_m / _SHOWN_M))
    scale, middle = (_BOTTOM - _TOP) / ahead_m, (_LEFT + WIDTH) / 2
    aside_m = (middle - _LEFT - 8) / scale

    def at(x_m: float | None, y_m: float) -> tuple[float, float]:
        return round(middle + scale * (x_m or 0), 1), round(_BOTTOM - scale * y_m, 1)

    def person(number: int) -> Html:
        points = [at(each.x_m, each.y_m) for each in paths[number]]
        x, y = points[-1]
        trail = tag("polyline", points=" ".join(f"{a},{b}" for a, b in points))
        label = tag("text.middle", number, x=x, y=y + 4.5)
        return tag(f"g.walker.colour-{number % _COLOURS}", trail, tag("circle", cx=x, cy=y, r=10), label)

    rights, aheads = round_ticks(-aside_m, aside_m, 7), round_ticks(0, ahead_m, 5)
    has_bearing = all(each.x_m is not None for each in places)
    count = {0: "Nobody", 1: "1 person"}.get(len(paths), f"{len(paths)} people")
    return tag(
        "div",
        tag("p.note", count, "" if has_bearing else "; this radar shows range alone"),
        tag(
            "svg.chart",
            (tag("path.grid", d=f"M{_LEFT} {at(0, tick)[1]}H{WIDTH}") for tick in aheads),
            (tag("path.grid", d=f"M{at(tick, 0)[0]} {_TOP}V{_BOTTOM}") for tick in rights),
            (tag("text.end", f"{tick:g}", x=_LEFT - 5, y=at(0, tick)[1] + 4) for tick in aheads),
            (tag("text.middle", f"{np.round(tick, 6) + 0:g}", x=at(tick, 0)[0], y=_BOTTOM + 17) for tick in rights),
            tag("text.middle", "metres to the radar's right, and ahead of it", x=middle, y=_HEIGHT - 4),
            tag("path.radar", d=f"M{middle} {_BOTTOM - 9}l7 11h-14z"),
            map(person, sorted(paths)),
            viewBox=f"0 0 {WIDTH} {_HEIGHT}",
            role="img",
            aria_label=f"{count}, from above",
        ),
    )
