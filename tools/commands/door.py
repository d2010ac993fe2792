"""door and room."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Callable, Iterator
from datetime import datetime
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lifesign.edge.words import evidence_words

from ..output import say, say_json, unfailing_output
from .shared.help import Sectioned
from .shared.options import FILE, example, json_option, options
from .shared.page import keep_serving, served

if TYPE_CHECKING:
    from lifesign.edge.units.home.settings import UnitFile

_unit_options = options(
    click.argument("path", metavar="UNIT.toml", type=FILE, required=False),
    click.option(
        "--example",
        "sample",
        type=click.Choice(["unit", "systemd"]),
        help="Print a unit file that runs on the simulator, or a systemd unit.",
    ),
    json_option,
)


@click.command(cls=Sectioned, epilog=example("door --example unit > door.toml", "door door.toml"))
@_unit_options
@click.option("--lock", is_flag=True, help="Only switch the relay off, which locks the door.")
def door(path: Path | None, sample: str | None, lock: bool, as_json: bool) -> None:
    """Run the door unit, which admits enrolled people by gait and heart sound."""
    if sample:
        return _print_example("door", sample)
    from lifesign.edge.units.door.pins import Relay
    from lifesign.edge.units.web.access import password_of

    unit = _read("door", path)
    if lock:
        return Relay(unit.relay).close() if unit.relay else None
    if unit.page and password_of(unit.page) is None:
        raise ValueError("whoever can enrol can enter, so the page needs a password; add password_file to [page]")
    from lifesign.edge.units.door.page.live import DoorPage
    from lifesign.edge.units.door.unit import Door

    _run(unit, Door, DoorPage, as_json)


@click.command(cls=Sectioned, epilog=example("room --example unit > room.toml", "room room.toml"))
@_unit_options
def room(path: Path | None, sample: str | None, as_json: bool) -> None:
    """Run the room unit, which reports presence, breathing and falls.

    It is no medical alarm.
    """
    if sample:
        return _print_example("room", sample)
    from lifesign.edge.units.room.page import RoomPage
    from lifesign.edge.units.room.unit import Room

    _run(_read("room", path), Room, RoomPage, as_json)


def _print_example(kind: str, sample: str) -> None:
    name = f"{kind}.toml" if sample == "unit" else f"lifesign-{kind}.service"
    click.echo(resources.files(f"lifesign.edge.units.{kind}").joinpath(name).read_text("utf-8"), nl=False)


def _read(kind: str, path: Path | None) -> UnitFile:
    from lifesign.edge.units.home.settings import read_unit_file

    if not path:
        raise click.UsageError("Missing argument 'UNIT.toml'.")
    return read_unit_file(path, kind)


def _run(unit: UnitFile, kind: Callable[..., Any], page_of: Callable[..., Any], as_json: bool) -> None:
    from lifesign.edge.store.claims import note_output
    from lifesign.edge.units.home.settings import read_unit_file

    note_output(unit.log)
    running = kind(unit, say_json if as_json else lambda event: say(_event_words(event)))
    with contextlib.suppress(KeyboardInterrupt), unfailing_output(), _naming_settings():
        if not (settings := unit.page):
            return running.run()
        shown = page_of(unit, running)
        with served(shown.view, settings, lambda: read_unit_file(unit.path).page or settings):
            running.run()
            shown.has_ended = True
            keep_serving()


@contextlib.contextmanager
def _naming_settings() -> Iterator[None]:
    """What other commands take as a flag stands in a unit's file."""
    try:
        yield
    except ValueError as error:
        mended = re.sub(r"--(cfg|port|board|gallery)( [A-Z]{2,})?", r"`\1` in the unit file", str(error))
        raise ValueError(mended) from error


def _event_words(event: dict[str, Any]) -> str:
    words = f"{datetime.fromisoformat(event['time']).astimezone():%H:%M:%S %Z} {event['event'].replace('_', ' ')}"
    words += f" {event['name']}" if event.get("name") else ""
    words += f": {event['reason']}" if event.get("reason") else ""
    if event["event"] == "refused" and event.get("nearest"):
        words += f" (nearest is {event['nearest']}; {evidence_words(event['evidence'])})"
    elif event["event"] == "refused":
        from lifesign.edge.units.door.page.words import mend_for

        words += f". {mend_for(event['reason'])}".rstrip(". ")
    return words
