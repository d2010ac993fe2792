"""What commands print: answers on standard output, progress and warnings on standard error."""

import json
import sys
import threading
from collections.abc import Iterable
from typing import Any, TypeVar

import click

from lifesign.edge.store.plain import plain
from lifesign.edge.store.writing import mend_for

T = TypeVar("T")
BAD_INPUT = (ValueError, OSError, MemoryError)
_BARS_LOCK = threading.RLock()


def printable(text: str) -> str:
    """Users' text must not steer the terminal."""
    return "".join(char if char >= " " and not "\x7f" <= char <= "\x9f" else repr(char)[1:-1] for char in text)


def say(*lines: str) -> None:
    for line in lines:
        click.echo(printable(line))


def one_line(error: BaseException) -> str:
    if isinstance(error, OSError) and error.strerror:
        where = f"{error.filename}: " if error.filename else ""
        return f"{where}{error.strerror}; {mend_for(error)}"
    return "the data does not fit in memory; give a shorter recording" if isinstance(error, MemoryError) else str(error)


def complain(message: str) -> None:
    click.echo(f"lifesign: {printable(message)}", err=True)


def say_json(value: Any) -> None:
    click.echo(json.dumps(plain(value)))


def table_lines(rows: list[list[str]], left: int = 1) -> list[str]:
    """The first `left` columns are aligned left, and the others right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    aligned = ([(cell.ljust if at < left else cell.rjust)(widths[at]) for at, cell in enumerate(row)] for row in rows)
    return ["  ".join(cells).rstrip() for cells in aligned]


def progress_bar(what: str, items: Iterable[Any] | None = None, **settings: Any) -> Any:
    """Shows once the work has lasted a second; in a log, twice a minute."""
    from tqdm import tqdm

    # Its own lock is shared with forked processes, and one that is killed would hold it for ever.
    tqdm.monitor_interval = 0
    tqdm.set_lock(_BARS_LOCK)
    pause_s = 1 if sys.stderr.isatty() else 30
    return tqdm(items, what, leave=False, delay=pause_s, mininterval=pause_s / (5 if pause_s == 1 else 1), **settings)


def progress(items: Iterable[T], what: str) -> Iterable[T]:
    return progress_bar(what, items)
