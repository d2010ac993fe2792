"""What the demo sends over its data port for each frame."""

import math
from dataclasses import dataclass

from ..config import Config
from ..devices import Device, Sdk
from ..geometry import Geometry

DATA_BAUD = 921_600
_BITS_PER_BYTE = 10
_HEADER_BYTES, _ITEM_HEADER_BYTES, _PADDED_TO_BYTES = 40, 8, 32
_OLD_MOST_POINTS = 100
_ELEVATION_TX_MASK = 2


@dataclass(frozen=True)
class Output:
    """The switches of guiMonitor in their order, and the port's speed."""

    points: int = 0
    """In SDK 3, 1 adds each point's noise figures and 2 leaves them out."""
    range_profile: int = 0
    noise_profile: int = 0
    range_bins: int = 0
    """Complex, at zero Doppler. TI calls them the azimuth heat map."""
    doppler_map: int = 0
    statistics: int = 0
    baud: float = DATA_BAUD

    def seconds_for(self, size_bytes: int) -> float:
        return size_bytes * _BITS_PER_BYTE / self.baud


def output_of(config: Config) -> Output:
    baud = max(config.last("configDataPort").number(0), 1) if config.all("configDataPort") else DATA_BAUD
    if not config.all("guiMonitor") or len(config.last("guiMonitor").args) < 6:
        return Output(baud=baud)
    monitor = config.last("guiMonitor")
    points, profile, noise, bins, doppler, statistics = (int(monitor.number(index)) for index in range(-6, 0))
    return Output(points, profile, noise, bins, doppler, statistics, baud)


def clutter_removal_line(config: Config) -> int | None:
    """The line that takes everything slow out of the complex range bins, if one does."""
    removals = config.all("clutterRemoval")
    return removals[-1].line if removals and removals[-1].number(-1) else None


def doppler_bins(geometry: Geometry, device: Device) -> int:
    return max(16 if device.detects_on_dsp else 8, 1 << (geometry.loops - 1).bit_length())


def range_bin_antennas(config: Config, device: Device) -> int:
    """The antennas whose complex range bins are sent: all but the raised transmitter's, except on the AOP board."""
    geometry = config.geometry
    has_raised = device.transmitters == 3 and device.name != "xWR68xx_AOP" and geometry.chirps_per_loop > 1
    uses_raised = any(chirp["tx_mask"] == _ELEVATION_TX_MASK for chirp in config.chirps.values())
    return geometry.antennas - geometry.receivers * (has_raised and uses_raised)


def packet_bytes(config: Config, device: Device, sdk: Sdk, points: int) -> int:
    output, bins = output_of(config), config.geometry.fft_size
    is_third = sdk >= (3, 0)
    items = [
        (output.points, 16 * points if is_third else 4 + 12 * min(points, _OLD_MOST_POINTS)),
        (output.points == 1 and is_third and points, 4 * points),
        (output.range_profile, 2 * bins),
        (output.noise_profile, 2 * bins),
        (output.range_bins, 4 * bins * range_bin_antennas(config, device)),
        (output.doppler_map, 2 * bins * doppler_bins(config.geometry, device)),
        (output.statistics, 24),
        (output.statistics and sdk >= (3, 5), 28),  # temperatures
    ]
    size_bytes = _HEADER_BYTES + sum(_ITEM_HEADER_BYTES + size for is_sent, size in items if is_sent)
    return _PADDED_TO_BYTES * math.ceil(size_bytes / _PADDED_TO_BYTES)


def sends_points(config: Config) -> bool:
    """The toolboxes' images have no guiMonitor, or one with other arguments, and send theirs always."""
    return bool(config.other_firmware or not config.all("guiMonitor") or output_of(config).points)
