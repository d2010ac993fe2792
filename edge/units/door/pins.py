"""What a door unit drives: a relay, and a light and a buzzer for the visitor."""

import threading

from ... import gpio
from ..home.settings import RelaySettings, SignalSettings

# Seconds on, seconds off, and how often; None goes on until the next signal.
_Pattern = tuple[float, float, int | None]
_LIGHT: dict[str, _Pattern] = {"stand still": (0.5, 0.5, None), "yes": (3, 0, 1), "no": (0.1, 0.1, 10)}
_BUZZER: dict[str, _Pattern] = {"stand still": (0.08, 0, 1), "yes": (0.08, 0.08, 2), "no": (0.8, 0, 1)}


class Relay:
    """A timer releases it, so it does not depend on the main loop going on."""

    def __init__(self, settings: RelaySettings) -> None:
        self._output, self._open_s = gpio.output(settings.pin, settings.active_high), settings.open_s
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
        self._outputs = [
            (gpio.output(pin, settings.active_high), patterns) for pin, patterns in wired if pin is not None
        ]

    def show(self, signal: str | None) -> None:
        """One of "stand still", "yes" and "no"; None for nothing."""
        for output, patterns in self._outputs:
            output.blink(*patterns[signal]) if signal else output.off()

    def close(self) -> None:
        for output, _ in self._outputs:
            output.close()
