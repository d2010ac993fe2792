"""doctor."""

from __future__ import annotations

from pathlib import Path

import click

from ..output import say, say_json
from .shared.help import Sectioned
from .shared.options import example, json_option


@click.command(cls=Sectioned, epilog=example("doctor", "doctor spi://0.0", "doctor door.toml --user lifesign"))
@click.argument("unit", metavar="[UNIT.toml | spi://BUS]", type=click.Path(readable=False), required=False)
@click.option("--user", help="As root, check the unit file as this user.  [default: lifesign, if it exists]")
@json_option
def doctor(unit: str | None, user: str | None, as_json: bool) -> None:
    """Check this machine, a door's unit file or a radar's wiring, and say how to fix any problem.

    A radar on SPI is reset, and sends its test pattern. With a unit file or a radar, it exits with 1 if something
    needs mending.
    """
    from ..checks.doctor import examine, examine_wiring

    is_radar = bool(unit and unit.startswith("spi://"))
    if user and (is_radar or not unit):
        raise click.UsageError("--user goes with a unit file.")
    if unit and not is_radar:
        from ..checks.door import become, examine_unit

        become(user)
        checks = list(examine_unit(Path(unit)))
    else:
        checks = [examine_wiring(unit)] if unit else list(examine())
    for check in checks:
        if as_json:
            say_json(check)
        else:
            say(
                f"{'ok  ' if check.ok else 'MEND'}  {check.name}: {check.finding}",
                *[f"      {check.mend}"] * (not check.ok),
            )
    raise click.exceptions.Exit(int(bool(unit) and not all(check.ok for check in checks)))
