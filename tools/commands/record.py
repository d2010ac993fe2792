"""record and simulate, which both save a source."""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lifesign.edge.store.plain import plain

from ..output import one_line, say, say_json, table_lines
from .shared.help import Sectioned
from .shared.judging import with_progress
from .shared.options import FILE, example, force_option, json_option, options
from .shared.reading import source_options
from .shared.stopping import until_ctrl_c

if TYPE_CHECKING:
    from lifesign.edge.sources import Source, SourceOptions

_saving_options = options(json_option, force_option)
_OPENING_STEP_S = 1.0
_OUTPUT_HELP = "The name of a SigMF pair; or, ending in .npz, of an echo, spectrogram, IMU track or points."


def _echoes_kept_from_the_start(chunks: Iterator[Any], output: Path) -> Iterator[Any]:
    """The front end holds ten seconds back to aim its beams. Until it lets go, what has come is saved by itself."""
    from lifesign.edge.frontend import echoes
    from lifesign.edge.sources import save

    opening: list[Any] | None = []

    def keep(held: list[Any]) -> None:
        logging.disable(logging.WARNING)  # they will be given once, for the whole
        try:
            with contextlib.suppress(OSError, ValueError):
                save(echoes(held), output, overwrite=True)
        finally:
            logging.disable(logging.NOTSET)

    def noted() -> Iterator[Any]:
        unsaved_s = 0.0
        for chunk in chunks:
            if (held := opening) is not None:
                held.append(chunk)
                if (unsaved_s := unsaved_s + chunk.duration_s) >= _OPENING_STEP_S:
                    keep(held)
                    unsaved_s = 0.0
            yield chunk

    for echo in echoes(noted()):
        opening = None
        yield echo


def _save(source: Source, name: str, output: Path, force: bool) -> dict[str, Any]:
    from lifesign.edge.frontend import echoes
    from lifesign.edge.signals import peek
    from lifesign.edge.sources import save
    from lifesign.edge.sources.files.recording import files_for
    from lifesign.edge.store.writing import refuse_existing

    faults: list[Exception] = []

    def until_a_fault() -> Iterator[Any]:
        """A fault waits until what came before it is saved, because the front end holds some seconds back."""
        try:
            yield from with_progress(source, name)
        except (OSError, ValueError) as fault:
            faults.append(fault)

    with until_ctrl_c(until_a_fault()) as chunks:
        try:
            first, chunks = peek(chunks)
        except ValueError as nothing_came:
            raise (faults or [nothing_came])[0] from None
        files = files_for(output)
        if len(files) == 1 and first.kind in ("raw", "comb", "uart"):
            refuse_existing(*files, overwrite=force)
            chunks, force = _echoes_kept_from_the_start(chunks, output) if source.live else echoes(chunks), True
        saved_s = save(chunks, output, source.config, overwrite=force)
    if faults:
        raise OSError(f"{one_line(faults[0])}. The first {saved_s:.1f} s are saved as {files[0]}") from faults[0]
    return {"source": name, "files": [str(file) for file in files], "duration_s": saved_s}


@click.command(
    cls=Sectioned, epilog=example("record dca1000://HOST --cfg gait-18xx --port /dev/ttyACM0 -o walk --seconds 10")
)
@click.argument("name", metavar="SOURCE")
@click.option("-o", "--output", type=FILE, required=True, help=_OUTPUT_HELP)
@_saving_options
@source_options
def record(name: str, output: Path, as_json: bool, force: bool, reading: SourceOptions) -> None:
    """Save a source, until it ends or Ctrl-C.

    Every command replays the recording with no flags. A kill or a full disk leaves all whole frames readable; of an
    .npz, all but the last seconds.
    """
    from lifesign.edge.sources import open_source
    from lifesign.edge.sources.files.recording import files_for
    from lifesign.edge.store.writing import refuse_existing

    refuse_existing(*files_for(output), overwrite=force)
    with open_source(name, reading) as source:
        saved = _save(source, name, output, force)
    say_json(saved) if as_json else say(f"saved {saved['duration_s']:.1f} s as {saved['files'][0]}")


@click.command(cls=Sectioned, epilog=example("simulate", "simulate 'rubble?sway_m=0.02&seed=3' -o hover"))
@click.argument("scene", required=False)
@click.option("-o", "--output", type=FILE, help=_OUTPUT_HELP)
@click.option("--seed", type=click.IntRange(0))
@click.option("--seconds", type=click.FloatRange(0, 1e6, min_open=True), metavar="NUMBER", help="The scene's length.")
@click.option("--cfg", metavar="FILE", help="Another chirp configuration, or a preset's name.")
@_saving_options
def simulate(
    scene: str | None,
    output: Path | None,
    seed: int | None,
    seconds: float | None,
    cfg: str | None,
    as_json: bool,
    force: bool,
) -> None:
    """Save a simulated scene, and show the right answers for it.

    Without a SCENE, list the scenes and their settings.
    """
    from urllib.parse import parse_qsl

    from lifesign.edge import sim
    from lifesign.edge.signals import first_seconds
    from lifesign.edge.sim.scenes import settings_of
    from lifesign.edge.sources import Source, read_config

    if scene is None:
        described = {
            name: (make.__doc__ or "", " ".join(f"{key}={value}" for key, value in settings_of(name).items()))
            for name, make in sim.SCENES.items()
        }
        return say(
            *table_lines(
                [row for name, (text, keys) in described.items() for row in ([name, text], ["", keys])], left=2
            )
        )
    if output is None:
        raise click.UsageError("Missing option '-o'.")
    name, _, query = scene.removeprefix("sim://").partition("?")
    given = {"seed": seed, "seconds": seconds if "seconds" in settings_of(name) else None}
    settings = dict(parse_qsl(query, keep_blank_values=True)) | {
        key: value for key, value in given.items() if value is not None
    }
    simulation = sim.simulate(name, read_config(cfg) if cfg else None, **settings)
    source = Source(first_seconds(simulation.chunks, seconds or float("inf")), config=simulation.config)
    saved = _save(source, scene, output, force)
    truth = ", ".join(
        f"{key} {value:.4g}" if isinstance(value, float) else f"{key} {value}"
        for key, value in simulation.truth.items()
    )
    say_json(saved | {"truth": plain(simulation.truth)}) if as_json else say(
        f"saved {saved['duration_s']:.1f} s as {saved['files'][0]}", f"  truth: {truth}"
    )
