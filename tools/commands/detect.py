"""detect."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lifesign.edge.words import life_words

from ..output import complain
from .shared.help import IMU, Sectioned
from .shared.judging import judge_each, read_model
from .shared.options import answer_options, example, life_options, model_option, sources_argument
from .shared.reading import source_options

if TYPE_CHECKING:
    from lifesign.edge.life import LifeResult
    from lifesign.edge.sources import Source, SourceOptions


_NOT_FOR_THE_PAPER = {"false_alarm": "--false-alarm", "airborne": "--airborne", "band_per_min": "--band"}


def _warn_of_unused_options() -> None:
    context = click.get_current_context()
    for name, flag in _NOT_FOR_THE_PAPER.items():
        if context.get_parameter_source(name) != click.core.ParameterSource.DEFAULT:
            complain(f"warning: {flag} has no effect on the paper's method; leave it out, or use the default method")


@click.command(
    cls=Sectioned,
    hides=IMU,
    epilog=example("detect sim://rubble --range 2:10", "detect capture.bin --cfg chirp.cfg --plot out.png"),
)
@sources_argument
@life_options
@click.option("--airborne", is_flag=True, help="The radar hovers: a doubtful rhythm is likelier to be its own.")
@click.option(
    "--method",
    type=click.Choice(["default", "paper"]),
    default="default",
    help="`paper` is Shi et al. (2023), which mistakes drift for a person.",
)
@click.option("--features", type=click.IntRange(2, 4), default=4, help="Which of the paper's SVMs.  [default: 4]")
@model_option
@answer_options
@source_options
def detect(
    sources: tuple[str, ...], range_m: tuple[float, float] | None, false_alarm: float, airborne: bool, method: str,
    band_per_min: tuple[float, float], features: int, model_path: Path | None, reading: SourceOptions, **answer: Any,
) -> None:  # fmt: skip
    """Is someone breathing, where, and how fast?

    The verdict is person, movement, none or inconclusive. `none` does not prove that nobody is there. A live source is
    watched for a minute, or for --seconds: evidence adds up over ten minutes.
    """
    from ..plots.life import draw

    model = read_model(model_path)
    if model or method == "paper":
        _warn_of_unused_options()

    def job(source: Source) -> LifeResult:
        if model or method == "paper":
            from lifesign.edge.life.paper import detect_by_paper, published_model

            return detect_by_paper(source, model or published_model(features), range_m=range_m)
        from lifesign.edge import life

        on_find = (lambda found: complain(f"{life_words(found)[0]}; still measuring")) if source.live else None
        return life.detect(
            source,
            range_m=range_m,
            false_alarm=false_alarm,
            airborne=airborne,
            on_find=on_find,
            band_per_min=band_per_min,
        )

    judge_each(sources, reading, job, life_words, draw, live_s=60, **answer)
