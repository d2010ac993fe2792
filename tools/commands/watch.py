"""watch."""

from __future__ import annotations

import contextlib
import logging
import re
from typing import TYPE_CHECKING, Any

import click

from lifesign.edge.store.plain import plain

from ..output import say, say_json
from .shared.help import Sectioned
from .shared.options import POSITIVE, example, json_option, life_options
from .shared.page import keep_serving, page_options, served
from .shared.reading import source_options

if TYPE_CHECKING:
    from lifesign.edge.sources import SourceOptions
    from lifesign.edge.units.web.access import PageSettings


@click.command(
    cls=Sectioned,
    epilog=example(
        "watch sim://breathing",
        "watch dca1000://HOST --cfg gait-18xx --port /dev/ttyACM0 --page 0.0.0.0:8421 --password-file secret",
    ),
)
@click.argument("name", metavar="SOURCE")
@page_options("8421")
@click.option("--speed", type=POSITIVE, default=1.0, help="How fast a recording or a scene is played.")
@life_options
@json_option
@source_options
def watch(name: str, page: PageSettings, speed: float, as_json: bool, reading: SourceOptions, **settings: Any) -> None:
    """Show any radar or IMU live, in a browser.

    Use it to aim a radar and to try a configuration. Each answer is printed too, when it changes. The page stays until
    Ctrl-C, or for --seconds.
    """
    from lifesign.edge.life import Settings
    from lifesign.edge.sources import open_source
    from lifesign.edge.sources.pacing import in_real_time
    from lifesign.edge.units.watch.page import Notices, answer_words, watch_view
    from lifesign.edge.units.watch.unit import Watch

    told: dict[str, str] = {}

    def tell(job: str, answer: Any) -> None:
        words = answer_words(job, answer, unit.has_ended)[0]
        if told.get(job) != (gist := re.sub(r"[\d.]", "", words)):
            told[job] = gist
            details = {"error": str(answer)} if isinstance(answer, Exception) else plain(answer)
            say_json({"source": name, "job": job, **details}) if as_json else say(f"{job}: {words}")

    unit, notices, log = Watch(Settings(**settings), tell), Notices(), logging.getLogger("lifesign")
    with contextlib.suppress(KeyboardInterrupt), contextlib.ExitStack() as stack:
        log.addHandler(notices)
        stack.callback(log.removeHandler, notices)
        source = stack.enter_context(open_source(name, reading))
        stack.enter_context(served(watch_view(unit, name, notices), page))
        unit.run(in_real_time(source, speed))
        if reading.seconds is None:
            keep_serving()
