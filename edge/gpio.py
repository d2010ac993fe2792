"""Driving a pin of a Raspberry Pi."""

import contextlib
import os
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .extras import optional


@contextlib.contextmanager
def in_a_writable_folder() -> Iterator[None]:
    """Importing lgpio makes a file in the working folder, which a service may be unable to write."""
    before = Path.cwd()
    if os.access(before, os.W_OK):
        yield
        return
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        try:
            yield
        finally:
            os.chdir(before)


def _without_a_pulse(factory: Any, number: int) -> None:
    """Through lgpio, gpiozero claims an output at 0 and then sets its level, which pulses an active-low relay."""
    if type(factory).__name__ == "LGPIOFactory":
        claim = sys.modules["lgpio"].gpio_claim_output
        factory.pin(number).output_with_state = lambda state: claim(factory._handle, number, int(state))


def output(pin: int, active_high: bool) -> Any:
    gpiozero = optional("gpiozero")
    try:
        with warnings.catch_warnings(), in_a_writable_folder():
            warnings.simplefilter("ignore")  # one for each pin library that it tries
            gpiozero.Device.ensure_pin_factory()
            _without_a_pulse(gpiozero.Device.pin_factory, pin)
            return gpiozero.DigitalOutputDevice(pin, active_high=active_high, initial_value=False)
    except gpiozero.GPIOZeroError as error:
        raise OSError(f"cannot drive GPIO {pin} ({error}); install lgpio and join the gpio group") from error
