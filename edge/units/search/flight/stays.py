"""Is the drone still, and is it still at the same place?"""

import collections
import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from . import telemetry
from .telemetry import Position, Telemetry

SETTLE_S = 2.0
"""A stay begins this long after the last motion."""
_STEP_S = 0.1
_FAST_MPS = 0.3  # a hover wobbles by less
# For each span in seconds, how far the velocity may add up. Wobble and noise cancel out, but creeping does not.
_FARTHEST_DRIFT_M = {3.0: 0.4, 30.0: 2.0}
_HANDLED_RAD_PER_S = 0.3  # nobody carries a drone more steadily, and on the ground it does not turn at all
# GPS wanders by a metre or two under a drone that stands still, so the position alone proves only a long way.
_NEW_PLACE_M, _NEW_PLACE_ERRORS = 5.0, 3.0
_SMOOTHING_S = 2.0
_M_PER_DEG = 111_195.0

Platform = Literal["landed", "hovering", "moving", "flying", "unknown"]
"""`flying` is in the air with no measure of its speed, and `unknown` is without an autopilot."""


@dataclass(frozen=True)
class Stay:
    """The drone at one moment. The number changes with the place or the platform."""

    number: int = 0
    platform: Platform = "unknown"
    position: Position | None = None
    height_m: float | None = None

    @property
    def is_still(self) -> bool:
        return self.platform in ("landed", "hovering")


class Stays:
    def __init__(self, now: float) -> None:
        self.current = Stay(platform="moving")
        self._started_at = self._moved_at = self._updated_at = now
        self._steps: collections.deque[tuple[float, ...]] = collections.deque()
        self._places: collections.deque[tuple[float, float, float]] = collections.deque()
        self._anchor_deg: np.ndarray | None = None

    def update(self, heard: Telemetry) -> None:
        elapsed_s = heard.now - self._updated_at
        if elapsed_s < _STEP_S:
            return
        self._updated_at = heard.now
        signs = (self._has_drifted(heard, elapsed_s), self._has_left(heard), _is_in_motion(heard))
        if any(signs):
            self._moved_at, self._anchor_deg = heard.now, None
            self._steps.clear()
            self._places.clear()
        platform = self._platform(heard)
        number = self.current.number
        if platform != self.current.platform:
            number += 1
            self._steps.clear()  # the way there does not count against a stay
        self.current = Stay(number, platform, heard.position(), heard.height_m())

    def _platform(self, heard: Telemetry) -> Platform:
        is_starting = heard.now - self._started_at < telemetry.STALE_S  # the first messages may be on their way
        if not heard.fresh("HEARTBEAT"):
            return "moving" if is_starting else "unknown"
        if heard.now - self._moved_at < SETTLE_S:
            return "moving"
        if self.current.platform == "moving" and self._is_creeping():
            return "moving"
        if heard.is_on_ground():
            return "landed"
        if is_starting and not (heard.fresh("EXTENDED_SYS_STATE") and heard.velocity_mps()):
            return "moving"
        return "hovering" if heard.velocity_mps() else "flying"

    def _drift_m(self, span_s: float) -> float:
        steps_m = [step[1:] for step in self._steps if self._updated_at - step[0] < span_s]
        return float(np.linalg.norm(np.sum(steps_m, axis=0)))

    def _is_creeping(self) -> bool:
        """At a pace that would end the stay as soon as it had begun."""
        span_s, farthest_m = min(_FARTHEST_DRIFT_M.items())
        return self._drift_m(SETTLE_S) / SETTLE_S > farthest_m / span_s

    def _has_drifted(self, heard: Telemetry, elapsed_s: float) -> bool:
        if velocity_mps := heard.velocity_mps():
            self._steps.append((heard.now, *(part * elapsed_s for part in velocity_mps)))
        while self._steps and heard.now - self._steps[0][0] > max(_FARTHEST_DRIFT_M):
            self._steps.popleft()
        return any(self._drift_m(span_s) > farthest_m for span_s, farthest_m in _FARTHEST_DRIFT_M.items())

    def _has_left(self, heard: Telemetry) -> bool:
        if not (position := heard.position()):
            return False
        self._places.append((heard.now, position.latitude_deg, position.longitude_deg))
        while heard.now - self._places[0][0] > _SMOOTHING_S:
            self._places.popleft()
        if heard.now - self._places[0][0] < _SMOOTHING_S / 2:
            return False  # too few fixes to even out their jitter
        here_deg = np.median(self._places, axis=0)[1:]
        if self._anchor_deg is None:
            self._anchor_deg = here_deg
        north_m, east_m = (here_deg - self._anchor_deg) * _M_PER_DEG
        distance_m = math.hypot(north_m, east_m * math.cos(math.radians(position.latitude_deg)))
        return distance_m > max(_NEW_PLACE_M, _NEW_PLACE_ERRORS * (position.gps_error_m or 0))


def _is_in_motion(heard: Telemetry) -> bool:
    is_fast = math.hypot(*heard.velocity_mps() or ()) > _FAST_MPS
    is_handled = heard.is_on_ground() and heard.turning_rad_per_s() > _HANDLED_RAD_PER_S
    return is_fast or is_handled or heard.is_taking_off_or_landing()
