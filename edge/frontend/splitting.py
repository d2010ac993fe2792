"""Several samples of slow time from each frame, so that one radar can see a walk and hear a heart.

A walk needs long runs of chirps, and heart sounds need an echo every 5 ms. Both fit if the pause between frames falls
between two of those echoes. Each echo is then a few chirps, and the chirps in between serve the walk alone.
"""

from dataclasses import replace

from lifesign.firmware_cfg import Geometry

_ECHO_S = 0.005
_ON_GRID = 0.02  # of an echo
_FEWEST_CHIRPS = 2


def split_geometry(geometry: Geometry) -> Geometry:
    """Of the short frames inside each frame; the same geometry if there are none."""
    chirps = max(1, round(_ECHO_S / geometry.loop_period_s))
    count = geometry.frame_period_s / (chirps * geometry.loop_period_s)
    loops = geometry.loops - (round(count) - 1) * chirps
    if abs(count - round(count)) > _ON_GRID or round(count) < 2 or not _FEWEST_CHIRPS <= loops <= chirps:
        return geometry
    return replace(geometry, loops=loops, frame_period_s=geometry.frame_period_s / round(count))


def echoes_per_frame(geometry: Geometry) -> int:
    return round(geometry.frame_period_s / split_geometry(geometry).frame_period_s)


def echo_runs(geometry: Geometry) -> list[range]:
    """The loops that make each of a frame's echoes."""
    step, loops = round(_ECHO_S / geometry.loop_period_s), split_geometry(geometry).loops
    return [range(index * step, index * step + loops) for index in range(echoes_per_frame(geometry))]
