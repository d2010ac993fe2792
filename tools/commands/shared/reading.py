"""The options that describe a source."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import click

from .options import FILE, POSITIVE, options

_LEAST_RADIO_HZ = 1e4  # a lower figure was meant in MHz or GHz


def _parse_range_axis(_: click.Context, __: click.Parameter, text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    with contextlib.suppress(ValueError):
        first_m, step_m = map(float, text.split(":"))
        if abs(first_m) < 1e6 and 1e-6 < step_m < 1e6:
            return first_m, step_m
    raise click.BadParameter(f"{text!r} is no range axis; give the first bin's range and the step, such as 0.2:0.05")


comb_options = options(
    click.option(
        "--radio",
        type=click.Choice(["bladerf", "b200", "lime", "pluto"], False),
        help="Choose a comb, a rate and a sample format that this SDR and a Pi can carry.",
    ),
    click.option("--tones", type=int, help="How many tones the comb has.  [default: 32]"),
    click.option(
        "--bandwidth", type=POSITIVE, metavar="HZ", help="From the lowest tone to the highest.  [default: 60e6]"
    ),
    click.option(
        "--sample-rate",
        type=POSITIVE,
        metavar="HZ",
        help="The samples a second of a comb's SDR, or the rows a second of a table or an array.",
    ),
    click.option("--carrier", type=POSITIVE, metavar="HZ", help="The frequency of a CW radar or a comb, such as 24e9."),
    click.option(
        "--sample-format",
        type=click.Choice(["cs16", "sc16q11", "cs8", "cf32"], False),
        help="The SDR's samples. sc16q11 is a bladeRF's, cs8 a HackRF's, cf32 GNU Radio's.  [default: cs16]",
    ),
)
_SOURCE_OPTIONS = options(
    click.option("--cfg", metavar="FILE", help="The chirp configuration that the radar runs, or a preset's name."),
    click.option("--seconds", type=POSITIVE, help="Use only this much of each source."),
    click.option("--port", metavar="PORT", help="A live radar's command port, to configure and start it."),
    click.option("--board", metavar="NAME", help="Whose antennas it has, such as 6843ods, if --cfg does not show it."),
    click.option("--lanes", type=click.Choice([2, 4]), help="How many LVDS lanes the capture used."),
    click.option(
        "--iq-order",
        type=click.Choice(["iq", "qi"], False),
        help="Whether I or Q comes first. It applies to arrays and CW radars too.",
    ),
    click.option("--bits", type=click.Choice([12, 14, 16]), help="The bits of one sample."),
    click.option("--real/--complex", default=None, help="The kind of samples."),
    click.option("--reordered", is_flag=True, help="TI's capture tool wrote it with reorderEnable."),
    click.option("--msb-toggled", is_flag=True, help="TI's capture tool wrote it with MSBToggle."),
    click.option("--trust-cfg", is_flag=True, help="Read raw words even if they do not behave like its chirps."),
    click.option("--comb", is_flag=True, help="The source is bare I/Q of a comb. The next four imply it."),
    comb_options,
    click.option("--array", metavar="NAME", help="Which array of a MATLAB, HDF5 or .npz file."),
    click.option(
        "--axes",
        metavar="NAME,...",
        help="The array's axes in order, such as range,time or samples,loops,antennas,frames.",
    ),
    click.option(
        "--range-axis",
        metavar="FIRST:STEP",
        callback=_parse_range_axis,
        help="The array's first range and its step, in metres.",
    ),
    click.option(
        "--columns",
        metavar="ROLE=...",
        help="A table's columns, by name or number, as time=1,acc=2:3:4,gyro=5:6:7 or i=2,q=3.",
    ),
    click.option("--acc-unit", type=click.Choice(["m/s2", "g", "mg"], False), help="The unit of acceleration."),
    click.option("--gyro-unit", type=click.Choice(["rad/s", "deg/s"], False), help="The unit of angular rate."),
    click.option("--time-unit", type=click.Choice(["s", "ms", "us", "ns"], False), help="The unit of time."),
    click.option("--gyro", "gyro_file", type=FILE, help="The gyroscope's file, if it has its own."),
    click.option(
        "--mounting", metavar="UP,OUT", help="The axes that point up the body and out of the chest.  [default: x,z]"
    ),
)


def _require_hz(flag: str, value_hz: float | None, usual: str) -> None:
    if value_hz and value_hz < _LEAST_RADIO_HZ:
        raise ValueError(f"{flag} {value_hz:g} is too low for a radio; give it in Hz, such as {usual}")


def comb_from(
    radio: str | None, tones: int | None, bandwidth: float | None, sample_rate: float | None, carrier: float | None
) -> Any:
    from lifesign.edge.signals import Comb
    from lifesign.edge.sources.sdr.radios import comb_for, radio_named

    _require_hz("--carrier", carrier, "1.3e9")
    _require_hz("--bandwidth", bandwidth, "60e6")
    if radio:
        return comb_for(radio_named(radio), tones, bandwidth, sample_rate, carrier)
    given = {"tones": tones, "bandwidth_hz": bandwidth, "sample_rate_hz": sample_rate, "carrier_hz": carrier}
    return Comb(**{name: value for name, value in given.items() if value is not None})  # type: ignore[arg-type]


def source_options(command: Callable) -> Callable:
    """Adds the options that describe a source, and hands them to the command as one, `reading`."""

    @functools.wraps(command)
    def gathered(**given: Any) -> Any:
        from lifesign.edge.sources import SourceOptions, read_config

        cfg, comb, tones, bandwidth, rate, carrier = (
            given.pop(name) for name in ("cfg", "comb", "tones", "bandwidth", "sample_rate", "carrier")
        )
        plain_ones = {
            field.name: given.pop(field.name) for field in dataclasses.fields(SourceOptions) if field.name in given
        }
        try:
            config = read_config(cfg) if cfg else None
        except ValueError as error:
            raise ValueError(f"{cfg}: {error}") from error
        is_comb = comb or tones or bandwidth or plain_ones["sample_format"] or plain_ones["radio"]
        described = comb_from(plain_ones["radio"], tones, bandwidth, rate, carrier) if is_comb else None
        _require_hz("--carrier", carrier, "24e9")
        return command(
            reading=SourceOptions(cfg=config, comb=described, carrier_hz=carrier, rate_hz=rate, **plain_ones), **given
        )

    return _SOURCE_OPTIONS(gathered)
