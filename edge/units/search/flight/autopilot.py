"""The drone's autopilot and ground station, over MAVLink."""

import collections
import contextlib
import logging
import math
import threading
import time
from collections.abc import Callable
from typing import Any

from . import telemetry
from .link import GROUND_SYSTEM, open_link
from .motion import MotionLog
from .outbox import ALERT, RADIO_GAP_S, WARNING, Outbox
from .stays import Stay, Stays
from .telemetry import Telemetry

log = logging.getLogger("lifesign")

LINGER_S = 60.0
"""At the end, an alert waits this long for a radio that is down."""
_FLUSH_S = 4.0  # enough for the copies of an alert, and the heartbeat that follows them
_RECONNECT_S = _HEARTBEAT_S = 1.0
_ASK_AGAIN_S, _MOST_ASKS = 3.0, 4  # some messages never come, and the ground station shows each answer
_POLL_S = 0.05
_AUTOPILOT_COMPONENT = 1
_GROUND_STATION, _ONBOARD_CONTROLLER, _NO_AUTOPILOT, _ACTIVE = 6, 18, 8, 4
_SET_INTERVAL, _INTERVAL_US = 511, 250_000


class Autopilot(threading.Thread):
    """Keeps the link in the background, through any outage. Post texts for the pilot to its `outbox`."""

    def __init__(self, address: str, baud: int = 115200) -> None:
        super().__init__(daemon=True)
        self._address, self._baud = address, baud
        self._link = open_link(address, baud)
        self._started_at = time.monotonic()
        self.outbox = Outbox()
        self.attitude = MotionLog()
        """By the monotonic clock."""
        self._heard, self._stays = Telemetry(self._started_at), Stays(self._started_at)
        self._system: int | None = None
        self._greeted_at = self._asked_at = -math.inf
        self._asks: collections.Counter[int] = collections.Counter()
        self._is_missed = False
        self._stopping = threading.Event()

    def __enter__(self) -> "Autopilot":
        self.start()
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        try:
            self._wait_until(lambda: self.outbox.is_delivered() or self._is_alone(), _FLUSH_S)
            if kind is not KeyboardInterrupt and self._system is not None:
                self._wait_until(lambda: self.outbox.is_delivered(ALERT), LINGER_S)
            if not self.outbox.is_delivered(ALERT):
                log.warning("the pilot may not have heard the last alerts; pass them on from the survey")
        finally:
            self._stopping.set()
            self.join()
            self._link.close()

    def stay(self) -> Stay:
        return self._stays.current

    def run(self) -> None:
        while not self._stopping.is_set():
            try:
                message = self._link.recv_match(blocking=True, timeout=_POLL_S)
                self._keep_time(message)
                self._speak()
            except (OSError, TypeError) as error:  # pyserial raises TypeError on a port that has gone
                log.debug("MAVLink: %s", error)
                self._reconnect()

    def _wait_until(self, is_done: Callable[[], bool], seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while not is_done() and time.monotonic() < deadline:
            time.sleep(_POLL_S)

    def _is_alone(self) -> bool:
        return self._is_missed and not self.outbox.is_ground_heard(time.monotonic())

    def _reconnect(self) -> None:
        self._link.close()
        self.outbox.send_again(since=self._heard.heard_at("HEARTBEAT"))
        while not self._stopping.wait(_RECONNECT_S):
            self._keep_time()
            with contextlib.suppress(OSError):
                self._link = open_link(self._address, self._baud)
                return

    def _keep_time(self, message: Any = None) -> None:
        self._heard.now = time.monotonic()
        if message:
            self._hear(message)
        self._stays.update(self._heard)
        is_missed = not self._heard.fresh("HEARTBEAT") and self._heard.now - self._started_at > telemetry.STALE_S
        if is_missed and not self._is_missed:
            log.warning("no autopilot answers on %s; check the cable, --baud and its port's settings", self._address)
            self.outbox.post("autopilot", "lifesign: no autopilot answers", WARNING)
        elif self._is_missed and not is_missed:
            log.info("the autopilot answers")
            self.outbox.withdraw("autopilot")
        self._is_missed = is_missed

    def _hear(self, message: Any) -> None:
        is_heartbeat, heard = message.get_type() == "HEARTBEAT", self._heard
        if is_heartbeat and message.type == _GROUND_STATION:
            self.outbox.hear_ground(heard.now)
            return
        if message.get_srcComponent() != _AUTOPILOT_COMPONENT or (is_heartbeat and message.autopilot == _NO_AUTOPILOT):
            return  # a camera, or the like
        if is_heartbeat and not heard.fresh("HEARTBEAT"):
            self._system, self._asked_at = message.get_srcSystem(), -math.inf
            self._asks.clear()
        if message.get_srcSystem() != self._system:
            return
        if is_heartbeat and heard.now - heard.heard_at("HEARTBEAT") > RADIO_GAP_S:
            self.outbox.send_again(since=heard.heard_at("HEARTBEAT"))
        if message.get_type() == "ATTITUDE":
            self.attitude.add(heard.now, message.roll, message.pitch, message.yawspeed)
        heard.note(message)

    def _speak(self) -> None:
        mav, now = self._link.mav, self._heard.now
        if self._system not in (None, GROUND_SYSTEM):
            mav.srcSystem = self._system
        if now - self._greeted_at > _HEARTBEAT_S:
            self._greeted_at = now
            mav.heartbeat_send(_ONBOARD_CONTROLLER, _NO_AUTOPILOT, 0, 0, _ACTIVE)
        if now - self._asked_at > _ASK_AGAIN_S:
            self._asked_at = now
            self._ask_for_what_is_missing()
        has_listener = now - self._heard.heard_at("HEARTBEAT") <= RADIO_GAP_S or self.outbox.is_ground_heard(now)
        if has_listener and (text := self.outbox.take(now)):
            mav.statustext_send(*text)

    def _ask_for_what_is_missing(self) -> None:
        """ArduPilot sends most messages only when asked. One that comes and then stops is asked for afresh."""
        self._asks = collections.Counter({number: self._asks[number] + 1 for number in self._heard.missing()})
        for number, count in self._asks.items():
            if count <= _MOST_ASKS:
                request = (_SET_INTERVAL, 0, number, _INTERVAL_US, 0, 0, 0, 0, 0)
                self._link.mav.command_long_send(self._system, _AUTOPILOT_COMPONENT, *request)
