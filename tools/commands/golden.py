"""golden."""

from __future__ import annotations

from pathlib import Path

import click

from ..output import say
from .profile import KERNEL, cfg_option
from .shared.help import ByPurpose
from .shared.options import FILE, example, force_option, options


@click.group(cls=ByPurpose, epilog=example("golden export range-fft vectors"))
def golden() -> None:
    """Export a kernel's test vectors, and check a port against them."""


_golden_options = options(
    click.argument("kernel", type=KERNEL, metavar="KERNEL"), click.argument("folder", type=FILE), cfg_option
)


@golden.command(epilog=f"KERNEL is one of {', '.join(KERNEL.choices)}.\n\n{example('golden export range-fft vectors')}")
@_golden_options
@force_option
def export(kernel: str, folder: Path, cfg: str | None, force: bool) -> None:
    """Write a kernel's input, tables and output, as .npy and as a C header."""
    from lifesign.edge.sources import read_config

    from ..profiling import golden as vectors

    say(
        *(
            f"wrote {path}"
            for path in vectors.export(kernel, read_config(cfg) if cfg else vectors.small_config(), folder, force)
        )
    )


@golden.command("check", epilog=example("golden check range-fft port-output"))
@_golden_options
def check_port(kernel: str, folder: Path, cfg: str | None) -> None:
    """Compare a port's output, and name the first difference. Exits with 1 if there is one.

    For each exported KERNEL_expected_NAME.npy, the folder holds KERNEL_NAME.npy, or KERNEL_NAME.bin of bare integers.
    """
    from lifesign.edge.sources import read_config

    from ..profiling import golden as vectors

    difference = vectors.first_difference(kernel, read_config(cfg) if cfg else vectors.small_config(), folder)
    say(difference or "every bit is the same")
    raise click.exceptions.Exit(int(bool(difference)))
