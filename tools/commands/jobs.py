"""detect, heart, gait and activity."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..output import complain, figure
from .common import (
    FILE,
    answer_options,
    example,
    judge_each,
    life_options,
    model_option,
    read_model,
    source_options,
    sources_argument,
)

if TYPE_CHECKING:
    from lifesign.edge.activity import ActivityResult, Event
    from lifesign.edge.gait import GaitResult
    from lifesign.edge.heart import HeartResult
    from lifesign.edge.life import LifeResult, Person
    from lifesign.edge.sources import Source, SourceOptions


def life_words(result: LifeResult) -> list[str]:
    def person(each: Person) -> str:
        where, heart = figure(each.range_m, " at {:.2f} m"), figure(each.beats_per_min, ", heart {:.0f}/min")
        return f"person{where}, breathing {each.breaths_per_min:.1f}/min{heart}"

    lines = [person(each) for each in result.people] or [
        f"{result.verdict}{figure(result.range_m, ' at {:.2f} m')}: {result.reason}"
    ]
    if result.decided_after_s is not None:
        sway = "; the radar's own motion was cancelled" if result.sway_cancelled else ""
        evidence = f"score {result.score:.1f}, and a person needs {result.threshold:.1f}"
        lines.append(f"decided after {result.decided_after_s:.0f} s; {evidence}{sway}")
    return lines


@click.command(epilog=example("detect sim://rubble --range 2:10", "detect capture.bin --cfg chirp.cfg --plot out.png"))
@sources_argument
@life_options
@click.option(
    "--airborne", is_flag=True, help="The radar hovers: cancel its sway even where the echo does not prove it."
)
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
    features: int, model_path: Path | None, reading: SourceOptions, **answer: Any,
) -> None:  # fmt: skip
    """Is someone breathing, where, and how fast?

    The verdict is person, movement, none or inconclusive. `none` does not prove that nobody is there. A live source is
    watched for a minute.
    """
    model = read_model(model_path)

    def job(source: Source) -> LifeResult:
        if model or method == "paper":
            from lifesign.edge.life.paper import detect_by_paper, published_model

            return detect_by_paper(source, model or published_model(features), range_m=range_m)
        from lifesign.edge import life

        on_find = (lambda found: complain(f"{life_words(found)[0]}; still measuring")) if source.live else None
        return life.detect(source, range_m=range_m, false_alarm=false_alarm, airborne=airborne, on_find=on_find)

    judge_each(sources, reading, job, life_words, live_s=60, **answer)


def heart_words(result: HeartResult) -> list[str]:
    where = figure(result.range_m, " at {:.2f} m")
    return [f"cannot tell: {result.reason}" if result.reason else f"heart {result.beats_per_min:.0f}/min{where}"]


@click.command(epilog=example("heart sim://heart --plot heart.png --wav heart.wav"))
@sources_argument
@click.option("--wav", type=FILE, help="Save the heart sound of one source.")
@answer_options
@source_options
def heart(sources: tuple[str, ...], wav: Path | None, reading: SourceOptions, **answer: Any) -> None:
    """Heart rate from heart sounds.

    It needs 200 frames a second, and 10 s of someone standing still at about 50 cm.
    """
    from lifesign.edge.storage import refuse_existing

    if wav and len(sources) > 1:
        raise ValueError("--wav saves one sound; give one source")
    refuse_existing(*[wav] if wav else [], overwrite=answer["force"])

    def job(source: Source) -> HeartResult:
        from lifesign.edge.heart import listen

        result = listen(source)
        if wav and result.evidence:
            _save_sound(wav, result.evidence.sound, result.evidence.rate_hz)
        elif wav:
            complain(f"there is no sound to save as {wav}")
        return result

    judge_each(sources, reading, job, heart_words, live_s=10, **answer)


def _save_sound(path: Path, sound: Any, rate_hz: float) -> None:
    from scipy import signal
    from scipy.io import wavfile

    audio = signal.resample(sound, round(len(sound) * 8000 / rate_hz))  # players refuse 200 Hz
    wavfile.write(path, 8000, (audio * 30000 / (abs(audio).max() + 1e-30)).astype("int16"))


def gait_words(result: GaitResult) -> list[str]:
    if result.speed_mps is None:
        return [result.reason or ""]
    steps = result.reason or f"{result.steps_per_s:.2f} steps/s, step length {result.step_length_m:.2f} m"
    return [
        f"{result.speed_mps:.2f} m/s, {steps}",
        f"style: {result.style}" + (f" ({result.style_note})" if result.style_note else ""),
    ]


@click.command(epilog=example("gait 'sim://walk?style=one_limp' --plot walk.png", "gait walk.wav --carrier 24e9"))
@sources_argument
@model_option
@answer_options
@source_options
def gait(sources: tuple[str, ...], model_path: Path | None, reading: SourceOptions, **answer: Any) -> None:
    """Speed, step rate, step length and style of a walk.

    --json adds eleven gait features. A live source is watched for 10 s.
    """
    model = read_model(model_path)

    def job(source: Source) -> GaitResult:
        from lifesign.edge.gait import analyse

        return analyse(source, model)

    judge_each(sources, reading, job, gait_words, live_s=10, **answer)


def activity_words(result: ActivityResult) -> list[str]:
    if not result.label or not result.scores:
        return [result.reason or ""]
    events = [f"{event.start_s:6.1f} to {event.stop_s:6.1f} s  {event.label}" for event in result.timeline]
    return [f"{result.label} ({result.scores[result.label]:.0%})", *(events if len(events) > 1 else [])]


@click.command(epilog=example("activity sim://fall sim://walk", "activity Accelerometer.csv --mounting y,z"))
@sources_argument
@model_option
@answer_options
@source_options
def activity(sources: tuple[str, ...], model_path: Path | None, reading: SourceOptions, **answer: Any) -> None:
    """What is someone doing?

    A radar gives walk, sit_down, stand_up, pick_up, drink or fall, with a timeline for a long source; a live one
    reports each as it happens, until Ctrl-C. A chest IMU gives lying, sitting, standing or walking.
    """
    from lifesign.edge.signals import ImuTrack, first_seconds, peek

    from ..output import plain, say, say_json

    model = read_model(model_path)

    def tell(event: Event) -> None:
        say_json({"source": sources[0], **plain(event)}) if answer["as_json"] else say(
            f"{event.start_s:6.1f} s  {event.label}"
        )

    def job(source: Source) -> ActivityResult:
        first, stream = peek(source)
        is_endless = source.live and reading.seconds is None
        if isinstance(first, ImuTrack):
            from lifesign.edge.chest import recognise_posture

            return recognise_posture(first_seconds(stream, 6) if is_endless else stream, model)
        from lifesign.edge.activity import recognise

        return recognise(stream, model, tell if is_endless and len(sources) == 1 else None)

    judge_each(sources, reading, job, activity_words, **answer)
