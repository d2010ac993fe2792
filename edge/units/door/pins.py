"""What a door unit drives: a relay, and a light and a buzzer for the visitor."""

import contextlib
import os
import sys
import tempfile
import threading
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...extras import optional
from ..home.settings import RelaySettings, SignalSettings

# Seconds on, seconds off, and how often; None goes on until the next signal.
_Pattern = tuple[float, float, int | None]
_LIGHT: dict[str, _Pattern] = {"stand still": (0.5, 0.5, None), "yes": (3, 0, 1), "no": (0.1, 0.1, 10)}
_BUZZER: dict[str, _Pattern] = {"stand still": (0.08, 0, 1), "yes": (0.08, 0.08, 2), "no": (0.8, 0, 1)}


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


def _output(pin: int, active_high: bool) -> Any:
    gpiozero = optional("gpiozero")
    try:
        with warnings.catch_warnings(), in_a_writable_folder():
            warnings.simplefilter("ignore")  # one for each pin library that it tries
            gpiozero.Device.ensure_pin_factory()
            _without_a_pulse(gpiozero.Device.pin_factory, pin)
            return gpiozero.DigitalOutputDevice(pin, active_high=active_high, initial_value=False)
    except gpiozero.GPIOZeroError as error:
        raise OSError(f"cannot drive GPIO {pin} ({error}); install lgpio and join the gpio group") from error


class Relay:
    """A timer releases it, so it does not depend on the main loop going on."""

    def __init__(self, settings: RelaySettings) -> None:
        self._output, self._open_s = _output(settings.pin, settings.active_high), settings.open_s
        self._timer = threading.Timer(0, self._output.off)

    def open(self) -> None:
        self._timer.cancel()
        self._timer = threading.Timer(self._open_s, self._output.off)
        self._output.on()
        self._timer.start()

    def lock(self) -> None:
        self._timer.cancel()
        self._output.off()

    def close(self) -> None:
        self.lock()
        self._output.close()


class Signals:
    def __init__(self, settings: SignalSettings) -> None:
        wired = ((settings.light_pin, _LIGHT), (settings.buzzer_pin, _BUZZER))
        self._outputs = [(_output(pin, settings.active_high), patterns) for pin, patterns in wired if pin is not None]

    def show(self, signal: str | None) -> None:
        """One of "stand still", "yes" and "no"; None for nothing."""
        for output, patterns in self._outputs:
            output.blink(*patterns[signal]) if signal else output.off()

    def close(self) -> None:
        for output, _ in self._outputs:
            output.close()
