"""The part of a page that lists the log, in words for someone who has only that page."""

import contextlib
import re
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime
from itertools import islice
from pathlib import Path
from typing import Any

from ..web.access import Login
from ..web.html import Html, joined, tag
from ..web.view import form
from .journal import latest_first

_AT_A_TIME = 15
_FOR_A_TERMINAL = re.compile(r"`|(?<!\w)--\w")
Row = Callable[[dict[str, Any]], Html | None]


def sentences(text: object) -> str:
    """A line from the log or an error, without the clauses that speak of commands."""
    cause, *mends = str(text).split("; ")
    cause = re.sub(r",? (with |by )?`lifesign [^`]*`| \(?--[\w-]+\)?", "", cause)
    clauses = [cause, *(each for each in mends if not _FOR_A_TERMINAL.search(each))]
    return " ".join(f"{each[:1].upper()}{each[1:].rstrip('.')}." for each in clauses)


def local_time(iso: str) -> Html:
    """In the unit's zone, until live.js has put it in the browser's."""
    moment = datetime.fromisoformat(iso).astimezone()
    return tag("time", f"{moment:%Y-%m-%d %H:%M:%S}", datetime=moment.isoformat())


def event_row(event: dict[str, Any], title: str | None, words: str | None, notes: Iterable[object] = ()) -> Html:
    kind = event["event"]
    badge = tag("span.badge", kind.replace("_", " "), style_as=kind)
    about = tag("div.note", (f"{note} · " for note in notes if note), local_time(event["time"]))
    return tag("div.row", badge, " ", title and tag("strong", title), " ", words, about)


class History:
    """Each browser leafs through it by itself."""

    def __init__(self, log: Path, row: Row) -> None:
        self._log, self._row = log, row

    def part(self, login: Login) -> Html:
        rows = list(islice(self._rows(), login.leaf * _AT_A_TIME, (login.leaf + 1) * _AT_A_TIME + 1))
        newer = login.leaf > 0 and form("do/newer", tag("button.plain", "Newer"))
        older = len(rows) > _AT_A_TIME and form("do/older", tag("button.plain", "Older"))
        return joined(rows[:_AT_A_TIME] or tag("p", "Nothing has happened yet."), tag("div.buttons", newer, older))

    def actions(self, login: Login) -> dict[str, Callable[[dict[str, str]], str]]:
        def turn(leaves: int) -> str:
            login.leaf = max(0, login.leaf + leaves)
            return ""

        return {"older": lambda _: turn(1), "newer": lambda _: turn(-1)}

    def _rows(self) -> Iterator[Html]:
        for event in latest_first(self._log):
            with contextlib.suppress(ValueError, LookupError, TypeError, AttributeError, OverflowError):
                if event["event"] != "ready" and (row := self._row(event)):
                    yield row
