"""comb."""

from __future__ import annotations

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..output import say
from .shared.help import Sectioned
from .shared.options import FILE, example, force_option
from .shared.reading import comb_from, comb_options

if TYPE_CHECKING:
    pass


@click.command(cls=Sectioned, epilog=example("comb -o transmit --tones 32 --bandwidth 60e6 --carrier 1.3e9"))
@click.option("-o", "--output", type=FILE, required=True, help="The name of a SigMF pair; its data file is bare I/Q.")
@click.option(
    "--periods", type=click.IntRange(1, 1 << 14), default=1024, show_default=True, help="Repeats in the file."
)
@comb_options
@force_option
def comb(output: Path, periods: int, force: bool, sample_format: str | None, **settings: Any) -> None:
    """Write the rescue radar's transmit waveform, for an SDR to send in a loop."""

    from lifesign.edge.frontend.comb.reception import waveform
    from lifesign.edge.sources.files.sigmf import describe_waveform, pair
    from lifesign.edge.sources.sdr import formats
    from lifesign.edge.store.writing import refuse_existing, write_whole

    described = comb_from(**settings)
    described = dataclasses.replace(described, sample_rate_hz=described.rate_hz)
    meta, data = pair(output)
    refuse_existing(meta, data, overwrite=force)
    write_whole(data, formats.sample_format(sample_format).from_int16(waveform(described)).tobytes() * periods)
    write_whole(meta, describe_waveform(described, sample_format or "cs16", periods))
    say(f"wrote {data}; send it in a loop at {described.rate_hz / 1e6:g} MS/s and {described.carrier_hz / 1e9:g} GHz")
