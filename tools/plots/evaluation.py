"""A confusion matrix, or error rates."""

from typing import Any

import numpy as np

from .panels import colour_bar


def draw(figure: Any, report: Any) -> bool:
    truths, answers, counts = report.confusion()
    curves = report.figures.get("equal_error_rate")
    if isinstance(curves, dict):
        axes = figure.subplots()
        for name, row in curves.items():
            axes.plot([float(key.split()[0]) for key in row], 100 * np.array(list(row.values())), "o-", label=name)
        axes.set(xlabel="length of the probe, s", ylabel="equal error rate, %", ylim=(0, None))
        axes.legend()
    elif truths:
        figure.subplots_adjust(left=0.15, bottom=0.18)
        axes, shares = figure.subplots(), counts / counts.sum(1, keepdims=True)
        colour_bar(axes, axes.imshow(100 * shares, cmap="Blues", vmin=0, vmax=100, aspect="auto"), "%")
        axes.set_xticks(range(len(answers)), answers, rotation=35, ha="right")
        axes.set_yticks(range(len(truths)), truths)
        axes.set(xlabel="answer", ylabel="truth")
        for row, column in np.argwhere(counts):
            axes.text(
                column,
                row,
                counts[row, column],
                ha="center",
                va="center",
                color="white" if shares[row, column] > 0.5 else "black",
            )
    return bool(truths) or isinstance(curves, dict)
