"""Where a job's time goes. It is interrupted every millisecond, and the time since then goes to the stage that runs."""

import signal
import time
from collections.abc import Callable
from types import FrameType
from typing import Any

_TICK_S = 1e-3
_STAGE_BY_PACKAGE = {
    "lifesign.edge.sources": "reading",
    "lifesign.kernels": "kernels",
    "lifesign.edge.frontend": "rest of the front end",
    "lifesign.edge.tracks": "tracking",
    "lifesign.edge.activity": "pictures and events",
    "lifesign.edge.models": "network",
    "lifesign.models_tflite": "network",
}


def stage_shares(run: Callable[[], Any], seconds: float) -> dict[str, float]:
    """Empty on a system without such a timer."""
    if not hasattr(signal, "setitimer"):
        return {}
    spent_s, noted_at = dict.fromkeys(_STAGE_BY_PACKAGE.values(), 0.0), time.perf_counter()

    def note(_: int, frame: FrameType | None) -> None:
        nonlocal noted_at
        if stage := _stage_of(frame):
            spent_s[stage] += time.perf_counter() - noted_at  # many ticks, if compiled code held the signal back
        noted_at = time.perf_counter()

    former = signal.signal(signal.SIGALRM, note)
    signal.setitimer(signal.ITIMER_REAL, _TICK_S, _TICK_S)
    try:
        while sum(spent_s.values()) < seconds:
            run()
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, former)
    return {stage: each / sum(spent_s.values()) for stage, each in spent_s.items()}


def _stage_of(frame: FrameType | None) -> str | None:
    """A library's time counts for its caller."""
    if frame is None:
        return None
    module = frame.f_globals.get("__name__", "")
    stages = (stage for package, stage in _STAGE_BY_PACKAGE.items() if module.startswith(package))
    return next(stages, None) or _stage_of(frame.f_back)
