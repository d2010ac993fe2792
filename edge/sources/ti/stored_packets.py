"""Captures that keep the card's packet headers: as TI's tool stores them, or as they arrived."""

import struct
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from .dca1000_codec import DATA_HEADER_BYTES, PAYLOAD_BYTES, Assembler

LARGEST_PAYLOAD_BYTES = 1472
_WITH_LENGTH = struct.Struct("<II")  # TI's tool puts the payload's length after the packet's number
_COUNT_BYTES = 6
_LONGEST_GAP_BYTES = 1 << 30
_JUMBO_BYTES = 9000
_ASSEMBLED_BYTES = 1 << 15


class Header(NamedTuple):
    size_bytes: int
    number: int
    payload_bytes: int
    bytes_before: int

    @property
    def is_sound(self) -> bool:
        has_payload = self.number >= 1 and 0 < self.payload_bytes <= LARGEST_PAYLOAD_BYTES
        return has_payload and self.bytes_before == (self.number - 1) * self.payload_bytes


def _header(data: bytes, at: int, size_bytes: int) -> Header:
    header = data[at : at + size_bytes].ljust(size_bytes, b"\0")
    number, length = _WITH_LENGTH.unpack_from(header)
    payload_bytes = PAYLOAD_BYTES if size_bytes == DATA_HEADER_BYTES else length
    return Header(size_bytes, number, payload_bytes, int.from_bytes(header[-_COUNT_BYTES:], "little"))


def first_header(head: bytes) -> Header | None:
    """If the bytes begin with one. A bare one could be a quiet chirp, so there the next must follow."""
    stored, bare = _header(head, 0, _WITH_LENGTH.size + _COUNT_BYTES), _header(head, 0, DATA_HEADER_BYTES)
    second = _header(head, DATA_HEADER_BYTES + PAYLOAD_BYTES, DATA_HEADER_BYTES)
    return stored if stored.is_sound else bare if bare.is_sound and second.is_sound else None


def payloads(blocks: Iterable[bytes], header_bytes: int) -> Iterator[bytes]:
    """They are placed by their byte count, with zeros in the gaps."""
    held, assembler = b"", Assembler(_ASSEMBLED_BYTES)

    def placed(header: Header, payload: memoryview) -> Iterator[bytes]:
        if header.payload_bytes > _JUMBO_BYTES or header.bytes_before > assembler.reached + _LONGEST_GAP_BYTES:
            raise ValueError(f"a packet header is damaged after {assembler.reached} bytes; cut the file there")
        return (bytes(piece) for piece, _ in assembler.add(header.bytes_before, payload))

    for block in blocks:
        held, at = held + block, 0
        while at + header_bytes <= len(held):
            header, start = _header(held, at, header_bytes), at + header_bytes
            if start + min(header.payload_bytes, _JUMBO_BYTES) > len(held):
                break
            at = start + header.payload_bytes
            yield from placed(header, memoryview(held)[start:at])
        held = held[at:]
    if len(held) > header_bytes:  # the last packet may be short
        yield from placed(_header(held, 0, header_bytes), memoryview(held)[header_bytes:])
    remaining = assembler.reached - assembler.frames * assembler.frame_bytes
    yield b"".join(piece for piece, _ in assembler.flush())[:remaining]
