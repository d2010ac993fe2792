"""search, survey and door."""

from __future__ import annotations

import contextlib
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..output import figure, say, say_json
from .common import FILE, POSITIVE, example, force_option, json_option, life_options, source_options

if TYPE_CHECKING:
    from lifesign.edge.sources import SourceOptions


def spot_words(spot: dict[str, Any]) -> str:
    found = figure(spot["range_m"], " at {:.1f} m") + figure(spot["breaths_per_min"], ", breathing {:.0f}/min")
    where = (
        "no position" if spot["latitude_deg"] is None else f"{spot['latitude_deg']:.6f}, {spot['longitude_deg']:.6f}"
    )
    notes = f": {spot['reason']}" * (spot["verdict"] == "inconclusive") + "; first alert" * (
        not spot.get("final", True)
    )
    return f"spot {spot['spot']} ({where}): {spot['verdict']}{found}{notes}" + "; NOT SAVED" * (
        not spot.get("saved", True)
    )


@click.command(
    epilog=example(
        "search sim://rubble --survey site", "search - --comb --mavlink /dev/serial0 --baud 921600 --survey site"
    )
)
@click.argument("name", metavar="SOURCE")
@click.option(
    "--survey", "folder", type=FILE, default="survey", show_default=True, help="The folder to add the spots to."
)
@click.option("--mavlink", metavar="LINK", help="The autopilot: /dev/PORT, udpin:HOST:PORT or udpout:HOST:PORT.")
@click.option(
    "--baud", type=click.IntRange(1200, 10**7), default=115200, show_default=True, help="Of a serial MAVLink link."
)
@click.option("--imu", metavar="SOURCE", help="An IMU on the platform, which marks the moments when it shook.")
@click.option("--speed", type=POSITIVE, default=1.0, help="With an autopilot, how fast a recording is replayed.")
@life_options
@json_option
@source_options
def search(
    name: str,
    folder: Path,
    mavlink: str | None,
    baud: int,
    imu: str | None,
    speed: float,
    as_json: bool,
    reading: SourceOptions,
    **settings: Any,
) -> None:
    """The unit on the drone: look for breathing at each spot.

    With an autopilot it measures at each landing or hover, and tells the ground station. Without one, each minute is a
    spot. It runs until the source ends or Ctrl-C.
    """
    from dataclasses import replace

    from lifesign.edge.sources import open_source
    from lifesign.edge.units.autopilot import Autopilot
    from lifesign.edge.units.search import Search
    from lifesign.edge.units.shaking import Shaking
    from lifesign.edge.units.survey import Survey

    with contextlib.ExitStack() as stack, contextlib.suppress(KeyboardInterrupt):
        autopilot = stack.enter_context(Autopilot(mavlink, baud)) if mavlink else None
        source = stack.enter_context(open_source(name, reading))
        shaking = Shaking(stack.enter_context(open_source(imu, replace(reading, seconds=None)))) if imu else None
        stack.callback(shaking.stop if shaking else lambda: None)
        survey = Survey(folder)
        tell = say_json if as_json else lambda spot: say(spot_words(spot))
        Search(survey, tell, name, autopilot, shaking, replay_speed=speed, **settings).run(source)
        if survey.unsaved:
            raise OSError(
                f"{len(survey.unsaved)} findings could not be written to {folder}; "
                "free some space, and note them from above"
            )


@click.command(epilog=example("survey site", "survey site -o site.html -o site.geojson -o site.csv"))
@click.argument("folder", type=FILE)
@click.option("-o", "--output", "outputs", type=FILE, multiple=True, help="Export as .html, .geojson or .csv.")
@json_option
@force_option
def survey(folder: Path, outputs: tuple[Path, ...], as_json: bool, force: bool) -> None:
    """List the spots of a search, or export them."""
    from lifesign.edge.names import choose
    from lifesign.edge.storage import refuse_existing, write_whole
    from lifesign.edge.units.survey import read_spots

    from ..survey_export import EXPORTS

    spots = read_spots(folder)
    writers = [EXPORTS[choose("ending that a survey exports to", output.suffix.lower(), EXPORTS)] for output in outputs]
    refuse_existing(*outputs, overwrite=force)
    for output, write in zip(outputs, writers, strict=True):
        write_whole(output, write(spots, folder).encode())
        say(f"wrote {output}")
    for spot in () if outputs else spots:
        say_json(spot) if as_json else say(spot_words(spot))


def _door_words(event: dict[str, Any]) -> str:
    return (
        f"{event['time'][11:19]} UTC {event['event']}"
        + f" {event.get('name')}" * bool(event.get("name"))
        + f": {event.get('reason')}" * bool(event.get("reason"))
    )


@click.command(epilog=example("door --example unit > door.toml", "door door.toml"))
@click.argument("path", metavar="UNIT.toml", type=FILE, required=False)
@click.option(
    "--example",
    "sample",
    type=click.Choice(["unit", "systemd"]),
    help="Print a unit file that runs on the simulator, or a systemd unit.",
)
@click.option("--lock", is_flag=True, help="Only release the relay.")
@json_option
def door(path: Path | None, sample: str | None, lock: bool, as_json: bool) -> None:
    """The doorway unit: admit the enrolled, by gait and heart sound."""
    if sample:
        name = "door.toml" if sample == "unit" else "lifesign-door.service"
        return click.echo(resources.files("lifesign.edge.units").joinpath(name).read_text("utf-8"), nl=False)
    if not path:
        raise click.UsageError("Missing argument 'UNIT.toml'.")
    from lifesign.edge.units.door_file import read_door_file
    from lifesign.edge.units.door_parts import Relay

    unit = read_door_file(path)
    if lock:
        return Relay(unit.relay).close() if unit.relay else None
    from lifesign.edge.units.door import Door

    with contextlib.suppress(KeyboardInterrupt):
        Door(unit, say_json if as_json else lambda event: say(_door_words(event))).run()
