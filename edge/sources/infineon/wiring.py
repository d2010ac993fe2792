"""A chip that has been reset, has answered, and has shown that its wires are sound."""

import contextlib
import time
from collections.abc import Iterator

import numpy as np

from lifesign.firmware_cfg.bgt60.registers import BITS
from lifesign.firmware_cfg.bgt60.settings import Settings, registers_for
from lifesign.kernels import FifoOrder

from ... import gpio
from . import bus
from .address import Wiring
from .chip import ABOVE_THRESHOLD, NO_CHIP, SLOWER, Chip

_RESET_PULSE_S = 0.001
# One frame that holds the pattern's whole period, at the least power.
_TEST = Settings(61.02e9, 61.48e9, 1e6, 64, 64, 250e-6, 0.02, receivers=(1,), power=0)
TEST_SAMPLES = _TEST.samples * _TEST.chirps
_TEST_BURST_WORDS, _TEST_POLL_S, _TEST_POLLS = 1024, 0.01, 100


@contextlib.contextmanager
def proven(wiring: Wiring) -> Iterator[int]:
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
            _test(Chip(descriptor, 1e6 * wiring.mhz), wiring.mhz)
        except OSError as error:
            cause = f"the SPI bus failed ({error.strerror}); check the radar" if error.errno else error
            raise OSError(f"{cause}{undriven if str(error) == NO_CHIP else ''}") from error
        yield descriptor


def _test(chip: Chip, mhz: int) -> None:
    """Samples carry no checksum, and wrong bits in them look like people."""
    count, data = TEST_SAMPLES, b""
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
    if wrong := np.count_nonzero((found[1:] != _next_in_pattern(found[:-1])) | (found[1:] == 0)):
        raise OSError(f"{wrong} of {count} samples of the chip's test pattern are wrong at {mhz} MHz; {SLOWER}")


def _next_in_pattern(values: np.ndarray) -> np.ndarray:
    feedback = (values ^ values >> 1 ^ values >> 2 ^ values >> 8) & 1
    return values >> 1 | feedback << BITS - 1
