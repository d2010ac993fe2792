"""doctor."""

from __future__ import annotations

from pathlib import Path

import click

from ..output import say, say_json
from .shared.help import Sectioned
from .shared.options import example, json_option


@click.command(cls=Sectioned, epilog=example("doctor", "doctor door.toml --user lifesign"))
@click.argument("unit", metavar="[UNIT.toml]", type=click.Path(path_type=Path, readable=False), required=False)
@click.option("--user", help="As root, check the unit file as this user.  [default: lifesign, if it exists]")
@json_option
def doctor(unit: Path | None, user: str | None, as_json: bool) -> None:
    """Check this machine, or a door's unit file, and say how to fix any problem.

    With a unit file, it exits with 1 if something needs mending.
    """
    from ..checks.doctor import examine

    if user and not unit:
        raise click.UsageError("--user goes with a unit file.")
    if unit:
        from ..checks.door import become, examine_unit

        become(user)
    checks = list(examine_unit(unit) if unit else examine())
    for check in checks:
        if as_json:
            say_json(check)
        else:
            say(
                f"{'ok  ' if check.ok else 'MEND'}  {check.name}: {check.finding}",
                *[f"      {check.mend}"] * (not check.ok),
            )
    raise click.exceptions.Exit(int(bool(unit) and not all(check.ok for check in checks)))
