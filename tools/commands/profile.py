"""profile."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import click

from ..output import complain, plain, say, say_json
from .shared.options import FILE, POSITIVE, answer_options, example

KERNEL = click.Choice(["unpack", "range-fft", "doppler-fft", "doppler-frame", "beam-sum", "phase", "band-pass"])
cfg_option = click.option("--cfg", metavar="FILE", help="A chirp configuration, or a preset's name.")


@click.command(
    epilog=example(
        "profile --cfg gait-18xx", "profile -k range-fft --json > old.json", "profile -k range-fft --compare old.json"
    )
)
@cfg_option
@click.option("-k", "--kernel", "only", multiple=True, metavar="NAME", help="Only what has this in its name.")
@click.option("--threads", type=click.IntRange(1, 64), default=1, help="For the long capture.")
@click.option("--seconds", type=POSITIVE, default=0.7, show_default=True, help="The time to spend on each case.")
@click.option("--compare", type=FILE, metavar="OLD.json", help="Exit with 1 on a slowdown beyond the noise.")
@click.option("--asm", type=KERNEL, metavar="KERNEL", help="Show a kernel's assembly instead.")
@click.option(
    "--tune", is_flag=True, help="Time each vector unit of this CPU, and save the fastest for later commands."
)
@click.option(
    "--growth", is_flag=True, help="Instead, run each job on a stream of its usual length, and of ten times that."
)
@answer_options
def profile(
    cfg: str | None, only: tuple[str, ...], threads: int, seconds: float, compare: Path | None, asm: str | None,
    tune: bool, growth: bool, as_json: bool, plot: Path | None, force: bool,
) -> None:  # fmt: skip
    """Time the kernels, models and pipelines here: does a configuration run in real time?

    Without --cfg, a frame is 128 chirps of 4 receivers and 256 samples. Peers run side by side where installed.
    """
    from lifesign.edge.sources import read_config

    from ..plots.painter import Painter
    from ..plots.profile import draw

    if asm:
        return _show_assembly(asm)
    if tune:
        return _tune(cfg, seconds)
    if growth:
        return _show_growth(only, as_json)
    os.environ.setdefault("MKL_NUM_THREADS", "1")
    with Painter(draw, plot, 1, force) as painter:
        from ..profiling import timing
        from ..profiling.case import reference_config

        old = timing.read_old(compare) if compare else None
        measured = timing.run_profile(read_config(cfg) if cfg else reference_config(), only, threads, seconds)
        slower = timing.slowdowns(measured, old) if old else {}
        painter.paint(measured, measured.cpu, measured.vector_unit)
    if as_json:
        say_json(plain(measured) | ({"slower": slower} if old else {}))
    else:
        compared = [f"SLOWER: {name} takes {ratio:.2f} times as long" for name, ratio in slower.items()] or [
            f"Nothing is slower than in {compare}."
        ]
        say(*timing.profile_lines(measured), *(compared if old else []))
    raise click.exceptions.Exit(int(bool(slower)))


def _show_growth(only: tuple[str, ...], as_json: bool) -> None:
    from ..profiling.growth import growth_lines, measure_growth

    found = measure_growth(only)
    if as_json:
        for each in found:
            say_json(plain(each))
    else:
        say(*growth_lines(found))


def _show_assembly(kernel: str) -> None:
    with tempfile.TemporaryDirectory() as empty:
        import numba

        numba.config.CACHE_DIR = empty  # code that comes from the cache cannot be inspected
        from ..profiling.golden import small_config
        from ..profiling.kernels import KERNELS

        case = KERNELS[kernel](small_config())
        case.run()
        click.echo(case.compiled.inspect_asm(case.compiled.signatures[0]))


def _tune(cfg: str | None, seconds: float) -> None:
    from lifesign.kernels.target import available_units

    from ..profiling.machine import save_unit

    command = [
        sys.executable,
        "-m",
        "lifesign.tools",
        "profile",
        "--json",
        "-k",
        "wire-to",
        "--seconds",
        str(seconds),
        *["--cfg", cfg or ""] * bool(cfg),
    ]
    units = available_units()
    totals_us = dict.fromkeys(units[:-1] or units, float("inf"))  # portable code never wins
    for unit in [*totals_us] * 2:  # the unit is fixed at import, so each needs a process; twice, against noise
        complain(f"timing {unit}")
        done = subprocess.run(command, env=os.environ | {"LIFESIGN_VECTOR": unit}, stdout=subprocess.PIPE, check=False)
        if done.returncode:
            raise click.exceptions.Exit(2)
        totals_us[unit] = min(
            totals_us[unit], sum(timing["median_us"] for timing in json.loads(done.stdout)["timings"])
        )
    best = min(totals_us, key=totals_us.__getitem__)
    say(
        *(f"{unit:9}{total_us:8,.0f} µs a frame" for unit, total_us in totals_us.items()),
        f"saved {best} in {save_unit(best)}",
    )
