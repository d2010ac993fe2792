"""Options and argument types that several commands take."""

from __future__ import annotations

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

FILE = click.Path(path_type=Path)


class Number(click.FloatRange):
    """A finite number above 0."""

    name = "number"

    def __init__(self) -> None:
        super().__init__(0, 1e15, min_open=True)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        number = click.FLOAT.convert(value, param, ctx)
        return (
            number if 0 < number <= 1e15 else self.fail(f"{value} is out of range; give a number above 0.", param, ctx)
        )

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
        raise click.BadParameter(f"{text!r} is no range; give NEAR:FAR in metres, the nearer first, such as 0.5:4")
    return span


def parse_band(_: click.Context, __: click.Parameter, text: str) -> tuple[float, float]:
    try:
        slowest, fastest = map(float, text.split(":"))
    except ValueError:
        raise click.BadParameter(
            f"{text!r} is no band; give SLOWEST:FASTEST in breaths a minute, such as 6:40"
        ) from None
    return slowest, fastest


sources_argument = click.argument("sources", metavar="SOURCE...", nargs=-1, required=True)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object a line.")
force_option = click.option("--force", is_flag=True, help="Overwrite files that exist.")
model_option = click.option("--model", "model_path", type=FILE, help="A model from `lifesign train`.")
track_option = click.option(
    "--track", type=click.IntRange(1), metavar="N", help="Follow one person in raw frames, as `track` numbers them."
)
port_option = click.option("--port", help="The command port.  [default: the one radar on USB]")
cot_option = click.option(
    "--cot", metavar="ADDRESS", help="Send the map as Cursor-on-Target, for ATAK: udp://HOST:PORT or tcp://HOST:PORT."
)
answer_options = options(
    json_option, click.option("--plot", type=FILE, help="Draw the evidence: .png, .svg or .pdf."), force_option
)
life_options = options(
    click.option("--range", "range_m", metavar="A:B", callback=parse_span, help="Look only from A to B metres."),
    click.option(
        "--false-alarm", type=POSITIVE, default=0.01, show_default=True, help="Chance of `person` in an empty scene."
    ),
    click.option(
        "--band",
        "band_per_min",
        metavar="A:B",
        default="3:90",
        show_default=True,
        callback=parse_band,
        help="The breaths a minute that count as breathing.",
    ),
)
