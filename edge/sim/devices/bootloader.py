"""A stand-in for the ROM bootloader of a TI board."""

import struct
import time

from .terminal import StandIn, Terminal

_ACK, _NACK = bytes.fromhex("0004cc00cc"), bytes.fromhex("0004330033")


class Bootloader(StandIn):
    """A pseudo-terminal carries no break, so until the first packet comes it acknowledges one every 0.3 s."""

    def __init__(self, refuse_after_bytes: int | None = None) -> None:
        self.port = Terminal()
        super().__init__(self.port)
        self._refuse_after_bytes, self._held, self._greeted_at = refuse_after_bytes, b"", 0.0
        self._connected, self._size = False, 0
        self.flash, self.erased, self.closed = b"old image", False, False

    def step(self) -> None:
        self._held = (self._held + self.port.read()).lstrip(b"\x00\xcc")
        if not self._connected and not self._held and time.monotonic() - self._greeted_at > 0.3:
            self._greeted_at = time.monotonic()
            self.port.write(_ACK)
        if len(self._held) >= 4 and len(self._held) >= (end := 2 + int.from_bytes(self._held[1:3], "big")):
            packet, self._held, self._connected = self._held[:end], self._held[end:], True
            sound = packet[0] == 0xAA and len(packet) > 4 and sum(packet[4:]) % 256 == packet[3]
            self.port.write(self._answer(packet[4], packet[5:]) if sound else _NACK)

    def _answer(self, opcode: int, arguments: bytes) -> bytes:
        if opcode == 0x23:
            return _packet(b"\x40")
        if opcode == 0x2F:
            return _ACK + _packet(bytes([7, 1, 0, 0]) + bytes(8))
        if opcode == 0x28:
            self.flash, self.erased = b"", True
        elif opcode == 0x21 and len(arguments) == 16:
            self._size, self.flash = struct.unpack(">4I", arguments)[0], b""
        elif opcode == 0x24:
            limit = self._size if self._refuse_after_bytes is None else self._refuse_after_bytes
            if len(arguments) > 240 or len(self.flash) + len(arguments) > limit:
                return _NACK
            self.flash += arguments
        elif opcode == 0x22:
            self.closed, self._connected = len(self.flash) == self._size, False
        elif opcode != 0x20:
            return _NACK
        return _ACK


def _packet(body: bytes) -> bytes:
    return struct.pack(">HB", len(body) + 2, sum(body) % 256) + body
