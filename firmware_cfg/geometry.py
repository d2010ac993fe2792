"""What a configuration means: the shape of a frame, and the ranges and speeds that it can see."""

import math
from dataclasses import dataclass
from typing import NamedTuple

LIGHT_MPS = 299_792_458.0
USABLE_BAND = 0.8
"""The share of the sample rate that the receiver's filters pass."""


class Antenna(NamedTuple):
    """A transmitter and a receiver. Its place is the sum of theirs, in half wavelengths, as the radar looks out."""

    right: float
    up: float
    phase_rad: float | None = 0.0
    """What it adds to every echo. None if that is not known, which leaves it out of the angles."""


class Chip(NamedTuple):
    """Which chip a radar is, and how it is set between the antennas and the converter."""

    name: str
    gain_db: float
    backoff_db: float
    """Of the transmitter, from its full power."""
    high_pass_hz: float
    low_pass_hz: float


@dataclass(frozen=True)
class Geometry:
    """The chirps and frames of a configuration, and the ranges and speeds that follow from them."""

    start_hz: float
    slope_hz_per_s: float
    """As the firmware truncates it."""
    idle_s: float
    adc_start_s: float
    ramp_s: float
    sample_rate_hz: float
    samples: int
    chirps_per_loop: int
    """One for each transmitter that takes a turn."""
    loops: int
    receivers: int
    frame_period_s: float
    bits: int = 16
    real: bool = False
    image_band: bool = False
    """Complex 2x: the upper half of the spectrum holds no ranges."""
    layout: tuple[Antenna, ...] = ()
    """One for each antenna, by transmitter and then by receiver. See `placed_antennas`."""
    range_bias_m: float = 0.0
    """How much too far everything seems. It is taken off detected points."""
    chip: Chip | None = None
    """None for TI's radars, and for any that does not say."""

    @property
    def antennas(self) -> int:
        return self.chirps_per_loop * self.receivers

    @property
    def placed_antennas(self) -> tuple[Antenna, ...]:
        """The layout. Without one that fits, the receivers are a line, and only the first transmitter gives angles."""
        if len(self.layout) == self.antennas:
            return self.layout
        turns, receivers = range(self.chirps_per_loop), range(self.receivers)
        return tuple(Antenna(-receiver, 0, None if turn else 0.0) for turn in turns for receiver in receivers)

    @property
    def frame_shape(self) -> tuple[int, int, int, int]:
        return self.loops, self.antennas, self.samples, 2

    @property
    def loop_period_s(self) -> float:
        return self.chirps_per_loop * (self.idle_s + self.ramp_s)

    @property
    def pause_s(self) -> float:
        """From a frame's last chirp to the next frame."""
        return self.frame_period_s - self.loops * self.loop_period_s

    @property
    def bandwidth_hz(self) -> float:
        """The part of the sweep that is sampled."""
        return self.slope_hz_per_s * self.samples / self.sample_rate_hz

    @property
    def carrier_hz(self) -> float:
        """The middle of the sampled sweep, which turns phase into distance."""
        return self.start_hz + self.slope_hz_per_s * self.adc_start_s + self.bandwidth_hz / 2

    @property
    def fft_size(self) -> int:
        return 1 << (self.samples - 1).bit_length()

    @property
    def range_bins(self) -> int:
        return self.fft_size // 2 if self.real or self.image_band else self.fft_size

    @property
    def bin_m(self) -> float:
        return self.range_resolution_m * self.samples / self.fft_size

    @property
    def range_resolution_m(self) -> float:
        return LIGHT_MPS / (2 * self.bandwidth_hz)

    @property
    def max_range_m(self) -> float:
        filtered_m = self.chip.low_pass_hz * LIGHT_MPS / (2 * self.slope_hz_per_s) if self.chip else math.inf
        return min(USABLE_BAND * self.range_bins * self.bin_m, filtered_m)

    @property
    def max_velocity_mps(self) -> float:
        """At the start frequency, as TI's tools quote it."""
        return LIGHT_MPS / self.start_hz / (4 * self.loop_period_s)

    @property
    def velocity_resolution_mps(self) -> float:
        return 2 * self.max_velocity_mps / self.loops


def slope_step_hz_per_s(start_hz: float) -> float:
    """The synthesiser's slopes are whole multiples of this."""
    return (2.7e15 if start_hz < 70e9 else 3.6e15) * 900 / 2**26
