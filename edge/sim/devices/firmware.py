"""The stand-in board's firmware: its commands, and the steps of its start.

It works from the typed numbers alone, step by step as TI's demo does, and shares nothing with `cfg check`. A rule that
the checker lacks can therefore still stop the board.
"""

import contextlib
from dataclasses import dataclass

_ARGUMENTS = {
    "dfeDataOutputMode": 1,
    "channelCfg": 3,
    "adcCfg": 2,
    "lowPower": 2,
    "profileCfg": 14,
    "chirpCfg": 8,
    "frameCfg": 7,
    "measureRangeBiasAndRxChanPhase": 3,
    "analogMonitor": 2,
}
_PER_SUBFRAME = {"adcbufCfg": 4, "guiMonitor": 6, "multiObjBeamForming": 2, "clutterRemoval": 1, "calibDcRangeSig": 4}
_OPTIONAL = {"CQRxSatMonitor": 5, "CQSigImgMonitor": 3, "configDataPort": 2}
_BY_DIRECTION = ("cfarCfg", "cfarFovCfg")
_ON_DSP = ("xWR16xx", "xWR68xx")
_L3_KIB = {"xWR14xx": 384, "xWR18xx": 1024}
# What boards reported for 256 range bins, 16 loops and 8 antennas: microseconds for the frame, and for each point.
_REPORTED_US = {"xWR14xx": (2270, 26), "xWR16xx": (4210, 12), "xWR68xx": (6770, 9)}
_ACCELERATOR_US = (640, 5.5)


class Assertion(Exception):
    """The firmware stops dead. The argument is the source file."""


def _require(condition: object, file: str) -> None:
    if not condition:
        raise Assertion(file)


def _number(text: str) -> float:
    """Like C's atof, it takes nonsense for 0."""
    with contextlib.suppress(ValueError):
        return float(text)
    return 0.0


@dataclass(frozen=True)
class Frame:
    """What a start has worked out."""

    samples: int
    receivers: int
    transmitters: int
    loops: int
    range_bins: int
    doppler_bins: int
    azimuth_antennas: int
    pause_us: float


class Firmware:
    def __init__(self, platform: str, sdk: tuple[int, int]) -> None:
        self.platform, self.sdk = platform, sdk
        old, third = platform == "xWR14xx", sdk >= (3, 0)
        self.known = _ARGUMENTS | {word: count + (not old) for word, count in _PER_SUBFRAME.items()}
        self.known["cfarCfg"] = 7 + (not old) + third
        self.known["compRangeBiasAndRxChanPhase"] = 17 if platform == "xWR16xx" else 25
        self.known |= {"aoaFovCfg": 5, "cfarFovCfg": 4} if third else {"peakGrouping": 6 - old}
        self.known |= {} if old else {"lvdsStreamCfg": 4, "extendedMaxVelocity": 2}
        self.known |= {"bpmCfg": 4} if platform in _ON_DSP else {}
        self.known |= {"calibData": 3} if sdk >= (3, 5) else {}
        self._needed = set(self.known) - (set() if platform in ("xWR16xx", "xWR18xx") else {"calibData"})
        self.known |= _OPTIONAL
        self.lines: list[str] = []

    def every(self, word: str) -> list[list[float]]:
        typed = (line.split() for line in self.lines)
        return [[_number(arg) for arg in args] for first, *args in typed if first == word]

    def last(self, word: str) -> list[float]:
        """Zeros, if it was never typed."""
        return (self.every(word) or [[0.0] * 14])[-1]

    def is_complete(self) -> bool:
        if self.sdk < (3, 0):
            return all(self.every(word) for word in ("channelCfg", "profileCfg", "chirpCfg", "frameCfg"))
        has_both = all({args[1] for args in self.every(word)} >= {0, 1} for word in _BY_DIRECTION)
        return has_both and all(self.every(word) for word in self._needed)

    def start(self) -> Frame:
        """Raises Assertion."""
        frame = self._parse()
        l3_bytes = 4 * frame.range_bins * frame.loops * frame.transmitters * frame.receivers
        l3_bytes += 2 * frame.range_bins * frame.doppler_bins
        l3_bytes += 4 * frame.range_bins * frame.azimuth_antennas * bool(self.last("guiMonitor")[-3])
        _require(l3_bytes <= 1024 * _L3_KIB.get(self.platform, 768), "objectdetection.c")
        if self.sdk >= (3, 0):
            self._set_up_range(frame)
            self._set_up_doppler(frame)
            self._set_up_detector(frame)
        else:
            _require(frame.receivers * frame.range_bins <= 4096 and frame.range_bins <= 2048, "dss_data_path.c")
        return frame

    def _parse(self) -> Frame:
        first, last, loops, _, period_ms, *_ = self.last("frameCfg")
        profile, chirps = self.last("profileCfg"), int(last - first + 1)
        masks = {int(args[7]) for args in self.every("chirpCfg") if args[0] <= last and first <= args[1]}
        receivers, samples = int(self.last("channelCfg")[0]).bit_count(), int(profile[9])
        _require(masks and receivers and samples > 0 and 0 < chirps <= 32 and loops > 0, "mmwdemo_rfparser.c")
        is_one_by_one = all(mask.bit_count() == 1 for mask in masks)
        _require(self.platform != "xWR68xx_AOP" or (receivers == 4 and is_one_by_one), "mmwdemo_rfparser.c")
        doppler_chirps = int(loops) * chirps // len(masks)
        range_bins = 1 << (samples - 1).bit_length()
        if (range_bins, len(masks), receivers) == (1024, 3, 4):
            range_bins = 1022
        doppler_bins = max(1 << (doppler_chirps - 1).bit_length(), 16 if self.platform in _ON_DSP else 8)
        in_a_row = masks if self.platform in ("xWR16xx", "xWR68xx_AOP") else masks - {2} or masks
        pause_us = 1e3 * period_ms - loops * chirps * (profile[2] + profile[4])
        sizes = (range_bins, doppler_bins, len(in_a_row) * receivers)
        return Frame(samples, receivers, len(masks), doppler_chirps, *sizes, pause_us)

    def _set_up_range(self, frame: Frame) -> None:
        _, real, swap, apart, threshold = self.last("adcbufCfg")
        _require(self.last("adcCfg")[0] == 2 and not real, "mmwdemo_rfparser.c")
        if self.platform == "xWR16xx":
            _require(threshold == 1 or not self.last("lvdsStreamCfg")[2], "mss_main.c")
            _require(swap == 1 and apart == 1, "rangeprocdsp.c")
            l1_bytes = frame.samples + 12 * frame.range_bins + 2 * frame.loops + 4 * frame.doppler_bins + 512
            l2_bytes = 4000 + 8 * frame.doppler_bins + 8 * frame.receivers * frame.range_bins
            _require(l1_bytes <= 16384 and l2_bytes <= 37888, "objectdetection.c")
            return
        _require(swap == apart == threshold == 1 and frame.receivers != 3, "rangeprochwa.c")
        _require(frame.range_bins <= 1024, "rangeprochwa.c")
        _require((frame.range_bins, frame.transmitters, frame.receivers) != (1024, 1, 4), "rangeprochwa.c")

    def _set_up_doppler(self, frame: Frame) -> None:
        if self.platform in _ON_DSP:
            _require(frame.loops % 4 == 0, "dopplerprocdsp.c")
        else:
            _require(frame.transmitters * frame.receivers * frame.loops <= 4096, "dopplerprochwa.c")

    def _set_up_detector(self, frame: Frame) -> None:
        for direction, bins in enumerate((frame.range_bins, frame.doppler_bins)):
            window, guard = [args for args in self.every("cfarCfg") if args[1] == direction][-1][3:5]
            _require(2 * (window + guard) < bins, "cfarcaproc.c")
            _require(window != 2 or self.platform in _ON_DSP, "cfarcaprochwa.c")
        if self.platform not in _ON_DSP:
            _require(frame.range_bins * frame.doppler_bins <= 16384, "cfarcaprochwa.c")
        _require(frame.azimuth_antennas > 1 or not self.last("guiMonitor")[-3], "aoaproc.c")

    def processing_us(self, frame: Frame, points: int) -> float:
        frame_us, point_us = _REPORTED_US.get(self.platform, _ACCELERATOR_US)
        cells = frame.range_bins * frame.doppler_bins * frame.transmitters * frame.receivers
        return frame_us * cells / (256 * 16 * 8) + point_us * points

    def sending_us(self, size_bytes: int) -> float:
        return 1e7 * size_bytes / (self.last("configDataPort")[0] or 921_600)

    @property
    def waits_for_uart(self) -> bool:
        return self.sdk >= (3, 0) or self.platform == "xWR14xx"
