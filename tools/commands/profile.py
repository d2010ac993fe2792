"""profile."""

from __future__ import annotations

import contextlib
import json
import os
import platform
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import click

from lifesign.edge.store.plain import plain

from ..output import complain, say, say_json
from .shared.help import Sectioned
from .shared.options import FILE, POSITIVE, answer_options, example

if TYPE_CHECKING:
    from lifesign.firmware_cfg import Config

KERNEL = click.Choice(
    [
        "unpack",
        "range-fft",
        "doppler-fft",
        "doppler-frame",
        "beam-sum",
        "phase",
        "band-pass",
        "fused-doppler",
        "fused-echo",
        "fused-points",
        "period-sum",
        "unpack-fifo",
        "real-doppler",
        "real-echo",
        "real-points",
    ]
)
cfg_option = click.option("--cfg", metavar="FILE", help="A chirp configuration, or a preset's name.")


@click.command(
    cls=Sectioned,
    epilog=example(
        "profile --cfg gait-18xx", "profile -k range-fft --json > old.json", "profile -k range-fft --compare old.json"
    ),
)
@cfg_option
@click.option(
    "-k", "--kernel", "only", multiple=True, metavar="NAME", help="Time only the cases with this in their name."
)
@click.option("--threads", type=click.IntRange(1, 64), default=2, show_default=True, help="For the long capture.")
@click.option("--seconds", type=POSITIVE, default=0.7, show_default=True, help="The time to spend on each case.")
@click.option("--compare", type=FILE, metavar="OLD.json", help="Exit with 1 on a slowdown beyond the noise.")
@click.option("--asm", type=KERNEL, metavar="KERNEL", help="Show a kernel's assembly instead.")
@click.option(
    "--tune", is_flag=True, help="Time each vector unit of this CPU, and save the fastest for later commands."
)
@click.option(
    "--growth", is_flag=True, help="Instead, run each job on a stream of its usual length, and of ten times that."
)
@click.option(
    "--card", type=click.FloatRange(1, 1000), metavar="MBIT", help="Instead, capture from a stand-in card at this rate."
)
@click.option(
    "--arm",
    is_flag=True,
    help="Instead, estimate the kernels' times, and a whole door's, on a Raspberry Pi 4. It needs llvm-mca.",
)
@click.option(
    "--cmsis",
    type=FILE,
    metavar="SOURCE",
    help="Instead, count instructions on emulated ARM cores, beside this source package of CMSIS-DSP.",
)
@answer_options
def profile(
    cfg: str | None, only: tuple[str, ...], threads: int, seconds: float, compare: Path | None, asm: str | None,
    tune: bool, growth: bool, card: float | None, arm: bool, cmsis: Path | None, as_json: bool, plot: Path | None,
    force: bool,
) -> None:  # fmt: skip
    """Time the kernels, models and pipelines here: does a configuration run in real time?

    Without --cfg, a frame is 128 chirps of 4 receivers and 256 samples. Peers run side by side where installed.
    """
    from ..plots.painter import Painter
    from ..plots.profile import draw

    if asm:
        return _show_assembly(asm)
    if tune:
        return _tune(cfg, seconds)
    if growth:
        return _show_growth(only, as_json)
    if card:
        return _show_card_load(cfg, card, seconds, as_json)
    if arm:
        return _show_estimates(cfg, only, as_json)
    if cmsis:
        return _show_counts(cmsis, as_json)
    os.environ.setdefault("MKL_NUM_THREADS", "1")
    with Painter(draw, plot, 1, force) as painter:
        from ..profiling import timing

        old = timing.read_old(compare) if compare else None
        measured = timing.run_profile(_config(cfg), only, threads, seconds)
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


def _config(cfg: str | None) -> Config:
    from lifesign.edge.sources import read_config

    from ..profiling.case import reference_config

    return read_config(cfg) if cfg else reference_config()


def _show_card_load(cfg: str | None, mbit_per_s: float, seconds: float, as_json: bool) -> None:
    from ..profiling.under_load.card import card_lines, measure_card

    load = measure_card(_config(cfg), mbit_per_s, seconds)
    say_json(plain(load)) if as_json else say(*card_lines(load))
    raise click.exceptions.Exit(int(load.lost_frames > 0))


def _show_estimates(cfg: str | None, only: tuple[str, ...], as_json: bool) -> None:
    from lifesign.edge.names import choose

    if platform.machine().lower() not in ("x86_64", "amd64"):
        raise ValueError("the estimate is made on an x86 computer; leave --arm out to time this one")
    os.environ["LIFESIGN_VECTOR"] = "ssse3"
    with _uncached_kernels():
        from ..profiling.estimate import estimates

        known = [*KERNEL.choices, "door"]
        names = [name for name in known if not only or any(part in name for part in only)]
        for found in estimates(names or [choose("kernel", only[0], known)], _config(cfg)):
            figures = f"{found.cycles:11,} cycles {found.time_us:7,.0f} µs {found.share_of_real_time:8.2%} of real time"
            say_json(plain(found)) if as_json else say(f"{found.name:14}{figures}, estimated for a {found.core}")


def _show_counts(source: Path, as_json: bool) -> None:
    from ..compiling.cmsis import compare

    for each in compare(source):
        counted = f"{each.instructions:9,.1f} instructions a {'chirp' if each.job == 'range-fft' else 'sample'}"
        noise = f"SQNR {each.sqnr_db:.0f} dB, and {each.quiet_sqnr_db:.0f} dB at a sixteenth of the input"
        say_json(each) if as_json else say(f"{each.core:12}{each.job:11}{each.by:29}{counted}; {noise}")


@contextlib.contextmanager
def _uncached_kernels() -> Iterator[None]:
    """Code that comes from Numba's cache cannot be inspected."""
    with tempfile.TemporaryDirectory() as empty:
        import numba

        numba.config.CACHE_DIR = empty
        yield


def _show_growth(only: tuple[str, ...], as_json: bool) -> None:
    from ..profiling.under_load.growth import growth_lines, measure_growth

    found = measure_growth(only)
    if as_json:
        for each in found:
            say_json(plain(each))
    else:
        say(*growth_lines(found))


def _show_assembly(kernel: str) -> None:
    with _uncached_kernels():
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
