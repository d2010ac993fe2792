"""What `info` says about a source."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

import numpy as np

from lifesign.edge.dsp.spectra import peak_position
from lifesign.edge.signals import Cloud, CombFrames, Echo, Frames, ImuTrack, Report, Spectrogram, peek, sampling_of
from lifesign.edge.sources import Source
from lifesign.edge.words import figure

from .comb import check_comb

_PLOTTED_S = 120
_KEPT_REPORTS = 6000  # the latest, for the medians and the plot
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
    summary = _of_signal(source)
    return replace(summary, details=summary.details | dict(source.notes))


def _of_signal(source: Source) -> Summary:
    stream: Iterator[Any]
    first, stream = peek(source)
    if isinstance(first, Frames):
        return _raw(first, stream)
    if isinstance(first, Report):
        return _reports(first, stream)
    if isinstance(first, Cloud):
        return _clouds(first, stream)
    if isinstance(first, ImuTrack):
        return _imu(stream)
    if isinstance(first, Spectrogram):
        details = {"max_velocity_mps": float(np.abs(first.velocity_mps).max()), "column_s": first.column_s}
        return Summary(first.kind, sum(chunk.duration_s for chunk in stream), details, first)
    if isinstance(first, CombFrames):
        return Summary(first.kind, *check_comb(first, stream, source.notes))
    return _echo(first, stream)


def _imu(stream: Iterator[ImuTrack]) -> Summary:
    """The rate and the plot are of the first two minutes."""
    start, rest = _opening(stream)
    track = ImuTrack.join(start)
    last_s, gaps, lost, count, total = track.time_s[0] - 1 / track.rate_hz, 0, 0, 0, np.zeros(3)
    for chunk in chain([track], rest):
        missing = sampling_of(np.r_[last_s, chunk.time_s])[1]
        gaps, lost = gaps + int(np.count_nonzero(missing)), lost + int(missing.sum())
        last_s, count, total = chunk.time_s[-1], count + len(chunk.acc), total + chunk.acc.sum(0)
    details = {
        "rate_hz": track.rate_hz,
        "has_gyro": track.gyro is not None,
        "mean_acc_mps2": total / count,
        "gaps": gaps,
        "lost_samples": lost,
    }
    return Summary(track.kind, track.duration_s + float(last_s - track.time_s[-1]), details, track)


def _echo(first: Echo, stream: Iterator[Echo]) -> Summary:
    start, rest = _opening(stream)
    level, count = np.zeros(first.iq.shape[1]), 0
    for chunk in chain(start, rest):
        level += np.abs(np.nan_to_num(chunk.iq, posinf=0, neginf=0)).sum(0, dtype=float)
        count += len(chunk.iq)
    details = {
        "rate_hz": first.rate_hz,
        "bins": len(level),
        "carrier_hz": first.carrier_hz,
        "strongest_range_m": float(first.range_m[level.argmax()])
        if first.range_m is not None and level.any()
        else None,
    }
    return Summary(first.kind, count / first.rate_hz, details, Echo.join(start))


def _opening(stream: Iterator[Any]) -> tuple[list[Any], Iterator[Any]]:
    """The chunks that are kept for the plot, and the others."""
    kept, kept_s = [], 0.0
    for chunk in stream:
        kept.append(chunk)
        kept_s += chunk.duration_s
        if kept_s >= _PLOTTED_S:
            break
    return kept, stream


def _reports(first: Report, stream: Iterator[Report]) -> Summary:
    clouds, breaths, beats = (deque[Any](maxlen=_KEPT_REPORTS) for _ in range(3))
    frames, count, last = 0, 0, first
    for last in stream:
        frames, count = frames + 1, count + len(last.points_m)
        clouds.append(last.points_m)
        breaths += [last.firmware_breaths_per_min] if last.firmware_breaths_per_min else []
        beats += [last.firmware_beats_per_min] if last.firmware_beats_per_min else []
    points = np.concatenate(clouds)
    details = {
        "firmware": last.firmware,
        "frames": frames,
        "points": count,
        "median_range_m": _median_range_m(points),
        "has_range_bins": first.range_bins is not None,
        "firmware_breaths_per_min": float(np.median(breaths)) if breaths else None,
        "firmware_beats_per_min": float(np.median(beats)) if beats else None,
    }
    return Summary(first.kind, frames * first.duration_s or None, details, points)


def _clouds(first: Cloud, stream: Iterator[Cloud]) -> Summary:
    kept, frames, count, last = deque[np.ndarray](maxlen=_KEPT_REPORTS), 0, 0, first
    for last in stream:
        frames, count = frames + 1, count + len(last.xyz_m)
        kept.append(last.xyz_m)
    points = np.nan_to_num(np.concatenate(kept))
    details = {"frames": frames, "points": count, "axes": first.axes, "median_range_m": _median_range_m(points)}
    return Summary(first.kind, last.time_s + last.duration_s, details, points)


def _median_range_m(points_m: np.ndarray) -> float | None:
    return float(np.median(np.linalg.norm(points_m, axis=1))) if len(points_m) else None


def _raw(first: Frames, stream: Iterator[Frames]) -> Summary:
    from lifesign.edge.frontend.ranges import NEAREST_M, mean_power, range_axis_m, range_plan, warn_if_mirrored
    from lifesign.edge.frontend.velocity import velocities
    from lifesign.kernels import DopplerFFT

    geometry = first.geometry
    warn_if_mirrored(first)
    plan, range_m = range_plan(geometry), range_axis_m(geometry)
    rows, step, count, lost, liveliest = list[np.ndarray](), 1, 0, 0, (-1.0, first.adc[0])
    for frames in stream:
        for adc in frames.part(slice(-count % step, None, step)).adc:
            rows.append(mean_power(plan(adc[:: 1 + len(adc) // 2]))[: len(range_m)])
            change = float(np.abs(adc[-1, 0].astype(np.int32) - adc[0, 0]).sum())
            liveliest = (change, adc.copy()) if change > liveliest[0] else liveliest
        count, lost = count + len(frames.whole), lost + int((~frames.whole).sum())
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
    details = summary.details | {"passed_over": ", ".join(summary.details.get("passed_over", ())) or None}
    lines = [f"{name}: {_words(value)}" for name, value in details.items() if value is not None]
    return [summary.kind + figure(summary.duration_s, ", {:.1f} s"), *lines]
