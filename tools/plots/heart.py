"""A chest's motion and its sounds."""

from typing import Any

import numpy as np

from .panels import decibels, heat


def draw(figure: Any, result: Any) -> bool:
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
    heat(
        bottom,
        np.linspace(0, time_s[-1], traces.scalogram.shape[1]),
        np.linspace(0, 1, len(traces.scalogram)),
        decibels(traces.scalogram**2),
        25,
        title="The sounds by pitch",
        xlabel="time, s",
        ylabel="Hz",
    )
    bottom.set_yticks(np.log(np.array([16, 25, 40, 80]) / 16) / np.log(5), ["16", "25", "40", "80"])
    return True
