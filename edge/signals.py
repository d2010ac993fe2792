"""The data that flows from sources to jobs.

Each type holds a stretch of time. A source yields such chunks one after another, so a job cannot tell a file from a
device, and a long capture is never all in memory.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, TypeAlias

import numpy as np

from lifesign.firmware_cfg import Geometry
from lifesign.firmware_cfg.geometry import LIGHT_MPS

if TYPE_CHECKING:
    from lifesign.kernels.word_order import Order

__all__ = ["Cloud", "Comb", "CombFrames", "Echo", "Frames", "ImuTrack", "Report", "Spectrogram"]

GRAVITY_MPS2 = 9.80665
_JITTER, _EVEN_SHARE = 0.25, 0.9  # of a step, and of the steps
_LONGEST_JITTERED_STEP, _MOST_COUNTED_STEPS = 2.5, 4  # in usual steps; a longer gap is too vague to count them in
_COARSE_TICK_S = 1e-3
_LONGEST_STEP_S = 100.0  # of a TI radar's frames. The jobs step through time, so a longer one would keep them for ever.


class Wire(NamedTuple):
    """Frames as they were sent. The fused kernels read them so."""

    words: np.ndarray
    """int16 (frames, loops, words in a loop), or bytes from a FIFO"""
    order: Order | None
    """None if they are unpacked, and have the shape of `Frames.adc`."""

    def unpacked(self) -> np.ndarray:
        return self.order.unpack(self.words) if self.order else self.words


@dataclass(init=False)  # so that `dataclasses.replace` works
class Frames:
    """Raw samples of an FMCW radar."""

    kind: ClassVar[str] = "raw"
    adc: np.ndarray
    """int16 (frames, loops, antennas, samples, 2), I then Q. Real samples are in I, and Q is zero."""
    geometry: Geometry
    whole: np.ndarray
    """bool (frames,): False where data was lost"""

    def __init__(self, adc: np.ndarray | Wire, geometry: Geometry, whole: np.ndarray) -> None:
        if isinstance(adc, Wire):
            self._wire = adc
        else:
            self.adc = adc
        self.geometry = geometry
        self.whole = whole

    @staticmethod
    def from_wire(wire: Wire, geometry: Geometry, whole: np.ndarray) -> Frames:
        """The words are unpacked only if somebody asks for `adc`."""
        return Frames(wire if wire.order else wire.words, geometry, whole)

    @cached_property  # type: ignore[no-redef]
    def adc(self) -> np.ndarray:
        return self._wire.unpacked()

    @property
    def as_sent(self) -> Wire:
        """Once there is an `adc`, it counts, since the caller may have changed it."""
        return Wire(self.adc, None) if "adc" in vars(self) else self._wire

    @property
    def duration_s(self) -> float:
        return len(self.as_sent.words) * self.geometry.frame_period_s

    def part(self, frames: slice) -> Frames:
        """Some of the frames, with nothing copied or unpacked."""
        words, order = self.as_sent
        return Frames.from_wire(Wire(words[frames], order), self.geometry, self.whole[frames])

    def head(self, seconds: float) -> Frames:
        return self.part(slice(round(seconds / self.geometry.frame_period_s)))


@dataclass(frozen=True)
class Comb:
    """A frequency comb: evenly spaced tones, sent without a break."""

    tones: int = 32
    bandwidth_hz: float = 60e6
    carrier_hz: float = 1.3e9
    sample_rate_hz: float | None = None
    """By default the lowest that holds the tones."""

    def __post_init__(self) -> None:
        is_count = isinstance(self.tones, int | np.integer) and 8 <= self.tones <= 4096
        if not (is_count and 0 < self.bandwidth_hz < 1e11 and 0 < self.carrier_hz < 1e12):
            raise ValueError("a comb needs 8 to 4096 tones, and a bandwidth and carrier above 0 Hz")
        period = self.rate_hz / self.spacing_hz
        if not any(abs(period - 2**power) < 1e-3 for power in range(4, 13) if 2**power >= self.tones):
            raise ValueError(
                f"a sample rate of {self.rate_hz:g} Hz is {period:g} times the tone spacing; "
                "make it a power of two from 16 to 4096, and no less than the count of tones"
            )

    @property
    def spacing_hz(self) -> float:
        return self.bandwidth_hz / self.tones

    @property
    def rate_hz(self) -> float:
        return self.sample_rate_hz or self.spacing_hz * max(16, 1 << (self.tones - 1).bit_length())

    @property
    def period(self) -> int:
        """Samples after which the waveform repeats."""
        return round(self.rate_hz / self.spacing_hz)

    @property
    def tone_numbers(self) -> np.ndarray:
        return np.arange(self.tones) - self.tones // 2

    @property
    def tone_phases_rad(self) -> np.ndarray:
        """Newman's, which keep the peaks low."""
        return np.pi * np.arange(self.tones) ** 2 / self.tones

    @property
    def range_m(self) -> np.ndarray:
        """Of the bins, in air and behind the direct path."""
        return np.arange(self.tones // 2) * LIGHT_MPS / (2 * self.bandwidth_hz)


@dataclass(frozen=True)
class CombFrames:
    """What an SDR receives of a comb. Each frame becomes one sample of slow time."""

    kind: ClassVar[str] = "comb"
    adc: np.ndarray
    """int16 (frames, periods, samples in a period, 2), I then Q"""
    comb: Comb
    rate_hz: float
    """Frames a second."""

    @property
    def duration_s(self) -> float:
        return len(self.adc) / self.rate_hz

    def head(self, seconds: float) -> CombFrames:
        return replace(self, adc=self.adc[: round(seconds * self.rate_hz)])


@dataclass(frozen=True)
class Report:
    """One frame of what TI's firmware computes and sends over its UART."""

    kind: ClassVar[str] = "uart"
    number: int
    points_m: np.ndarray
    """(points, 3): x to the right, y ahead, z up"""
    profile_db: np.ndarray | None
    """(range bins,), on a relative scale"""
    range_bins: np.ndarray | None
    """complex (antennas, range bins), at zero Doppler"""
    packet: bytes
    """The frame as it was sent."""
    geometry: Geometry | None = None
    firmware: str = "demo"
    """Or people-tracking or vital-signs, from the first frame that shows it."""
    firmware_breaths_per_min: float | None = None
    firmware_beats_per_min: float | None = None
    """These two are the vital-signs firmware's own, unchecked."""
    clutter_removed: bool = False
    """Whether the configuration takes everything slow out of `range_bins`."""
    velocity_mps: np.ndarray | None = None
    """(points,); receding is positive"""
    strength: np.ndarray | None = None
    """(points,): power over the noise, where the firmware sends it"""
    velocity_is_nominal: bool = False
    """Before SDK 3 the firmware sends Doppler bins. Without a configuration, they are given TI's default width."""
    sends_points: bool = True
    """False if the firmware finds none, or its configuration keeps them off the port."""
    clock_s: float | None = None
    """The processor's, where the firmware sends it. It starts again every 7 or 21 s."""

    @property
    def duration_s(self) -> float:
        """0 without a configuration, because no one frame shows it."""
        return self.geometry.frame_period_s if self.geometry else 0.0

    def head(self, seconds: float) -> Report:
        return self


@dataclass(frozen=True)
class Cloud:
    """The points that a radar detected in one frame."""

    kind: ClassVar[str] = "points"
    time_s: float
    duration_s: float
    """Until the next frame."""
    xyz_m: np.ndarray
    """(points, 3): right, ahead and up from the radar. An axis that it cannot measure is NaN, and counts in y."""
    velocity_mps: np.ndarray
    """Receding is positive. Exactly 0 for a point that may be furniture, and NaN where speeds are not measured."""
    strength: np.ndarray
    """Power over the noise; 1 where the source does not say."""
    axes: str = "xyz"
    """Those that it measures: xyz, xy, yz or y."""
    shows_breathing: bool = False
    """Whether the source gives points for someone who only breathes."""

    def head(self, seconds: float) -> Cloud:
        return self

    @staticmethod
    def empty(time_s: float, duration_s: float, axes: str) -> Cloud:
        return Cloud(time_s, duration_s, np.zeros((0, 3)), np.zeros(0), np.zeros(0), axes)


@dataclass(frozen=True)
class Echo:
    """Slow time against range, from any radar. Phase grows as a reflector recedes."""

    kind: ClassVar[str] = "echo"
    iq: np.ndarray
    """complex (time, bins); NaN where a sample was lost"""
    rate_hz: float
    range_m: np.ndarray | None = None
    carrier_hz: float | None = None
    clipped: float = 0.0
    """The share of the raw samples that hit the converter's limits."""
    bearing_deg: np.ndarray | None = None
    """(bins,): where each bin's beam points, to the right of straight ahead. It is not stored."""

    def __post_init__(self) -> None:
        if self.rate_hz < 1 / _LONGEST_STEP_S:
            raise ValueError(f"{self.rate_hz:g} samples a second is too slow for a radar; give the rate in Hz")

    @property
    def duration_s(self) -> float:
        return len(self.iq) / self.rate_hz

    def head(self, seconds: float) -> Echo:
        return replace(self, iq=self.iq[: round(seconds * self.rate_hz)])

    def tail(self, seconds: float) -> Echo:
        return replace(self, iq=self.iq[max(0, len(self.iq) - round(seconds * self.rate_hz)) :])

    @staticmethod
    def join(chunks: Iterable[Echo]) -> Echo:
        parts = list(chunks)
        iq = np.concatenate([part.iq for part in parts])
        return replace(parts[0], iq=iq, clipped=sum(part.clipped * len(part.iq) for part in parts) / max(len(iq), 1))


@dataclass(frozen=True)
class Spectrogram:
    """Power over radial velocity and time."""

    kind: ClassVar[str] = "spectrogram"
    power_db: np.ndarray
    """(velocity, time), with any offset"""
    velocity_mps: np.ndarray
    """Ascending; receding is positive."""
    column_s: float
    range_m: np.ndarray | None = None
    """(time,): where the followed target was, if the radar measures range"""
    directional: bool = True
    """False for one real channel, whose two halves mirror each other."""
    range_maps_db: np.ndarray | None = None
    """(time, range, velocity), on a coarse grid. For the activity method of Li et al.; it is not stored."""

    def __post_init__(self) -> None:
        if self.column_s > _LONGEST_STEP_S:
            raise ValueError(f"a column of {self.column_s:g} s is too long for a spectrogram; give column_s in seconds")

    @property
    def duration_s(self) -> float:
        return self.power_db.shape[1] * self.column_s

    def between(self, start_s: float, stop_s: float) -> Spectrogram:
        columns = slice(max(0, round(start_s / self.column_s)), max(0, round(stop_s / self.column_s)))
        range_m = None if self.range_m is None else self.range_m[columns]
        maps_db = None if self.range_maps_db is None else self.range_maps_db[columns]
        return replace(self, power_db=self.power_db[:, columns], range_m=range_m, range_maps_db=maps_db)

    def head(self, seconds: float) -> Spectrogram:
        return self.between(0, seconds)

    @staticmethod
    def join(chunks: Iterable[Spectrogram]) -> Spectrogram:
        parts = list(chunks)
        power_db = np.concatenate([part.power_db for part in parts], axis=1)
        range_m, maps_db = _joined([part.range_m for part in parts]), _joined([part.range_maps_db for part in parts])
        return replace(parts[0], power_db=power_db, range_m=range_m, range_maps_db=maps_db)


def _joined(arrays: list[np.ndarray | None]) -> np.ndarray | None:
    present = [each for each in arrays if each is not None]
    return np.concatenate(present) if present else None


@dataclass(frozen=True)
class ImuTrack:
    """Acceleration and, if present, angular rate. A gap shows as a jump in `time_s`."""

    kind: ClassVar[str] = "imu"
    time_s: np.ndarray
    acc: np.ndarray
    """(n, 3) in m/s²"""
    gyro: np.ndarray | None = None
    """(n, 3) in rad/s"""

    @property
    def rate_hz(self) -> float:
        """The source's own rate, whatever samples were lost."""
        return 1 / sampling_of(self.time_s)[0]

    @property
    def duration_s(self) -> float:
        return float(self.time_s[-1] - self.time_s[0] + 1 / self.rate_hz) if len(self.time_s) > 1 else 0.0

    def checked(self) -> ImuTrack:
        """Without the rows that hold no numbers, which leaves gaps. Raises ValueError if time runs backwards."""
        columns = np.column_stack([self.time_s, self.acc, self.acc if self.gyro is None else self.gyro])
        good = (np.abs(columns) < 1e12).all(1)
        track = ImuTrack(self.time_s[good], self.acc[good], None if self.gyro is None else self.gyro[good])
        if (backwards := np.flatnonzero(np.diff(track.time_s) < 0)).size:
            raise ValueError(f"time runs backwards at sample {backwards[0] + 2}; split the recording there")
        if good.sum() < 2 or track.time_s[0] == track.time_s[-1]:
            raise ValueError("there are fewer than two samples with numbers at different times; record it again")
        return track

    def between(self, start_s: float, stop_s: float) -> ImuTrack:
        """The times count from the first sample."""
        rows = slice(*np.searchsorted(self.time_s, self.time_s[0] + np.array([start_s, stop_s]) - 1e-9))
        return ImuTrack(self.time_s[rows], self.acc[rows], None if self.gyro is None else self.gyro[rows])

    def head(self, seconds: float) -> ImuTrack:
        return self.between(0, seconds)

    @staticmethod
    def join(chunks: Iterable[ImuTrack]) -> ImuTrack:
        parts = list(chunks)
        time_s, acc = np.concatenate([part.time_s for part in parts]), np.concatenate([part.acc for part in parts])
        return ImuTrack(time_s, acc, _joined([part.gyro for part in parts]))


def sampling_of(times: np.ndarray) -> tuple[float, np.ndarray]:
    """The step from one sample to the next, and how many samples are missing after each."""
    steps = np.diff(times)
    if not (steps > 0).any():
        return np.nan, np.zeros(len(steps), int)
    middle = np.quantile(steps[steps > 0], 0.5, method="lower")
    usual = float(steps[(steps > 0.5 * middle) & (steps <= 1.5 * middle)].mean())  # a clock's rounding averages out
    multiples = np.minimum(steps / usual, 1e9)
    whole = multiples.round()
    # Where a clock is even, a step of two is a lost sample. Where it jitters, or is as coarse as a step, it is not.
    is_even = np.mean((np.abs(multiples - whole) < _JITTER) & (whole > 0)) > _EVEN_SHARE
    is_even &= not (
        abs(usual / _COARSE_TICK_S - 1) < 1e-3 and whole.max() == 2 and np.mean(whole == 2) > 1 - _EVEN_SHARE
    )
    is_gap = whole > 1 if is_even else multiples > _LONGEST_JITTERED_STEP
    counted = ~is_gap | (is_even & (whole <= _MOST_COUNTED_STEPS))
    step = float(steps[counted].sum() / np.where(is_gap, whole, 1)[counted].sum())
    return (
        (step, np.where(is_gap, np.minimum(steps / step, 1e9).round() - 1, 0).astype(int))
        if step > 0
        else (usual, 0 * is_gap)
    )


Signal: TypeAlias = Frames | CombFrames | Report | Cloud | Echo | Spectrogram | ImuTrack


def peek(chunks: Signal | Iterable[Signal]) -> tuple[Any, Iterator[Any]]:
    """The first chunk, whose type all share, and the whole stream again. One chunk by itself counts as a stream."""
    stream = iter(chunks if isinstance(chunks, Iterable) else [chunks])
    for first in stream:
        return first, itertools.chain([first], stream)
    raise ValueError("the source gave no data; check that it holds a recording")


def first_seconds(chunks: Iterable[Any], seconds: float) -> Iterator[Any]:
    for chunk in chunks:
        duration_s = chunk.duration_s
        yield chunk if duration_s <= seconds else chunk.head(seconds)
        seconds -= duration_s
        if seconds < 1e-6:
            return
