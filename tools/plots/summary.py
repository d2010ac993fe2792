"""What a source holds."""

from typing import Any

import numpy as np

from lifesign.edge.signals import Echo, ImuTrack, Spectrogram

from .panels import acceleration, decibels, heat, micro_doppler


def draw(figure: Any, summary: Any) -> bool:
    views = summary.evidence
    if isinstance(views, ImuTrack | Spectrogram):
        (acceleration if isinstance(views, ImuTrack) else micro_doppler)(figure.subplots(), views)  # type: ignore[arg-type]
    elif isinstance(views, Echo):
        across = np.arange(views.iq.shape[1]) if views.range_m is None else views.range_m
        step, label = 1 + len(views.iq) // 2000, "bin" if views.range_m is None else "range, m"
        heat(
            figure.subplots(),
            np.arange(0, len(views.iq), step) / views.rate_hz,
            across,
            decibels(np.abs(views.iq[::step].T) ** 2),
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
        heat(
            axes[0],
            time_s,
            views.range_m,
            decibels(views.range_time.T),
            50,
            title="Range against time",
            xlabel="time, s",
            ylabel="range, m",
        )
        if views.range_doppler is not None:
            heat(
                axes[1],
                views.velocity_mps,
                views.range_m,
                decibels(views.range_doppler),
                50,
                title="Range against velocity, where most moves",
                xlabel="velocity, m/s",
                ylabel="range, m",
            )
    return True
