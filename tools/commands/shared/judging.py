"""Running a job on each source, and printing what it finds."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lifesign.edge.store.plain import plain

from ...output import BAD_INPUT, complain, one_line, progress_bar, say, say_json

if TYPE_CHECKING:
    from lifesign.edge.models import Model
    from lifesign.edge.sources import Source, SourceOptions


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
    draw: Callable[[Any, Any], bool],
    as_json: bool,
    plot: Path | None = None,
    force: bool = False,
    live_s: float | None = None,
) -> list[Any]:
    """Run `job` on each source by itself and print its result."""

    def judge(name: str, source: Source) -> tuple[Any, str]:
        result = job(source)
        report(name, result, words, as_json, named=len(sources) > 1)
        return result, words(result)[0]

    return run_each(sources, reading, judge, draw, as_json, plot, force, live_s)


def run_each(
    sources: Sequence[str],
    reading: SourceOptions,
    job: Callable[[str, Source], tuple[Any, str]],
    draw: Callable[[Any, Any], bool],
    as_json: bool,
    plot: Path | None,
    force: bool,
    live_s: float | None = None,
) -> list[Any]:
    """`job` gives a result and its plot's title. Exits with 2 at the end if any source failed."""
    from lifesign.edge.signals import first_seconds
    from lifesign.edge.sources import open_source
    from lifesign.edge.store.claims import note_input

    from ...plots.painter import Painter

    for name in sources:  # now, since one source's plot is drawn before the next is opened
        note_input(name)
    results = []
    with Painter(draw, plot, len(sources), force) as painter:
        for name in sources:
            try:
                with open_source(name, reading) as source:
                    if source.live and live_s and reading.seconds is None:
                        source = dataclasses.replace(source, chunks=first_seconds(source, live_s), duration_s=live_s)
                    result, title = job(name, with_progress(source, name))
            except BAD_INPUT as error:
                if os.environ.get("LIFESIGN_DEBUG"):
                    raise
                report_failure(name, error, as_json)
                painter.skip()
                continue
            painter.paint(result, Path(name).name, title)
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


def read_model(path: Path | None) -> Model | None:
    from lifesign.edge.models import load_model

    return load_model(path) if path else None


def report_failure(name: str, error: BaseException, as_json: bool) -> None:
    if as_json:
        say_json({"source": name, "error": one_line(error)})
    else:
        complain(f"{name}: {one_line(error)}")
