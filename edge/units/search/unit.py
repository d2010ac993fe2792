"""The unit on the drone: measure wherever it stands still, keep each spot, and tell the ground station."""

import time
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace
from datetime import datetime, timezone
from typing import Any

import numpy as np

from ...dsp.runs import true_runs
from ...frontend import echoes
from ...life import LifeResult, detect
from ...life.schedule import MINUTE_S
from ...life.settings import BAND_PER_MIN
from ...signals import Echo
from ...sources import Source
from .autopilot import Autopilot, Position
from .shaking import Shaking
from .survey import Survey

_PIECE_S = 0.5
_SHORTEST_SPOT_S = 3.0  # anything briefer was a bounce, or the tail of a file


@dataclass
class Search:
    """Without an autopilot, or while its link is down, each minute is a spot."""

    survey: Survey
    report: Callable[[dict[str, Any]], None]
    source_name: str = ""
    autopilot: Autopilot | None = None
    shaking: Shaking | None = None
    range_m: tuple[float, float] | None = None
    false_alarm: float = 0.01
    band_per_min: tuple[float, float] = BAND_PER_MIN
    replay_speed: float = 1.0
    """With an autopilot, a recording plays at this pace, and only while the drone stands still."""

    def run(self, source: Source) -> None:
        """Until the source ends. A fault or Ctrl-C is raised after the spot in hand has been kept."""
        self._ended = False
        self._fault: BaseException | None = None
        pieces, settled = self._pieces(source), False
        while not self._ended:
            state = self._state()
            settled = settled and state in ("landed", "hovering")
            if state != "moving" and not settled:
                settled = self._measure(pieces, state) in ("person", "none")  # other verdicts deserve another try
            elif source.live:
                next(pieces, None)
            else:
                time.sleep(0.02)
        if self._fault:
            if self.autopilot and not isinstance(self._fault, KeyboardInterrupt):
                self.autopilot.tell("lifesign: RADAR FAULT, search stopped", urgent=True)
            raise self._fault

    def _state(self) -> str:
        return self.autopilot.state() if self.autopilot else "unknown"

    def _pieces(self, source: Source) -> Iterator[tuple[float, Echo]]:
        """Short pieces with their start times."""
        time_s = 0.0
        try:
            for chunk in echoes(source):
                step = max(1, round(_PIECE_S * chunk.rate_hz))
                for start in range(0, len(chunk.iq), step):
                    piece = replace(chunk, iq=chunk.iq[start : start + step])
                    if self.autopilot and not source.live:
                        time.sleep(piece.duration_s / self.replay_speed)
                    yield time_s, piece
                    time_s += piece.duration_s
        except (OSError, ValueError, KeyboardInterrupt) as fault:
            self._fault = fault
        self._ended = True

    def _measure(self, pieces: Iterator[tuple[float, Echo]], platform: str) -> str | None:
        spot = _Spot(datetime.now(timezone.utc).isoformat(timespec="seconds"), platform, [], [])

        def while_still() -> Iterator[Echo]:
            for start_s, piece in pieces:
                spot.position = spot.position or (self.autopilot.position() if self.autopilot else None)
                spot.echo.append(piece)
                times_s = start_s + np.arange(len(piece.iq)) / piece.rate_hz
                shook = self.shaking.at(times_s) if self.shaking else np.zeros(0, bool)
                spot.shaken.extend(shook)
                if platform != "hovering" and np.any(shook):  # a hovering drone never stops shaking
                    piece = replace(piece, iq=np.where(shook[:, None], np.nan, piece.iq))
                yield piece
                if sum(part.duration_s for part in spot.echo) > MINUTE_S - 0.01 or self._state() == "moving":
                    return

        stream = while_still()
        if (first := next(stream, None)) is None:
            return None
        settings: dict[str, Any] = {
            "range_m": self.range_m,
            "false_alarm": self.false_alarm,
            "band_per_min": self.band_per_min,
        }
        try:
            result = detect(
                (piece for part in ([first], stream) for piece in part),
                airborne=platform == "hovering",
                on_find=lambda found: self._keep(spot, found, final=False),
                **settings,
            )
        except KeyboardInterrupt as fault:
            self._ended, self._fault = True, fault
            result = detect(spot.echo, airborne=platform == "hovering", **settings)
        if result.observed_s >= _SHORTEST_SPOT_S:
            self._keep(spot, result, final=True)
        return result.verdict

    def _keep(self, spot: "_Spot", result: LifeResult, final: bool) -> None:
        is_news, spot.number = not spot.number, spot.number or self.survey.new_spot()
        if self.autopilot and is_news:
            self.autopilot.tell(
                announcement(spot.number, result), urgent=result.verdict == "person", warning=result.verdict != "none"
            )
        echo = Echo.join(spot.echo)
        shaken_s = true_runs(np.array(spot.shaken)) / echo.rate_hz
        record = {
            "spot": spot.number,
            "final": final,
            "time": spot.time,
            "platform": spot.platform,
            **(asdict(spot.position) if spot.position else dict.fromkeys(Position.__annotations__)),
            **{name: value for name, value in asdict(replace(result, evidence=None)).items() if name != "evidence"},
            "shaken_s": shaken_s.round(2).tolist() if self.shaking else None,
            "searched_range_m": self.range_m,
            "source": self.source_name,
        }
        self.report(self.survey.add(record, echo))


@dataclass
class _Spot:
    time: str
    platform: str
    echo: list[Echo]
    shaken: list[bool]
    position: Position | None = None
    number: int = 0


def announcement(number: int, result: LifeResult) -> str:
    """At most 50 characters."""
    where = "" if result.range_m is None else f" at {result.range_m:.1f} m"
    if result.verdict == "person":
        who = "PERSON" if len(result.people) == 1 else f"{len(result.people)} PEOPLE"
        pace = "/min, machine?" if result.machine_like else " breaths/min"
        return f"Spot {number}: {who}{where}, {result.breaths_per_min:.0f}{pace}"
    words = {
        "movement": f"movement{where}, no rhythm",
        "none": f"no breathing found in {result.observed_s:.0f} s",
        "inconclusive": "cannot tell, measure again",
    }
    return f"Spot {number}: {words[result.verdict]}"
