"""enroll."""

from __future__ import annotations

import contextlib
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lifesign.edge.words import counts_words

from ..output import BAD_INPUT, complain, one_line, printable, progress, say, say_json
from .identity import gallery_option, read_samples
from .shared.help import COMB, Sectioned
from .shared.options import FILE, example, json_option
from .shared.reading import source_options

if TYPE_CHECKING:
    from lifesign.edge.identity import Gallery, Recogniser
    from lifesign.edge.identity.gallery import Entry
    from lifesign.edge.sources import SourceOptions

    from ..learning.shared.index import Row

_MOST_COMPARED = 12  # recordings in one command; beyond it, a fit for each would take too long


@click.command(
    cls=Sectioned,
    hides=COMB,
    epilog=example(
        "enroll Ada 'sim://visits?who=1&seed=1' 'sim://visits?who=1&seed=2' --gallery people.db",
        "enroll --index walks/index.csv",
        "enroll --background --index neighbours/index.csv",
        "enroll Ada --door door.toml",
    ),
)
@click.argument("name", required=False)
@click.argument("sources", metavar="[SOURCE]...", nargs=-1)
@click.option("--index", type=FILE, help="Enrol everyone in an index.csv, by its person column.")
@click.option(
    "--background",
    is_flag=True,
    help="These people are not to be admitted; they show what strangers look like. Give no NAME.",
)
@click.option("--door", "unit", type=FILE, metavar="UNIT.toml", help="Have this running unit hold its next visits.")
@click.option("--visits", type=click.IntRange(1, 50), default=3, show_default=True, help="How many, with --door.")
@gallery_option
@json_option
@source_options
def enroll(
    name: str | None, sources: tuple[str, ...], index: Path | None, background: bool, unit: Path | None, visits: int,
    gallery: Path, as_json: bool, reading: SourceOptions,
) -> None:  # fmt: skip
    """Add a person to the gallery, by gait, heart sound or chest IMU.

    Give three recordings or more, from different days if you can. Enrolling again adds to what is known. A live source
    is recorded for 20 s. Also give a --background: people who are not to be admitted.
    """
    from lifesign.edge.identity import Gallery
    from lifesign.edge.identity.gallery import checked_name
    from lifesign.edge.store.writing import refuse_unwritable

    from ..learning.shared.index import Row, read_index

    if background and name:
        sources = (name, *sources)
        name = None
    if mistake := _mistake(name, sources, bool(index), background, bool(unit)):
        raise click.UsageError(mistake)
    if unit:
        return _at_the_door(unit, name and checked_name(name), visits, as_json)
    if index:
        rows = read_index(index) if background else read_index(index, "person")
    else:
        rows = [Row(source, person=checked_name(name) if name else "") for source in sources]
    refuse_unwritable(gallery)
    if not _from_recordings(rows, Gallery(gallery), background, as_json, reading):
        raise click.exceptions.Exit(2)


def _mistake(
    name: str | None, sources: tuple[str, ...], has_index: bool, is_background: bool, has_door: bool
) -> str | None:
    if has_index + bool(sources) + has_door > 1:
        return "Give only one of SOURCEs, --index and --door."
    if name and has_index:
        return "The index holds the names; give no NAME."
    if not (name or has_index or is_background):
        return "Give the person's NAME, or --background."
    if not (sources or has_index or has_door):
        return "Give the recordings as SOURCEs, or a running unit with --door."
    if name and len(sources) > 1 and _is_a_surname(sources[0]):
        return f"There is no file {sources[0]}; if it is part of the name, put the whole name in quotes."
    return None


def _is_a_surname(word: str) -> bool:
    from lifesign.edge.sources.files import sigmf

    is_wordlike = word.replace("-", "").replace("'", "").isalpha()
    return is_wordlike and not (Path(word).exists() or sigmf.pair(Path(word))[0].exists())


def _at_the_door(path: Path, name: str | None, visits: int, as_json: bool) -> None:
    """Where there is no terminal to ask, the command itself says yes, once it has reported every visit."""
    from lifesign.edge.units.door.control import Request
    from lifesign.edge.units.home.settings import read_unit_file

    can_ask, held = bool(sys.stdin and sys.stdin.isatty()) and not as_json, list[int]()
    with contextlib.closing(Request(read_unit_file(path), name, visits)) as request:
        for message in request:
            held += [message["visit"]] if message.get("traits") else []
            if "stopped" in message and not can_ask:
                raise ValueError(f"nothing was stored, since {message['stopped']}; enrol again")
            if as_json:  # a program may stop reading at the last visit, so that is told once it is stored
                outcome = {} if message["visits_left"] else request.store(held)
                say_json({"name": name, **message, **({"promise": []} if "visit" in message else {}), **outcome})
            else:
                say(*_progress_words(message, name))
        if not as_json:
            chosen = _chosen(held, name) if can_ask else held
            if not chosen:
                return say("nothing was stored")
            outcome = request.store(chosen)
            say(f"enrolled {name or 'the background'} from {outcome['stored']} of them", *outcome["promise"])


def _progress_words(message: dict[str, Any], name: str | None) -> list[str]:
    if "stopped" in message:
        return [f"no more visits are taken, since {message['stopped']}"]
    if "visit" not in message:
        return [f"the door stays locked, and holds its next visits for {name or 'the background'}; Ctrl-C stores none"]
    outcome = f"does not count: {message['reason']}" if message["reason"] else f"gave {' and '.join(message['traits'])}"
    line = f"{time.strftime('%H:%M:%S')} visit {message['visit']} {outcome}; {message['visits_left']} to go"
    return [line, *message["advice"]]


def _chosen(held: list[int], name: str | None) -> list[int]:
    question = f"Store them as {printable(name or 'the background')}? Type yes, no, or the numbers of those to store"
    while True:
        words = click.prompt(question).lower().replace(",", " ").split()
        if words in (["y"], ["yes"], ["n"], ["no"]):
            return held if words[0].startswith("y") else []
        if words and set(words) <= set(map(str, held)):
            return list(map(int, words))


def _from_recordings(
    rows: list[Row], gallery: Gallery, is_background: bool, as_json: bool, reading: SourceOptions
) -> bool:
    """Whether every recording could be used."""
    from lifesign.edge.identity import Recogniser
    from lifesign.edge.identity.advice import advice_on, chest_promise, promise

    # A damaged gallery is refused before any recording.
    members, others, learnt = gallery.entries(), gallery.background(), gallery.learnt()
    added, lines = list[tuple[str, str, Any]](), list[dict[str, Any]]()

    def so_far() -> Recogniser:
        if is_background:
            new = [(f"new {name}", session, sample) for name, session, sample in added]
            return Recogniser(members, background=others + new, learnt=learnt)
        return Recogniser(members + added, background=others, learnt=learnt)

    before = so_far()
    for number, row in enumerate(progress(rows, "enrolling")):
        try:
            samples = _usable_samples(row.source, reading)
        except BAD_INPUT as error:
            lines.append({"source": row.source, "error": one_line(error)})
            continue
        name = None if is_background else row.person
        advice = advice_on(so_far() if len(rows) <= _MOST_COMPARED else before, name, samples)
        added += [(row.person or f"#{number}", row.session, sample) for sample in samples]
        lines.append({"source": row.source, "name": name, "traits": [each.trait for each in samples], "advice": advice})
    if added:
        gallery.add_background(added) if is_background else gallery.add(added)
    traits, after = {sample.trait for _, _, sample in added}, so_far()
    outlook = (promise(after) if traits - {"chest"} else []) + (chest_promise(after) if "chest" in traits else [])
    for line in lines:
        if as_json:
            say_json(line if "error" in line else line | {"promise": outlook})
        else:
            for words in [line["error"]] if "error" in line else [f"warning: {each}" for each in line["advice"]]:
                complain(f"{line['source']}: {words}")
    if added and not as_json:
        say(*_outcome_words(gallery, added, is_background), *outlook)
    return not any("error" in line for line in lines)


def _usable_samples(source: str, reading: SourceOptions) -> list[Any]:
    samples = read_samples(source, reading)
    if doubt := next((sample.doubt for sample in samples if sample.doubt), None):
        raise ValueError(doubt)
    return samples


def _outcome_words(gallery: Gallery, added: list[Entry], is_background: bool) -> list[str]:
    if is_background:
        return [f"the background now has {counts_words(gallery.background_counts())}"]
    people = gallery.people()
    names = dict.fromkeys(name for name, _, _ in added)
    return [f"enrolled {name}; now known by {counts_words(people.get(name, {}))}" for name in names]
