"""Times that a table holds in other ways than as one column."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .names import Heading, heading_of
from .serial_log import MONITOR_TIME
from .table import Row, Table, value_or_nan

EMPATICA = "Empatica E4"
_FRACTION = re.compile(r"(?P<stem>.*?)\b(?:(?P<nano>n|nano)|(?P<micro>u|micro)|m|milli) ?(?:s|secs?|seconds?)")
_MOST_ROWS = 0.9  # as a share; a few may be damaged
_EARLIEST_S, _LATEST_S = 1e9, 4e9  # since 1970


def _changed(table: Table, headings: list[Heading], change: Callable[[Row], Row]) -> Table:
    return replace(table, headings=headings, sample=list(map(change, table.sample)), rest=map(change, table.rest))


def with_monitor_stamps(table: Table, stamps: dict[int, str]) -> Table:
    """A serial monitor's, as one more column."""
    width = len(table.headings)

    def stamped(row: Row) -> Row:
        line, cells = row
        return (line, [*cells[:width], stamps.get(line, ""), *cells[width:]]) if len(cells) >= width else row

    return _changed(table, [*table.headings, heading_of(MONITOR_TIME)], stamped)


def with_whole_stamps(table: Table) -> Table:
    """ROS and C keep a time as whole seconds, and beside them their fraction. The two become one column."""
    names = [f"{heading.name} {heading.unit}".strip() for heading in table.headings]
    for fraction_at, found in enumerate(map(_FRACTION.fullmatch, names)):
        whole = found and re.compile(rf"{re.escape(found['stem'])}(s|secs?|seconds?)")
        seconds_at = next((at for at, name in enumerate(names) if whole and whole.fullmatch(name)), None)
        if found and seconds_at is not None:
            parts = 1e9 if found["nano"] else 1e6 if found["micro"] else 1e3
            seconds, fractions = table.sampled([seconds_at, fraction_at]).T
            if np.mean((seconds % 1 == 0) & (fractions < parts)) > _MOST_ROWS:
                table = _with_sum(table, seconds_at, fraction_at, parts)
    return table


def _with_sum(table: Table, seconds_at: int, fraction_at: int, parts: float) -> Table:
    def summed(row: Row) -> Row:
        cells = row[1]
        if len(cells) > max(seconds_at, fraction_at):
            time_s = value_or_nan(cells[seconds_at]) + value_or_nan(cells[fraction_at]) / parts
            cells[seconds_at], cells[fraction_at] = repr(time_s), ""
        return row

    headings = list(table.headings)
    both = f"{headings[seconds_at].text} + {headings[fraction_at].text}"
    headings[seconds_at], headings[fraction_at] = Heading(both, "sensor stamp", "s"), heading_of("")
    return _changed(table, headings, summed)


def under_start_and_rate(table: Table) -> Table:
    """Empatica's wristband writes its start into every column of the first row, and its rate into the second."""
    if len(table.sample) < 3 or len([cell for cell in table.sample[0][1] if cell]) != 3:
        return table
    starts, rates = ({value_or_nan(cell) for cell in cells if cell} for _, cells in table.sample[:2])
    if len(starts) == len(rates) == 1 and _EARLIEST_S < min(starts) < _LATEST_S:
        return replace(table, title=f"{EMPATICA}, sample rate {min(rates):g} Hz", sample=table.sample[2:])
    return table
