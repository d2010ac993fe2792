"""The DCA1000 capture card's messages. Nothing here touches a socket."""

import struct
from collections.abc import Iterator
from enum import IntEnum

PAYLOAD_BYTES = 1456
DATA_HEADER_BYTES = 10
_START, _END = 0xA55A, 0xEEAA
_REORDER_BYTES = 32 * PAYLOAD_BYTES

RECORDING_COMPLETE = 1 << 8
_FAULTS = {
    0: "it sees no LVDS data",
    1: "it sees no header",
    2: "its EEPROM failed",
    6: "it could not set its mode",
    7: "its memory is full",
    9: "its LVDS buffer is full",
}


class Code(IntEnum):
    CONFIGURE = 0x03
    START = 0x05
    STOP = 0x06
    ALIVE = 0x09
    STATUS = 0x0A
    PACKET_SETTINGS = 0x0B


def request(code: Code, payload: bytes = b"") -> bytes:
    return struct.pack("<HHH", _START, code, len(payload)) + payload + struct.pack("<H", _END)


def configure(lanes: int, bits: int) -> bytes:
    """Raw mode, captured to Ethernet."""
    return bytes([1, 1 if lanes == 4 else 2, 1, 2, (bits - 10) // 2, 30])


def packet_settings(delay_us: float) -> bytes:
    return struct.pack("<HHH", 1470, round(delay_us * 125), 0)


def delay_for(bits_per_s: float) -> float:
    """The longest usual pause between packets, in microseconds, that keeps the link under 80% load."""
    return max(5.0, min(25.0, 0.8 * 11648e6 / bits_per_s - 11.73))


def reply(datagram: bytes) -> tuple[int, int] | None:
    """The code and the status; None for anything that is not a reply."""
    if len(datagram) != 8:
        return None
    start, code, status, end = struct.unpack("<HHHH", datagram)
    return (code, status) if (start, end) == (_START, _END) else None


def faults(status: int) -> list[str]:
    return [text for bit, text in _FAULTS.items() if status >> bit & 1]


def data_packet(datagram: memoryview) -> tuple[int, memoryview]:
    """The count of bytes sent before this packet, and its payload."""
    return int.from_bytes(datagram[4:DATA_HEADER_BYTES], "little"), datagram[DATA_HEADER_BYTES:]


class Assembler:
    """Places packets by their byte count, and hands out frames in order: the bytes, and whether all arrived."""

    def __init__(self, frame_bytes: int) -> None:
        self.frame_bytes = frame_bytes
        self.frames = 0
        """Handed out so far."""
        self.reached = 0
        """The end of the furthest packet."""
        self._open: dict[int, memoryview] = {}
        self._gaps: list[tuple[int, int]] = []  # what is missing before `reached`, in order

    def room(self) -> memoryview:
        """Zeros, where the next packets belong: the rest of their frame, and enough for the last one to overhang."""
        index, start = divmod(self.reached, self.frame_bytes)
        return self._frame(index)[start:]

    def add(self, offset: int, payload: memoryview) -> Iterator[tuple[memoryview, bool]]:
        """A payload that was received into `room` is not copied."""
        self._note(offset, offset + len(payload))
        while payload:
            index, start = divmod(offset, self.frame_bytes)
            count = min(len(payload), self.frame_bytes - start)
            if index >= self.frames and payload.obj is not (frame := self._frame(index)).obj:  # else late, or in place
                frame[start : start + count] = payload[:count]
            offset, payload = offset + count, payload[count:]
        while self._is_whole() or (self.frames + 1) * self.frame_bytes + _REORDER_BYTES < self.reached:
            yield self._next()

    def flush(self) -> Iterator[tuple[memoryview, bool]]:
        while self.frames * self.frame_bytes < self.reached:
            yield self._next()

    def _note(self, start: int, stop: int) -> None:
        if start > self.reached:
            self._gaps.append((self.reached, start))
        elif start < self.reached:
            sides = [side for low, high in self._gaps for side in ((low, min(high, start)), (max(low, stop), high))]
            self._gaps = [(low, high) for low, high in sides if low < high]
        self.reached = max(self.reached, stop)

    def _frame(self, index: int) -> memoryview:
        if index not in self._open:
            self._open[index] = memoryview(bytearray(self.frame_bytes + PAYLOAD_BYTES - 1))
        return self._open[index]

    def _is_whole(self) -> bool:
        first_missing = self._gaps[0][0] if self._gaps else self.reached
        return first_missing >= (self.frames + 1) * self.frame_bytes

    def _next(self) -> tuple[memoryview, bool]:
        frame, is_whole = self._frame(self.frames)[: self.frame_bytes], self._is_whole()
        del self._open[self.frames]
        self.frames += 1
        self._gaps = [gap for gap in self._gaps if gap[1] > self.frames * self.frame_bytes]
        return frame, is_whole
