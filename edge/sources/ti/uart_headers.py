"""The header of a packet on the data port, in the forms that TI's images give it."""

import re
import struct
from dataclasses import dataclass
from enum import Enum, auto

LONGEST_HEADER_BYTES = 52
_HEADER_BYTES = {0xA1443: 36, 0xA1642: 40, 0xA1843: 40, 0xA6843: 40, 0xA6443: 40}
_LOW_POWER_PLATFORMS = (0xA6432, 0xA1432)
_MAX_FRAME_BYTES = 1 << 20
_ARM_HZ, _DSP_HZ = 200e6, 600e6  # the header counts the cycles of whichever core fills it in
_LAB_POINT_COUNT, _LAB_STATISTICS_BYTES = 99, 128  # the lab finds no points, and always says 99


class Form(Enum):
    DEMO = auto()
    """Also of the Radar Toolbox's images, which add items of their own."""
    VITAL_SIGNS_LAB = auto()
    COUNTING_3D = auto()
    COUNTING_2D = auto()
    """These last three are the Industrial Toolbox's."""


@dataclass(frozen=True)
class Header:
    form: Form
    size_bytes: int
    packet_bytes: int
    version: int
    platform: int
    number: int
    items: int
    clock_s: float | None = None


def read_header(start: bytes) -> Header | None:
    """From a packet's first `LONGEST_HEADER_BYTES`. None if they make no sense."""
    version, second, third, fourth, number_2d, points, items, _, _, word_44, word_48 = struct.unpack_from(
        "<11I", start, 8
    )
    if second in _HEADER_BYTES and _sums_up(start[:52]):
        header = Header(Form.COUNTING_2D, 52, fourth, version, second, number_2d, word_48 & 0xFFFF)
    elif third not in _HEADER_BYTES:
        return None
    elif _sums_up(start[:48]) and word_44 >> 16:  # the demo has a short item's length there
        header = Header(Form.COUNTING_3D, 48, second, version, third, fourth, word_44 & 0xFFFF)
    elif (points, word_44) == (_LAB_POINT_COUNT, _LAB_STATISTICS_BYTES):
        header = Header(Form.VITAL_SIGNS_LAB, 40, second, version, third, fourth, items)
    else:
        cycles, is_from_dsp = number_2d, third == 0xA1642 and version >> 24 < 3
        clock_s = cycles / (_DSP_HZ if is_from_dsp else _ARM_HZ)
        header = Header(Form.DEMO, _HEADER_BYTES[third], second, version, third, fourth, items, clock_s)
    return header if header.size_bytes <= header.packet_bytes <= _MAX_FRAME_BYTES else None


def other_part(start: bytes) -> str | None:
    """The part that a header names, if it is none of ours. TI writes a part's number as it is read."""
    platform = int.from_bytes(start[16:20], "little")
    if platform in _LOW_POWER_PLATFORMS:
        return "an xWRL low-power part"
    is_a_part = platform not in _HEADER_BYTES and re.fullmatch(r"a?[1-9]\d{3}", f"{platform:x}")
    return f"an xWR{platform & 0xFFFF:x}" if is_a_part else None


def _sums_up(header: bytes) -> bool:
    """The people-counting images end their header with a ones' complement checksum."""
    *words, stated = struct.unpack(f"<{len(header) // 2}H", header)
    return bool(~((sum(words) >> 16) + (sum(words) & 0xFFFF)) & 0xFFFF == stated)
