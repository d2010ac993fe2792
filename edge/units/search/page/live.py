"""The page of `search`: the survey's map as it grows, the drone, and the spot in hand."""

import threading
import time
from typing import Any

import numpy as np

from ....store.plain import plain
from ....words import figure, rate_words
from ...web.charts import chart
from ...web.html import Html, joined, panel, tag
from ...web.view import Parts, View, form
from ..checking import checked
from ..feed import STALL_S
from ..locating import Located, locate
from ..locating.finds import Degrees, Spot, position_of, rhythms_of
from ..spot import MINUTE_S
from ..spot import Spot as SpotInHand
from ..survey import FIELDS, read_spots
from ..unit import Search
from .map import drone_place
from .survey import evidence_charts, map_panel, survey_parts

_PLATFORMS = {
    "landed": "on the ground",
    "hovering": "hovering",
    "moving": "on its way",
    "flying": "in the air, with no measure of its speed",
    "unknown": "no autopilot answers",
}


class SearchPage:
    """Call `note` with each line that the search reports."""

    def __init__(self, search: Search, is_live: bool) -> None:
        self.has_ended = False
        self._search, self._is_live = search, is_live
        self._spots = {spot["spot"]: checked(spot) for spot in read_spots(search.survey.folder)}
        self._people: list[Located] = []
        self._placed_from: list[Spot] = []
        self._placing: threading.Thread | None = None
        self._origin_deg: Degrees | None = None
        self._drawn: tuple[Any, Parts] = (None, {})

    def note(self, record: dict[str, Any]) -> None:
        self._spots = self._spots | {record["spot"]: checked(dict.fromkeys(FIELDS) | plain(record))}

    def view(self) -> View:
        button = form("do/measure", tag("button", "Measure here"))
        in_hand = tag("section.panel.current", tag("div", id="in-hand"), button)
        evidence = panel("Evidence at this spot", tag("div", id="evidence"), style_as="current")
        layout = joined(
            tag("div", in_hand, map_panel({}, has_drone=bool(self._search.autopilot))),
            tag("div", evidence, tag("div", id="people"), tag("div", id="spots")),
        )
        return View("Search", layout, ("map.js",), self._parts, self._trouble, {"measure": self._measure})

    def _trouble(self) -> str | None:
        silent_s = time.monotonic() - self._search.heard_at
        if self._is_live and not self.has_ended and silent_s > STALL_S:
            return f"No data from the radar for {silent_s:.0f} s. Nothing is being searched."
        return None

    def _measure(self, fields: dict[str, str]) -> str:
        piece = self._search.piece
        if self.has_ended or (piece and not piece.is_usable):
            raise ValueError(f"Cannot measure. {self._why_idle()}")
        self._search.measure_here()
        return f"A new spot began at {time.strftime('%H:%M:%S', time.gmtime())} UTC."

    def _parts(self) -> Parts:
        stay = self._search.autopilot.stay() if self._search.autopilot else None
        drone_deg = position_of(vars(stay.position)) if stay and stay.position else None
        spot, spots = self._search.spot, self._spots
        self._origin_deg = self._origin_deg or next(filter(None, map(position_of, spots.values())), drone_deg)
        return {
            **self._survey_parts(spots),
            "drone": drone_place(self._origin_deg, drone_deg) if self._origin_deg and drone_deg else Html(),
            "in-hand": self._in_hand(spot, _PLATFORMS[stay.platform] if stay else None),
            "evidence": _evidence(spot) if spot else Html(),
        }

    def _survey_parts(self, spots: dict[int, Spot]) -> Parts:
        """Placing people can take seconds, so new spots show first, and the people follow."""
        finds = [spot for spot in spots.values() if rhythms_of(spot)]
        if finds != self._placed_from and not (self._placing and self._placing.is_alive()):
            self._placing = threading.Thread(target=self._place, args=(list(spots.values()), finds), daemon=True)
            self._placing.start()
        is_settled = finds == self._placed_from
        shown = (spots, self._people, is_settled, self._origin_deg)
        if shown != self._drawn[0]:
            parts = survey_parts(list(spots.values()), shown[1], self._origin_deg, lambda spot: Html())
            busy = {} if is_settled else {"summary": tag("p.verdict.person", "Breathing found; working out where…")}
            self._drawn = shown, {**parts, **busy}
        return self._drawn[1]

    def _place(self, spots: list[Spot], finds: list[Spot]) -> None:
        self._people = locate(spots)
        self._placed_from = finds

    def _why_idle(self) -> str:
        piece = self._search.piece
        if self.has_ended:
            return "The source has ended."
        if piece and piece.is_lost:
            return "The radar receives no signal; check the transmitter and the antennas."
        return "A spot begins when the drone has come to rest." if self._search.autopilot else "Waiting for the radar."

    def _in_hand(self, spot: SpotInHand | None, drone: str | None) -> Html:
        about_drone = drone and tag("small", f" · drone: {drone}")
        if not spot:
            return joined(tag("h2", "Not measuring", about_drone), tag("p", self._why_idle()))
        advice = "Stay for a minute at least." if spot.duration_s < MINUTE_S else "A longer stay sees deeper."
        return joined(
            tag("h2", f"Spot {spot.number or 'in hand'}", about_drone),
            _verdict(spot),
            tag("progress", value=f"{min(spot.duration_s, MINUTE_S):.1f}", max=MINUTE_S),
            tag("p.note", f"{spot.duration_s:.0f} s measured. {advice}"),
        )


def _verdict(spot: SpotInHand) -> Html:
    result = spot.result
    if not result or (result.verdict == "inconclusive" and spot.duration_s <= MINUTE_S):
        return tag("div.verdict", "Nothing yet")
    found = figure(result.range_m, " at {:.1f} m") + rate_words(vars(result))
    return joined(
        tag("div.verdict", result.verdict + found, style_as=result.verdict),
        tag("p.worry", "As steady as a machine.") if result.machine_like else None,
        tag("p.note", result.reason) if result.verdict != "person" else None,
    )


def _evidence(spot: SpotInHand) -> Html:
    result = spot.result
    if not result or not result.evidence:
        return Html()
    times_s, scores = np.array(result.evidence.looks).reshape(-1, 2).T
    title = "Score: a person is over the dashed line"
    return joined(chart(times_s, scores, title, "seconds", result.threshold), evidence_charts(result))
