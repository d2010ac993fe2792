"""A survey as one page that needs no network and no script."""

from html import escape
from importlib import resources
from pathlib import Path
from string import Template

import numpy as np

from lifesign.edge.sources import open_source
from lifesign.edge.units.search.locating import Located
from lifesign.edge.units.search.locating.finds import Spot

from ..output import figure, progress
from .map import draw_map
from .words import count_words, heading_words, place_lines

_ORDER = ("person", "movement", "inconclusive", "none")


def as_html(spots: list[Spot], people: list[Located], folder: Path) -> str:
    verdicts = ", ".join(
        f"{count} said “{verdict}”"
        for verdict in _ORDER
        if (count := sum(spot["verdict"] == verdict for spot in spots))
    )
    urgent_first = sorted(spots, key=lambda spot: _ORDER.index(spot["verdict"]) if spot["verdict"] in _ORDER else 2)
    return Template(resources.files(__package__).joinpath("page.html").read_text("utf-8")).substitute(
        title=escape(folder.absolute().name),
        people_count=escape(count_words(people, spots).capitalize()),
        spot_count=verdicts or "none yet",
        map=draw_map(urgent_first[::-1], people),
        people="\n".join(map(_person_card, people)),
        cards="\n".join(_card(spot, folder) for spot in progress(urgent_first, "spots")),
    )


def _person_card(person: Located) -> str:
    lines = [f"{heading_words(person).capitalize()}.", *place_lines(person)]
    paragraphs = "".join(f"<p>{escape(line)}</p>" for line in lines)
    return f'<section id="person-{person.person}"><h2>Person {person.person}</h2>{paragraphs}</section>'


def _card(spot: Spot, folder: Path) -> str:
    people = [
        figure(person.get("breaths_per_min"), "breathing {:.0f}/min", "breathing")
        + figure(person.get("range_m"), " at {:.1f} m")
        + ", as steady as a machine" * bool(person.get("machine_like"))
        for person in spot.get("people") or ()
    ]
    facts = [
        spot["time"],
        "no position" if spot["latitude_deg"] is None else f"{spot['latitude_deg']:.6f}, {spot['longitude_deg']:.6f}",
        spot["platform"] != "unknown" and spot["platform"],
        figure(spot["observed_s"], "{:.0f} s measured"),
        spot["shaken_s"] and f"shook for {sum(stop - start for start, stop in spot['shaken_s']):.1f} s",
        figure(spot["score"], "score {:.1f}") + figure(spot["threshold"], " (a person needs {:.1f})"),
        spot["source"],
    ]
    verdict = escape(str(spot["verdict"]))
    return (
        f'<section id="spot-{spot["spot"]}"><h2>Spot {spot["spot"]} <span class="{verdict}">{verdict}</span></h2>'
        f"<p>{escape('; '.join(people) or str(spot['reason']))}</p>"
        f"<p><small>{escape(' · '.join(str(fact) for fact in facts if fact))}</small></p>"
        f"{_evidence(spot, folder)}</section>"
    )


def _evidence(spot: Spot, folder: Path) -> str:
    from lifesign.edge.life import detect

    try:
        with open_source(folder / Path(spot["echo"] or "lost").name) as source:
            evidence = detect(
                source, range_m=spot.get("searched_range_m"), airborne=spot["platform"] == "hovering"
            ).evidence
    except (OSError, ValueError):
        return "<p><small>The echo was not kept.</small></p>"
    if evidence is None:
        return ""
    spectrum = 10 ** (evidence.motion_db[:, evidence.bin] / 20)
    return _chart(evidence.time_s, evidence.trace, "Motion", "s") + _chart(
        evidence.rates_per_min, spectrum, "Its strength by rate", "/min"
    )


def _chart(x: np.ndarray, y: np.ndarray, title: str, unit: str) -> str:
    across, up = ((values - values.min()) / (np.ptp(values) or 1) for values in (x, y))
    points = " ".join(f"{10 + 350 * a:.1f},{100 - 75 * b:.1f}" for a, b in zip(across, up, strict=True))
    ticks = "".join(
        f'<text x="{10 + 78 * step}" y="120">{x.min() + np.ptp(x) * 78 * step / 350:.0f}</text>' for step in range(5)
    )
    heading = f'<text x="10" y="14">{title} ({unit})</text>'
    return f'<svg class="chart" viewBox="0 0 370 126" role="img">{heading}<polyline points="{points}"/>{ticks}</svg>'
