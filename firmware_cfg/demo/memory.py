"""How much of each memory the demo takes for a frame. The sums follow its allocations, buffer by buffer."""

from collections.abc import Iterator

from ..config import Config
from ..devices import Device, Sdk
from ..geometry import Geometry
from .output import doppler_bins, output_of, range_bin_antennas

KIB = 1024
Area = tuple[str, int, int]
"""What it holds, the bytes used, and its size in bytes."""
_POINTS, _OLD_POINTS, _ANGLE_BINS = 500, 100, 64  # the demo keeps room for so many


def areas(config: Config, device: Device, sdk: Sdk) -> Iterator[Area]:
    geometry = config.geometry
    bins, speeds = geometry.fft_size, doppler_bins(geometry, device)
    if bins == 1024 and geometry.antennas == 12:
        bins = 1022  # the demo drops two, so that the cube fits
    matrix_bytes = 2 * bins * speeds
    has_range_bins = output_of(config).range_bins or (sdk < (3, 0) and device.detects_on_dsp)
    l3_bytes = 4 * bins * geometry.loops * geometry.antennas + matrix_bytes
    l3_bytes += 4 * bins * range_bin_antennas(config, device) * bool(has_range_bins)
    l3_kib = 256 if device.name == "xWR14xx" and sdk < (2, 0) else device.cube_kib
    yield "the radar cube with the detection matrix", l3_bytes, l3_kib * KIB
    if device.name == "xWR16xx":
        yield from _dsp_of_sdk_3(geometry, speeds) if sdk >= (3, 0) else _dsp_before_sdk_3(geometry, speeds)
    elif not device.detects_on_dsp and sdk >= (3, 0):
        yield f"the detection matrix of {bins} range by {speeds} Doppler bins", matrix_bytes, 32 * KIB
        yield "one range bin's chirps in the accelerator", 4 * geometry.loops * geometry.antennas, 16 * KIB


def _dsp_of_sdk_3(geometry: Geometry, speeds: int) -> Iterator[Area]:
    """Tables stay, and the four steps share what is left. On the 68xx, with no range step, L3 is full first."""
    bins, loops, longer = geometry.fft_size, geometry.loops, max(geometry.fft_size, speeds)
    l1_tables = geometry.samples + 4 * bins + 2 * loops + 4 * speeds + 8 * _ANGLE_BINS
    l1_steps = {
        "range": 8 * bins,
        "Doppler": 8 * loops + 2 * speeds,
        "detection": 4 * longer + 8 * _POINTS,
        "angle": 4 * _POINTS + 16 * _ANGLE_BINS + 8 * max(speeds, _ANGLE_BINS),
    }
    yield "the work in the DSP's L1 memory", l1_tables + max(l1_steps.values()), 16 * KIB
    l2_tables = 8 * _POINTS + 8 * speeds
    l2_steps = {
        "range": 8 * geometry.receivers * bins,
        "Doppler": 16 * speeds,
        "detection": bins * speeds // 8 + 4 * longer,
        "angle": 21 * _POINTS + max(8 * speeds, 4 * _ANGLE_BINS) + 8 * loops,
    }
    yield "the work in the DSP's L2 memory", l2_tables + max(l2_steps.values()), 37 * KIB


def _dsp_before_sdk_3(geometry: Geometry, speeds: int) -> Iterator[Area]:
    bins = geometry.fft_size
    yield "the work in the DSP's L1 memory", max(8 * bins, 28 * speeds), 16 * KIB
    mean_echoes_bytes = 2 * KIB
    l2_tables = 4 * bins + geometry.samples + 14 * speeds + 13 * _OLD_POINTS + 8 * _ANGLE_BINS + mean_echoes_bytes
    yield "the work in the DSP's L2 memory", l2_tables + 8 * geometry.receivers * bins, 48 * KIB
