"""identify, verify and people."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lifesign.edge.store.plain import plain
from lifesign.edge.words import counts_words, evidence_words, figure, member_words

from ..output import BAD_INPUT, complain, one_line, say, say_json, table_lines
from .shared.help import COMB, ByPurpose, Sectioned
from .shared.judging import judge_each, read_model, report
from .shared.options import FILE, POSITIVE, answer_options, example, json_option, options, sources_argument
from .shared.reading import source_options

if TYPE_CHECKING:
    from lifesign.edge.identity import Identity, Recogniser, Sample, Verification
    from lifesign.edge.sources import Source, SourceOptions

_LIVE_S, _CHECK_EVERY_S = 20.0, 5.0


def _default_gallery() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / "lifesign" / "people.db"


gallery_option = click.option(
    "--gallery", type=FILE, default=_default_gallery, help="[default: ~/.local/share/lifesign/people.db]"
)
_deciding_options = options(
    sources_argument,
    gallery_option,
    click.option(
        "--together", is_flag=True, help="The sources are of one person, such as a walk and a heart: fuse them."
    ),
    click.option(
        "--strangers",
        type=POSITIVE,
        help="Strictness: the largest share of strangers to admit.  [default: 0.04; chest 0.012]",
    ),
    click.option(
        "--model", "model_paths", type=FILE, multiple=True, help="A model from `lifesign train`, one for each trait."
    ),
    answer_options,
    source_options,
)


def read_samples(name: str, reading: SourceOptions) -> list[Sample]:
    from lifesign.edge.identity import samples_of
    from lifesign.edge.signals import first_seconds
    from lifesign.edge.sources import open_source

    with open_source(name, reading) as source:
        return samples_of(first_seconds(source, _LIVE_S) if source.live and reading.seconds is None else source)


def _recogniser(gallery: Path, strangers: float | None, model_paths: tuple[Path, ...]) -> Recogniser:
    from lifesign.edge.identity import Gallery, Recogniser, upgrade_advice

    stored = Gallery(gallery)
    entries = stored.entries()
    if not entries:
        cause = f"nobody is enrolled in {gallery}" + ("" if gallery.exists() else ", which does not exist")
        raise ValueError(f"{cause}; add someone with `lifesign enroll`, or name another --gallery")
    models = filter(None, map(read_model, model_paths))
    recogniser = Recogniser(entries, strangers, models, stored.background(), stored.learnt())
    for line in upgrade_advice(recogniser):
        complain(f"warning: {line}")
    return recogniser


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
                samples += read_samples(name, reading)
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
    from lifesign.edge.identity import UNSURE

    if not result.best or not result.evidence:
        return [f"cannot tell: {result.reason}"]
    evidence = evidence_words(plain(result.evidence))
    if result.name:
        return [f"{result.name} ({evidence})"]
    verdict = "cannot tell" if result.reason == UNSURE else "nobody"
    return [f"{verdict}: {result.reason} (nearest is {result.best}; {evidence})"]


@click.command(
    cls=Sectioned,
    hides=COMB,
    epilog=example("identify walk.sigmf-meta heart.sigmf-meta --together --gallery people.db"),
)
@_deciding_options
def identify(
    sources: tuple[str, ...], gallery: Path, together: bool, strangers: float | None, model_paths: tuple[Path, ...],
    reading: SourceOptions, **answer: Any,
) -> None:  # fmt: skip
    """Who is this? For a stranger, the answer is `nobody`."""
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


@click.command(
    cls=Sectioned, hides=COMB, epilog=example("verify Ada chest.csv --gallery people.db", "verify Ada i2c://1/0x68")
)
@click.argument("name")
@_deciding_options
@click.option("--learn", is_flag=True, help="Add what was clearly this person's to the gallery, to keep up with them.")
def verify(
    name: str, sources: tuple[str, ...], learn: bool, gallery: Path, together: bool, strangers: float | None,
    model_paths: tuple[Path, ...], reading: SourceOptions, **answer: Any,
) -> None:  # fmt: skip
    """Is this the person named? Exits with 1 if not.

    A chest IMU is compared with what was enrolled in the same posture. A live source is checked every 5 s, on its
    last 20 s, until Ctrl-C; the last check is the answer.
    """
    from lifesign.edge.identity import Gallery, Verification
    from lifesign.edge.store.writing import refuse_unwritable

    recogniser = _recogniser(gallery, strangers, model_paths)
    recogniser.traits_of(name)  # an unknown name is refused before anything is recorded
    if learn:
        refuse_unwritable(gallery)
    lessons: dict[tuple[str, str], Sample] = {}

    def check(samples: list[Sample]) -> Verification:
        for sample in recogniser.worth_learning(name, samples) if learn else ():
            lessons[sample.trait, sample.posture] = sample  # one run is one visit, however often it checks
        return recogniser.verify(name, samples)

    results = _decide(sources, together, reading, check, Verification, verification_words, answer, watch=True)
    if learn:
        is_denied = any((result.score or 0) < 0 for result in results)
        tells = is_denied or any(result.accepted for result in results)
        is_kept = tells and Gallery(gallery).learn(name, lessons.values(), is_admitted=not is_denied)
        cause = "there was a refusal just now or lately" if lessons else "no recording was both new and clear"
        if not answer["as_json"]:
            say("learnt this visit" if is_kept else f"learnt nothing, since {cause}")
    if not all(result.accepted for result in results):
        raise click.exceptions.Exit(1)


@click.group(cls=ByPurpose, epilog=example("people list --gallery people.db"))
def people() -> None:
    """List or remove the enrolled people, or forget what was learnt of them."""


@people.command("list", epilog=example("people list --gallery people.db", "people list --background"))
@gallery_option
@click.option("--background", is_flag=True, help="Only the background, which --json otherwise leaves out.")
@json_option
def list_people(gallery: Path, background: bool, as_json: bool) -> None:
    """Who is enrolled, and by what."""
    from lifesign.edge.identity import Gallery

    found, others = {} if background else Gallery(gallery).people(), Gallery(gallery).background_counts()
    learnt = Gallery(gallery).people(learnt=True)
    if as_json:
        for name, traits in found.items():
            say_json({"name": name, "recordings": traits} | ({"learnt": learnt[name]} if name in learnt else {}))
        if background:
            say_json({"name": None, "background": True, "recordings": others})
        return
    if not background:
        rows = [[name, member_words(traits, learnt.get(name))] for name, traits in found.items()]
        say(*table_lines(rows, left=2) or [f"nobody is enrolled in {gallery}"])
    if others or background:
        say(f"the background has {counts_words(others) or 'no recordings'}")


@people.command(epilog=example("people remove Ada --gallery people.db", "people remove --background"))
@click.argument("name", required=False)
@gallery_option
@click.option("--background", is_flag=True, help="Erase the whole background instead.")
def remove(name: str | None, gallery: Path, background: bool) -> None:
    """Erase everything that the gallery holds of a person."""
    from lifesign.edge.identity import Gallery

    if (name is not None) == background:
        raise click.UsageError("Give a NAME, or --background.")
    Gallery(gallery).remove_background() if name is None else Gallery(gallery).remove(name)
    say(f"erased {name or 'the background'}")


@people.command(epilog=example("people forget Ada --gallery people.db", "people forget --everybody"))
@click.argument("name", required=False)
@gallery_option
@click.option("--everybody", is_flag=True, help="Of all who are enrolled.")
def forget(name: str | None, gallery: Path, everybody: bool) -> None:
    """Erase the visits that were learnt of a person. What was enrolled stays."""
    from lifesign.edge.identity import Gallery

    if (name is not None) == everybody:
        raise click.UsageError("Give a NAME, or --everybody.")
    if not gallery.exists():
        raise ValueError(f"{gallery} does not exist; name another --gallery")
    Gallery(gallery).forget(name)
    say(f"forgot what was learnt of {name or 'everybody'}")
