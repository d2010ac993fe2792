"""The frames that TI's demo firmware sends on its data port. Nothing here touches a port."""

import logging
import struct
from collections.abc import Iterable, Iterator

import numpy as np

from lifesign.firmware_cfg import Geometry

from ...signals import Report

log = logging.getLogger("lifesign")

MAGIC = bytes([2, 1, 4, 3, 6, 5, 8, 7])
_HEADER = struct.Struct("<8sIIIIIII")  # magic, version, length, platform, frame, cycles, points, TLVs
_HEADER_BYTES = {0xA1443: 36, 0xA1642: 40, 0xA1843: 40, 0xA6843: 40, 0xA6443: 40}
_LOW_POWER_PLATFORMS = (0xA6432, 0xA1432)
_MAX_FRAME_BYTES = 1 << 20
_POINTS, _PROFILE, _AZIMUTH_BINS, _ALL_BINS = 1, 2, 4, 8


def reports(blocks: Iterable[bytes], geometry: Geometry | None = None) -> Iterator[Report]:
    """The whole frames in a stream, which may begin, end or break off anywhere."""
    held, damaged, found = bytearray(), 0, 0
    for block in blocks:
        held += block
        at = 0
        while (start := held.find(MAGIC, at)) >= 0 and start + _HEADER.size <= len(held):
            _, _, length, platform, *_ = _HEADER.unpack_from(held, start)
            if platform in _LOW_POWER_PLATFORMS:
                raise ValueError("this stream is from an xWRL low-power part, which is unsupported")
            sound = platform in _HEADER_BYTES and _HEADER_BYTES[platform] <= length <= _MAX_FRAME_BYTES
            if sound and held.find(MAGIC, start + 1, start + length + len(MAGIC) - 1) in (-1, start + length):
                if start + length > len(held):
                    break
                if report := _decode(bytes(held[start : start + length]), geometry):
                    found, at = found + 1, start + length
                    yield report
                    continue
            damaged, at = damaged + 1, start + 1
        del held[: start if start >= 0 else max(at, len(held) - len(MAGIC))]
    if not found:
        raise ValueError("the stream holds no whole frame of TI's demo; check the firmware and the baud rate")
    if damaged:
        log.warning("%d frames were cut short or had impossible counts, and are left out", damaged)


def _decode(packet: bytes, geometry: Geometry | None) -> Report | None:
    _, version, _, platform, number, _, _, count = _HEADER.unpack_from(packet)
    at, payloads = _HEADER_BYTES[platform], {}
    for _ in range(count):
        if at + 8 > len(packet):
            return None
        kind, length = struct.unpack_from("<II", packet, at)
        at += 8 + length
        if at > len(packet):
            return None
        payloads[kind] = packet[at - length : at]
    points_m = _points(payloads.get(_POINTS, b""), version >> 24)
    profile = payloads.get(_PROFILE, b"")
    if points_m is None or len(profile) % 2:
        return None
    profile_db = np.frombuffer(profile, "<u2") * _db_per_count(platform, version, geometry) if profile else None
    bins = geometry.fft_size if geometry else len(profile) // 2
    range_bins = _range_bins(payloads.get(_ALL_BINS) or payloads.get(_AZIMUTH_BINS, b""), bins)
    return Report(number, points_m, profile_db, range_bins, packet, geometry)


def _points(payload: bytes, major: int) -> np.ndarray | None:
    if not payload:
        return np.zeros((0, 3))
    if major >= 3:
        values = None if len(payload) % 16 else np.frombuffer(payload, "<f4").reshape(-1, 4)[:, :3]
        return values.astype(float) if values is not None and np.isfinite(values).all() else None
    count, fraction_bits = struct.unpack_from("<HH", payload.ljust(4, b"\0"))
    if 4 + 12 * count > len(payload) or fraction_bits > 15:
        return None
    return np.frombuffer(payload, "<i2", 6 * count, 4).reshape(-1, 6)[:, 3:] / 2**fraction_bits


def _db_per_count(platform: int, version: int, geometry: Geometry | None) -> float:
    """Without a configuration, the usual eight antennas are assumed."""
    antennas = geometry.antennas if geometry else 8
    if platform == 0xA1443:
        return 6.0206 / 512 * (4 / 3 if antennas == 12 else 1)
    if version >> 24 < 3:
        return 6.0206 / (256 * antennas)
    return 6.0206 / (256 if version >> 16 >= 0x0302 else 512) * (1 << (antennas - 1).bit_length()) / antennas


def _range_bins(payload: bytes, bins: int) -> np.ndarray | None:
    if bins == 1024 and len(payload) % (4 * bins):
        bins = 1022  # what the firmware does with twelve antennas
    if not payload or not bins or len(payload) % (4 * bins):
        return None
    imaginary, real = np.frombuffer(payload, "<i2").reshape(bins, -1, 2).T
    return real + 1j * imaginary
