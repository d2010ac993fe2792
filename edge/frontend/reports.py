"""What can be made of the reports that TI's firmware sends over its UART."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice, pairwise

import numpy as np

from lifesign.firmware_cfg import Geometry

from ..signals import Cloud, Echo, Report, peek
from .beams import STEERING_S, aim, bearings_deg, measured_axes
from .points.stirring import Stirring

log = logging.getLogger("lifesign")

_LONGEST_GAP_FRAMES = 10_000
TELLING_FRAMES = 33  # the vital-signs image sends its rates with every 16th frame
_OPENING_FRAMES = 8  # clouds wait for so many, which show the frame rate and whether heights are sent
_USUAL_PERIOD_S, _PERIODS_S = 0.1, (0.005, 2.0)
_CLOCK_JITTER = 0.1  # of a period; the clock is read when a frame's processing ends


def refuse_other_firmware(reports: Iterator[Report]) -> None:
    """Raises ValueError, with what to flash, unless the next reports look like the demo's."""
    seen = list(islice(reports, TELLING_FRAMES))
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
    samples, range_m = np.array([bins for _, bins in held]), np.arange(shape[1]) * geometry.bin_m
    weights = aim(samples)
    bearing_deg = bearings_deg(_antennas_of_bins(geometry, shape[0]), weights)
    expected = first.number
    for number, bins in chain(held, usable):
        lost = _lost_before(number, expected)
        iq = np.full((lost + 1, shape[1]), np.nan, np.complex64)
        iq[-1], expected = (bins * weights).sum(0), number + 1
        yield Echo(iq, 1 / geometry.frame_period_s, range_m, geometry.carrier_hz, bearing_deg=bearing_deg)


def _antennas_of_bins(geometry: Geometry, count: int) -> Geometry:
    """The firmware calibrates them, and sends either all or those of the lowest line, in its order."""
    if count == geometry.antennas and "z" in measured_axes(geometry):
        return replace(geometry, layout=tuple(each._replace(phase_rad=0.0) for each in geometry.placed_antennas))
    return replace(geometry, chirps_per_loop=1, receivers=count, layout=())


def _lost_before(number: int, expected: int) -> int:
    """Nothing shows how long a restart took, so it counts as one lost frame."""
    return number - expected if 0 <= number - expected < _LONGEST_GAP_FRAMES else 1


def report_clouds(reports: Iterator[Report]) -> Iterator[Cloud]:
    opening = list(islice(reports, 1))
    stirring, shape = _stirring_of(opening[0]), getattr(opening[0].range_bins, "shape", None)
    if not (opening[0].sends_points or stirring):
        raise ValueError(
            "this stream has no points; run the SDK's demo with guiMonitor's points on, as tracking presets do"
        )
    opening += islice(reports, _OPENING_FRAMES - 1)
    period_s, axes = opening[0].duration_s or _clocked_period_s(opening), _axes_of(opening)
    if not period_s:
        period_s = _USUAL_PERIOD_S
        log.warning("the stream does not show its frame rate, so %g a second is assumed; give --cfg", 1 / period_s)
    count, expected, has_warned = 0, opening[0].number, False
    for report in chain(opening, reports):
        if report.velocity_is_nominal and not has_warned:
            has_warned = True
            log.warning("this firmware sends speeds as Doppler bins, so their scale is a guess; give --cfg")
        lost = _lost_before(report.number, expected)
        yield from (Cloud.empty(index * period_s, period_s, axes) for index in range(count, count + lost))
        cloud, bins = _cloud(report, (count + lost) * period_s, period_s, axes), report.range_bins
        yield stirring(bins[None], cloud) if stirring and bins is not None and bins.shape == shape else cloud
        count, expected = count + lost + 1, report.number + 1


def _stirring_of(report: Report) -> Stirring | None:
    """If the stream's complex range bins can show breathing."""
    geometry, bins = report.geometry, report.range_bins
    if not geometry or bins is None or report.clutter_removed:
        return None
    range_m = np.arange(bins.shape[1]) * geometry.bin_m - geometry.range_bias_m
    range_m[range_m > geometry.max_range_m] = 0  # beyond the receiver's band lies the leakage, wrapped round
    return Stirring(range_m, report.duration_s, _antennas_of_bins(geometry, len(bins)), report.sends_points)


def _clocked_period_s(reports: list[Report]) -> float | None:
    """None unless most steps of the processor's clock agree. The others are its wrapping round."""
    pairs = [(a, b) for a, b in pairwise(reports) if b.number > a.number]
    steps_s = np.array([((b.clock_s or 0) - (a.clock_s or 0)) / (b.number - a.number) for a, b in pairs] or [0])
    is_usual = np.abs(steps_s - np.median(steps_s)) < _CLOCK_JITTER * np.median(steps_s)
    period_s = float(steps_s[is_usual].mean()) if is_usual.mean() > 0.5 else 0
    return period_s if _PERIODS_S[0] <= period_s <= _PERIODS_S[1] else None


def _axes_of(reports: list[Report]) -> str:
    """Firmware that measures no height sends exactly 0."""
    geometry, heights_m = reports[0].geometry, np.concatenate([report.points_m[:, 2] for report in reports])
    stated = measured_axes(geometry) if geometry else "xy"
    has_height = bool(heights_m.any()) if len(heights_m) else "z" in stated
    return stated.removesuffix("z") + "z" * has_height


def _cloud(report: Report, time_s: float, period_s: float, axes: str) -> Cloud:
    xyz_m, is_folded = report.points_m.astype(float), [axis not in axes for axis in "xyz"]
    xyz_m[:, 1] = np.copysign(np.sqrt(xyz_m[:, 1] ** 2 + (xyz_m[:, is_folded] ** 2).sum(1)), xyz_m[:, 1])
    xyz_m[:, is_folded] = np.nan
    velocity_mps = np.zeros(len(xyz_m)) if report.velocity_mps is None else report.velocity_mps
    strength = np.ones(len(xyz_m)) if report.strength is None else np.maximum(report.strength, 1)
    return Cloud(time_s, period_s, xyz_m, velocity_mps, strength, axes)
