"""A stand-in for the DCA1000 capture card, on loopback UDP.

Faults, by name: lose, repeat and reorder (one packet in fifty), status (before each reply), mute (no data).
"""

import socket
import struct
import sys
import threading
import time
from collections.abc import Collection

from .ports import reserve_port
from .terminal import StandIn

FAULTS = ("lose", "repeat", "reorder", "status", "mute")
_PAYLOAD_BYTES = 1456
_HOLD_S = 2.0
_UDP_SEGMENT, _BURST_PACKETS = 103, 44  # Linux's option, and what fits its 64 KiB


class Card(StandIn):
    def __init__(self, faults: Collection[str] = ()) -> None:
        self._commands, self._out = (socket.socket(socket.AF_INET, socket.SOCK_DGRAM) for _ in range(2))
        reserved = reserve_port(socket.SOCK_DGRAM)  # the host binds the data port, whenever it comes
        super().__init__(self._commands, self._out, reserved)
        self._commands.bind(("127.0.0.1", 0))
        self._commands.settimeout(0.02)
        self._out.bind(("127.0.0.1", 0))  # the real card, too, answers from another port
        self._data_port = reserved.getsockname()[1]
        self.address = f"dca1000://127.0.0.1:{self._commands.getsockname()[1]}?data_port={self._data_port}"
        self._faults, self._lock = set(faults), threading.Lock()
        self._held, self._late, self._sent_bytes, self._packets, self._fed_at = b"", b"", 0, 0, 0.0
        self._deaf = False
        self.recording = threading.Event()
        self.heard: list[bytes] = []

    def step(self) -> None:
        try:
            request, self._host = self._commands.recvfrom(1024)
        except TimeoutError:
            with self._lock:
                if self._fed_at and self.recording.is_set() and time.monotonic() - self._fed_at > _HOLD_S:
                    if self._held:
                        self._packet(self._held)
                    self._held, self._fed_at = b"", 0.0
                    self._reply(0x0A, 0x0100)
            return
        if self._deaf or len(request) < 8 or request[:2] != b"\x5a\xa5" or request[-2:] != b"\xaa\xee":
            self._deaf = False
            return
        self.heard.append(request)
        code = request[2]
        if "status" in self._faults or ("mute" in self._faults and code == 0x05):
            self._reply(0x0A, 0x0001 if "mute" in self._faults else 0x0010)
        if code == 0x05:
            self._held, self._sent_bytes, self._packets, self._fed_at = b"", 0, 0, 0.0
            self.recording.set()
        elif code == 0x06:
            self.recording.clear()
        self._reply(code, 0x0402 if code == 0x0E else 0)
        self._deaf = code == 0x03  # it misses the next command

    def send(self, lvds: bytes) -> None:
        """What the radar puts on its lanes. A part-filled packet is held back."""
        if not self.recording.is_set() or "mute" in self._faults:
            return
        with self._lock:
            data, self._fed_at = self._held + lvds, time.monotonic()
            whole = len(data) - len(data) % _PAYLOAD_BYTES
            payloads = [data[start : start + _PAYLOAD_BYTES] for start in range(0, whole, _PAYLOAD_BYTES)]
            if self._faults or sys.platform != "linux":
                for payload in payloads:
                    self._packet(payload)
            else:
                for first in range(0, len(payloads), _BURST_PACKETS):
                    self._burst(payloads[first : first + _BURST_PACKETS])
            self._held = data[whole:]

    def _numbered(self, payload: bytes) -> bytes:
        self._packets += 1
        packet = struct.pack("<I", self._packets) + self._sent_bytes.to_bytes(6, "little") + payload
        self._sent_bytes += len(payload)
        return packet

    def _burst(self, payloads: list[bytes]) -> None:
        """Linux cuts one call into datagrams, which lets Python reach the real card's rate."""
        packets, address = list(map(self._numbered, payloads)), ("127.0.0.1", self._data_port)
        try:
            self._out.sendmsg(packets, [(socket.SOL_UDP, _UDP_SEGMENT, struct.pack("H", len(packets[0])))], 0, address)
        except OSError:  # some sandboxes cannot
            for packet in packets:
                self._out.sendto(packet, address)

    def _packet(self, payload: bytes) -> None:
        packet = self._numbered(payload)
        fault = {10: "lose", 20: "repeat", 30: "reorder"}.get(self._packets % 50)
        copies = {"lose": 0, "repeat": 2, "reorder": 0}[fault] if fault and fault in self._faults else 1
        for datagram in [packet] * copies + [self._late] * bool(self._late):
            self._out.sendto(datagram, ("127.0.0.1", self._data_port))
        self._late = packet if fault == "reorder" and not copies else b""

    def _reply(self, code: int, status: int) -> None:
        self._out.sendto(struct.pack("<4H", 0xA55A, code, status, 0xEEAA), self._host)
