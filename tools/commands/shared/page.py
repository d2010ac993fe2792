"""The options of a live page, and serving one."""

from __future__ import annotations

import contextlib
import functools
import re
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ...output import complain
from .options import FILE, options

if TYPE_CHECKING:
    from lifesign.edge.units.web.access import PageSettings
    from lifesign.edge.units.web.view import Shown


def _parse_address(_: click.Context, __: click.Parameter, text: str | None) -> dict[str, Any] | None:
    if text is None:
        return None
    found = re.fullmatch(r"(?:\[(?P<ipv6>.+)\]:|(?P<host>[^:]+):)?(?P<port>[0-9]{1,5})", text)
    if not found or int(found["port"]) > 65535:
        raise click.BadParameter(f"{text!r} is no address; give a port such as 8421, or HOST:PORT.")
    host = found["ipv6"] or found["host"]
    return {"port": int(found["port"])} | ({"host": host} if host else {})


def page_options(default: str | None) -> Callable[[Callable], Callable]:
    """Adds them, and hands them to the command as one, `page`, which is None without an address."""
    added = options(
        click.option(
            "--page",
            metavar="[HOST:]PORT",
            default=default,
            show_default=True,
            callback=_parse_address,
            help="Serve a live page. Without a HOST, only this machine can open it; 0.0.0.0 lets any.",
        ),
        click.option(
            "--password-file", type=FILE, help="A file with its password, which any HOST but this machine needs."
        ),
        click.option("--certificate", type=FILE, help="A PEM certificate, for https."),
        click.option("--key", type=FILE, help="The certificate's key, if it has a file of its own."),
        click.option("--page-name", multiple=True, metavar="NAME", help="Another host name that it answers to."),
    )

    def decorate(command: Callable) -> Callable:
        @functools.wraps(command)
        def gathered(
            page: dict[str, Any] | None, password_file: Path | None, certificate: Path | None, key: Path | None,
            page_name: tuple[str, ...], **given: Any,
        ) -> Any:  # fmt: skip
            from lifesign.edge.units.web.access import PageSettings

            if not page and (password_file or certificate or key or page_name):
                raise click.UsageError("The page's options need --page.")
            files: dict[str, Any] = {"password_file": password_file, "certificate": certificate, "key": key}
            return command(page=page and PageSettings(**page | files, names=page_name), **given)

        return added(gathered)

    return decorate


@contextlib.contextmanager
def served(view: Shown, settings: PageSettings, read_again: Callable[[], PageSettings] | None = None) -> Iterator[None]:
    from lifesign.edge.units.web.server import serving

    with serving(view, settings, read_again) as address:
        complain(f"the page is at {address}")
        yield


def tell_all(listeners: list[Callable[[Any], None]]) -> Callable[[Any], None]:
    """The page joins the list once the unit exists."""

    def tell(news: Any) -> None:
        for listener in listeners:
            listener(news)

    return tell


def keep_serving(each_second: Callable[[], object] = lambda: None) -> None:
    complain("the source has ended; the page stays until Ctrl-C")
    while True:
        each_second()
        time.sleep(1)
