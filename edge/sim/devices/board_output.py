"""What the stand-in board sends for a frame: a packet on its data port, and samples down its lanes."""

import struct

import numpy as np

from lifesign.firmware_cfg import Config, Geometry

from ...frontend.beams import aim, directions_of
from .firmware import Firmware, Frame

_PLATFORMS = {"xWR14xx": 0xA1443, "xWR16xx": 0xA1642, "xWR18xx": 0xA1843}
_ROOM_POINTS, _GROUPED_POINTS = 116, 9  # the medians of real rooms
_CLEAREST_ECHO_DB = 60
_THRESHOLD = 30  # of power, over the noise
_HSI_BYTES = 64


def detect_points(adc: np.ndarray, firmware: Firmware, geometry: Geometry) -> np.ndarray:
    """Rows of x, y, z and speed. A real reflector fills many cells, so the few simulated ones are repeated."""
    detectors = firmware.every("cfarCfg")
    is_third = firmware.sdk >= (3, 0)
    if is_third and any(args[7] > _CLEAREST_ECHO_DB for args in detectors):
        return np.zeros((0, 4))
    is_grouped = all(args[8] for args in detectors) if is_third else any(firmware.last("peakGrouping")[-4:-2])
    count, loops = _GROUPED_POINTS if is_grouped else _ROOM_POINTS, len(adc)
    if not firmware.last("guiMonitor")[-6]:
        return np.zeros((count, 4))  # they take their time, and are not sent
    from scipy.ndimage import maximum_filter  # slow to import, and most presets send no points

    chirps = (adc[..., 0] + 1j * adc[..., 1]) * np.hanning(adc.shape[2]) * np.hanning(loops + 2)[1:-1, None, None]
    cells = np.fft.fftn(chirps, (loops, geometry.fft_size), (0, 2))
    power = (np.abs(cells) ** 2).sum(1)
    is_peak = (power == maximum_filter(power, 3, mode="wrap")) & (
        power >= min(_THRESHOLD * np.median(power), power.max())
    )
    rows, bins = np.nonzero(is_peak)
    strongest = np.argsort(-power[rows, bins])[:count]
    rows, bins = rows[strongest], bins[strongest]
    turns = np.fft.fftfreq(loops)[rows]  # from one loop to the next
    late = np.arange(geometry.antennas)[:, None] // geometry.receivers / geometry.chirps_per_loop
    towards = directions_of(geometry, aim((cells[rows, :, bins].T * np.exp(-2j * np.pi * late * turns))[None]))
    points = np.column_stack([towards * bins[:, None] * geometry.bin_m, 2 * turns * geometry.max_velocity_mps])
    return np.resize(points, (count, 4))


def _range_bins(adc: np.ndarray, size: int) -> np.ndarray:
    """At zero Doppler."""
    samples = adc.shape[2]
    chirps = (adc[..., 0] + 1j * adc[..., 1]).mean(0) * np.hanning(samples)
    return np.fft.fft(chirps, size) * 8 / samples


def uart_packet(
    number: int, adc: np.ndarray, found: np.ndarray, firmware: Firmware, frame: Frame, geometry: Geometry
) -> bytes:
    points, profile, noise, complex_bins, doppler_map, statistics = firmware.last("guiMonitor")[-6:]
    is_third, items = firmware.sdk >= (3, 0), list[tuple[int, bytes]]()
    if points and is_third:
        items += [(1, found.astype("<f4").tobytes())]
        items += [(7, bytes(4 * len(found)))] * (points == 1 and len(found) > 0)
    elif points:
        steps = found[:100] * [128, 128, 128, frame.doppler_bins / (2 * geometry.max_velocity_mps)]
        rows = [struct.pack("<HhHhhh", 0, speed, 1, *xyz) for *xyz, speed in steps.round().astype(int).tolist()]
        items += [(1, struct.pack("<HH", len(rows), 7) + b"".join(rows))]
    if profile or complex_bins:
        bins = _range_bins(adc, 1 << (frame.samples - 1).bit_length())[:, : frame.range_bins]
        bins *= np.exp(-1j * np.array([[each.phase_rad or 0] for each in geometry.placed_antennas]))  # its calibration
        bins *= not firmware.last("clutterRemoval")[-1]  # it takes away the chirps' mean, which is all that these are
        pairs = np.stack([bins.imag, bins.real])[:, : frame.azimuth_antennas].T.round().clip(-32768, 32767)
        items += [(2, (np.log2(np.abs(bins).mean(0) + 1) * 256).astype("<u2").tobytes())] * bool(profile)
        items += [(8 if "AOP" in firmware.platform else 4, pairs.astype("<i2").tobytes())] * bool(complex_bins)
    items += [(3, bytes(2 * frame.range_bins))] * bool(noise)
    items += [(5, bytes(2 * frame.range_bins * frame.doppler_bins))] * bool(doppler_map)
    items += [(6, bytes(24)), *[(9, bytes(28))] * (firmware.sdk >= (3, 5))] * bool(statistics)
    body = b"" if firmware.platform == "xWR14xx" else bytes(4)
    body += b"".join(struct.pack("<II", kind, len(payload)) + payload for kind, payload in items)
    length = -(-(36 + len(body)) // 32) * 32
    version, platform = firmware.sdk[0] << 24 | firmware.sdk[1] << 16, _PLATFORMS.get(firmware.platform, 0xA6843)
    header = struct.pack("<7I", version, length, platform, number, 0, len(found), len(items))
    return (bytes([2, 1, 4, 3, 6, 5, 8, 7]) + header + body).ljust(length, b"\x0f")


def lvds_words(adc: np.ndarray, config: Config) -> bytes:
    """One frame, as it goes down the lanes."""
    is_real = config.geometry.real
    pairs = adc[..., :1] if is_real else adc[..., ::-1] if config.q_first else adc
    chirps = pairs.reshape(-1, len(config.receivers), *pairs.shape[-2:])
    if config.lanes == 2:
        words = chirps if is_real else chirps.reshape(len(chirps), -1, 2, 2).transpose(0, 1, 3, 2)
    else:
        words = np.pad(chirps, ((0, 0), (0, 4 - chirps.shape[1]), (0, 0), (0, 0))).transpose(0, 2, 3, 1)
    if not any(command.number(1) for command in config.all("lvdsStreamCfg")):
        return words.tobytes()
    length = _HSI_BYTES - 16 + words[0].nbytes
    fields = (0x0CDA0ADC0CDA0ADC, length & 0xFFF, length >> 12, 0, 0x0305, _HSI_BYTES // 2)
    sizes = struct.pack("<6B3H", 4, 2, 0, 2, 15, 1, 1, 2 * adc.shape[2], 0)
    header = ((struct.pack("<QHHIHH", *fields) + sizes).ljust(52, b"\0")).ljust(_HSI_BYTES, b"\x0f")
    return b"".join(header + chirp.tobytes() for chirp in words)
