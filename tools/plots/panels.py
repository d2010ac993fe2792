"""The panels from which figures are put together."""

from typing import Any

import numpy as np

from lifesign.edge.signals import ImuTrack, Spectrogram

MARKER_COLOUR = "#1fc8e3"


def heat(axes: Any, x: np.ndarray, y: np.ndarray, level_db: np.ndarray, span_db: float = 40, **labels: str) -> None:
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


def decibels(power: np.ndarray) -> np.ndarray:
    return 10 * np.log10(power + 1e-30)


def micro_doppler(axes: Any, spectrogram: Spectrogram) -> None:
    time_s = (np.arange(spectrogram.power_db.shape[1]) + 0.5) * spectrogram.column_s
    heat(
        axes,
        time_s,
        spectrogram.velocity_mps,
        spectrogram.power_db,
        45,
        title="Micro-Doppler",
        xlabel="time, s",
        ylabel="velocity, m/s",
    )


def acceleration(axes: Any, track: ImuTrack) -> None:
    axes.plot(track.time_s - track.time_s[0], track.acc, linewidth=0.6, label=["x", "y", "z"])
    axes.set(title="Acceleration", xlabel="time, s", ylabel="m/s²")
    axes.legend(ncols=3, loc="lower right", bbox_to_anchor=(1, 1))


def bars(axes: Any, values: dict[str, float], label: str) -> None:
    shown = dict(sorted(values.items(), key=lambda item: item[1])[-20:])
    axes.barh(range(len(shown)), list(shown.values()), tick_label=[name[:14] for name in shown])
    axes.set_xlabel(label)
