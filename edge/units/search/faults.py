"""Tells the pilot that the radar is not searching."""

import contextlib
import threading
from collections.abc import Iterator

from ...sources import Source, SourceOptions, open_source
from .flight.autopilot import Autopilot
from .flight.outbox import ALERT, NOTICE

START_S = 20.0
"""An SDR may take this long to load its firmware and give its first samples."""
_TOPIC = "radar"


def tell_fault(autopilot: Autopilot | None, what: str = "search stopped") -> None:
    if autopilot:
        autopilot.outbox.post(_TOPIC, f"lifesign: RADAR FAULT, {what}", ALERT)


def tell_working(autopilot: Autopilot | None) -> None:
    if autopilot:
        autopilot.outbox.post(_TOPIC, "lifesign: radar is working", NOTICE)


@contextlib.contextmanager
def starting(autopilot: Autopilot | None) -> Iterator[None]:
    """Around the opening of the devices, which may fail or hang."""
    timer = threading.Timer(START_S, tell_fault, (autopilot, "no data yet"))
    timer.start()
    try:
        yield
    except Exception:
        tell_fault(autopilot, "cannot start")
        raise
    finally:
        timer.cancel()


@contextlib.contextmanager
def open_radar(name: str, options: SourceOptions) -> Iterator[Source]:
    """A stalled source refuses to close, because a thread still waits in it. That must not hide the fault itself."""
    with contextlib.ExitStack() as stack:
        source = stack.enter_context(open_source(name, options))
        try:
            yield source
        except BaseException:
            with contextlib.suppress(ValueError):
                stack.close()
            raise
