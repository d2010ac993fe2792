"""A survey as GeoJSON, CSV, or one page that needs no network."""

import csv
import io
import json
import math
from html import escape
from importlib import resources
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from lifesign.edge.sources import open_source
from lifesign.edge.units.search.survey import FIELDS

from .output import figure, plain, progress

Spots = list[dict[str, Any]]
_METRES_PER_DEG = 111_320
_MAP_SIZE = (760, 420)
_ORDER = ("person", "movement", "inconclusive", "none")


def as_geojson(spots: Spots, folder: Path) -> str:
    def point(spot: dict[str, Any]) -> dict[str, Any] | None:
        return (
            None
            if spot["latitude_deg"] is None
            else {"type": "Point", "coordinates": [spot["longitude_deg"], spot["latitude_deg"]]}
        )

    features = [{"type": "Feature", "id": spot["spot"], "geometry": point(spot), "properties": spot} for spot in spots]
    return json.dumps({"type": "FeatureCollection", "features": features}, indent=1)


def as_csv(spots: Spots, folder: Path) -> str:
    def cell(value: Any) -> Any:
        """A spreadsheet would run text that looks like a formula."""
        return f"'{value}" if isinstance(value, str) and value.lstrip()[:1] in tuple("=+-@") else plain(value)

    text = io.StringIO()
    csv.writer(text).writerows([FIELDS, *([cell(spot[name]) for name in FIELDS] for spot in spots)])
    return text.getvalue()


def as_html(spots: Spots, folder: Path) -> str:
    counts = ", ".join(
        f"{count} {verdict}" for verdict in _ORDER if (count := sum(spot["verdict"] == verdict for spot in spots))
    )
    urgent_first = sorted(spots, key=lambda spot: _ORDER.index(spot["verdict"]) if spot["verdict"] in _ORDER else 2)
    return Template(resources.files(__package__).joinpath("survey.html").read_text("utf-8")).substitute(
        title=escape(folder.absolute().name),
        counts=counts or "no spots yet",
        map=_map([spot for spot in urgent_first[::-1] if spot["latitude_deg"] is not None]),
        cards="\n".join(_card(spot, folder) for spot in progress(urgent_first, "spots")),
    )


def _map(spots: Spots) -> str:
    if not spots:
        return "<p>No spot has a position.</p>"
    latitude, longitude = (
        np.array([spot[name] for spot in spots], float) for name in ("latitude_deg", "longitude_deg")
    )
    east_deg = (longitude - longitude[0] + 180) % 360 - 180
    metres = _METRES_PER_DEG * np.stack([east_deg * math.cos(math.radians(latitude[0])), latitude[0] - latitude], 1)
    scale = float((0.78 * np.array(_MAP_SIZE) / np.maximum(np.ptp(metres, axis=0), 10)).min())
    pixels = (metres - (metres.min(0) + metres.max(0)) / 2) * scale + np.array(_MAP_SIZE) / 2
    bar_m = max(step * 10.0**power for power in range(-1, 8) for step in (1, 2, 5) if step * 10.0**power * scale < 160)
    marks = (
        f'<a href="#spot-{spot["spot"]}">'
        f'<circle class="{escape(str(spot["verdict"]))}" cx="{x:.0f}" cy="{y:.0f}" r="14"/>'
        f'<text class="number" x="{x:.0f}" y="{y + 5:.0f}">{spot["spot"]}</text></a>'
        for spot, (x, y) in zip(spots, pixels, strict=True)
    )
    bar = (
        f'<path d="M20 400h{bar_m * scale:.0f}"/><text x="20" y="392">{bar_m:g} m</text><text x="715" y="28">N ↑</text>'
    )
    box = f"0 0 {_MAP_SIZE[0]} {_MAP_SIZE[1]}"
    return f'<svg class="map" viewBox="{box}" role="img" aria-label="Map of the spots">{bar}{"".join(marks)}</svg>'


def _card(spot: dict[str, Any], folder: Path) -> str:
    people = [
        "breathing {:.0f}/min".format(person["breaths_per_min"])
        + figure(person["range_m"], " at {:.1f} m")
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


def _evidence(spot: dict[str, Any], folder: Path) -> str:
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


EXPORTS = {".html": as_html, ".geojson": as_geojson, ".csv": as_csv}
