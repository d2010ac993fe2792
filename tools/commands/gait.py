"""gait."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from .shared.help import COMB, IMU, Sectioned
from .shared.judging import judge_each, read_model
from .shared.options import answer_options, example, model_option, sources_argument, track_option
from .shared.reading import source_options

if TYPE_CHECKING:
    from lifesign.edge.gait import GaitResult
    from lifesign.edge.sources import Source, SourceOptions


def gait_words(result: GaitResult) -> list[str]:
    if result.speed_mps is None:
        return [result.reason or ""]
    steps = result.reason or f"{result.steps_per_s:.2f} steps/s, step length {result.step_length_m:.2f} m"
    return [
        f"{result.speed_mps:.2f} m/s, {steps}",
        f"style: {result.style or 'cannot tell'}" + (f" ({result.style_note})" if result.style_note else ""),
        *[f"of track {result.track}; choose another with --track"] * bool(result.track),
    ]


@click.command(
    cls=Sectioned,
    hides=(*COMB, *IMU),
    epilog=example("gait 'sim://walk?style=one_limp' --plot walk.png", "gait walk.wav --carrier 24e9"),
)
@sources_argument
@model_option
@track_option
@answer_options
@source_options
def gait(
    sources: tuple[str, ...], model_path: Path | None, track: int | None, reading: SourceOptions, **answer: Any
) -> None:
    """Speed, step rate, step length and style of a walk.

    --json adds eleven gait features. A live source is watched for 10 s. Of several people, it follows the one who
    walks longest.
    """
    from ..plots.gait import draw

    model = read_model(model_path)

    def job(source: Source) -> GaitResult:
        from lifesign.edge.gait import analyse

        return analyse(source, model, track)

    judge_each(sources, reading, job, gait_words, draw, live_s=10, **answer)
