"""From text to a table of numbers, wherever its header is and whether or not it has one."""

import math
from collections.abc import Callable, Iterator
from itertools import islice

from ..files.text import DELIMITERS, TITLE_LINES, lines_of, rows
from . import serial_log
from .names import Heading, families, heading_of, iq_columns, is_unit
from .stamps import under_start_and_rate, with_monitor_stamps, with_whole_stamps
from .table import Row, Table, value_or_nan

COLUMNS_EXAMPLE = "--columns time=1,acc=2:3:4"
_ROLES = {"time": 1, "acc": 3, "gyro": 3, "i": 1, "q": 1}
_SAMPLE_ROWS = 2000  # the columns are chosen from these
_ROWS_UNDER_HEADER = 3
_MOST_COLUMNS, _LONGEST_LINE = 1000, 100_000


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
    table = with_monitor_stamps(table, stamps) if stamps else table
    return with_whole_stamps(table) if header else under_start_and_rate(table)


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
    return sum(not math.isnan(value_or_nan(cell)) for cell in cells)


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
