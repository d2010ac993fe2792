"""survey."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..output import figure, say, say_json
from .detect import MACHINE_LIKE
from .shared.options import FILE, example, force_option, json_option

if TYPE_CHECKING:
    pass


def spot_words(spot: dict[str, Any]) -> str:
    is_placed = spot["latitude_deg"] is not None
    where = f"{spot['latitude_deg']:.6f}, {spot['longitude_deg']:.6f}" if is_placed else "no position"
    found = figure(spot["range_m"], " at {:.1f} m") + figure(spot["breaths_per_min"], ", breathing {:.0f}/min")
    notes = {
        f", {MACHINE_LIKE}": spot["machine_like"],
        figure(spot["observed_s"], " in {:.0f} s"): spot["verdict"] == "none",
        f": {spot['reason']}": spot["verdict"] == "inconclusive",
        "; first alert": not spot.get("final", True),
        "; NOT SAVED": not spot.get("saved", True),
    }
    return f"spot {spot['spot']} ({where}): {spot['verdict']}{found}" + "".join(filter(notes.get, notes))


@click.command(epilog=example("survey site", "survey site -o site.html -o site.geojson -o site.csv"))
@click.argument("folder", type=FILE)
@click.option("-o", "--output", "outputs", type=FILE, multiple=True, help="Export as .html, .geojson or .csv.")
@json_option
@force_option
def survey(folder: Path, outputs: tuple[Path, ...], as_json: bool, force: bool) -> None:
    """List the spots of a search, or export them."""
    from lifesign.edge.names import choose
    from lifesign.edge.store.writing import refuse_existing, write_whole
    from lifesign.edge.units.search.survey import read_spots

    from ..survey_export import EXPORTS

    spots = read_spots(folder)
    writers = [EXPORTS[choose("ending that a survey exports to", output.suffix.lower(), EXPORTS)] for output in outputs]
    refuse_existing(*outputs, overwrite=force)
    for output, write in zip(outputs, writers, strict=True):
        write_whole(output, write(spots, folder).encode())
        say(f"wrote {output}")
    for spot in () if outputs else spots:
        say_json(spot) if as_json else say(spot_words(spot))
