"""A timeline of activities."""

from typing import Any

from lifesign.edge.signals import ImuTrack

from .panels import MARKER_COLOUR, acceleration, bars, micro_doppler


def draw(figure: Any, result: Any) -> bool:
    left, right = figure.subplots(1, 2, width_ratios=(3, 1))
    (acceleration if isinstance(result.evidence, ImuTrack) else micro_doppler)(left, result.evidence)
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
            color=MARKER_COLOUR,
            linewidth=3,
            scalex=False,
        )
    bars(right, result.scores or {}, "score")
    return True
