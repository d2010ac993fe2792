"""Taking the card's packets from their socket, many at a time and straight into the frame that they belong to."""

import contextlib
import ctypes
import select
import socket
import sys
import time

import numpy as np

from .dca1000_codec import DATA_HEADER_BYTES, PAYLOAD_BYTES, data_packet

LARGEST_DATAGRAM_BYTES = 9000
_MOST_PACKETS = 512  # in one call
_QUIET_S = 0.1
_LONGEST_PAUSE_S = 0.002
_FILL_BYTES_PER_S = 2e9  # a gigabit link, with the system's own share of the buffer and a margin of ten

Packets = list[tuple[int, memoryview]]
"""Payloads, each with the count of bytes that were sent before it."""


class _Message(ctypes.Structure):
    """Linux's `struct mmsghdr`."""

    class Header(ctypes.Structure):
        _fields_ = (
            ("name", ctypes.c_size_t),
            ("name_bytes", ctypes.c_uint),
            ("parts", ctypes.c_size_t),
            ("part_count", ctypes.c_size_t),
            ("control", ctypes.c_size_t),
            ("control_bytes", ctypes.c_size_t),
            ("flags", ctypes.c_int),
        )

    _fields_ = (("header", Header), ("received_bytes", ctypes.c_uint))


class PacketReader:
    def __init__(self, link: socket.socket) -> None:
        self._link = link
        buffer_bytes = link.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF)
        self._pause_s, self._is_behind = min(_LONGEST_PAUSE_S, buffer_bytes / _FILL_BYTES_PER_S), False
        self._receive_many = ctypes.CDLL(None).recvmmsg if sys.platform == "linux" else None

        # A datagram lands in three parts: its header, a payload of the usual size, and whatever is beyond that.
        self._headers = np.zeros(_MOST_PACKETS, [("number", "<u4"), ("low", "<u4"), ("high", "<u2")])
        self._beyond = np.empty((_MOST_PACKETS, LARGEST_DATAGRAM_BYTES - PAYLOAD_BYTES), np.uint8)
        self._parts = np.zeros((_MOST_PACKETS, 3, 2), np.uintp)  # `struct iovec`: an address and a size
        self._parts[:, 0, 0], self._parts[:, 2, 0] = _addresses(self._headers), _addresses(self._beyond)
        self._parts[..., 1] = DATA_HEADER_BYTES, PAYLOAD_BYTES, self._beyond.shape[1]
        self._messages = np.zeros(_MOST_PACKETS, np.dtype(_Message))
        self._messages["header"]["parts"], self._messages["header"]["part_count"] = _addresses(self._parts), 3
        self._places = np.arange(_MOST_PACKETS) * PAYLOAD_BYTES

    def read_one(self) -> Packets:
        """Empty after a tenth of a second of silence."""
        with contextlib.suppress(ConnectionError):
            if self._wait():
                return [data_packet(memoryview(self._link.recv(LARGEST_DATAGRAM_BYTES)))]
        return []

    def read_into(self, room: memoryview, expected: int) -> Packets:
        """If the packets go on in order from `expected`, they lie in `room` as one payload. Else `room` stays zero."""
        if not self._receive_many:
            return self.read_one()
        if not self._is_behind:
            time.sleep(self._pause_s)  # lets a batch gather
            if not self._wait():
                return []
        wanted = min(_MOST_PACKETS, len(room) // PAYLOAD_BYTES)
        self._parts[:, 1, 0] = np.frombuffer(room, np.uint8).ctypes.data + self._places
        arguments = (ctypes.c_void_p(self._messages.ctypes.data), wanted, int(socket.MSG_DONTWAIT), None)
        count = max(0, self._receive_many(self._link.fileno(), *arguments))
        self._is_behind = count == wanted

        headers, sizes = self._headers[:count], self._messages["received_bytes"][:count].astype(int) - DATA_HEADER_BYTES
        offsets, places = headers["low"] + (headers["high"].astype(np.int64) << 32), self._places[:count]
        if (sizes == PAYLOAD_BYTES).all() and (offsets == expected + places).all():
            return [(expected, room[: count * PAYLOAD_BYTES])]
        packets = []
        for offset, place, size, beyond in zip(
            offsets.tolist(), places.tolist(), sizes.tolist(), self._beyond, strict=False
        ):
            payload = bytes(room[place : place + PAYLOAD_BYTES]) + beyond[: max(0, size - PAYLOAD_BYTES)].tobytes()
            packets.append((offset, memoryview(payload)[: max(0, size)]))
        room[: count * PAYLOAD_BYTES] = bytes(count * PAYLOAD_BYTES)
        return packets

    def _wait(self) -> bool:
        return bool(select.select([self._link], [], [], _QUIET_S)[0])


def _addresses(rows: np.ndarray) -> np.ndarray:
    return rows.ctypes.data + np.arange(len(rows)) * rows.strides[0]
