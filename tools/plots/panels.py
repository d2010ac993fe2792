"""The panels from which figures are put together."""

from typing import Any

import numpy as np

from lifesign.edge.signals import ImuTrack, Spectrogram

MARKER_COLOUR = "#1fc8e3"


def heat(axes: Any, x: np.ndarray, y: np.ndarray, level_db: np.ndarray, span_db: float = 40, **labels: str) -> None:
    """`level_db` is (y, x). Each cell lies at its own place, so the axes may be uneven."""
    level_db = np.ma.masked_invalid(level_db)
    top_db = level_db.max() if level_db.count() else 0
    image = axes.pcolorfast(_edges(x), _edges(y), level_db - top_db, vmin=-span_db, vmax=0)
    colour_bar(axes, image, "dB")
    axes.set(**labels)


def _edges(centres: np.ndarray) -> np.ndarray:
    if len(centres) < 2:
        return centres[0] + np.array([-0.5, 0.5])
    between = (centres[1:] + centres[:-1]) / 2
    return np.r_[2 * centres[0] - between[0], between, 2 * centres[-1] - between[-1]]


def colour_bar(axes: Any, image: Any, unit: str) -> None:
    """Outside the axes, which so keep their width and stay in line with those above."""
    bar = axes.figure.colorbar(image, axes.inset_axes((1.015, 0, 0.12 / _width_in(axes), 1)))
    bar.ax.set_title(unit, fontsize="medium")


def _width_in(axes: Any) -> float:
    return float(axes.get_position().width * axes.figure.get_figwidth())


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
    axes.margins(y=0.2)  # room for labels above the traces
    axes.legend(ncols=3, loc="lower right", bbox_to_anchor=(1, 1))


def bars(axes: Any, values: dict[str, float], label: str) -> None:
    shown = dict(sorted(values.items(), key=lambda item: item[1])[-20:])
    axes.barh(range(len(shown)), list(shown.values()), tick_label=[name[:14] for name in shown])
    axes.set_xlabel(label)
