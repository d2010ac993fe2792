"""One figure for each kind of result."""

import io
import warnings
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from lifesign.edge.signals import Echo, ImuTrack, Spectrogram

from .painter import MARK

matplotlib.rcParams.update(
    {
        "text.parse_math": False,  # names are text, even with a $ in them
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlesize": 10,
        "axes.titlelocation": "left",
        "font.size": 9,
        "image.cmap": "magma",
        "lines.linewidth": 1.2,
        "legend.frameon": False,
    }
)
_MARKER = "#1fc8e3"


def warm_up() -> None:
    figure = Figure((1, 1))
    figure.subplots().set_title("0")
    figure.savefig(io.BytesIO())


def save_figure(result: Any, title: str, path: Path) -> None:
    figure = Figure((10, 6), 100)
    figure.subplots_adjust(0.1, 0.09, 0.97, 0.87, 0.25, 0.45)
    figure.suptitle(
        title if len(title) < 125 else title[:122] + "...", x=0.08, ha="left", fontsize=11, fontweight="bold"
    )
    if getattr(result, "evidence", True) is None or not _DRAWERS[type(result).__name__](figure, result):
        figure.text(0.5, 0.5, "There is nothing to draw.", ha="center")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about letters that the font lacks
        figure.savefig(path, metadata={"Software" if path.suffix.lower() == ".png" else "Creator": MARK})


def _heat(axes: Any, x: np.ndarray, y: np.ndarray, level_db: np.ndarray, span_db: float = 40, **labels: str) -> None:
    level_db = np.ma.masked_invalid(level_db)
    top = level_db.max() if level_db.count() else 0
    ends = [
        end
        for axis in (x, y)
        for half in [np.ptp(axis) / (2 * len(axis) - 2) if len(axis) > 1 else 0.5]
        for end in (axis[0] - half, axis[-1] + half)
    ]
    axes.imshow(
        level_db, origin="lower", aspect="auto", extent=ends, vmin=top - span_db, vmax=top, interpolation="nearest"
    )
    axes.set(**labels)


def _decibels(power: np.ndarray) -> np.ndarray:
    return 10 * np.log10(power + 1e-30)


def _spectrogram(axes: Any, spectrogram: Spectrogram) -> None:
    time_s = (np.arange(spectrogram.power_db.shape[1]) + 0.5) * spectrogram.column_s
    _heat(
        axes,
        time_s,
        spectrogram.velocity_mps,
        spectrogram.power_db,
        45,
        title="Micro-Doppler",
        xlabel="time, s",
        ylabel="velocity, m/s",
    )


def _imu(axes: Any, track: ImuTrack) -> None:
    axes.plot(track.time_s - track.time_s[0], track.acc, linewidth=0.6, label=["x", "y", "z"])
    axes.set(title="Acceleration", xlabel="time, s", ylabel="m/s²")
    axes.legend(ncols=3, loc="lower right", bbox_to_anchor=(1, 1))


def _life(figure: Figure, result: Any) -> bool:
    evidence, axes = result.evidence, figure.subplot_mosaic([["trace", "trace"], ["map", "looks"]])
    axes["trace"].plot(evidence.time_s, evidence.trace)
    where = "" if evidence.range_m is None else f" at {evidence.range_m[evidence.bin]:.2f} m"
    axes["trace"].set(title=f"Motion{where}", xlabel="time, s", ylabel=evidence.trace_unit)
    if evidence.motion_db.shape[1] == 1:
        axes["map"].plot(evidence.rates_per_min, evidence.motion_db[:, 0] - evidence.motion_db.max())
        axes["map"].set(title="Motion by rate", xlabel="rate, 1/min", ylabel="dB", ylim=(-50, 3))
    else:
        has_range = evidence.range_m is not None
        across = evidence.range_m if has_range else np.arange(evidence.motion_db.shape[1])
        _heat(
            axes["map"],
            across,
            evidence.rates_per_min,
            evidence.motion_db,
            title="Motion by range and rate",
            xlabel="range, m" if has_range else "bin",
            ylabel="rate, 1/min",
        )
        for person in result.people if has_range else ():
            axes["map"].plot(
                person.range_m, person.breaths_per_min, "o", markersize=14, markerfacecolor="none", color=_MARKER
            )
    best = {time_s: max(score for at_s, score in evidence.looks if at_s == time_s) for time_s, _ in evidence.looks}
    axes["looks"].plot(list(best), list(best.values()), "o-", label="score")
    axes["looks"].axhline(result.threshold, color="C3", linestyle="--", label="a person needs")
    axes["looks"].set(
        title="Evidence for breathing", xlabel="time, s", ylabel="log10 of the Bayes factor", xlim=(0, None)
    )
    axes["looks"].legend()
    return True


def _heart(figure: Figure, result: Any) -> bool:
    traces, (top, middle, bottom) = result.evidence, figure.subplots(3, sharex=True)
    time_s = np.arange(len(traces.sound)) / traces.rate_hz
    top.plot(time_s, traces.displacement - traces.displacement.mean())
    top.set(title="Chest displacement", ylabel=traces.unit)
    middle.plot(time_s, traces.sound, linewidth=0.7)
    middle.plot(
        traces.first_sounds_s,
        np.full(len(traces.first_sounds_s), 1.1 * traces.sound.max()),
        "v",
        color="C3",
        markersize=4,
    )
    middle.set(title="Heart sounds, 16 to 80 Hz, and the beats found", ylabel=traces.unit)
    _heat(
        bottom,
        time_s[[0, -1]].repeat(500),
        np.linspace(0, 1, 32),
        _decibels(traces.scalogram**2),
        25,
        title="Scalogram",
        xlabel="time, s",
        ylabel="Hz",
    )
    bottom.set_yticks(np.log(np.array([16, 25, 40, 80]) / 16) / np.log(5), ["16", "25", "40", "80"])
    return True


def _gait(figure: Figure, result: Any) -> bool:
    from lifesign.edge.gait.style import cadence_velocity
    from lifesign.edge.pictures import picture

    spectrogram, walk = result.evidence
    if walk is None:
        _spectrogram(figure.subplots(), spectrogram)
        return True
    left, right = figure.subplots(1, 2, width_ratios=(2.2, 1))
    _spectrogram(left, spectrogram)
    for stretch in walk.stretches:
        left.plot(
            stretch.start_s + (np.arange(len(stretch.trunk_mps)) + 0.5) * spectrogram.column_s,
            stretch.sign * stretch.trunk_mps,
            color=_MARKER,
        )
    left.set_title("Micro-Doppler, with the trunk's speed in the stable phase")
    velocity_mps, cadence_hz, part = np.linspace(0, 4.5, 90), np.linspace(0, 6, 120), walk.longest.spectrogram
    diagram = cadence_velocity(picture(part, velocity_mps, np.arange(0, part.duration_s, 0.025)), 0.025, cadence_hz)
    _heat(
        right,
        cadence_hz,
        velocity_mps,
        _decibels(diagram**2),
        20,
        title="Cadence-velocity diagram",
        xlabel="cadence, Hz",
        ylabel="speed, m/s",
    )
    return True


def _bars(axes: Any, values: dict[str, float], label: str) -> None:
    shown = dict(sorted(values.items(), key=lambda item: item[1])[-20:])
    axes.barh(range(len(shown)), list(shown.values()), tick_label=[name[:14] for name in shown])
    axes.set_xlabel(label)


def _activity(figure: Figure, result: Any) -> bool:
    left, right = figure.subplots(1, 2, width_ratios=(3, 1))
    (_imu if isinstance(result.evidence, ImuTrack) else _spectrogram)(left, result.evidence)
    for event in result.timeline[:40]:
        box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85}
        left.text(
            (event.start_s + event.stop_s) / 2,
            0.95,
            event.label,
            transform=left.get_xaxis_transform(),
            ha="center",
            bbox=box,
            clip_on=True,
        )
        left.plot(
            [event.start_s, event.stop_s],
            [0.92, 0.92],
            transform=left.get_xaxis_transform(),
            color=_MARKER,
            linewidth=3,
            scalex=False,
        )
    _bars(right, result.scores or {}, "score")
    return True


def _identity(figure: Figure, result: Any) -> bool:
    scores = getattr(result, "scores", None) or (
        {"claimed name": result.score} if getattr(result, "score", None) else {}
    )
    if scores:
        figure.subplots_adjust(left=0.13)
        _bars(figure.subplots(), scores, "log-likelihood ratio: the same person against another")
    return bool(scores)


def _summary(figure: Figure, summary: Any) -> bool:
    views = summary.evidence
    if isinstance(views, ImuTrack | Spectrogram):
        (_imu if isinstance(views, ImuTrack) else _spectrogram)(figure.subplots(), views)  # type: ignore[arg-type]
    elif isinstance(views, Echo):
        across = np.arange(views.iq.shape[1]) if views.range_m is None else views.range_m
        step, label = 1 + len(views.iq) // 2000, "bin" if views.range_m is None else "range, m"
        _heat(
            figure.subplots(),
            np.arange(0, len(views.iq), step) / views.rate_hz,
            across,
            _decibels(np.abs(views.iq[::step].T) ** 2),
            title="Range against time",
            xlabel="time, s",
            ylabel=label,
        )
    elif isinstance(views, np.ndarray):
        axes = figure.subplots()
        axes.plot(views[:, 0], views[:, 1], ".", alpha=0.4)
        axes.set(title="Points of all frames", xlabel="x, m", ylabel="y, m", aspect="equal")
    else:
        axes = figure.subplots(1, 1 if views.range_doppler is None else 2, squeeze=False)[0]
        time_s = np.linspace(0, summary.duration_s, len(views.range_time))
        _heat(
            axes[0],
            time_s,
            views.range_m,
            _decibels(views.range_time.T),
            50,
            title="Range against time",
            xlabel="time, s",
            ylabel="range, m",
        )
        if views.range_doppler is not None:
            _heat(
                axes[1],
                views.velocity_mps,
                views.range_m,
                _decibels(views.range_doppler),
                50,
                title="Range against velocity, in the liveliest frame",
                xlabel="velocity, m/s",
            )
    return True


def _report(figure: Figure, report: Any) -> bool:
    truths, answers, counts = report.confusion()
    curves = report.figures.get("equal_error_rate")
    if isinstance(curves, dict):
        axes = figure.subplots()
        for name, row in curves.items():
            axes.plot([float(key.split()[0]) for key in row], 100 * np.array(list(row.values())), "o-", label=name)
        axes.set(xlabel="length of the probe, s", ylabel="equal error rate, %", ylim=(0, None))
        axes.legend()
    elif truths:
        figure.subplots_adjust(left=0.15, bottom=0.18)
        axes, shares = figure.subplots(), counts / counts.sum(1, keepdims=True)
        axes.imshow(shares, cmap="Blues", vmin=0, vmax=1, aspect="auto")
        axes.set_xticks(range(len(answers)), answers, rotation=35, ha="right")
        axes.set_yticks(range(len(truths)), truths)
        axes.set(xlabel="answer", ylabel="truth")
        for row, column in np.argwhere(counts):
            axes.text(
                column,
                row,
                counts[row, column],
                ha="center",
                va="center",
                color="white" if shares[row, column] > 0.5 else "black",
            )
    return bool(truths) or isinstance(curves, dict)


def _profile(figure: Figure, profile: Any) -> bool:
    rows = [(timing.name, timing.median_us, "C0") for timing in profile.timings]
    for timing in profile.timings[::-1]:
        at = 1 + rows.index((timing.name, timing.median_us, "C0"))
        rows[at:at] = [(f"by {name}", ratio * timing.median_us, "0.75") for name, ratio in timing.speedups.items()]
    figure.set_figheight(max(4, 1.5 + 0.22 * len(rows)))
    figure.subplots_adjust(left=0.2, bottom=0.55 / figure.get_figheight(), top=0.92)
    axes, (names, times_us, colours) = figure.subplots(), zip(*rows[::-1], strict=True)
    axes.bar_label(axes.barh(range(len(rows)), times_us, tick_label=names, color=colours, log=True), fmt=" {:,.0f}")
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.xaxis.set_minor_formatter("")
    axes.set_xlabel("median time, µs")
    return True


_DRAWERS = {
    "LifeResult": _life,
    "HeartResult": _heart,
    "GaitResult": _gait,
    "ActivityResult": _activity,
    "Identity": _identity,
    "Verification": _identity,
    "Summary": _summary,
    "Report": _report,
    "Profile": _profile,
}
