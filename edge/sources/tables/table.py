"""A table of numbers and times, of which the first rows are in hand."""

import array
import contextlib
import logging
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from itertools import chain

import numpy as np

from ..files.text import number
from .names import Heading

log = logging.getLogger("lifesign")

DAY_S = 86400
_SUMMARIES = {"total", "sum", "mean", "average"}  # a spreadsheet's last row
_MOST_SKIPPED_SHARE = 0.05
_TIME = re.compile(
    r"(?:(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)[T _]+|[\d/.-]+[ ,]+)?"
    r"(?P<hours>\d\d?):(?P<minutes>\d\d?):(?P<seconds>\d\d?)(?:[.,](?P<fraction>\d+)|[:_](?P<millis>\d{1,3}))?"
    r" ?(?P<half>[AP]M)? ?(?:Z|UTC|(?P<zone_hours>[+-]\d\d):?(?P<zone_minutes>\d\d)?)?",
    re.IGNORECASE,
)

Row = tuple[int, list[str]]
"""A line's number, and its cells."""


@dataclass(frozen=True)
class Table:
    title: str
    """The lines above the header."""
    headings: list[Heading]
    """Without a header, they are called `column 1` and so on."""
    has_header: bool
    named: dict[str, list[int]]
    """What --columns says."""
    sample: list[Row]
    rest: Iterator[Row]

    def cells(self, column: int) -> list[str]:
        return [cells[column] if column < len(cells) else "" for _, cells in self.sample]

    def sampled(self, columns: list[int]) -> np.ndarray:
        """(rows, columns), with NaN for whatever is no number."""
        return np.array([[value_or_nan(cell) for cell in self.cells(column)] for column in columns]).T

    def texts(self, columns: list[int]) -> str:
        return ", ".join(self.headings[column].text for column in columns)

    def read(self, columns: list[int]) -> dict[int, np.ndarray]:
        """All rows; once only."""
        values, skipped, first_skipped = array.array("d"), 0, 0
        for line, cells in chain(self.sample, self.rest):
            with contextlib.suppress(ValueError, IndexError):
                is_split = any(cells[len(self.headings) :])  # by a decimal comma
                if not is_split and cells[0].lower() not in _SUMMARIES:
                    values.extend([value_of(cells[column]) for column in columns])
                    continue
            skipped, first_skipped = skipped + 1, first_skipped or line
        if not values or skipped > 2 + _MOST_SKIPPED_SHARE * len(values) / len(columns):
            where = f"line {first_skipped} and {skipped - 1} more do not hold" if skipped else "no line holds"
            raise ValueError(f"{where} one number for each column; check the delimiter and the decimal mark")
        if skipped:
            log.warning("%d lines without numbers are left out, first line %d", skipped, first_skipped)
        found = np.frombuffer(values).reshape(-1, len(columns))
        return dict(zip(columns, np.where(np.abs(found) < 1e20, found, np.nan).T, strict=True))


def value_of(cell: str) -> float:
    """A number, or a time in seconds. A date counts only if its year comes first, since others can be read two ways."""
    if ":" not in cell:
        return number(cell)
    if not (time := _TIME.fullmatch(cell)):
        raise ValueError(cell)
    days = (
        date(*map(int, time.group("year", "month", "day"))).toordinal() - date(1970, 1, 1).toordinal()
        if time["year"]
        else 0
    )
    hours = int(time["hours"]) % 12 + 12 * (time["half"].upper() == "PM") if time["half"] else int(time["hours"])
    zone = time["zone_hours"] or "0"
    minutes = (
        60 * (hours - int(zone)) + int(time["minutes"]) - math.copysign(int(time["zone_minutes"] or 0), float(zone))
    )
    fraction_s = float(f"0.{time['fraction'] or 0}") + int(time["millis"] or 0) / 1e3
    return DAY_S * days + 60 * minutes + int(time["seconds"]) + fraction_s


def value_or_nan(cell: str) -> float:
    with contextlib.suppress(ValueError):
        return value if abs(value := value_of(cell)) < 1e20 else math.nan
    return math.nan
