"""A stand-in for an ArduPilot drone and its ground station, on loopback UDP."""

import os
import time

from ...extras import optional
from .terminal import StandIn

_LANDED_STATES = {"landed": 1, "hovering": 2, "flying": 2}


class Drone(StandIn):
    """Set `state` (landed, hovering or flying), `has_fix` and `linked`; read `texts`."""

    def __init__(self, port: int = 0) -> None:
        os.environ.setdefault("MAVLINK20", "1")
        connect = optional("pymavlink.mavutil").mavlink_connection
        self._link = connect(f"udpin:127.0.0.1:{port}", source_system=7, source_component=1)
        super().__init__(self._link)
        self.address = f"udpout:127.0.0.1:{self._link.port.getsockname()[1]}"
        self.state, self.has_fix, self.linked = "flying", True, True
        self.latitude_deg, self.longitude_deg = 47.9959, 7.8522
        self.texts: list[tuple[int, str]] = []
        self.senders: set[tuple[int, int]] = set()
        self._asked, self._sent_at = False, 0.0

    def step(self) -> None:
        message, mav = self._link.recv_match(blocking=True, timeout=0.02), self._link.mav
        if not self.linked:
            return
        if message and message.get_type() == "STATUSTEXT":
            self.texts.append((message.severity, message.text))
            self.senders.add((message.get_srcSystem(), message.get_srcComponent()))
        elif message and message.get_type() == "COMMAND_LONG":
            self._asked = self._asked or (message.command, message.param1) == (511, 245)
            mav.command_ack_send(message.command, 0)
        if time.monotonic() - self._sent_at < 0.1:
            return
        self._sent_at, flying = time.monotonic(), self.state == "flying"
        self.latitude_deg += 2e-6 * flying
        self.longitude_deg += 4e-6 * flying
        where = (round(self.latitude_deg * 1e7), round(self.longitude_deg * 1e7), 280_000)
        mav.heartbeat_send(2, 3, 0 if self.state == "landed" else 128, 0, 4)
        mav.gps_raw_int_send(0, 3 if self.has_fix else 1, *where, 100, 100, 0, 0, 12)
        mav.global_position_int_send(0, *where, 0, 220 * flying, 300 * flying, 0, 0)
        if self._asked:  # ArduPilot sends this only on request
            mav.extended_sys_state_send(0, _LANDED_STATES[self.state])
