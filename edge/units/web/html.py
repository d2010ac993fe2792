"""HTML in which text stays text, and the one file that holds a whole page."""

import base64
import hashlib
from collections.abc import Iterable
from html import escape
from importlib import resources
from typing import Any


class Html(str):
    """Markup. Every other string is escaped on its way into a tag."""


def joined(*parts: Any) -> Html:
    """Lists are flattened, and None and False are left out."""
    return Html("".join(map(_markup, parts)))


def _markup(part: Any) -> str:
    if isinstance(part, Html):
        return part
    if isinstance(part, Iterable) and not isinstance(part, str):
        return joined(*part)
    return "" if part is None or part is False else _escaped(part)


def _escaped(value: Any) -> str:
    return escape(str(value).encode(errors="backslashreplace").decode())


def tag(kind: str, *children: Any, **attributes: Any) -> Html:
    """`tag("p.note", text, data_x=1)` has the class note and the attribute data-x."""
    name, *classes = kind.split(".")
    attributes["class"] = " ".join(filter(None, [*classes, attributes.pop("style_as", None)])) or None
    given = {
        key.replace("_", "-"): value for key, value in attributes.items() if value is not None and value is not False
    }
    opening = "".join(f' {key}="{_escaped("" if value is True else value)}"' for key, value in given.items())
    return Html(f"<{name}{opening}>" + ("" if name in ("input", "meta", "link") else f"{joined(*children)}</{name}>"))


def panel(title: str, *children: Any, **attributes: Any) -> Html:
    return tag("section.panel", tag("h2", title), *children, **attributes)


def facts(rows: Iterable[tuple[str, str, bool]]) -> Html:
    """Each row is what is meant, its state, and whether that is a worry."""
    return tag("dl", ((tag("dt", name), tag("dd.worry" if is_bad else "dd", state)) for name, state, is_bad in rows))


def document(title: str, body: Html, scripts: Iterable[str]) -> str:
    """Its policy lets only this style and these scripts run, and lets them talk only to the page's own unit."""
    style, script = _asset("page.css"), Html("\n".join(map(_asset, scripts)))
    policy = f"default-src 'none'; style-src {_digest(style)}; script-src {_digest(script)}; connect-src 'self'; "
    head = (
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", http_equiv="Content-Security-Policy", content=f"{policy}img-src data:; form-action 'none'"),
        tag("link", rel="icon", href="data:,"),
        tag("title", title),
        tag("style", style),
    )
    return "<!doctype html>\n" + tag("html", tag("head", head), tag("body", body, tag("script", script)), lang="en")


def _asset(name: str) -> Html:
    return Html(resources.files(__package__).joinpath(name).read_text("utf-8"))


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
