"""enroll, identify, verify and people."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..output import BAD_INPUT, complain, figure, one_line, progress, say, say_json, table_lines
from .shared.judging import judge_each, read_model, report
from .shared.options import FILE, POSITIVE, answer_options, example, json_option, options, sources_argument
from .shared.reading import source_options

if TYPE_CHECKING:
    from lifesign.edge.identity import Identity, Recogniser, Sample, Verification
    from lifesign.edge.sources import Source, SourceOptions

_LIVE_S, _CHECK_EVERY_S = 20.0, 5.0


def _default_gallery() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / "lifesign" / "people.db"


_gallery_option = click.option(
    "--gallery", type=FILE, default=_default_gallery, help="[default: ~/.local/share/lifesign/people.db]"
)
_deciding_options = options(
    sources_argument,
    _gallery_option,
    click.option(
        "--together", is_flag=True, help="The sources are of one person, such as a walk and a heart: fuse them."
    ),
    click.option(
        "--strangers", type=POSITIVE, help="Strictness: the share of strangers to admit.  [default: 0.04; chest 0.012]"
    ),
    click.option(
        "--model", "model_paths", type=FILE, multiple=True, help="A model from `lifesign train`, one for each trait."
    ),
    answer_options,
    source_options,
)


def _read_samples(name: str, reading: SourceOptions) -> list[Sample]:
    from lifesign.edge.identity import samples_of
    from lifesign.edge.signals import first_seconds
    from lifesign.edge.sources import open_source

    with open_source(name, reading) as source:
        return samples_of(first_seconds(source, _LIVE_S) if source.live and reading.seconds is None else source)


@click.command(
    epilog=example(
        "enroll Ada 'sim://visits?who=1&seed=1' 'sim://visits?who=1&seed=2' --gallery people.db",
        "enroll --index walks/index.csv",
    )
)
@click.argument("name", required=False)
@click.argument("sources", metavar="[SOURCE]...", nargs=-1)
@click.option("--index", type=FILE, help="Enrol everyone in an index.csv, by its person column.")
@_gallery_option
@json_option
@source_options
def enroll(
    name: str | None, sources: tuple[str, ...], index: Path | None, gallery: Path, as_json: bool, reading: SourceOptions
) -> None:
    """Add a person, by gait, heart sound or chest IMU.

    Give a few recordings, from different days if you can. Enrolling again adds to what is known. A live source is
    recorded for 20 s.
    """
    from lifesign.edge.identity import Gallery
    from lifesign.edge.identity.gallery import checked_name

    from ..learning.index import Row, read_index

    if bool(index) == bool(sources) or (index and name):
        raise click.UsageError("Give a NAME and at least one SOURCE, or --index.")
    rows = (
        read_index(index, "person") if index else [Row(source, person=checked_name(name or "")) for source in sources]
    )
    Gallery(gallery).revision()  # a damaged one is refused before anything is recorded
    entries, lines = [], list[dict[str, Any]]()
    for row in progress(rows, "enrolling"):
        try:
            samples = _read_samples(row.source, reading)
            if doubt := next((sample.doubt for sample in samples if sample.doubt), None):
                raise ValueError(doubt)
        except BAD_INPUT as error:
            lines.append({"source": row.source, "error": one_line(error)})
            continue
        entries += [(row.person, row.session, sample) for sample in samples]
        lines.append({"source": row.source, "name": row.person, "traits": [sample.trait for sample in samples]})
    if entries:
        Gallery(gallery).add(entries)
    for line in lines:
        if as_json:
            say_json(line)
        elif "error" in line:
            complain(f"{line['source']}: {line['error']}")
    if not as_json:
        people = Gallery(gallery).people()
        say(
            *(
                f"enrolled {person}; now known by {_counts(people.get(person, {}))}"
                for person in dict.fromkeys(entry[0] for entry in entries)
            )
        )
    if any("error" in line for line in lines):
        raise click.exceptions.Exit(2)


def _counts(traits: dict[str, int]) -> str:
    return ", ".join(f"{trait} ({count} recording{'s' * (count > 1)})" for trait, count in traits.items())


def _recogniser(gallery: Path, strangers: float | None, model_paths: tuple[Path, ...]) -> Recogniser:
    from lifesign.edge.identity import Gallery, Recogniser

    entries = Gallery(gallery).entries()
    if not entries:
        raise ValueError(
            f"nobody is enrolled in {gallery}; add someone with `lifesign enroll`, or name another --gallery"
        )
    return Recogniser(entries, strangers, filter(None, map(read_model, model_paths)))


def _decide(
    sources: tuple[str, ...], together: bool, reading: SourceOptions, decide: Callable[[list[Sample]], Any],
    nobody: Any, words: Callable[[Any], list[str]], answer: dict[str, Any], watch: bool = False,
) -> list[Any]:  # fmt: skip
    """A recording that shows nothing usable is no error: its answer is `nobody`, with the reason."""
    from lifesign.edge.identity import samples_of
    from lifesign.edge.identity.sample import UnusableError
    from lifesign.edge.signals import first_seconds

    from ..plots.identity import draw
    from ..plots.painter import Painter

    def judged(chunks: Any) -> Any:
        try:
            return decide(samples_of(chunks))
        except UnusableError as error:
            return nobody(reason=str(error))

    def job(source: Source) -> Any:
        if not source.live or (reading.seconds and not watch):
            return judged(source)
        if not watch:
            return judged(first_seconds(source, _LIVE_S))
        latest = nobody(reason="stopped before the first check")
        with contextlib.suppress(KeyboardInterrupt):
            for window in _sliding(source):
                latest = judged(window)
                report(sources[0], latest, words, answer["as_json"])
        return latest

    if not together:
        return judge_each(sources, reading, job, words, draw, **answer)
    samples, reason = [], None
    with Painter(draw, answer["plot"], 1, answer["force"]) as painter:
        for name in sources:
            try:
                samples += _read_samples(name, reading)
            except UnusableError as error:
                complain(f"warning: {name}: {(reason := str(error))}")
            except BAD_INPUT as error:
                raise ValueError(f"{name}: {one_line(error)}") from error
        result = decide(samples) if samples else nobody(reason=reason)
        report(" + ".join(sources), result, words, answer["as_json"])
        painter.paint(result, "together", words(result)[0])
    return [result]


def _sliding(source: Source) -> Iterator[list[Any]]:
    """The last 20 s, every 5 s."""
    held, held_s, fresh_s = [], 0.0, 0.0
    for chunk in source:
        held.append(chunk)
        held_s, fresh_s = held_s + chunk.duration_s, fresh_s + chunk.duration_s
        while held_s - held[0].duration_s >= _LIVE_S:
            held_s -= held.pop(0).duration_s
        if fresh_s > _CHECK_EVERY_S + 0.05:
            fresh_s = 0.0
            yield held


def identity_words(result: Identity) -> list[str]:
    if not result.best or not result.scores:
        return [f"cannot tell: {result.reason}"]
    evidence = f"by {' and '.join(result.traits)}, score {result.scores[result.best]:.1f}"
    return [
        f"{result.name} ({evidence})"
        if result.name
        else f"nobody: {result.reason} (nearest is {result.best}, {evidence})"
    ]


@click.command(epilog=example("identify walk.sigmf-meta heart.sigmf-meta --together --gallery people.db"))
@_deciding_options
def identify(
    sources: tuple[str, ...], gallery: Path, together: bool, strangers: float | None, model_paths: tuple[Path, ...],
    reading: SourceOptions, **answer: Any,
) -> None:  # fmt: skip
    """Who is this? A stranger is nobody."""
    from lifesign.edge.identity import Identity

    _decide(
        sources,
        together,
        reading,
        _recogniser(gallery, strangers, model_paths).identify,
        Identity,
        identity_words,
        answer,
    )


def verification_words(result: Verification) -> list[str]:
    details = figure(result.score, " (score {:.1f}" + (f", {result.posture})" if result.posture else ")"))
    return [("accepted" if result.accepted else f"refused: {result.reason}") + details]


@click.command(epilog=example("verify Ada chest.csv --gallery people.db", "verify Ada i2c://1/0x68"))
@click.argument("name")
@_deciding_options
def verify(
    name: str, sources: tuple[str, ...], gallery: Path, together: bool, strangers: float | None,
    model_paths: tuple[Path, ...], reading: SourceOptions, **answer: Any,
) -> None:  # fmt: skip
    """Is this the person named? Exits with 1 if not.

    A chest IMU is compared with what was enrolled in the same posture. A live source is checked every 5 s, on its
    last 20 s, until Ctrl-C; the last check is the answer.
    """
    from functools import partial

    from lifesign.edge.identity import Verification

    recogniser = _recogniser(gallery, strangers, model_paths)
    recogniser.traits_of(name)  # an unknown name is refused before anything is recorded
    results = _decide(
        sources,
        together,
        reading,
        partial(recogniser.verify, name),
        Verification,
        verification_words,
        answer,
        watch=True,
    )
    if not all(result.accepted for result in results):
        raise click.exceptions.Exit(1)


@click.group(epilog=example("people list --gallery people.db"))
def people() -> None:
    """List or remove the enrolled people."""


@people.command("list", epilog=example("people list --gallery people.db"))
@_gallery_option
@json_option
def list_people(gallery: Path, as_json: bool) -> None:
    """Who is enrolled, and by what."""
    from lifesign.edge.identity import Gallery

    found = Gallery(gallery).people()
    if as_json:
        for name, traits in found.items():
            say_json({"name": name, "recordings": traits})
    else:
        say(
            *table_lines([[name, _counts(traits)] for name, traits in found.items()], left=2)
            or [f"nobody is enrolled in {gallery}"]
        )


@people.command(epilog=example("people remove Ada --gallery people.db"))
@click.argument("name")
@_gallery_option
def remove(name: str, gallery: Path) -> None:
    """Erase everything that the gallery holds of a person."""
    from lifesign.edge.identity import Gallery

    Gallery(gallery).remove(name)
    say(f"erased {name}")
