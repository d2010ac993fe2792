"""survey."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import click

from lifesign.edge.words import MACHINE_LIKE, figure, rate_words

from ..output import progress, say, say_json
from .shared.help import Sectioned
from .shared.options import FILE, POSITIVE, example, force_option, json_option

_LARGEST_INDEX = 9  # that of water
_LARGEST_GPS_ERROR_M = 100  # a worse fix places nobody


def spot_words(spot: dict[str, Any]) -> str:
    is_placed = spot["latitude_deg"] is not None
    where = f"{spot['latitude_deg']:.6f}, {spot['longitude_deg']:.6f}" if is_placed else "no position"
    found = figure(spot["range_m"], " at {:.1f} m") + rate_words(spot)
    notes = {
        f", {MACHINE_LIKE}": spot["machine_like"],
        figure(spot["observed_s"], " in {:.0f} s"): spot["verdict"] == "none",
        f": {spot['reason']}": spot["verdict"] == "inconclusive",
        "; first alert": not spot.get("final", True),
        "; NOT SAVED": not spot.get("saved", True),
    }
    return f"spot {spot['spot']} ({where}): {spot['verdict']}{found}" + "".join(filter(notes.get, notes))


def _parse_index(_: click.Context, __: click.Parameter, text: str) -> tuple[float, float]:
    least, _colon, most = text.partition(":")
    try:
        span = float(least), float(most or least)
    except ValueError:
        span = (0, 0)
    if not 1 <= span[0] <= span[1] <= _LARGEST_INDEX:
        raise click.BadParameter(f"{text!r} is no index; give one from 1 to {_LARGEST_INDEX}, or a span such as 1.5:2.")
    return span


@click.command(
    cls=Sectioned,
    epilog=example("survey site", "survey site --people", "survey site -o site.html -o site.geojson -o site.csv"),
)
@click.argument("folder", type=FILE)
@click.option("--people", "as_people", is_flag=True, help="List the people, and where to dig, instead of the spots.")
@click.option(
    "--gps-error",
    "gps_error_m",
    type=POSITIVE,
    help="In metres on each axis, for every spot.  [default: as recorded, or else 1]",
)
@click.option(
    "--index",
    metavar="A:B",
    default="1:3",
    show_default=True,
    callback=_parse_index,
    help="How many times slower than in air the wave is in this rubble.",
)
@click.option("-o", "--output", "outputs", type=FILE, multiple=True, help="Export as .html, .geojson or .csv.")
@json_option
@force_option
def survey(
    folder: Path,
    as_people: bool,
    gps_error_m: float | None,
    index: tuple[float, float],
    outputs: tuple[Path, ...],
    as_json: bool,
    force: bool,
) -> None:
    """List the spots of a search or the people it found, or export both."""
    from lifesign.edge.names import choose
    from lifesign.edge.store.writing import refuse_existing, write_whole
    from lifesign.edge.units.search.checking import checked
    from lifesign.edge.units.search.locating import locate
    from lifesign.edge.units.search.page.survey import as_html
    from lifesign.edge.units.search.survey import read_spots
    from lifesign.edge.units.search.words import count_words, heading_words, place_lines

    from ..survey.tables import as_csv, as_geojson

    if gps_error_m and gps_error_m > _LARGEST_GPS_ERROR_M:
        raise click.BadParameter(f"give at most {_LARGEST_GPS_ERROR_M} m.", param_hint="'--gps-error'")
    exports: dict[str, Callable[..., str]] = {
        ".html": partial(as_html, progress=partial(progress, what="spots")),
        ".geojson": as_geojson,
        ".csv": as_csv,
    }
    spots = [checked(spot) for spot in read_spots(folder)]
    writers = [exports[choose("ending that a survey exports to", output.suffix.lower(), exports)] for output in outputs]
    refuse_existing(*outputs, overwrite=force)
    people = locate(spots, gps_error_m, index) if as_people or outputs else []
    for output, write in zip(outputs, writers, strict=True):
        write_whole(output, write(spots, people, folder).encode(errors="backslashreplace"))
        if not (as_people and as_json):
            say(f"wrote {output}")
    if as_people and as_json:
        for person in people:
            say_json(person)
    elif as_people:
        say(count_words(people, spots))
        for person in people:
            say("", f"person {person.person}: {heading_words(person)}", *(f"  {line}" for line in place_lines(person)))
    elif not outputs:
        for spot in spots:
            say_json(spot) if as_json else say(spot_words(spot))
