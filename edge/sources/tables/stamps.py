"""Times that a table holds in other ways than as one column."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from .names import Heading, heading_of
from .serial_log import MONITOR_TIME
from .table import Row, Table, value_or_nan

EMPATICA = "Empatica E4"
_FRACTION = re.compile(r"(?P<stem>.*?)\b(?:(?P<nano>n|nano)|(?P<micro>u|micro)|m|milli) ?(?:s|secs?|seconds?)")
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
    for at, (before, name) in enumerate(pairwise(names)):
        found = _FRACTION.fullmatch(name)
        if found and re.fullmatch(rf"{re.escape(found['stem'])}(s|secs?|seconds?)", before):
            parts = 1e9 if found["nano"] else 1e6 if found["micro"] else 1e3
            seconds, fractions = table.sampled([at, at + 1]).T
            if not (np.nan_to_num(seconds) % 1).any() and not (fractions >= parts).any():
                table = _with_sum(table, at, parts)
    return table


def _with_sum(table: Table, at: int, parts: float) -> Table:
    def summed(row: Row) -> Row:
        line, cells = row
        if len(cells) < at + 2:
            return row
        time_s = value_or_nan(cells[at]) + value_or_nan(cells[at + 1]) / parts
        return line, [*cells[:at], repr(time_s), "", *cells[at + 2 :]]

    seconds, fraction = table.headings[at : at + 2]
    both = Heading(f"{seconds.text} + {fraction.text}", "sensor stamp", "s")
    return _changed(table, [*table.headings[:at], both, heading_of(""), *table.headings[at + 2 :]], summed)


def under_start_and_rate(table: Table) -> Table:
    """Empatica's wristband writes its start into every column of the first row, and its rate into the second."""
    if len(table.sample) < 3:
        return table
    starts, rates = ({value_or_nan(cell) for cell in cells} for _, cells in table.sample[:2])
    if len(starts) == len(rates) == 1 and _EARLIEST_S < min(starts) < _LATEST_S:
        return replace(table, title=f"{EMPATICA}, sample rate {min(rates):g} Hz", sample=table.sample[2:])
    return table
