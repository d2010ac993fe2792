"""track."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import click

from lifesign.edge.words import track_words

from ..output import complain, say, say_json
from .shared.help import COMB, IMU, Sectioned
from .shared.judging import run_each
from .shared.options import answer_options, example, sources_argument
from .shared.reading import source_options
from .shared.stopping import until_ctrl_c

if TYPE_CHECKING:
    from lifesign.edge.sources import Source, SourceOptions
    from lifesign.edge.tracks import Track

_MOST_DRAWN = 1000  # so that memory stays flat on a live source


@click.command(
    cls=Sectioned,
    hides=(*COMB, *IMU),
    epilog=example(
        "track sim://crossing --plot paths.png", "track uart:///dev/ttyACM1 --cfg tracking-68xx --port /dev/ttyACM0"
    ),
)
@sources_argument
@answer_options
@source_options
def track(sources: tuple[str, ...], reading: SourceOptions, as_json: bool, plot: Path | None, force: bool) -> None:
    """Where is everyone, and where do they go?

    It takes raw frames, a board's points over its UART, points in an .npz, or an echo with ranges. x is to the radar's
    right, y ahead and z up. A live source reports each track as it ends, until Ctrl-C.
    """
    from lifesign.edge.store.plain import plain

    from ..plots.tracks import draw

    def job(name: str, source: Source) -> tuple[list[Track], str]:
        from lifesign.edge.tracks import follow

        named, drawn = f"{name}: " * (len(sources) > 1), list["Track"]()
        with until_ctrl_c(source) if source.live else contextlib.nullcontext(source) as chunks:
            if source.live:
                tracks: Iterable[Track] = follow(chunks, lambda place: complain(f"track {place.track} begins"))
            else:
                tracks = sorted(follow(chunks), key=lambda found: found.track)
            for found in tracks:
                say_json({"source": name, **plain(found)}) if as_json else say(named + track_words(found))
                drawn = [*drawn[-_MOST_DRAWN:], found]
        if not drawn:
            (complain if as_json else say)(f"{named}nobody")
        return drawn, f"{len(drawn)} track{'s' * (len(drawn) != 1)}"

    run_each(sources, reading, job, draw, as_json, plot, force)
