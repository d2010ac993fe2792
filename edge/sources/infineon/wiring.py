"""From an address to a chip that has been reset and has answered, and the proof that its wires are sound."""

import contextlib
import math
import re
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from lifesign.firmware_cfg.bgt60.config import Bgt60Config
from lifesign.firmware_cfg.bgt60.registers import BITS, FASTEST_SPI_HZ, FIFO_SAMPLES
from lifesign.firmware_cfg.bgt60.settings import Settings, registers_for

from ... import gpio
from ..addresses import numbers_of, target_of
from . import bus
from .chip import ABOVE_THRESHOLD, SLOWER, Chip

_HAT_RESET_PIN = 12
_RESET_PULSE_S = 0.001
_CLOCK_MARGIN, _SLOWEST_MHZ = 3, 10  # a backlog then shrinks twice as fast as it grew
# One frame that holds the pattern's whole period, at the least power.
_TEST = Settings(61.02e9, 61.48e9, 1e6, 64, 64, 250e-6, 0.02, receivers=(1,), power=0)
_TEST_BURST_WORDS, _TEST_POLL_S, _TEST_POLLS = 1024, 0.01, 100


@dataclass(frozen=True)
class Wiring:
    node: Path
    reset_pin: int
    """0 for none."""
    mhz: int
    """0 for as fast as the configuration needs."""

    @staticmethod
    def of(address: str) -> "Wiring":
        target = target_of(address)
        is_bus = re.fullmatch(r"\d{1,3}\.\d{1,2}", target, re.ASCII)
        if not (is_bus or target.startswith("/")):
            raise ValueError(f"{target!r} is no bus and chip select; give them as in spi://0.0")
        given = numbers_of(address, reset=_HAT_RESET_PIN if is_bus else 0, mhz=0)
        if given["mhz"] > FASTEST_SPI_HZ / 1e6:
            raise ValueError(f"mhz is {given['mhz']}; the chip takes up to {FASTEST_SPI_HZ / 1e6:g}")
        return Wiring(Path(f"/dev/spidev{target}" if is_bus else target), given["reset"], given["mhz"])

    def suiting(self, config: Bgt60Config) -> "Wiring":
        filling_mhz = BITS * FIFO_SAMPLES / config.fifo_s / 1e6
        if 0 < self.mhz < filling_mhz:
            needed = f"this configuration fills the FIFO at {filling_mhz:.1f} Mbit/s"
            raise ValueError(f"mhz is {self.mhz}, and {needed}; raise it, or use fewer receivers")
        ample_mhz = min(max(math.ceil(_CLOCK_MARGIN * filling_mhz), _SLOWEST_MHZ), round(FASTEST_SPI_HZ / 1e6))
        return replace(self, mhz=self.mhz or ample_mhz)


@contextlib.contextmanager
def identified(wiring: Wiring) -> Iterator[int]:
    """The bus's file descriptor. It is claimed first, so that nobody's running radar is reset."""
    with bus.claimed(wiring.node) as descriptor, contextlib.ExitStack() as stack:
        undriven = ""
        try:
            if wiring.reset_pin:
                pin = stack.enter_context(contextlib.closing(gpio.output(wiring.reset_pin, active_high=False)))
                for change in (pin.on, pin.off):
                    change()
                    time.sleep(_RESET_PULSE_S)
        except OSError as error:  # a board that holds the pin high needs none of this
            undriven = f". The reset pin was not driven: {error}"
        try:
            Chip(descriptor, 1e6 * wiring.mhz).identify()
        except OSError as error:
            cause = f"the SPI bus failed ({error.strerror}); check the radar" if error.errno else error
            raise OSError(f"{cause}{undriven}") from error
        yield descriptor


def prove(wiring: Wiring) -> int:
    """The count of samples of the test pattern that came whole. Raises OSError if one did not."""
    from lifesign.kernels import FifoOrder

    count, data = _TEST.samples * _TEST.chirps, b""
    with identified(wiring) as descriptor:
        chip = Chip(descriptor, 1e6 * wiring.mhz)
        chip.start(registers_for(_TEST), _TEST_BURST_WORDS, is_test=True)
        for _ in range(_TEST_POLLS):
            time.sleep(_TEST_POLL_S)
            data += chip.burst(_TEST_BURST_WORDS) if chip.status() & ABOVE_THRESHOLD else b""
            if 8 * len(data) == BITS * count:
                break
        chip.stop()
    if 8 * len(data) != BITS * count:
        raise OSError("the chip answers, but gives no samples; check its power and its 80 MHz clock")
    found = FifoOrder(count, 1).unpack(np.frombuffer(data, np.uint8))[0, :, 0] + 2 ** (BITS - 1)
    if wrong := np.count_nonzero(found != list(_pattern(count))):
        raise OSError(f"{wrong} of {count} samples of the chip's test pattern are wrong at {wiring.mhz} MHz; {SLOWER}")
    return count


def _pattern(count: int) -> Iterator[int]:
    value = 1
    for _ in range(count):
        yield value
        value = value >> 1 | ((value ^ value >> 1 ^ value >> 2 ^ value >> 8) & 1) << BITS - 1
