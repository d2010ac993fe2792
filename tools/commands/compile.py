"""compile."""

from __future__ import annotations

from pathlib import Path

import click

from ..compiling.targets import HOST, TARGETS
from ..output import say, say_json, table_lines
from .shared.options import FILE, example, force_option, json_option

FUNCTION = click.Choice(["wire-to-echo", "wire-to-doppler", "wire-to-points", "range-fft", "phase", "band-pass"])
_TARGETS = "\b\nTargets:\n" + "\n".join(f"  {name:12}{target.found_in}" for name, target in TARGETS.items())


@click.command(
    "compile",
    epilog=f"{_TARGETS}\n\n"
    + example("compile --cfg gait-18xx -o kernels", "compile --cfg door-bgt60 --target cortex-m7 -o kernels"),
)
@click.option("--cfg", metavar="FILE", required=True, help="A chirp configuration, or a preset's name.")
@click.option("--target", type=click.Choice(list(TARGETS), False), default=HOST, metavar="CPU", help="See below.")
@click.option("-o", "--output", "folder", type=FILE, required=True, metavar="FOLDER", help="Where to write.")
@click.option("-k", "--kernel", "kernels", type=FUNCTION, multiple=True, help="Only these, for a small board.")
@click.option(
    "--band",
    type=click.Choice(["breathing", "heartbeat", "heart-sounds"]),
    default="breathing",
    show_default=True,
    help="What the band-pass lets through.",
)
@click.option("--board", metavar="NAME", help="Whose antennas it has, such as 6843ods, if --cfg does not show it.")
@click.option("--adc-buffer", is_flag=True, help="Take chirps as they lie in a TI chip, and not as they go over LVDS.")
@click.option("--like", type=FILE, metavar="CAPTURE", help="Take frames as they lie in this raw capture.")
@json_option
@force_option
def compile_library(
    cfg: str, target: str, folder: Path, kernels: tuple[str, ...], band: str, board: str | None, adc_buffer: bool,
    like: Path | None, as_json: bool, force: bool,
) -> None:  # fmt: skip
    """Write the kernels as a static library for C, with a header, an example and a Makefile.

    They give the same bits as in Python. `make check` in the folder proves that, and times each.
    """
    from lifesign.edge.sources import read_config

    from ..compiling.library import write_library

    config = read_config(cfg).on_board(board) if board else read_config(cfg)
    wanted = [kernel.replace("-", "_") for kernel in kernels]
    sizes = write_library(config, target, folder, wanted, band=band, adc_buffer=adc_buffer, like=like, force=force)
    if as_json:
        for each in sizes:
            say_json(each)
        return
    rows = [["KiB", "code", "tables", "RAM", "stack"]]
    for each in sizes:
        parts = each.code_bytes, each.table_bytes, each.memory_bytes, each.stack_bytes
        rows.append([each.function, *(f"{part / 1024:,.1f}" for part in parts)])
    say(
        *table_lines(rows),
        "",
        "Code and tables may lie in flash. RAM is the memory that you give, besides the input and output.",
        f"Wrote {folder / 'liblifesign.a'} for {target}. Run `make check` in that folder.",
    )
