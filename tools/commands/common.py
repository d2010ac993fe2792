"""The options and the loop that commands with sources share."""

from __future__ import annotations

import dataclasses
import functools
import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..output import complain, one_line, plain, progress_bar, say, say_json

if TYPE_CHECKING:
    from lifesign.edge.models import Model
    from lifesign.edge.sources import Source, SourceOptions

BAD_INPUT = (ValueError, OSError, MemoryError)
FILE = click.Path(path_type=Path)


class Number(click.FloatRange):
    """A finite number above 0."""

    name = "number"

    def __init__(self) -> None:
        super().__init__(0, 1e15, min_open=True)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        number = super().convert(value, param, ctx)
        return number if number == number else self.fail("nan is not a number.", param, ctx)

    def _describe_range(self) -> str:
        return ""


POSITIVE = Number()


def example(*lines: str) -> str:
    return "\b\nExample:\n" + "\n".join(f"  lifesign {line}" for line in lines)


def options(*decorators: Callable) -> Callable:
    return lambda command: functools.reduce(lambda inner, decorate: decorate(inner), decorators[::-1], command)


def parse_span(_: click.Context, __: click.Parameter, text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    try:
        near, far = text.split(":")
        span = float(near or 0), float(far or 1e6)
    except ValueError:
        span = (1, 0)
    if not 0 <= span[0] < span[1] <= 1e6:
        raise click.BadParameter(f"{text!r} is no range; give NEAR:FAR in metres, such as 0.5:4")
    return span


sources_argument = click.argument("sources", metavar="SOURCE...", nargs=-1, required=True)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object a line.")
force_option = click.option("--force", is_flag=True, help="Overwrite files that exist.")
model_option = click.option("--model", "model_path", type=FILE, help="A model from `lifesign train`.")
answer_options = options(
    json_option, click.option("--plot", type=FILE, help="Draw the evidence: .png, .svg or .pdf."), force_option
)
life_options = options(
    click.option("--range", "range_m", metavar="A:B", callback=parse_span, help="Look only from A to B metres."),
    click.option(
        "--false-alarm", type=POSITIVE, default=0.01, show_default=True, help="Chance of `person` in an empty scene."
    ),
)
comb_options = options(
    click.option("--tones", type=int, help="Comb: the count of tones.  [default: 32]"),
    click.option("--bandwidth", type=POSITIVE, metavar="HZ", help="Comb: the span of the tones.  [default: 60e6]"),
    click.option(
        "--sample-rate", type=POSITIVE, metavar="HZ", help="Comb: the SDR's rate. IMU: the rate of a log without times."
    ),
    click.option("--carrier", type=POSITIVE, metavar="HZ", help="The frequency of a CW radar or a comb, such as 24e9."),
)
_SOURCE_OPTIONS = options(
    click.option("--cfg", metavar="FILE", help="Raw: the chirp configuration, or a preset's name."),
    click.option("--seconds", type=POSITIVE, help="Use only this much of each source."),
    click.option("--port", metavar="PORT", help="Live: the radar's command port, to configure and start it."),
    click.option("--lanes", type=click.Choice([2, 4]), help="Raw: LVDS lanes."),
    click.option("--iq-order", type=click.Choice(["iq", "qi"], False), help="Raw or WAV: which comes first."),
    click.option("--bits", type=click.Choice([12, 14, 16]), help="Raw: the converter's width."),
    click.option("--real/--complex", default=None, help="Raw: the kind of samples."),
    click.option("--reordered", is_flag=True, help="Raw: written with the capture tool's reorderEnable."),
    click.option("--msb-toggled", is_flag=True, help="Raw: written with its MSBToggle."),
    click.option("--comb", is_flag=True, help="The source is bare int16 I/Q of a frequency comb."),
    comb_options,
    click.option("--acc-unit", type=click.Choice(["m/s2", "g", "mg"], False), help="IMU: the unit of acceleration."),
    click.option("--gyro-unit", type=click.Choice(["rad/s", "deg/s"], False), help="IMU: the unit of angular rate."),
    click.option("--time-unit", type=click.Choice(["s", "ms", "us", "ns"], False), help="IMU: the unit of time."),
    click.option("--gyro", "gyro_file", type=FILE, help="IMU: a separate gyroscope file."),
    click.option(
        "--mounting", metavar="UP,OUT", help="IMU: its axes up the body and out of the chest.  [default: x,z]"
    ),
)


def comb_from(tones: int | None, bandwidth: float | None, sample_rate: float | None, carrier: float | None) -> Any:
    from lifesign.edge.signals import Comb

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
        is_comb = comb or tones or bandwidth
        described = comb_from(tones, bandwidth, rate, carrier) if is_comb else None
        return command(
            reading=SourceOptions(cfg=config, comb=described, carrier_hz=carrier, rate_hz=rate, **plain_ones), **given
        )

    return _SOURCE_OPTIONS(gathered)


def read_model(path: Path | None) -> Model | None:
    from lifesign.edge.models import load_model

    return load_model(path) if path else None


def with_progress(source: Source, name: str) -> Source:
    def chunks() -> Iterator[Any]:
        shape = "{desc}: {n:.0f} s" + (" of {total:.0f} |{bar}|" if source.duration_s else "")
        with progress_bar(Path(name).name, total=source.duration_s, bar_format=shape) as bar:
            for chunk in source:
                bar.update(min(chunk.duration_s, (source.duration_s or float("inf")) - bar.n))
                yield chunk

    return dataclasses.replace(source, chunks=chunks())


def judge_each(
    sources: Sequence[str],
    reading: SourceOptions,
    job: Callable[[Source], Any],
    words: Callable[[Any], Sequence[str]],
    as_json: bool,
    plot: Path | None = None,
    force: bool = False,
    live_s: float | None = None,
) -> list[Any]:
    """Run `job` on each source by itself and print its result. Exits with 2 at the end if any failed."""
    from lifesign.edge.signals import first_seconds
    from lifesign.edge.sources import open_source

    from ..plots.painter import Painter

    results = []
    with Painter(plot, len(sources), force) as painter:
        for name in sources:
            try:
                with open_source(name, reading) as source:
                    if source.live and live_s and reading.seconds is None:
                        source = dataclasses.replace(source, chunks=first_seconds(source, live_s), duration_s=live_s)
                    result = job(with_progress(source, name))
            except BAD_INPUT as error:
                if os.environ.get("LIFESIGN_DEBUG"):
                    raise
                say_json({"source": name, "error": one_line(error)}) if as_json else complain(
                    f"{name}: {one_line(error)}"
                )
                painter.skip()
                continue
            report(name, result, words, as_json, named=len(sources) > 1)
            painter.paint(result, Path(name).name, words(result)[0])
            results.append(result)
    if len(results) < len(sources):
        raise click.exceptions.Exit(2)
    return results


def report(name: str, result: Any, words: Callable[[Any], Sequence[str]], as_json: bool, named: bool = False) -> None:
    if as_json:
        say_json({"source": name, **plain(result)})
    else:
        first, *rest = words(result)
        say(f"{name}: {first}" if named else first, *(f"  {line}" for line in rest))
