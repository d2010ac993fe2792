"""What `info` says about a source."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lifesign.edge.dsp.spectra import peak_position
from lifesign.edge.signals import CombFrames, Echo, Frames, ImuTrack, Report, Spectrogram, peek
from lifesign.edge.sources import Source

from .comb_check import check_comb
from .output import figure

_ROWS = 512  # of the range-time view; older rows thin out as more come


@dataclass(frozen=True)
class RawViews:
    range_m: np.ndarray
    range_time: np.ndarray
    """Power (time, bins)"""
    velocity_mps: np.ndarray | None
    range_doppler: np.ndarray | None
    """Power (bins, velocity) of the liveliest frame"""


@dataclass(frozen=True)
class Summary:
    kind: str
    duration_s: float | None
    details: dict[str, Any] = field(metadata={"inline": True})
    evidence: Any = field(default=None, repr=False)


def summarise(source: Source) -> Summary:
    stream: Iterator[Any]
    first, stream = peek(source)
    if isinstance(first, Frames):
        return _raw(first, stream)
    if isinstance(first, Report):
        return _reports(first, stream)
    if isinstance(first, ImuTrack):
        track = ImuTrack.join(stream)
        gaps = int((np.diff(track.time_s) > 2.5 / track.rate_hz).sum())
        details = {
            "rate_hz": track.rate_hz,
            "has_gyro": track.gyro is not None,
            "mean_acc_mps2": track.acc.mean(0),
            "gaps": gaps,
        }
        return Summary(first.kind, track.duration_s, details, track)
    if isinstance(first, Spectrogram):
        details = {"max_velocity_mps": float(np.abs(first.velocity_mps).max()), "column_s": first.column_s}
        return Summary(first.kind, sum(chunk.duration_s for chunk in stream), details, first)
    if isinstance(first, CombFrames):
        details = {"rate_hz": first.rate_hz, "tones": first.comb.tones, "carrier_hz": first.comb.carrier_hz}
        duration_s, findings = check_comb(stream, first.comb)
        return Summary(first.kind, duration_s, details | findings)
    echo = Echo.join(stream)
    level = np.abs(np.nan_to_num(echo.iq, posinf=0, neginf=0)).mean(0, dtype=float)
    strongest_m = float(echo.range_m[level.argmax()]) if echo.range_m is not None and level.any() else None
    details = {
        "rate_hz": echo.rate_hz,
        "bins": len(level),
        "carrier_hz": echo.carrier_hz,
        "strongest_range_m": strongest_m,
    }
    return Summary(first.kind, echo.duration_s, details, echo)


def _reports(first: Report, stream: Iterator[Report]) -> Summary:
    clouds, breaths, beats, last = [], [], [], first
    for last in stream:
        clouds.append(last.points_m)
        breaths += [last.firmware_breaths_per_min] if last.firmware_breaths_per_min else []
        beats += [last.firmware_beats_per_min] if last.firmware_beats_per_min else []
    points = np.concatenate(clouds)
    details = {
        "firmware": last.firmware,
        "frames": len(clouds),
        "points": len(points),
        "median_range_m": float(np.median(np.linalg.norm(points, axis=1))) if len(points) else None,
        "has_range_bins": first.range_bins is not None,
        "firmware_breaths_per_min": float(np.median(breaths)) if breaths else None,
        "firmware_beats_per_min": float(np.median(beats)) if beats else None,
    }
    return Summary(first.kind, len(clouds) * first.duration_s or None, details, points)


def _raw(first: Frames, stream: Iterator[Frames]) -> Summary:
    from lifesign.edge.frontend.ranges import NEAREST_M, mean_power, range_axis_m, range_plan, warn_if_mirrored
    from lifesign.edge.frontend.velocity import velocities
    from lifesign.kernels import DopplerFFT

    geometry = first.geometry
    warn_if_mirrored(first)
    plan, range_m = range_plan(geometry), range_axis_m(geometry)
    rows, step, count, lost, liveliest = list[np.ndarray](), 1, 0, 0, (-1.0, first.adc[0])
    for frames in stream:
        for adc in frames.adc[-count % step :: step]:
            rows.append(mean_power(plan(adc[:: 1 + len(adc) // 2]))[: len(range_m)])
            change = float(np.abs(adc[-1, 0].astype(np.int32) - adc[0, 0]).sum())
            liveliest = (change, adc.copy()) if change > liveliest[0] else liveliest
        count, lost = count + len(frames.adc), lost + int((~frames.whole).sum())
        if len(rows) > _ROWS:
            rows, step = rows[::2], 2 * step
    power = np.mean(rows, 0)
    peak = int((power * (range_m >= NEAREST_M)).argmax())
    views = RawViews(range_m, np.array(rows), None, None)
    if 8 <= geometry.loops <= 4096 and geometry.antennas <= 256:
        doppler = DopplerFFT(geometry.loops, geometry.antennas, len(range_m), np.hanning(geometry.loops))
        cube = np.fft.fftshift((np.abs(doppler(plan(liveliest[1])).to_complex()) ** 2).sum(0), 1)
        views = RawViews(
            range_m, views.range_time, velocities(doppler.size, 1 / geometry.loop_period_s, geometry.carrier_hz), cube
        )
    details = {
        "frames": count,
        "incomplete_frames": lost,
        "strongest_range_m": peak_position(power, peak) * geometry.bin_m if power.any() else None,
        "loops": geometry.loops,
        "antennas": geometry.antennas,
        "samples": geometry.samples,
    }
    return Summary(first.kind, count * geometry.frame_period_s, details, views)


def _words(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return ", ".join(f"{each:.2f}" for each in value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return "; also, ".join(value) or "none"
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def summary_words(summary: Summary) -> list[str]:
    lines = [f"{name}: {_words(value)}" for name, value in summary.details.items() if value is not None]
    return [summary.kind + figure(summary.duration_s, ", {:.1f} s"), *lines]
