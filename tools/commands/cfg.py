"""cfg."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lifesign.edge.store.plain import plain

from ..output import BAD_INPUT, complain, say, say_json, table_lines
from .shared.help import ByPurpose
from .shared.judging import report_failure
from .shared.options import FILE, POSITIVE, example, force_option, json_option, options, port_option

if TYPE_CHECKING:
    from lifesign.firmware_cfg import Config, Geometry

_DEVICES = "xWR14xx, xWR16xx, xWR18xx, xWR68xx, xWR68xx_AOP, xWR64xx or BGT60TR13C"
_files_argument = click.argument("files", metavar="FILE...", nargs=-1, required=True)
_target_options = options(
    click.option("--device", help=f"{_DEVICES}.  [default: from the file]"),
    click.option("--sdk", help="The demo's version, such as 3.5.  [default: from the file]"),
)


@click.group(cls=ByPurpose, epilog=example("cfg show gait-18xx"))
def cfg() -> None:
    """Show, check, design and flash chirp configurations.

    A FILE is the demo's .cfg, mmWave Studio's JSON, XML, log or Lua script, Infineon's JSON or list of registers,
    or a preset's name.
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
            report_failure(name, error, as_json)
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
    geometry = config.geometry
    fields: dict[str, Any] = {name: getattr(geometry, name) for name in _FIGURES}
    fields["frame_period_ms"] = 1e3 * geometry.frame_period_s
    own_fields, own_rows = _of_the_chip(config) if geometry.chip else _of_the_board(config)
    shape = f"{geometry.loops} loops, {geometry.chirps_per_loop} TX, {geometry.receivers} RX"
    rows = [
        ["range", f"{geometry.max_range_m:.3g} m, resolved to {geometry.range_resolution_m:.3g} m"],
        ["speed", f"±{geometry.max_velocity_mps:.3g} m/s, resolved to {geometry.velocity_resolution_mps:.3g} m/s"],
        ["frame", f"every {fields['frame_period_ms']:g} ms: {shape}, {geometry.samples} samples"],
        ["sweep", f"{geometry.bandwidth_hz / 1e9:.3g} GHz sampled around {geometry.carrier_hz / 1e9:.4g} GHz"],
    ]
    return fields | own_fields, [own_fields["device"], *table_lines(rows + own_rows, left=2)]


def _mbit_per_s(geometry: Geometry, sample_bits: int) -> float:
    return geometry.loops * geometry.antennas * geometry.samples * sample_bits / geometry.frame_period_s / 1e6


def _of_the_board(config: Config) -> tuple[dict[str, Any], list[list[str]]]:
    from lifesign.firmware_cfg.devices import likely_device

    is_real = config.geometry.real
    order = "real" if is_real else "Q first" if config.q_first else "I first"
    fields = {"device": likely_device(config).name, "lanes": config.lanes, "iq_order": "qi" if config.q_first else "iq"}
    rate = f"{_mbit_per_s(config.geometry, 16 if is_real else 32):.3g} Mbit/s"
    return fields, [["raw data", f"{rate} on {config.lanes} lanes, {order}"]]


def _of_the_chip(config: Any) -> tuple[dict[str, Any], list[list[str]]]:
    from lifesign.firmware_cfg.bgt60.registers import words_of

    geometry, (low_hz, high_hz) = config.geometry, config.sent_hz
    words = [f"0x{word:08X}" for word in words_of(config.registers)]
    fields = {"device": geometry.chip.name, "lanes": None, "iq_order": None, "fifo_ms": 1e3 * config.fifo_s}
    rate = f"{_mbit_per_s(geometry, geometry.bits):.3g} Mbit/s"
    rows = [
        ["sent", f"{low_hz / 1e9:.3f} to {high_hz / 1e9:.3f} GHz, every {1e6 * geometry.loop_period_s:g} µs"],
        ["raw data", f"{rate} on SPI, real; the FIFO fills in {fields['fifo_ms']:.3g} ms"],
        *(["" if at else "registers", " ".join(words[at : at + 8])] for at in range(0, len(words), 8)),
    ]
    return fields | {"registers": words}, rows


@cfg.command(epilog=example("cfg show profile.cfg gait-18xx"))
@_files_argument
@json_option
def show(files: tuple[str, ...], as_json: bool) -> None:
    """Show a configuration's range, speed and data rate."""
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
    from lifesign.edge.store.writing import refuse_existing, write_whole

    if output is None:
        return click.echo(text, nl=False)
    refuse_existing(output, overwrite=force)
    write_whole(output, text.encode())
    say(f"wrote {output}")


@cfg.command(
    epilog=example("cfg design --device xWR68xx --range 8 --resolution 0.1 --speed 4 --frame-rate 20 -o room.cfg")
)
@click.option("--device", required=True, help=f"{_DEVICES}.")
@click.option("--sdk", help="The demo's version.  [default: the device's newest]")
@click.option("--range", "max_range_m", type=POSITIVE, required=True, help="The farthest target, in m.")
@click.option("--resolution", "range_resolution_m", type=POSITIVE, required=True, help="In m.")
@click.option("--speed", "max_velocity_mps", type=POSITIVE, required=True, help="The top radial speed, in m/s.")
@click.option("--frame-rate", "frame_rate_hz", type=POSITIVE, required=True, help="Frames a second.")
@click.option("--transmitters", type=int, default=1, show_default=True)
@click.option("-o", "--output", type=FILE, help="[default: standard output]")
@force_option
def design(output: Path | None, force: bool, **wishes: Any) -> None:
    """Write a file that the board accepts, or say which requirements conflict."""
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
    say(*table_lines([[each, preset(each).purpose] for each in preset_names()], left=2))


@cfg.command(
    "flash", epilog=example("cfg flash vital-signs-68xx --port /dev/ttyACM0", "cfg flash profile.cfg --dry-run")
)
@click.argument("file")
@port_option
@click.option("--dry-run", is_flag=True, help="Check the file and show the lines; open no port.")
@click.option("--no-start", is_flag=True, help="Leave out sensorStart.")
@click.option("--unchecked", is_flag=True, help="Send it even if the check fails, as for other firmware than the demo.")
def flash_config(file: str, port: str | None, dry_run: bool, no_start: bool, unchecked: bool) -> None:
    """Check a file against the radar's firmware, send it, and start the radar."""
    from lifesign import firmware_cfg
    from lifesign.edge.sources import read_config
    from lifesign.edge.sources.ti import console

    config = read_config(file)
    if config.geometry.chip:
        raise ValueError("this chip keeps no configuration; give it to any command, as in spi://0.0 --cfg FILE")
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
