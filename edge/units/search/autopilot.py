"""The drone's autopilot and ground station, over MAVLink."""

import collections
import contextlib
import logging
import math
import os
import re
import threading
import time
from dataclasses import dataclass
from typing import Any

from ...extras import optional

log = logging.getLogger("lifesign")

STALE_S = 5.0
_COMPONENT, _AUTOPILOT_COMPONENT = 191, 1
_WANTED = {"GPS_RAW_INT": 24, "GLOBAL_POSITION_INT": 33, "EXTENDED_SYS_STATE": 245}
_HOVER_MPS, _HOVER_AFTER_S = 0.3, 2.0
_ALERT, _WARNING, _NOTICE = 1, 4, 5
_FIND_REPEATS = 3  # a STATUSTEXT has no acknowledgement


@dataclass(frozen=True)
class Position:
    latitude_deg: float
    longitude_deg: float
    altitude_m: float


class Autopilot(threading.Thread):
    """Keeps the link in the background, through any outage. Texts wait until someone is listening."""

    def __init__(self, address: str, baud: int = 115200) -> None:
        super().__init__(daemon=True)
        # pymavlink would also replay a log or run a program by such a name.
        if not re.fullmatch(r"(udpin|udpout|udp|tcp):[\w.-]+:\d{1,5}|/dev/[\w/:-]+(\.\d[\w:.-]*)?|COM\d+", address):
            raise ValueError(f"{address!r} is no MAVLink link; give /dev/PORT, udpin:HOST:PORT or udpout:HOST:PORT")
        os.environ.setdefault("MAVLINK20", "1")
        mavutil = optional("pymavlink.mavutil")
        self._connect = lambda: mavutil.mavlink_connection(address, baud, source_component=_COMPONENT, retries=0)
        try:
            self._link: Any = self._connect()
        except (OSError, OverflowError) as error:
            raise OSError(f"cannot open the MAVLink link {address} ({error}); check the name") from error
        self._latest: dict[str, tuple[float, Any]] = {}
        self._texts: collections.deque[tuple[int, bytes]] = collections.deque(maxlen=200)
        self._moved_at = self._started_at = time.monotonic()
        self._stopping = threading.Event()

    def __enter__(self) -> "Autopilot":
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        deadline = time.monotonic() + 3
        while self._texts and self._fresh("HEARTBEAT") and time.monotonic() < deadline:
            time.sleep(0.05)
        self._stopping.set()
        self.join()
        self._link.close()

    def state(self) -> str:
        """landed, hovering, moving, or unknown without a link. At first it waits a little for one."""
        landed, speed = self._fresh("EXTENDED_SYS_STATE"), self._fresh("GLOBAL_POSITION_INT")
        heartbeat, now = self._fresh("HEARTBEAT"), time.monotonic()
        if not (heartbeat and landed and landed.landed_state):
            if now - self._started_at < STALE_S:
                return "moving"
            if not heartbeat or not heartbeat.base_mode & 128:
                return "landed" if heartbeat else "unknown"  # disarmed
        elif landed.landed_state == 1:
            return "landed"
        if now - self._moved_at < _HOVER_AFTER_S:
            return "moving"
        return "hovering" if speed else "unknown"

    def position(self) -> Position | None:
        where, fix = self._fresh("GLOBAL_POSITION_INT"), self._fresh("GPS_RAW_INT")
        if not where or (fix and fix.fix_type < 2) or not (where.lat or where.lon):
            return None
        return Position(where.lat / 1e7, where.lon / 1e7, where.alt / 1e3)

    def tell(self, text: str, *, urgent: bool = False, warning: bool = False) -> None:
        severity = _ALERT if urgent else _WARNING if warning else _NOTICE
        self._texts.extend([(severity, text.encode("ascii", "replace")[:50])] * (_FIND_REPEATS if urgent else 1))

    def _fresh(self, kind: str) -> Any:
        at, message = self._latest.get(kind, (-math.inf, None))
        return message if time.monotonic() - at < STALE_S else None

    def run(self) -> None:
        greeted_at = told_at = -math.inf
        while not self._stopping.is_set():
            try:
                if message := self._link.recv_match(blocking=True, timeout=0.05):
                    self._hear(message)
                now = time.monotonic()
                if now - greeted_at > 1:
                    greeted_at = now
                    self._greet()
                heard_at = self._latest.get("HEARTBEAT", (-math.inf,))[0]
                if self._texts and now - heard_at < 1.5 and now - told_at > 0.2:
                    self._link.mav.statustext_send(*self._texts[0])
                    self._texts.popleft()
                    told_at = now
            except (OSError, TypeError) as error:  # pyserial raises TypeError on a port that has gone
                log.debug("MAVLink: %s", error)
                self._stopping.wait(1)
                with contextlib.suppress(OSError):
                    self._link.close()
                    self._link = self._connect()

    def _hear(self, message: Any) -> None:
        kind, mav = message.get_type(), self._link.mav
        if message.get_srcComponent() != _AUTOPILOT_COMPONENT or (kind == "HEARTBEAT" and message.autopilot == 8):
            return  # a ground station or a camera
        if kind == "HEARTBEAT" and not self._fresh("HEARTBEAT"):
            mav.srcSystem = message.get_srcSystem()
        if message.get_srcSystem() != mav.srcSystem or not (kind in _WANTED or kind == "HEARTBEAT"):
            return
        self._latest[kind] = (time.monotonic(), message)
        is_fast = kind == "GLOBAL_POSITION_INT" and math.hypot(message.vx, message.vy, message.vz) > 100 * _HOVER_MPS
        if is_fast or (kind == "EXTENDED_SYS_STATE" and message.landed_state in (1, 3, 4)):
            self._moved_at = time.monotonic()

    def _greet(self) -> None:
        mav = self._link.mav
        mav.heartbeat_send(18, 8, 0, 0, 4)  # an onboard controller, active
        for kind, number in _WANTED.items():
            if self._fresh("HEARTBEAT") and not self._fresh(kind):  # ArduPilot sends some only when asked
                mav.command_long_send(mav.srcSystem, _AUTOPILOT_COMPONENT, 511, 0, number, 250_000, 0, 0, 0, 0, 0)
