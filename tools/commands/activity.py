"""activity."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lifesign.edge.words import activity_words, event_words

from .shared.help import COMB, Sectioned
from .shared.judging import judge_each, read_model
from .shared.options import answer_options, example, model_option, sources_argument, track_option
from .shared.reading import source_options

if TYPE_CHECKING:
    from lifesign.edge.activity import ActivityResult, Event
    from lifesign.edge.sources import Source, SourceOptions


@click.command(
    cls=Sectioned,
    hides=COMB,
    epilog=example("activity sim://fall sim://walk", "activity Accelerometer.csv --mounting y,z"),
)
@sources_argument
@model_option
@track_option
@answer_options
@source_options
def activity(
    sources: tuple[str, ...], model_path: Path | None, track: int | None, reading: SourceOptions, **answer: Any
) -> None:
    """What is someone doing?

    A radar gives walk, sit_down, stand_up, pick_up, drink, fall or other, with a timeline for a long source; a live
    one reports each as it happens, until Ctrl-C. A fall is confirmed when the person's track shows that they stayed
    down. A chest IMU gives lying, sitting, standing or walking.
    """
    from lifesign.edge.signals import ImuTrack, first_seconds, peek
    from lifesign.edge.store.plain import plain

    from ..output import say, say_json
    from ..plots.activity import draw

    model = read_model(model_path)

    def tell(event: Event) -> None:
        say_json({"source": sources[0], **plain(event)}) if answer["as_json"] else say(
            f"{event.start_s:6.1f} s  {event_words(event, names_track=True)}"
        )

    def job(source: Source) -> ActivityResult:
        first, stream = peek(source)
        is_endless = source.live and reading.seconds is None
        if isinstance(first, ImuTrack):
            from lifesign.edge.chest import recognise_posture

            return recognise_posture(first_seconds(stream, 6) if is_endless else stream, model)
        from lifesign.edge.activity import recognise

        return recognise(stream, model, tell if is_endless and len(sources) == 1 else None, track)

    judge_each(sources, reading, job, activity_words, draw, **answer)
