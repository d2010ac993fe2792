"""Timings beside their peers."""

from typing import Any


def draw(figure: Any, profile: Any) -> bool:
    rows = [(timing.name, timing.median_us, "C0") for timing in profile.timings]
    for timing in profile.timings[::-1]:
        at = 1 + rows.index((timing.name, timing.median_us, "C0"))
        rows[at:at] = [(f"by {name}", ratio * timing.median_us, "0.75") for name, ratio in timing.speedups.items()]
    rows += [(f"{unit.name}, start-up", 1e6 * unit.start_s, "C0") for unit in profile.units]
    if not rows:
        return False
    figure.set_figheight(max(4, 1.5 + 0.22 * len(rows)))
    figure.subplots_adjust(left=0.24, bottom=0.55 / figure.get_figheight(), top=0.92)
    axes, (names, times_us, colours) = figure.subplots(), zip(*rows[::-1], strict=True)
    axes.bar_label(axes.barh(range(len(rows)), times_us, tick_label=names, color=colours, log=True), fmt=" {:,.0f}")
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.xaxis.set_minor_formatter("")
    axes.set_xlabel("median time, µs")
    return True
