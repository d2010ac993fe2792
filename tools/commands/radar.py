"""cfg, firmware, doctor and stand-in."""

from __future__ import annotations

import contextlib
import itertools
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..output import complain, one_line, plain, say, say_json, table_lines
from .common import BAD_INPUT, FILE, POSITIVE, example, force_option, json_option, options

if TYPE_CHECKING:
    from lifesign.firmware_cfg import Config

_files_argument = click.argument("files", metavar="FILE...", nargs=-1, required=True)
_port_option = click.option("--port", help="The command port.  [default: the one radar on USB]")
_target_options = options(
    click.option("--device", help="xWR14xx, xWR16xx, xWR18xx or xWR68xx.  [default: from the file]"),
    click.option("--sdk", help="The demo's version, such as 3.5.  [default: from the file]"),
)


@click.group(epilog=example("cfg show gait-18xx"))
def cfg() -> None:
    """Show, check, design and flash chirp configurations.

    A FILE is the demo's .cfg, mmWave Studio's JSON, XML or log, or a preset's name.
    """


def _each_config(
    files: Sequence[str], as_json: bool, describe: Callable[[Config], tuple[dict[str, Any], list[str]]]
) -> None:
    from lifesign.edge.sources import read_config

    status = 0
    for name in files:
        try:
            fields, lines = describe(read_config(name))
        except BAD_INPUT as error:
            say_json({"source": name, "error": one_line(error)}) if as_json else complain(f"{name}: {one_line(error)}")
            status = 2
            continue
        say_json({"source": name, **fields}) if as_json else say(
            f"{name}: {lines[0]}", *(f"  {line}" for line in lines[1:])
        )
        status = max(status, not fields.get("ok", True))
    raise click.exceptions.Exit(int(status))


_FIGURES = (
    *("range_resolution_m", "max_range_m", "max_velocity_mps", "velocity_resolution_mps"),
    *("bandwidth_hz", "carrier_hz", "samples", "loops", "chirps_per_loop", "receivers"),
)


def _figures(config: Config) -> tuple[dict[str, Any], list[str]]:
    from lifesign.firmware_cfg.devices import likely_device

    geometry = config.geometry
    fields: dict[str, Any] = {name: getattr(geometry, name) for name in _FIGURES}
    fields["frame_period_ms"] = 1e3 * geometry.frame_period_s
    fields |= {"device": likely_device(config).name, "lanes": config.lanes}
    fields["iq_order"] = "qi" if config.q_first else "iq"
    frame_bits = geometry.loops * geometry.antennas * geometry.samples * (16 if geometry.real else 32)
    order = "real" if geometry.real else "Q first" if config.q_first else "I first"
    shape = f"{geometry.loops} loops, {geometry.chirps_per_loop} TX, {geometry.receivers} RX"
    rows = [
        ["range", f"{geometry.max_range_m:.3g} m, resolved to {geometry.range_resolution_m:.3g} m"],
        ["speed", f"±{geometry.max_velocity_mps:.3g} m/s, resolved to {geometry.velocity_resolution_mps:.3g} m/s"],
        ["frame", f"every {fields['frame_period_ms']:g} ms: {shape}, {geometry.samples} samples"],
        ["sweep", f"{geometry.bandwidth_hz / 1e9:.3g} GHz sampled around {geometry.carrier_hz / 1e9:.4g} GHz"],
        ["raw data", f"{frame_bits / geometry.frame_period_s / 1e6:.3g} Mbit/s on {config.lanes} lanes, {order}"],
    ]
    return fields, [fields["device"], *table_lines(rows, left=2)]


@cfg.command(epilog=example("cfg show profile.cfg gait-18xx"))
@_files_argument
@json_option
def show(files: tuple[str, ...], as_json: bool) -> None:
    """The figures that follow from the commands."""
    _each_config(files, as_json, _figures)


@cfg.command(epilog=example("cfg check profile.cfg --device xWR68xx --sdk 3.5"))
@_files_argument
@_target_options
@json_option
def check(files: tuple[str, ...], device: str | None, sdk: str | None, as_json: bool) -> None:
    """Apply a device's limits. Exits with 1 if one is broken; warnings pass."""
    from lifesign import firmware_cfg

    def findings(config: Config) -> tuple[dict[str, Any], list[str]]:
        found = firmware_cfg.check(config, device, sdk)
        ok = all(finding.severity != "error" for finding in found)
        return {"ok": ok, "findings": plain(found)}, ["ok" if ok else "not legal", *map(str, found)]

    _each_config(files, as_json, findings)


def _write_config(text: str, output: Path | None, force: bool) -> None:
    from lifesign.edge.storage import refuse_existing, write_whole

    if output is None:
        return click.echo(text, nl=False)
    refuse_existing(output, overwrite=force)
    write_whole(output, text.encode())
    say(f"wrote {output}")


@cfg.command(
    epilog=example("cfg design --device xWR68xx --range 8 --resolution 0.1 --speed 4 --frame-rate 20 -o room.cfg")
)
@click.option("--device", required=True, help="xWR14xx, xWR16xx, xWR18xx or xWR68xx.")
@click.option("--sdk", help="The demo's version.  [default: the device's newest]")
@click.option("--range", "max_range_m", type=POSITIVE, required=True, help="The farthest target, in m.")
@click.option("--resolution", "range_resolution_m", type=POSITIVE, required=True, help="In m.")
@click.option("--speed", "max_velocity_mps", type=POSITIVE, required=True, help="The top radial speed, in m/s.")
@click.option("--frame-rate", "frame_rate_hz", type=POSITIVE, required=True, help="Frames a second.")
@click.option("--transmitters", type=int, default=1, show_default=True)
@click.option("-o", "--output", type=FILE, help="[default: standard output]")
@force_option
def design(output: Path | None, force: bool, **wishes: Any) -> None:
    """Write a complete, legal file, or say which wishes conflict."""
    from lifesign import firmware_cfg

    config = firmware_cfg.design(**wishes)
    _write_config(config.text, output, force)
    if output:
        say(*(f"  {line}" for line in _figures(config)[1][1:]))


@cfg.command(epilog=example("cfg presets", "cfg presets gait-18xx -o gait.cfg"))
@click.argument("name", required=False)
@click.option("-o", "--output", type=FILE, help="[default: standard output]")
@force_option
def presets(name: str | None, output: Path | None, force: bool) -> None:
    """List the presets, or write one out to edit."""
    from lifesign.edge.sources import read_config
    from lifesign.firmware_cfg import preset, preset_names

    if name:
        return _write_config(read_config(name).text, output, force)
    say(*table_lines([[each, preset(each).text.splitlines()[0].lstrip("% ")] for each in preset_names()], left=2))


@cfg.command(
    "flash", epilog=example("cfg flash vital-signs-68xx --port /dev/ttyACM0", "cfg flash profile.cfg --dry-run")
)
@click.argument("file")
@_port_option
@click.option("--dry-run", is_flag=True, help="Check the file and show the lines; open no port.")
@click.option("--no-start", is_flag=True, help="Leave out sensorStart.")
@click.option("--unchecked", is_flag=True, help="Send it even if the check fails, as for other firmware than the demo.")
def flash_config(file: str, port: str | None, dry_run: bool, no_start: bool, unchecked: bool) -> None:
    """Check a file against the radar's firmware, send it, and start the radar."""
    from lifesign import firmware_cfg
    from lifesign.edge.sources import console, read_config

    config = read_config(file)
    if dry_run:
        say(*console.setup_lines(config), *["sensorStart"] * (not no_start))
        findings = [] if unchecked else firmware_cfg.check(config)
        for finding in findings:
            complain(str(finding))
        raise click.exceptions.Exit(int(any(finding.severity == "error" for finding in findings)))
    with console.open_port(port or console.find_port()) as link:
        radar = console.Console(link)
        firmware = console.configure(radar, config, force=unchecked)
        if not no_start:
            radar.send("sensorStart")
    say(f"the radar on {link.port} ({firmware}) is {'configured' if no_start else 'running'}")


@click.group(epilog=example("firmware flash demo.bin"))
def firmware() -> None:
    """Write firmware to the radar."""


@firmware.command("flash", epilog=example("firmware flash xwr68xx_mmw_demo.bin --port /dev/ttyACM0"))
@click.argument("image", type=FILE)
@_port_option
@click.option("-y", "--yes", is_flag=True, help="Erase without asking.")
def flash_firmware(image: Path, port: str | None, yes: bool) -> None:
    """Write a meta image through the ROM bootloader.

    First set the SOP jumpers to 101, and reset the board.
    """
    from lifesign.edge.sources import console

    from ..bootloader import Bootloader, read_image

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


@click.group("stand-in", epilog=example("stand-in radar --scene walk"))
def stand_in() -> None:
    """Run a simulated device, to try everything before the real one arrives."""


def _until_ctrl_c(*lines: str, each_second: Callable[[int], None] = lambda second: None) -> None:
    say(*lines, "Ctrl-C stops it.")
    with contextlib.suppress(KeyboardInterrupt):
        for second in itertools.count():
            each_second(second)
            time.sleep(1)


@stand_in.command("radar", epilog=example("stand-in radar --device xWR18xx --scene walk --fault lose"))
@click.option("--device", default="xWR68xx", show_default=True)
@click.option("--sdk", help="[default: the device's newest]")
@click.option("--scene", default="breathing", show_default=True)
@click.option(
    "--fault",
    "faults",
    multiple=True,
    help="Board: junk, silent, exception, running. Card: lose, repeat, reorder, status, mute.",
)
def radar_stand_in(device: str, sdk: str | None, scene: str, faults: tuple[str, ...]) -> None:
    """A TI board on two pseudo-terminals, with a DCA1000 on loopback."""
    from lifesign.edge.names import choose
    from lifesign.edge.sim import SCENES, board, card
    from lifesign.firmware_cfg.devices import device_named, sdk_named

    part = device_named(device)
    for fault in faults:
        choose("fault", fault, board.FAULTS + card.FAULTS)
    version, scene = sdk_named(sdk) if sdk else part.newest_sdk, choose("scene", scene, SCENES)
    with card.Card(faults=faults) as capture, board.Board(part.name, version, scene, capture, faults) as radar:
        flags = f"--cfg vital-signs-{part.name[3:]} --port {radar.commands.name}"
        _until_ctrl_c(
            f"command port {radar.commands.name}, data port {radar.data.name}, card {capture.address}",
            "In another terminal, try:",
            f"  lifesign detect uart://{radar.data.name} {flags} --seconds 20",
            f"  lifesign record '{capture.address}' {flags} --seconds 20 -o trial",
        )


@stand_in.command("bootloader", epilog=example("stand-in bootloader"))
def bootloader_stand_in() -> None:
    """A board in flashing mode, on a pseudo-terminal."""
    from lifesign.edge.sim.bootloader import Bootloader

    with Bootloader() as rom:
        _until_ctrl_c("In another terminal, try:", f"  lifesign firmware flash IMAGE --port {rom.port.name}")


@stand_in.command("drone", epilog=example("stand-in drone"))
def drone_stand_in() -> None:
    """An autopilot on loopback that flies for 5 s and lands for 10, and shows what the ground station hears."""
    from lifesign.edge.sim.autopilot import Drone

    with Drone() as drone:

        def fly(second: int) -> None:
            drone.state = "flying" if second % 15 < 5 else "landed"
            while drone.texts:
                say(f"ground station: {drone.texts.pop(0)[1]}")

        _until_ctrl_c(
            "In another terminal, try:",
            f"  lifesign search 'sim://rubble?seconds=180' --mavlink {drone.address} --speed 10",
            each_second=fly,
        )
