"""The frames that TI's firmware sends on its data port. Nothing here touches a port."""

import logging
import struct
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from lifesign.firmware_cfg import Config, Geometry
from lifesign.firmware_cfg.config import VITAL_SIGNS
from lifesign.firmware_cfg.demo.output import clutter_removal_line, sends_points
from lifesign.firmware_cfg.geometry import LIGHT_MPS

from ...signals import Report
from . import uart_toolbox
from .uart_headers import LONGEST_HEADER_BYTES, Form, Header, other_part, read_header
from .uart_toolbox import NO_POINTS, Points

log = logging.getLogger("lifesign")

MAGIC = bytes([2, 1, 4, 3, 6, 5, 8, 7])
_POINTS, _PROFILE, _AZIMUTH_BINS, _ALL_BINS = 1, 2, 4, 8
_SIDE_INFO = 7
_LOUDEST_DB = 200
_NOMINAL_BIN_MPS = 0.125  # of the configuration that TI's Visualizer starts with


def reports(blocks: Iterable[bytes], config: Config | None = None) -> Iterator[Report]:
    """The whole frames in a stream, which may begin, end or break off anywhere."""
    geometry, clutter_removed = (config.geometry, bool(clutter_removal_line(config))) if config else (None, False)
    has_points = not config or sends_points(config)
    firmware, damaged, found = "demo", 0, 0
    held = bytearray()
    for block in chain(blocks, [None]):
        held += block or b""
        at, least_bytes = 0, 0 if block is None else LONGEST_HEADER_BYTES  # the last packet may be shorter
        while (start := held.find(MAGIC, at)) >= 0 and start + least_bytes <= len(held):
            first_bytes = bytes(held[start : start + LONGEST_HEADER_BYTES]).ljust(LONGEST_HEADER_BYTES, b"\0")
            header = read_header(first_bytes)
            if not (header or found) and (part := other_part(first_bytes)):
                raise ValueError(f"this stream is from {part}, which is unsupported; use an xWR14xx to 68xx")
            stop = start + header.packet_bytes if header else start
            if header and held.find(MAGIC, start + 1, stop + len(MAGIC) - 1) in (-1, stop):
                if stop > len(held):
                    break
                if report := _decode(header, bytes(held[start:stop]), geometry):
                    # An image's own items are not in every frame.
                    firmware = firmware if firmware == VITAL_SIGNS or report.firmware == "demo" else report.firmware
                    found, at = found + 1, stop
                    sent = has_points and header.form is not Form.VITAL_SIGNS_LAB
                    yield replace(report, firmware=firmware, clutter_removed=clutter_removed, sends_points=sent)
                    continue
            is_cut_off = start + LONGEST_HEADER_BYTES > len(held)
            damaged, at = damaged + (not is_cut_off), start + 1
        del held[: start if start >= 0 else max(at, len(held) - len(MAGIC))]
    if not found:
        raise ValueError("the stream holds no whole frame of TI's demo; check the firmware and the baud rate")
    if damaged:
        log.warning("%d frames were cut short or had impossible counts, and are left out", damaged)


def _items(header: Header, packet: bytes) -> dict[int, bytes] | None:
    """By type. None if they overrun the packet."""
    counted_bytes = 8 if header.form in (Form.COUNTING_2D, Form.COUNTING_3D) else 0  # of the type and length
    at, items = header.size_bytes, {}
    for _ in range(header.items):
        if at + 8 > len(packet):
            return None
        kind, length = struct.unpack_from("<II", packet, at)
        start, at = at + 8, at + 8 + length - counted_bytes
        if not start <= at <= len(packet):
            return None
        items[kind] = packet[start:at]
    return items


def _decode(header: Header, packet: bytes, geometry: Geometry | None) -> Report | None:
    if (items := _items(header, packet)) is None:
        return None
    firmware = uart_toolbox.firmware_of(header, items)
    has_demo_points = header.form is Form.DEMO and _POINTS in items
    major = header.version >> 24
    points = _points(items[_POINTS], major, geometry) if has_demo_points else uart_toolbox.points_of(header, items)
    if points is None:
        return None
    if header.form is not Form.DEMO:  # the demo's other types mean other things there
        profile_db = range_bins = None
    elif len(profile := items.get(_PROFILE, b"")) % 2:
        return None
    else:
        db_per_count = _db_per_count(header.platform, header.version, geometry)
        profile_db = np.frombuffer(profile, "<u2") * db_per_count if profile else None
        bins = geometry.fft_size if geometry else len(profile) // 2
        range_bins = _range_bins(items.get(_ALL_BINS) or items.get(_AZIMUTH_BINS, b""), bins)
    rates = uart_toolbox.rates_per_min(header, items)
    side_info = items.get(_SIDE_INFO, b"") if header.form is Form.DEMO else b""
    return Report(
        *(header.number, points.xyz_m, profile_db, range_bins, packet, geometry, firmware or "demo", *rates),
        velocity_mps=points.velocity_mps,
        strength=_strength(side_info, len(points.xyz_m)) if points.strength is None else points.strength,
        velocity_is_nominal=has_demo_points and major < 3 and not geometry,
        clock_s=header.clock_s,
    )


def _points(payload: bytes, major: int, geometry: Geometry | None) -> Points | None:
    if not payload:
        return NO_POINTS
    if major >= 3:
        values = None if len(payload) % 16 else np.frombuffer(payload, "<f4").reshape(-1, 4)
        if values is None or not np.isfinite(values).all():
            return None
        return Points(values[:, :3].astype(float), values[:, 3].astype(float))
    count, fraction_bits = struct.unpack_from("<HH", payload.ljust(4, b"\0"))
    if 4 + 12 * count > len(payload) or fraction_bits > 15:
        return None
    rows = np.frombuffer(payload, "<i2", 6 * count, 4).reshape(-1, 6)
    return Points(rows[:, 3:] / 2**fraction_bits, rows[:, 1] * _bin_mps(geometry))


def _bin_mps(geometry: Geometry | None) -> float:
    if not geometry:
        return _NOMINAL_BIN_MPS
    size = 1 << (geometry.loops - 1).bit_length()
    return LIGHT_MPS / geometry.carrier_hz / (2 * size * geometry.loop_period_s)


def _strength(side_info: bytes, count: int) -> np.ndarray | None:
    """Each point has its signal over the noise, and then the noise, in tenths of a dB."""
    if len(side_info) != 4 * count:
        return None
    return 10 ** ((np.frombuffer(side_info, "<i2")[::2] / 10).clip(0, _LOUDEST_DB) / 10)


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
