"""Line charts, and strips that scroll with time."""

import base64
import math
import threading
from collections import deque
from typing import Any

import numpy as np

from .html import Html, tag

WIDTH = 340
"""A phone shows this at full size, so a chart's text is as large as the page's."""
_HEIGHT, _LEFT, _RIGHT, _TOP, _BOTTOM = 150, 46, 328, 26, 112
_MOST_POINTS = 600
_STEPS_PER_DB = 2  # in a byte, so 127 dB fit
_MOST_ROWS = 128


def round_ticks(low: float, high: float, most: int) -> np.ndarray:
    power = 10.0 ** math.floor(math.log10((high - low) / most))
    step = next(power * factor for factor in (1, 2, 5, 10) if (high - low) / (power * factor) <= most)
    return np.arange(math.ceil(low / step), math.floor(high / step) + 1) * step


def chart(x: np.ndarray, y: np.ndarray, title: str, x_label: str, level: float | None = None) -> Html:
    """`level` is drawn as a dashed line. A few points get a dot each."""
    shown = np.flatnonzero(np.isfinite(y))[:: 1 + len(y) // _MOST_POINTS]
    if not len(shown):
        return Html()
    x, y = x[shown], y[shown]
    x_span, y_span = _span(x), _span(y if level is None else np.append(y, level))

    def across(values: Any) -> Any:
        return np.interp(values, x_span, (_LEFT, _RIGHT)).round(1)

    def up(values: Any) -> Any:
        return np.interp(values, y_span, (_BOTTOM, _TOP)).round(1)

    points = list(zip(across(x).tolist(), up(y).tolist(), strict=True))
    return tag(
        "svg.chart",
        tag("text.title", title, x=0, y=14),
        (tag("path.grid", d=f"M{_LEFT} {up(tick)}H{_RIGHT}") for tick in round_ticks(*y_span, 5)),
        (tag("text.end", f"{tick:.4g}", x=_LEFT - 5, y=up(tick) + 4) for tick in round_ticks(*y_span, 5)),
        (tag("text.middle", f"{tick:.4g}", x=across(tick), y=_BOTTOM + 17) for tick in round_ticks(*x_span, 6)),
        tag("text.middle", x_label, x=(_LEFT + _RIGHT) / 2, y=_HEIGHT - 4),
        level is not None and tag("path.level", d=f"M{_LEFT} {up(level)}H{_RIGHT}"),
        tag("polyline", points=" ".join(f"{a},{b}" for a, b in points)),
        (tag("circle", cx=a, cy=b, r=3) for a, b in points if len(points) < WIDTH // 10),
        viewBox=f"0 0 {WIDTH} {_HEIGHT}",
        role="img",
        aria_label=title,
    )


def _span(values: np.ndarray) -> tuple[float, float]:
    low, high = float(values.min()), float(values.max())
    return (low, high) if high - low > 1e-9 * abs(high) else (low - abs(low) / 2 - 1, high + abs(high) / 2 + 1)


class Strip:
    """The latest columns of a picture over time. One thread adds to it, and any may read it."""

    def __init__(self, axis: np.ndarray, axis_label: str, column_s: float, shown_s: float) -> None:
        """An uneven or very fine axis is redrawn on an even one, whose rows keep the strongest value."""
        count = min(len(axis), _MOST_ROWS) if np.allclose(np.diff(axis, 2), 0, atol=1e-6) else _MOST_ROWS
        self._low, self._high = float(axis[0]), float(axis[-1])
        edges = np.linspace(self._low, self._high, 2 * count + 1)[:-1:2]
        self._starts = np.arange(count) if count == len(axis) else np.searchsorted((axis[1:] + axis[:-1]) / 2, edges)
        self.axis, self._axis_label, self._column_s = axis, axis_label, column_s
        self._columns: deque[tuple[float, bytes] | None] = deque(maxlen=max(2, round(shown_s / column_s)))
        self._count, self._lock = 0, threading.Lock()

    def add(self, power_db: np.ndarray) -> None:
        """One column. With NaN in it, or off the axis, it is shown as lost."""
        power_db = power_db if len(power_db) == len(self.axis) else self.axis * np.nan
        rows, column = np.maximum.reduceat(power_db, self._starts), None
        if np.isfinite(rows).all():
            below = np.minimum((rows.max() - rows) * _STEPS_PER_DB, 255).astype(np.uint8)
            column = (round(float(rows.max()), 1), below.tobytes())
        with self._lock:
            self._columns.append(column)
            self._count += 1

    def after(self, seen: int) -> dict[str, Any]:
        """For strip.js: the columns that a browser lacks, if it has had `seen` of them."""
        with self._lock:
            count, held = self._count, list(self._columns)
        new = held[max(0, len(held) - (count - seen)) :] if 0 <= seen <= count else held
        return {
            "mark": count,
            "columns": [column and (column[0], base64.b64encode(column[1]).decode()) for column in new],
            "steps_per_db": _STEPS_PER_DB,
            "width": self._columns.maxlen,
            "shown_s": round((self._columns.maxlen or 0) * self._column_s),
            "axis": (self._low, self._high, self._axis_label),
            "ticks": round_ticks(self._low, self._high, 5).round(9).tolist(),
        }
