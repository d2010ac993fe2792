"""door."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lifesign.edge.words import evidence_words

from ..output import say, say_json
from .shared.help import Sectioned
from .shared.options import FILE, example, json_option
from .shared.page import keep_serving, served, tell_all

if TYPE_CHECKING:
    from lifesign.edge.units.door.settings import DoorFile
    from lifesign.edge.units.door.unit import Door
    from lifesign.edge.units.web.access import PageSettings


def _door_words(event: dict[str, Any]) -> str:
    words = f"{event['time'][11:19]} UTC {event['event']}"
    words += f" {event['name']}" if event.get("name") else ""
    words += f": {event['reason']}" if event.get("reason") else ""
    if event["event"] == "refused" and event.get("nearest"):
        words += f" (nearest is {event['nearest']}; {evidence_words(event['evidence'])})"
    return words


@click.command(cls=Sectioned, epilog=example("door --example unit > door.toml", "door door.toml"))
@click.argument("path", metavar="UNIT.toml", type=FILE, required=False)
@click.option(
    "--example",
    "sample",
    type=click.Choice(["unit", "systemd"]),
    help="Print a unit file that runs on the simulator, or a systemd unit.",
)
@click.option("--lock", is_flag=True, help="Only switch the relay off, which locks the door.")
@json_option
def door(path: Path | None, sample: str | None, lock: bool, as_json: bool) -> None:
    """Run the door unit, which admits enrolled people by gait and heart sound."""
    if sample:
        name = "door.toml" if sample == "unit" else "lifesign-door.service"
        return click.echo(resources.files("lifesign.edge.units.door").joinpath(name).read_text("utf-8"), nl=False)
    if not path:
        raise click.UsageError("Missing argument 'UNIT.toml'.")
    from lifesign.edge.store.claims import note_output
    from lifesign.edge.units.door.pins import Relay
    from lifesign.edge.units.door.settings import read_door_file

    unit = read_door_file(path)
    if lock:
        return Relay(unit.relay).close() if unit.relay else None
    from lifesign.edge.units.door.unit import Door

    note_output(unit.log)
    listeners: list[Callable[[Any], None]] = [say_json if as_json else lambda event: say(_door_words(event))]
    running = Door(unit, tell_all(listeners))
    with contextlib.suppress(KeyboardInterrupt):
        _run_with_page(unit, unit.page, running, listeners) if unit.page else running.run()


def _run_with_page(unit: DoorFile, page: PageSettings, running: Door, listeners: list[Callable[[Any], None]]) -> None:
    from lifesign.edge.units.door.page import DoorPage
    from lifesign.edge.units.web.access import password_of

    if password_of(page) is None:
        raise ValueError("whoever can enrol can enter, so the page needs a password; add password_file to [page]")
    shown = DoorPage(unit, running)
    listeners.append(shown.note)
    with served(shown.view(), page):
        running.run()
        shown.has_ended = True
        keep_serving()
