"""doctor."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from ..output import say, say_json
from .shared.options import example, json_option

if TYPE_CHECKING:
    pass


@click.command(epilog=example("doctor"))
@json_option
def doctor(as_json: bool) -> None:
    """Check this machine, and say how to mend what is amiss."""
    from ..doctor import examine

    for check_ in examine():
        say_json(check_) if as_json else say(
            f"{'ok  ' if check_.ok else 'MEND'}  {check_.name}: {check_.finding}",
            *[f"      {check_.mend}"] * (not check_.ok),
        )
