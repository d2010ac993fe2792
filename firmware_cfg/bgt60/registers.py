"""What the registers mean, from chapter 4 of the data sheet. Times are in ticks of the chip's clock."""

from collections.abc import Mapping
from typing import NamedTuple

from ..geometry import LIGHT_MPS, Antenna, Chip, Geometry

Registers = Mapping[int, int]

NAME = "BGT60TR13C"
CLOCK_HZ = 80e6
UNIT_HZ, ZERO_HZ = 640e6 / 2**20, 61.44e9
"""The synthesiser counts frequencies in this unit, from this zero."""
BAND_HZ = 58e9, 63.5e9
ISM_BAND_HZ = 61e9, 61.5e9
"""Radio rules are most generous here."""
HIGH_PASSES_HZ = 20e3, 45e3, 70e3, 80e3
LOW_PASS_HZ = 500e3
FIRST_GAINS_DB = 30, 18
GAIN_STEP_DB = 5
FULL_POWER = 31
BITS = 12
FIFO_SAMPLES = 16384
FASTEST_SPI_HZ = 50e6
STAY_ON, IDLE, DEEP_SLEEP = range(3)
_POWER_RANGE_DB = 15
_SPACING_M = 2.5e-3
_PLACES = (-1, 0), (0, 1), (0, 0)  # as the radar looks out, held as in the data sheet's top view


class Field(NamedTuple):
    address: int
    shift: int
    bits: int

    def of(self, registers: Registers) -> int:
        return registers.get(self.address, 0) >> self.shift & (1 << self.bits) - 1

    def signed_of(self, registers: Registers) -> int:
        sign = 1 << self.bits - 1
        return (self.of(registers) ^ sign) - sign


class Delay(NamedTuple):
    length: Field
    exponent: Field

    def ticks(self, registers: Registers) -> int:
        return delay_ticks(self.length.of(registers), self.exponent.of(registers))


class Pause(NamedTuple):
    delay: Delay
    mode: Field

    def ticks(self, registers: Registers) -> int:
        return self.delay.ticks(registers) + waking_ticks(registers, self.mode.of(registers))


def _pause_at(address: int) -> Pause:
    return Pause(Delay(Field(address, 11, 8), Field(address, 19, 5)), Field(address, 9, 2))


DIVIDER, CLOCK_IS_ON = Field(0x01, 14, 10), Field(0x04, 23, 1)
TRANSMITTER_IS_ON, MIXERS = Field(0x10, 0, 1), Field(0x10, 12, 6)
POWER, RECEIVER_MASK = Field(0x11, 0, 5), Field(0x11, 20, 3)
HIGH_PASS = tuple(Field(0x12, 5 * receiver, 2) for receiver in range(3))
GAIN_STEPS = tuple(Field(0x12, 5 * receiver + 2, 3) for receiver in range(3))
FIRST_GAIN = tuple(Field(0x12, 20 + receiver, 1) for receiver in range(3))
FRAMES, MORE_CHIRPS = Field(0x2E, 0, 12), Field(0x2E, 12, 12)
START, STEP, RAMP, SAMPLES = Field(0x30, 0, 24), Field(0x31, 0, 24), Field(0x32, 0, 14), Field(0x33, 0, 12)
FRAME_PAUSE, CHIRP_PAUSE = _pause_at(0x2D), _pause_at(0x37)
_WAKE_UP = Delay(Field(0x00, 4, 8), Field(0x00, 12, 4))
_SETTLING = tuple(Delay(Field(address, 14, 8), Field(address, 22, 2)) for address in (0x2C, 0x2F))
_BEFORE_RAMP, _AFTER_RAMP, _RETURN = Field(0x2D, 0, 9), Field(0x2C, 0, 9), Field(0x05, 8, 9)
_END_DELAYS = Field(0x32, 16, 8), Field(0x36, 16, 8)
_TO_TRANSMITTER, _TO_SAMPLING = Field(0x2F, 0, 9), Field(0x2F, 9, 5)


def delay_ticks(count: int, exponent: int) -> int:
    return (8 * count << exponent) + exponent + 3 if count else 1


def waking_ticks(registers: Registers, mode: int) -> int:
    settling = sum(each.ticks(registers) for each in _SETTLING)
    return {STAY_ON: 0, IDLE: settling}.get(mode, settling + _WAKE_UP.ticks(registers))


def silent_ticks(registers: Registers) -> int:
    """Of the ramp, before the transmitter comes on."""
    return 8 * _TO_TRANSMITTER.of(registers) - (8 * _BEFORE_RAMP.of(registers) + 10)


def unsampled_ticks(registers: Registers) -> int:
    """From then to the first sample."""
    return 8 * _TO_SAMPLING.of(registers) + 1


def body_ticks(registers: Registers) -> int:
    """A chirp without its pause."""
    ends = sum(8 * each.of(registers) + 5 if each.of(registers) else 2 for each in _END_DELAYS)
    around = 8 * _BEFORE_RAMP.of(registers) + 10 + 8 * _AFTER_RAMP.of(registers) + 5 + _RETURN.of(registers) + 1
    return 8 * RAMP.of(registers) + around + ends


def frequency_hz(registers: Registers, ticks: int) -> float:
    """So far into the ramp."""
    return ZERO_HZ + UNIT_HZ * (START.signed_of(registers) + STEP.signed_of(registers) * ticks)


def receivers_of(registers: Registers) -> list[int]:
    return [receiver for receiver in range(3) if RECEIVER_MASK.of(registers) >> receiver & 1]


def geometry_of(registers: Registers) -> Geometry:
    body, loops, receivers = body_ticks(registers), MORE_CHIRPS.of(registers) + 1, receivers_of(registers)
    period, ramp = body + CHIRP_PAUSE.ticks(registers), 8 * RAMP.of(registers)
    half_waves = 2 * _SPACING_M * frequency_hz(registers, ramp // 2) / LIGHT_MPS
    first = receivers[0]
    return Geometry(
        start_hz=frequency_hz(registers, 0),
        slope_hz_per_s=STEP.signed_of(registers) * UNIT_HZ * CLOCK_HZ,
        idle_s=(period - ramp) / CLOCK_HZ,
        adc_start_s=(silent_ticks(registers) + unsampled_ticks(registers)) / CLOCK_HZ,
        ramp_s=ramp / CLOCK_HZ,
        sample_rate_hz=CLOCK_HZ / DIVIDER.of(registers),
        samples=SAMPLES.of(registers),
        chirps_per_loop=1,
        loops=loops,
        receivers=len(receivers),
        frame_period_s=((loops - 1) * period + body + FRAME_PAUSE.ticks(registers)) / CLOCK_HZ,
        bits=BITS,
        real=True,
        layout=tuple(Antenna(half_waves * _PLACES[each][0], half_waves * _PLACES[each][1]) for each in receivers),
        chip=Chip(
            NAME,
            gain_db=FIRST_GAINS_DB[FIRST_GAIN[first].of(registers)] + GAIN_STEP_DB * GAIN_STEPS[first].of(registers),
            backoff_db=_POWER_RANGE_DB * (1 - POWER.of(registers) / FULL_POWER),
            high_pass_hz=HIGH_PASSES_HZ[HIGH_PASS[first].of(registers)],
            low_pass_hz=LOW_PASS_HZ,
        ),
    )


def words_of(registers: Registers) -> list[int]:
    """As Infineon lists them, and as they go over SPI."""
    return [address << 25 | 1 << 24 | value for address, value in sorted(registers.items())]
