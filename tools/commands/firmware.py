"""firmware."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ..output import say
from .shared.help import ByPurpose
from .shared.options import FILE, example, port_option

if TYPE_CHECKING:
    pass


@click.group(cls=ByPurpose, epilog=example("firmware flash demo.bin"))
def firmware() -> None:
    """Write firmware to the radar."""


@firmware.command("flash", epilog=example("firmware flash xwr68xx_mmw_demo.bin --port /dev/ttyACM0"))
@click.argument("image", type=FILE)
@port_option
@click.option("-y", "--yes", is_flag=True, help="Erase without asking.")
def flash_firmware(image: Path, port: str | None, yes: bool) -> None:
    """Write a meta image through the ROM bootloader.

    First set the SOP jumpers to 101, and reset the board.
    """
    from lifesign.edge.sources.ti import console

    from ..flashing.bootloader import Bootloader, read_image

    data = read_image(image)
    port = port or console.find_port()
    if not yes and not sys.stdin.isatty():
        raise ValueError("flashing erases the radar's firmware, and there is no terminal to ask on; add --yes")
    if not yes and not click.confirm(
        f"Erase the firmware on {port}, and write {image.name} ({len(data) / 1e3:.0f} kB)?", err=True
    ):
        return say("nothing was changed")
    with console.open_port(port) as link:
        Bootloader(link).flash(data)
    say(f"wrote {image.name}; set the SOP jumpers to 001, and reset the board")
