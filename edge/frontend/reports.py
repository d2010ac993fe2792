"""What can be made of the reports that TI's firmware sends over its UART."""

from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from ..signals import Echo, Report, peek
from .beams import STEERING_S, aim

_LONGEST_GAP_FRAMES = 10_000
_TELLING_FRAMES = 33  # the vital-signs image sends its rates with every 16th frame


def refuse_other_firmware(reports: Iterator[Report]) -> None:
    """Raises ValueError, with what to flash, unless the next reports look like the demo's."""
    seen = list(islice(reports, _TELLING_FRAMES))
    if seen[-1].firmware == "demo":
        return
    rates = {
        "breathing": [report.firmware_breaths_per_min for report in seen if report.firmware_breaths_per_min],
        "heart": [report.firmware_beats_per_min for report in seen if report.firmware_beats_per_min],
    }
    own = ", ".join(f"{name} {np.median(values):.0f}/min" for name, values in rates.items() if values)
    raise ValueError(
        f"this stream is from TI's {seen[-1].firmware} firmware, which sends its results and not the radar's signal"
        + (f" (the firmware's own rates: {own})" if own else "")
        + "; `lifesign info` shows them. For this command, flash the SDK's mmw demo and run a preset"
    )


def report_echoes(stream: Iterator[Report]) -> Iterator[Echo]:
    first, reports = peek(stream)
    geometry = first.geometry
    if first.range_bins is None:
        refuse_other_firmware(reports)
    faults = {
        "the stream has no complex range bins; switch on guiMonitor's azimuth heat map": first.range_bins is None,
        "`clutterRemoval` takes all breathing out of the range bins; make the last number of that line 0": (
            first.clutter_removed
        ),
        "a UART stream does not state its frame rate; give the radar's configuration with --cfg": geometry is None,
    }
    if any(faults.values()):
        raise ValueError(". Also, ".join(fault for fault, holds in faults.items() if holds))
    shape = first.range_bins.shape
    usable = ((r.number, r.range_bins) for r in reports if r.range_bins is not None and r.range_bins.shape == shape)
    held = list(islice(usable, 1 + round(STEERING_S / geometry.frame_period_s)))
    weights, range_m = aim(np.array([bins for _, bins in held])), np.arange(shape[1]) * geometry.bin_m
    expected = first.number
    for number, bins in chain(held, usable):
        lost = number - expected if 0 <= number - expected < _LONGEST_GAP_FRAMES else 1
        iq = np.full((lost + 1, shape[1]), np.nan, np.complex64)
        iq[-1], expected = (bins * weights).sum(0), number + 1
        yield Echo(iq, 1 / geometry.frame_period_s, range_m, geometry.carrier_hz)
