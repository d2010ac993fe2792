"""The page on which every figure is drawn."""

import io
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

matplotlib.rcParams.update(
    {
        "text.parse_math": False,  # names are text, even with a $ in them
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlesize": 10,
        "axes.titlelocation": "left",
        "font.size": 9,
        "image.cmap": "magma",
        "lines.linewidth": 1.2,
        "legend.frameon": False,
    }
)


def warm_up() -> None:
    figure = Figure((1, 1))
    figure.subplots().set_title("0")
    figure.savefig(io.BytesIO())


def save_figure(draw: Callable[[Figure, Any], bool], result: Any, title: str, path: Path, maker: str) -> None:
    figure = Figure((10, 6), 100)
    figure.subplots_adjust(0.1, 0.09, 0.97, 0.87, 0.25, 0.45)
    figure.suptitle(
        title if len(title) < 125 else title[:122] + "...", x=0.08, ha="left", fontsize=11, fontweight="bold"
    )
    if getattr(result, "evidence", True) is None or not draw(figure, result):
        figure.text(0.5, 0.5, "There is nothing to draw.", ha="center")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about letters that the font lacks
        figure.savefig(path, metadata={"Software" if path.suffix.lower() == ".png" else "Creator": maker})
