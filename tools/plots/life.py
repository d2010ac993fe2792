"""The evidence for breathing."""

from typing import Any

import numpy as np

from .panels import MARKER_COLOUR, heat


def draw(figure: Any, result: Any) -> bool:
    evidence, axes = result.evidence, figure.subplot_mosaic([["trace", "reach"], ["map", "looks"]])
    axes["trace"].plot(evidence.time_s, evidence.trace)
    where = "" if evidence.range_m is None else f" in the range bin at {evidence.range_m[evidence.bin]:.2f} m"
    axes["trace"].set(title=f"Motion{where}", xlabel="time, s", ylabel=evidence.trace_unit)
    if evidence.motion_db.shape[1] == 1:
        axes["map"].plot(evidence.rates_per_min, evidence.motion_db[:, 0] - evidence.motion_db.max())
        axes["map"].set(title="Motion by rate", xlabel="rate, 1/min", ylabel="dB", ylim=(-50, 3))
    else:
        has_range = evidence.range_m is not None
        across = evidence.range_m if has_range else np.arange(evidence.motion_db.shape[1])
        heat(
            axes["map"],
            across,
            evidence.rates_per_min,
            evidence.motion_db,
            title="Motion by range and rate",
            xlabel="range, m" if has_range else "bin",
            ylabel="rate, 1/min",
        )
        for person in result.people if has_range else ():
            per_min = person.breaths_per_min or person.beats_per_min
            axes["map"].plot(person.range_m, per_min, "o", markersize=14, markerfacecolor="none", color=MARKER_COLOUR)
    best = {time_s: max(score for at_s, score in evidence.looks if at_s == time_s) for time_s, _ in evidence.looks}
    axes["looks"].plot(list(best), list(best.values()), "o-", label="score")
    axes["looks"].axhline(result.threshold, color="C3", linestyle="--", label="a person needs")
    axes["looks"].set(
        title="Evidence for breathing", xlabel="time, s", ylabel="score: log10 of the odds", xlim=(0, None)
    )
    axes["looks"].legend()
    _draw_reach(axes["reach"], result.sensitivity)
    return True


def _draw_reach(axes: Any, sensitivity: Any) -> None:
    if not sensitivity:  # the paper's method has none
        axes.set_axis_off()
        return
    has_range = sensitivity[0].range_m is not None
    across = [each.range_m for each in sensitivity] if has_range else range(len(sensitivity))
    levels_db = np.array([each.faintest_db for each in sensitivity], float)
    axes.plot(across, levels_db, ".-", color="0.35")
    axes.fill_between(across, levels_db, axes.get_ylim()[0] - 3, color="0.85", label="could be missed")
    axes.legend(frameon=False)
    axes.set(
        title="Breathing above this line shows nine times in ten",
        xlabel="range, m" if has_range else "bin",
        ylabel="dB against the strongest still echo",
    )
