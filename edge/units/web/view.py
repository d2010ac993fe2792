"""What a unit gives the server, and what the server makes of it for one browser."""

import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from .access import Login
from .charts import Strip
from .html import Html, document, joined, tag

Parts = Mapping[str, Html | Strip]
"""By the id of the element that shows it."""
Action = Callable[[dict[str, str]], str]
"""From a form's fields to a line for the user. It raises ValueError or OSError to refuse."""


@dataclass(frozen=True)
class View:
    """The server calls these only when a browser asks, one at a time, and never on the thread that measures."""

    title: str
    layout: Html
    """Everyone who can reach the page gets this, so it holds no data."""
    scripts: tuple[str, ...]
    parts: Callable[[], Parts]
    trouble: Callable[[], str | None]
    """Why the answers are out of date, if they are. The page then hides them."""
    actions: Mapping[str, Action] = field(default_factory=dict)


Shown = View | Callable[[Login], View]
"""One view for all, or each browser's own."""


def live_document(view: View) -> str:
    password = tag("input", type="password", name="password", autocomplete="current-password", required=True)
    log_out = tag("form", tag("button.plain", "Log out"), id="logout", data_post="logout", hidden=True)
    body = joined(
        tag("header", tag("h1", view.title), log_out),
        tag("p.banner", "Connecting to the unit…", id="banner", role="alert"),
        tag("noscript", tag("p.banner", "This page needs JavaScript.")),
        form("login", tag("label", "Password", password), tag("button", "Log in"), id="login", hidden=True),
        tag("main", view.layout, hidden=True),
    )
    return document(f"lifesign: {view.title}", body, (*view.scripts, "live.js"))


def form(path: str, *children: Any, **attributes: Any) -> Html:
    """live.js posts it to the unit, and shows the reply in it."""
    return tag("form", *children, tag("output", role="status"), data_post=path, **attributes)


def news(view: View, seen: Mapping[str, str]) -> dict[str, Any]:
    """The parts that differ from the marks that a browser has `seen`. The server keeps nothing for any browser."""
    parts = {}
    for name, part in view.parts().items():
        mark = seen.get(name, "")
        if isinstance(part, Strip):
            parts[name] = part.after(int(mark) if mark.isdecimal() and len(mark) < 20 else -1)
        else:
            parts[name] = {"mark": zlib.crc32(part.encode()), "html": part}
    changed = {name: part for name, part in parts.items() if str(part["mark"]) != seen.get(name)}
    return {"trouble": view.trouble(), "parts": changed}
