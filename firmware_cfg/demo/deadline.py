"""The demo must process each frame and send its packet before the next frame starts, or it halts."""

from collections.abc import Iterator

from ..config import Config
from ..devices import Device, Sdk
from ..findings import Finding, limit
from .output import doppler_bins, output_of, packet_bytes

# What real rooms gave in a frame. Grouping peaks into one point each leaves far fewer.
_FEWEST_GROUPED_POINTS, _FEWEST_POINTS, _MOST_POINTS = 6, 102, 132
DEAF_DB = 90
"""No echo stands this far above its neighbours, so a detector with this threshold finds no points."""
_MEASURED_CELLS = 256 * 16 * 8  # range bins, Doppler bins and antennas of the recordings that gave `processing_ms`
# Chosen: how wrong scaling that one measurement may be. Longer FFTs waste less time between them, hence the skew.
_QUICKEST, _SLOWEST = 0.5, 1.35
_POINT_MS = 0.012  # to find one point's angle, on the slowest part; spent even if points are not sent
_EMPTY_PACKET_BYTES = 64
_SLOW_UART = 1.05  # the recordings' packets took 3 to 5% longer than their bits


def processing_ms(config: Config, device: Device) -> float:
    """An estimate, in proportion to the radar cube."""
    geometry = config.geometry
    cells = geometry.fft_size * doppler_bins(geometry, device) * geometry.antennas
    return device.processing_ms * cells / _MEASURED_CELLS


def _sending_ms(config: Config, device: Device, sdk: Sdk, points: int) -> float:
    return 1e3 * output_of(config).seconds_for(packet_bytes(config, device, sdk, points))


def _finds_points(config: Config, sdk: Sdk) -> bool:
    return sdk < (3, 0) or all(command.number(-2) < DEAF_DB for command in config.all("cfarCfg"))


def longest_work_ms(config: Config, device: Device, sdk: Sdk) -> float:
    """Processing and sending, with every doubt counted against them."""
    points = _MOST_POINTS * _finds_points(config, sdk)
    processing = _SLOWEST * processing_ms(config, device) + points * _POINT_MS
    return processing + _SLOW_UART * _sending_ms(config, device, sdk, points)


def _fewest_points(config: Config, sdk: Sdk) -> int:
    is_grouped = sdk >= (3, 0) and all(command.number(-1) for command in config.all("cfarCfg"))
    return (_FEWEST_GROUPED_POINTS if is_grouped else _FEWEST_POINTS) * _finds_points(config, sdk)


def rules(config: Config, device: Device, sdk: Sdk) -> Iterator[Finding]:
    pause_ms, frame = 1e3 * config.geometry.pause_s, config.last("frameCfg")
    if pause_ms < 0:
        return  # the chip's own rule has said so
    processing, fewest = processing_ms(config, device), _fewest_points(config, sdk)
    sending = _sending_ms(config, device, sdk, fewest)
    longest = longest_work_ms(config, device, sdk)
    mend = "lengthen the frame period, or use fewer loops"
    if packet_bytes(config, device, sdk, fewest) > _EMPTY_PACKET_BYTES:
        mend = f"switch off outputs in guiMonitor, {mend}"
    sends_meanwhile = device.name == "xWR16xx" and sdk < (3, 0)  # and it skips a packet when it is behind
    if sends_meanwhile:
        period_ms = (0, frame["period_ms"])
        yield from limit(frame, "the time to send a packet", round(sending, 1), " ms", period_ms, mend, sure=False)
        sending, longest = 0, _SLOWEST * processing
    will_halt = _QUICKEST * processing + sending > pause_ms
    if will_halt or longest > pause_ms:
        work = f"about {processing:.2g} ms of processing (an estimate)"
        if not sends_meanwhile:
            work += f" and {_sending_words(config, device, sdk, fewest if will_halt else _MOST_POINTS)}"
        problem = f"each frame needs {work}, and the pause between frames is {pause_ms:.3g} ms"
        severity, fate = ("error", "will") if will_halt else ("warning", "may")
        yield Finding(severity, frame.line, f"the demo {fate} halt: {problem}", mend)


def _sending_words(config: Config, device: Device, sdk: Sdk, points: int) -> str:
    points *= _finds_points(config, sdk)
    size = f"{packet_bytes(config, device, sdk, points)} bytes"
    with_points = f" (with a room's {points} points)" if output_of(config).points and points else ""
    return f"{_sending_ms(config, device, sdk, points):.3g} ms to send {size} over the UART{with_points}"
