"""comb."""

from __future__ import annotations

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..output import say
from .shared.options import FILE, example, force_option
from .shared.reading import comb_from, comb_options

if TYPE_CHECKING:
    pass


@click.command(epilog=example("comb -o transmit --tones 32 --bandwidth 60e6 --carrier 1.3e9"))
@click.option(
    "-o", "--output", type=FILE, required=True, help="The name of a SigMF pair; its data file is bare int16 I/Q."
)
@click.option(
    "--periods", type=click.IntRange(1, 1 << 14), default=1024, show_default=True, help="Repeats in the file."
)
@comb_options
@force_option
def comb(output: Path, periods: int, force: bool, **settings: Any) -> None:
    """Write the rescue radar's transmit waveform, for an SDR to send in a loop."""
    import numpy as np

    from lifesign.edge.frontend.comb import waveform
    from lifesign.edge.signals import CombFrames
    from lifesign.edge.sources import save
    from lifesign.edge.sources.files.sigmf import pair

    described = comb_from(**settings)
    described = dataclasses.replace(described, sample_rate_hz=described.rate_hz)
    frames = CombFrames(np.tile(waveform(described), (1, periods, 1, 1)), described, described.spacing_hz / periods)
    save([frames], pair(output)[0], overwrite=force)
    say(
        f"wrote {pair(output)[1]}; send it in a loop "
        f"at {described.rate_hz / 1e6:g} Msps and {described.carrier_hz / 1e9:g} GHz"
    )
