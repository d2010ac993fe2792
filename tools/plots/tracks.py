"""People's paths."""

from typing import Any

import numpy as np

_MOST_LABELS = 12


def draw(figure: Any, tracks: Any) -> bool:
    if not tracks:
        return False
    has_x, has_z = tracks[0].x_m is not None, tracks[0].z_m is not None
    rows = ["range", "height"][: 1 + has_z]
    axes = figure.subplot_mosaic([["above", row][not has_x :] for row in rows])
    for count, track in enumerate(tracks):
        colour = f"C{(track.track - 1) % 10}"
        range_m = np.linalg.norm([axis for axis in (track.x_m, track.y_m, track.z_m) if axis is not None], axis=0)
        label = f"track {track.track}" if count < _MOST_LABELS else None
        axes["range"].plot(track.time_s, range_m, color=colour, label=label)
        if has_z:
            axes["height"].plot(track.time_s, track.z_m, color=colour)
        if has_x:
            axes["above"].plot(track.x_m, track.y_m, color=colour, marker="o", markevery=[-1])
    axes["range"].set(title="Range", xlabel="time, s", ylabel="m", ylim=(0, None))
    axes["range"].legend(ncols=3)
    if has_z:
        axes["height"].set(title="Height above the radar", xlabel="time, s", ylabel="m", ylim=(-2.5, 1.5))
    if has_x:
        axes["above"].plot(0, 0, "k^")
        axes["above"].annotate("radar", (0, 0), (8, 0), textcoords="offset points")
        axes["above"].set(title="From above; a dot marks each end", xlabel="right, m", ylabel="ahead, m")
        axes["above"].set_aspect("equal", "datalim")
    return True
