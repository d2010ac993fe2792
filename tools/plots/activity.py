"""A timeline of activities."""

from typing import Any

import numpy as np

from lifesign.edge.signals import ImuTrack, Spectrogram

from .panels import MARKER_COLOUR, acceleration, bars, micro_doppler


def draw(figure: Any, result: Any) -> bool:
    if isinstance(result.evidence, Spectrogram) and not np.nan_to_num(result.evidence.power_db).any():
        return False  # points have no spectrogram
    is_shared = len({event.track for event in result.timeline}) > 1
    left, right = figure.subplots(1, 2, width_ratios=(3, 1))
    (acceleration if isinstance(result.evidence, ImuTrack) else micro_doppler)(left, result.evidence)
    for event in result.timeline[:40]:
        lower = 0.08 * (((event.track or 1) - 1) % 4) * is_shared
        box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85}
        left.text(
            (event.start_s + event.stop_s) / 2,
            0.95 - lower,
            f"{event.track}: " * is_shared + event.label,
            transform=left.get_xaxis_transform(),
            ha="center",
            bbox=box,
            clip_on=True,
        )
        left.plot(
            [event.start_s, event.stop_s],
            [0.92 - lower] * 2,
            transform=left.get_xaxis_transform(),
            color=MARKER_COLOUR,
            linewidth=3,
            scalex=False,
        )
    bars(right, result.scores or {}, "score")
    return True
