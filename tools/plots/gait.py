"""A walk and its rhythm."""

from typing import Any

import numpy as np

from .panels import MARKER_COLOUR, decibels, heat, micro_doppler


def draw(figure: Any, result: Any) -> bool:
    from lifesign.edge.dsp.pictures import picture
    from lifesign.edge.gait.style import cadence_velocity

    spectrogram, walk = result.evidence
    if walk is None:
        micro_doppler(figure.subplots(), spectrogram)
        return True
    left, right = figure.subplots(1, 2, width_ratios=(2.2, 1))
    micro_doppler(left, spectrogram)
    for stretch in walk.stretches:
        left.plot(
            stretch.start_s + (np.arange(len(stretch.trunk_mps)) + 0.5) * spectrogram.column_s,
            stretch.sign * stretch.trunk_mps,
            color=MARKER_COLOUR,
        )
    left.set_title("Micro-Doppler, with the trunk's speed in the stable phase")
    velocity_mps, cadence_hz, part = np.linspace(0, 4.5, 90), np.linspace(0, 6, 120), walk.longest.spectrogram
    diagram = cadence_velocity(picture(part, velocity_mps, np.arange(0, part.duration_s, 0.025)), 0.025, cadence_hz)
    heat(
        right,
        cadence_hz,
        velocity_mps,
        decibels(diagram**2),
        20,
        title="Cadence-velocity diagram",
        xlabel="cadence, Hz",
        ylabel="speed, m/s",
    )
    return True
