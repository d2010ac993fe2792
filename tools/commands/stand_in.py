"""stand-in."""

from __future__ import annotations

import contextlib
import itertools
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from urllib.parse import quote

import click

from ..output import say
from .shared.help import ByPurpose
from .shared.options import example


@click.group("stand-in", cls=ByPurpose, epilog=example("stand-in radar --scene walk"))
def stand_in() -> None:
    """Run a simulated device, to try everything before the real one arrives."""


def _until_ctrl_c(*lines: str, each_second: Callable[[int], None] = lambda second: None) -> None:
    say(*lines, "Ctrl-C stops it.")
    with contextlib.suppress(KeyboardInterrupt):
        for second in itertools.count():
            each_second(second)
            time.sleep(1)


@stand_in.command("radar", epilog=example("stand-in radar --device xWR18xx --scene walk --fault lose"))
@click.option("--device", default="xWR68xx", show_default=True, help="Any that `cfg check` takes, such as BGT60TR13C.")
@click.option("--sdk", help="[default: the device's newest]")
@click.option(
    "--scene",
    default="breathing",
    show_default=True,
    help="Any that `simulate` lists; it never ends. The BGT60TR13C also takes its settings: visits?who=1,2.",
)
@click.option(
    "--fault",
    "faults",
    multiple=True,
    help="Of the board: junk (stray bytes), modem (ModemManager's probe), silent, exception (at the start), halt "
    "(after 1.5 s), running (already). Of the card: lose, repeat or reorder (a packet in fifty), status (stray "
    "replies), mute (no data). Of the BGT60TR13C: absent, other (chip), noisy (wires), overflow or brown-out "
    "(every 3 s), unplug (after 3 s).",
)
def radar_stand_in(device: str, sdk: str | None, scene: str, faults: tuple[str, ...]) -> None:
    """A TI board on two pseudo-terminals, with a DCA1000 on loopback; or Infineon's chip on a socket."""
    from lifesign.firmware_cfg.bgt60.config import names_the_chip

    if names_the_chip(device):
        return _chip_stand_in(scene, faults)
    from lifesign.edge.names import choose
    from lifesign.edge.sim import SCENES
    from lifesign.edge.sim.devices import board, card
    from lifesign.firmware_cfg.devices import device_named, sdk_named

    part = device_named(device)
    for fault in faults:
        choose("fault", fault, board.FAULTS + card.FAULTS)
    version, scene = sdk_named(sdk) if sdk else part.newest_sdk, choose("scene", scene, SCENES)
    with card.Card(faults=faults) as capture, board.Board(part.name, version, scene, capture, faults) as radar:
        flags = f"--cfg vital-signs-{part.preset_ending} --port {radar.commands.name}"
        _until_ctrl_c(
            f"command port {radar.commands.name}, data port {radar.data.name}, card {capture.address}",
            "In another terminal, try:",
            f"  lifesign detect uart://{radar.data.name} {flags} --seconds 20",
            f"  lifesign record '{capture.address}' {flags} --seconds 20 -o trial",
        )


def _chip_stand_in(scene: str, faults: tuple[str, ...]) -> None:
    from lifesign.edge.names import choose
    from lifesign.edge.sim.devices.spi_bus import FAULTS, SpiBus
    from lifesign.edge.sources.addresses import settings_of

    faults = tuple(choose("fault", fault, FAULTS) for fault in faults)
    with SpiBus(scene.partition("?")[0], settings_of(scene), faults) as bus:
        _until_ctrl_c(
            f"the chip is at {bus.address}",
            "In another terminal, try:",
            f"  lifesign doctor {bus.address}",
            f"  lifesign detect {bus.address} --cfg vital-signs-bgt60 --seconds 20",
        )
        say(f"the last program ran it for {bus.chip_s:.0f} s, with {bus.chip.overflows} overflows")


@stand_in.command("bootloader", epilog=example("stand-in bootloader"))
def bootloader_stand_in() -> None:
    """A board in flashing mode, on a pseudo-terminal."""
    from lifesign.edge.sim.devices.bootloader import Bootloader

    with Bootloader() as rom:
        _until_ctrl_c("In another terminal, try:", f"  lifesign firmware flash IMAGE --port {rom.port.name}")


@stand_in.command("drone", epilog=example("stand-in drone", "stand-in drone --flavour px4 --tcp --fault radio"))
@click.option("--flavour", type=click.Choice(["ardupilot", "px4"]), default="ardupilot", show_default=True)
@click.option("--tcp", is_flag=True, help="Listen on TCP, like a router, instead of UDP.")
@click.option(
    "--fault",
    "faults",
    type=click.Choice(["radio", "gps"]),
    multiple=True,
    help="The ground radio is down for the first half of each minute, or there is no GPS.",
)
@click.option("--people", type=click.IntRange(0, 20), default=2, show_default=True, help="Under the rubble.")
@click.option("--seed", type=click.IntRange(0, 10**9), default=7, show_default=True, help="Chooses the site.")
def drone_stand_in(flavour: str, tcp: bool, faults: tuple[str, ...], people: int, seed: int) -> None:
    """An autopilot on loopback that flies a site with people in it, and shows what the ground station hears."""
    from lifesign.edge.sim.devices.autopilot import Drone
    from lifesign.edge.sim.devices.tour import Tour

    with Drone(flavour=flavour, tcp=tcp) as drone, tempfile.TemporaryDirectory() as folder:
        drone.has_fix = "gps" not in faults
        tour = Tour(drone, Path(folder) / "place", people, seed)

        def fly(second: int) -> None:
            tour.each_second()
            drone.radio_up = "radio" not in faults or second % 60 >= 30
            while drone.texts:
                say(f"ground station: {drone.texts.pop(0)[1]}")

        scene = f"sim://site?seed={seed}&people={people}&follow={quote(str(tour.whereabouts))}"
        _until_ctrl_c(
            *(
                f"someone lies {each.depth_m:.1f} m below {each.latitude_deg:.6f}, {each.longitude_deg:.6f}"
                for each in tour.buried
            ),
            "In another terminal, try:",
            f"  lifesign search '{scene}' --mavlink {drone.address} --speed 10 --survey trial --page 8421",
            each_second=fly,
        )
