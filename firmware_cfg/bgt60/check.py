"""The limits of the BGT60TR13C, and of reading it over SPI."""

from collections.abc import Iterator

from ..findings import NO_LIMIT, Finding, limit
from . import registers as reg
from .config import Bgt60Config
from .registers import CLOCK_HZ
from .settings import VERIFIED_EXPONENT

_STEEPEST_MHZ_PER_US = 400
_FEWEST_SAMPLES = 16  # the smallest FFT of the kernels
_CONVERSION_TICKS = 28  # with the converter as Infineon's tools set it
_BAND_EDGE_HZ = 20e6  # the ramp ends on a multiple of eight ticks, and so Infineon's own lists end a little late
_BUSIEST_SPI = 0.8  # polling and the system's own delays take the rest
LEAST_FIFO_S = 0.01  # Linux holds up an ordinary process for about so long
_LAST_REGISTER = 0x5E
_LATE = 1.01  # against the period that was asked for; a delay is rounded by under 0.4%


def findings(config: Bgt60Config) -> Iterator[Finding]:
    yield from _radio(config)
    yield from _timing(config)
    yield from _transport(config)


def _radio(config: Bgt60Config) -> Iterator[Finding]:
    (low_hz, high_hz), registers, geometry = config.sent_hz, config.registers, config.geometry
    covers = f"the sweep covers {low_hz / 1e9:.3f} to {high_hz / 1e9:.3f} GHz"
    if low_hz < reg.BAND_HZ[0] - reg.UNIT_HZ or high_hz > reg.BAND_HZ[1] + _BAND_EDGE_HZ:
        yield Finding("error", None, f"{covers}, outside the band of 58 to 63.5 GHz", "move or narrow it")
    elif low_hz < reg.ISM_BAND_HZ[0] - reg.UNIT_HZ or high_hz > reg.ISM_BAND_HZ[1]:
        yield Finding("warning", None, f"{covers}, outside 61.0 to 61.5 GHz", "check that your radio rules allow it")
    slope, steepest = geometry.slope_hz_per_s / 1e12, (0, _STEEPEST_MHZ_PER_US)
    yield from limit(None, "the slope", slope, " MHz/us", steepest, "sweep less, or take more samples")
    rates = 0.0, CLOCK_HZ / _CONVERSION_TICKS // 1e3
    yield from limit(None, "the sample rate", geometry.sample_rate_hz / 1e3, " ksps", rates, "lower it")
    rates = 2 * reg.LOW_PASS_HZ / 1e3, NO_LIMIT
    yield from limit(
        None, "the sample rate", geometry.sample_rate_hz / 1e3, " ksps", rates, "raise it, or noise folds in", False
    )
    for field, what in ((reg.CLOCK_IS_ON, "the clock"), (reg.TRANSMITTER_IS_ON, "the transmitter")):
        if not field.of(registers):
            yield Finding("error", None, f"{what} is off", f"set bit {field.shift} of register 0x{field.address:02X}")
    if max(registers) > _LAST_REGISTER:
        problem = f"the list writes to 0x{max(registers):02X}, which on the {reg.NAME} belongs to the FIFO"
        yield Finding("error", None, problem, "use a list for this chip")


def _timing(config: Bgt60Config) -> Iterator[Finding]:
    registers, geometry, asked = config.registers, config.geometry, config.settings
    sampled_us = 1e6 * (geometry.adc_start_s + geometry.samples / geometry.sample_rate_hz)
    yield from limit(None, "the end of sampling", sampled_us, " us", (0, 1e6 * geometry.ramp_s), "lengthen the ramp")
    if asked and geometry.loops > 1 and geometry.loop_period_s > _LATE * asked.chirp_period_s:
        least, mend = (1e6 * geometry.loop_period_s, NO_LIMIT), "lengthen it, or take fewer samples or faster"
        yield from limit(None, "the chirp period", 1e6 * asked.chirp_period_s, " us", least, mend)
    elif asked and geometry.frame_period_s > _LATE * asked.frame_period_s:
        least, mend = (1e3 * geometry.frame_period_s, NO_LIMIT), "lengthen it, or use fewer chirps"
        yield from limit(None, "the frame period", 1e3 * asked.frame_period_s, " ms", least, mend)
    verified_ms = round(1e3 * reg.delay_ticks(255, VERIFIED_EXPONENT) / CLOCK_HZ)
    for pause, what in ((reg.CHIRP_PAUSE, "chirps"), (reg.FRAME_PAUSE, "frames")):
        if pause.delay.exponent.of(registers) > VERIFIED_EXPONENT:
            pause_ms, mend = 1e3 * pause.delay.ticks(registers) / CLOCK_HZ, "Infineon's tools go further all the same"
            yield from limit(None, f"the delay between {what}", round(pause_ms), " ms", (0, verified_ms), mend, False)


def _transport(config: Bgt60Config) -> Iterator[Finding]:
    geometry, mend = config.geometry, "use fewer receivers or samples, or slower chirps"
    yield from limit(None, "the count of samples", geometry.samples, "", (_FEWEST_SAMPLES, NO_LIMIT), "take more")
    if geometry.samples * geometry.receivers % 2:
        problem = f"{geometry.samples} samples from {geometry.receivers} receivers leave half a word in the FIFO"
        yield Finding("error", None, problem, "take an even count")
    frame_samples, read_per_s = geometry.loops * geometry.receivers * geometry.samples, reg.FASTEST_SPI_HZ / reg.BITS
    mbit_per_s = round(reg.BITS * frame_samples / geometry.frame_period_s / 1e6, 1)
    yield from limit(None, "the data rate", mbit_per_s, " Mbit/s", (0, _BUSIEST_SPI * reg.FASTEST_SPI_HZ / 1e6), mend)
    unread = round(frame_samples - _BUSIEST_SPI * read_per_s * geometry.loops * geometry.loop_period_s)
    yield from limit(None, "a frame's backlog", max(unread, 0), " samples", (0, reg.FIFO_SAMPLES), mend)
    fifo_ms, least = round(1e3 * config.fifo_s, 1), (1e3 * LEAST_FIFO_S, NO_LIMIT)
    yield from limit(None, "the time until the FIFO overflows", fifo_ms, " ms", least, mend, sure=False)
