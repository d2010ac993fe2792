"""From text to a table of numbers, wherever its header is and whether or not it has one."""

import array
import contextlib
import logging
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from itertools import chain, islice

import numpy as np

from ..files.text import DELIMITERS, TITLE_LINES, lines_of, number, rows
from . import serial_log
from .names import Heading, families, heading_of, iq_columns, is_unit

log = logging.getLogger("lifesign")

COLUMNS_EXAMPLE = "--columns time=1,acc=2:3:4"
DAY_S = 86400
_ROLES = {"time": 1, "acc": 3, "gyro": 3, "i": 1, "q": 1}
_SAMPLE_ROWS = 2000  # the columns are chosen from these
_ROWS_UNDER_HEADER = 3
_MOST_COLUMNS, _LONGEST_LINE = 1000, 100_000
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
        return np.array([[_value_or_nan(cell) for cell in self.cells(column)] for column in columns]).T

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


def _value_or_nan(cell: str) -> float:
    with contextlib.suppress(ValueError):
        return value if abs(value := value_of(cell)) < 1e20 else math.nan
    return math.nan


def read_table(text: str, columns: str | None) -> Table:
    """`columns` is the text of --columns."""
    wanted = _parse_columns(columns) if columns else {}
    names = [name.lower() for each in wanted.values() for name in each if not name.isdecimal()]

    def is_header(cells: list[str]) -> bool:
        headings = [heading_of(cell) for cell in cells]
        if names:
            return set(names) <= {each for heading in headings for each in (heading.text.lower(), heading.name)}
        return bool(families(headings, "xyz") or iq_columns(headings))

    text, stamps = serial_log.without_stamps(text)
    title, header, body = _labelled(text) or _under_header(text, is_header) or _under_any_line(text)
    sample = list(islice(body, _SAMPLE_ROWS))
    units = [""] * (len(header) or len(_trimmed(sample[0][1])))
    for _ in range(_ROWS_UNDER_HEADER):
        if sample and not _count_numbers(sample[0][1]):
            below = sample.pop(0)[1]
            units = (below + units)[: len(units)] if any(map(is_unit, below)) else units
    headings = list(map(heading_of, header or [f"column {at + 1}" for at in range(len(units))], units))
    if not sample:
        raise ValueError("no line holds one number for each column; check the delimiter and the decimal mark")
    named = {role: [_find_column(name, headings) for name in each] for role, each in wanted.items()}
    table = Table(title, headings, bool(header), named, sample, body)
    return _with_stamps(table, stamps) if stamps else table


def _parse_columns(text: str) -> dict[str, list[str]]:
    pairs = [part.partition("=") for part in text.split(",")]
    wanted = {role.strip().lower(): [name.strip() for name in names.split(":")] for role, _, names in pairs}
    if any(len(names) != _ROLES.get(role) or not all(names) for role, names in wanted.items()):
        raise ValueError(
            f"{text!r} names no columns; give time=, acc=X:Y:Z, gyro=X:Y:Z, i= or q=, as in {COLUMNS_EXAMPLE}"
        )
    return wanted


def _find_column(name: str, headings: list[Heading]) -> int:
    if name.isdecimal() and len(name) < 9 and 0 < int(name) <= len(headings):
        return int(name) - 1
    for column, heading in enumerate(headings):
        if name.lower() in (heading.text.lower(), heading.name):
            return column
    known = ", ".join(heading.text for heading in headings)
    raise ValueError(f"there is no column {name!r}; give a number from 1 to {len(headings)}, or one of {known}")


def _cells(line: str, delimiter: str) -> list[str]:
    line = line[:_LONGEST_LINE].lstrip("#%/ ")
    cells = next((cells for _, cells in rows([line], delimiter)), [])[:_MOST_COLUMNS]
    return [" ".join(cell.split()) for cell in _trimmed(cells)]


def _trimmed(cells: list[str]) -> list[str]:
    """Many programs end each line with the delimiter."""
    return cells[: max((at + 1 for at, cell in enumerate(cells) if cell), default=0)]


def _count_numbers(cells: list[str]) -> int:
    return sum(not math.isnan(_value_or_nan(cell)) for cell in cells)


def _labelled(text: str) -> tuple[str, list[str], Iterator[Row]] | None:
    if not serial_log.is_labelled(text):
        return None
    header, body = serial_log.labelled_rows(text)
    return ("", header, iter(body)) if len(header) > 1 else None


def _under_header(text: str, is_header: Callable[[list[str]], bool]) -> tuple[str, list[str], Iterator[Row]] | None:
    lines, title = lines_of(text), list[str]()
    for line in islice(lines, TITLE_LINES):
        for delimiter in DELIMITERS:
            if is_header(header := _cells(line, delimiter)):
                return "\n".join(title), header, rows(lines, delimiter, len(title) + 1)
        title.append(line)
    return None


def _under_any_line(text: str) -> tuple[str, list[str], Iterator[Row]]:
    """The first rows of numbers, with the line above them as the header if it has as many cells."""
    top = [(index, line) for index, line in enumerate(islice(lines_of(text), 2 * TITLE_LINES)) if line.strip()]
    for at, (index, _) in enumerate(top[:-1]):
        for delimiter in DELIMITERS:
            first, second = (_cells(line, delimiter) for _, line in top[at : at + 2])
            if len(first) == len(second) and min(map(_count_numbers, (first, second))) > max(1, len(first) / 2):
                above = _cells(top[at - 1][1], delimiter) if at else []
                header = above if len(above) == len(first) and not _count_numbers(above) else []
                title = "\n".join(line for _, line in top[:at])
                return title, header, rows(islice(lines_of(text), index, None), delimiter, index)
    raise ValueError("there is no header and no table of numbers; begin the file with: time_s,acc_x,acc_y,acc_z")


def _with_stamps(table: Table, stamps: dict[int, str]) -> Table:
    """As one more column."""
    width = len(table.headings)

    def stamped(row: Row) -> Row:
        line, cells = row
        return (line, [*cells[:width], stamps.get(line, ""), *cells[width:]]) if len(cells) >= width else row

    headings = [*table.headings, heading_of(serial_log.MONITOR_TIME)]
    return Table(
        table.title, headings, table.has_header, table.named, list(map(stamped, table.sample)), map(stamped, table.rest)
    )
