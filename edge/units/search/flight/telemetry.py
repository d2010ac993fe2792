"""What the autopilot has lately said, and how much of it can be believed."""

import math
from dataclasses import dataclass
from typing import Any

STALE_S = 5.0
"""Five missed heartbeats."""
_ARMED = 128
_ON_GROUND, _TAKING_OFF, _LANDING = 1, 3, 4
_FIX_2D = 2
_ARDUPILOT = 3
_HAS_VELOCITY, _ASSUMES_REST = 2, 128  # flags of either estimator's report
_FACING_DOWN = 25
_WANTED = {
    "GPS_RAW_INT": 24,
    "ATTITUDE": 30,
    "LOCAL_POSITION_NED": 32,
    "GLOBAL_POSITION_INT": 33,
    "DISTANCE_SENSOR": 132,
    "EXTENDED_SYS_STATE": 245,
}
_ARDUPILOT_ESTIMATOR, _OTHER_ESTIMATOR = {"EKF_STATUS_REPORT": 193}, {"ESTIMATOR_STATUS": 230}
_KEPT = {"HEARTBEAT", *_WANTED, *_ARDUPILOT_ESTIMATOR, *_OTHER_ESTIMATOR}


@dataclass(frozen=True)
class Position:
    latitude_deg: float
    longitude_deg: float
    altitude_m: float
    gps_error_m: float | None = None


class Telemetry:
    """Answers as of `now`, which its owner keeps up to date."""

    def __init__(self, now: float) -> None:
        self.now = now
        self._latest: dict[str, tuple[float, Any]] = {}

    def note(self, message: Any) -> None:
        kind = message.get_type()
        if kind in _KEPT and (kind != "DISTANCE_SENSOR" or message.orientation == _FACING_DOWN):
            self._latest[kind] = (self.now, message)

    def heard_at(self, kind: str) -> float:
        return self._latest.get(kind, (-math.inf, None))[0]

    def fresh(self, kind: str) -> Any:
        return self._latest[kind][1] if self.now - self.heard_at(kind) < STALE_S else None

    def missing(self) -> list[int]:
        """The ids of the messages to ask for."""
        if not (heartbeat := self.fresh("HEARTBEAT")):
            return []
        wanted = _WANTED | (_ARDUPILOT_ESTIMATOR if heartbeat.autopilot == _ARDUPILOT else _OTHER_ESTIMATOR)
        return [number for kind, number in wanted.items() if not self.fresh(kind)]

    def is_on_ground(self) -> bool:
        if state := self._landed_state():
            return state == _ON_GROUND
        heartbeat = self.fresh("HEARTBEAT")
        return bool(heartbeat and not heartbeat.base_mode & _ARMED)

    def is_taking_off_or_landing(self) -> bool:
        return self._landed_state() in (_TAKING_OFF, _LANDING)

    def position(self) -> Position | None:
        where, fix = self.fresh("GLOBAL_POSITION_INT"), self.fresh("GPS_RAW_INT")
        if not where or (fix and fix.fix_type < _FIX_2D) or not (where.lat or where.lon):
            return None
        error_mm = getattr(fix, "h_acc", 0)  # MAVLink 1 has none, and 0 or all ones mean unknown
        error_m = error_mm / 1e3 if 0 < error_mm < 2**32 - 1 else None
        return Position(where.lat / 1e7, where.lon / 1e7, where.alt / 1e3, error_m)

    def velocity_mps(self) -> tuple[float, float, float] | None:
        """North, east and down. An autopilot with nothing to measure it by reports zero, which is not believed."""
        estimator = self.fresh("EKF_STATUS_REPORT") or self.fresh("ESTIMATOR_STATUS")
        is_guess = estimator and (estimator.flags & _ASSUMES_REST or not estimator.flags & _HAS_VELOCITY)
        if is_guess and not self.is_on_ground():
            return None
        if self.position():
            where = self.fresh("GLOBAL_POSITION_INT")
            return where.vx / 100, where.vy / 100, where.vz / 100
        local = self.fresh("LOCAL_POSITION_NED")
        if local and not is_guess and math.isfinite(local.vx + local.vy + local.vz):
            return local.vx, local.vy, local.vz
        return None

    def turning_rad_per_s(self) -> float:
        attitude = self.fresh("ATTITUDE")
        return math.hypot(attitude.rollspeed, attitude.pitchspeed, attitude.yawspeed) if attitude else 0.0

    def height_m(self) -> float | None:
        """Above the ground below. The altitude above home is no measure of that, over rubble."""
        if self.is_on_ground():
            return 0.0
        sensor = self.fresh("DISTANCE_SENSOR")
        if sensor and sensor.min_distance < sensor.current_distance < sensor.max_distance:
            return float(sensor.current_distance / 100)
        return None

    def _landed_state(self) -> int:
        message = self.fresh("EXTENDED_SYS_STATE")
        return message.landed_state if message else 0
