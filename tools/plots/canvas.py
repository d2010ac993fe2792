"""The page on which every figure is drawn."""

import io
import textwrap
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

_TITLE_LETTERS = 95  # as many as fit the page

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
    figure.subplots_adjust(left=0.09, bottom=0.09, right=0.92, top=0.87, wspace=0.42, hspace=0.45)
    lines = textwrap.fill(title, _TITLE_LETTERS, max_lines=2, placeholder=" ...")
    figure.suptitle(lines, x=0.08, ha="left", fontsize=11, fontweight="bold")
    if getattr(result, "evidence", True) is None or not draw(figure, result):
        figure.text(0.5, 0.5, "There is nothing to draw.", ha="center")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about letters that the font lacks
        figure.savefig(path, metadata={"Software" if path.suffix.lower() == ".png" else "Creator": maker})
