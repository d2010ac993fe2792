"""What a door unit is wired to: a relay, a broker and a badge reader."""

import collections
import contextlib
import json
import logging
import re
import sys
import threading
import time
import warnings
from pathlib import Path
from typing import Any

from ...extras import optional
from ...sources.files.text import read_text
from .settings import Badge, Mqtt, RelaySettings

log = logging.getLogger("lifesign")

_HELD_EVENTS = 10_000
_BADGE_S = 30.0


class Relay:
    """A timer releases it, so it does not depend on the main loop going on."""

    def __init__(self, settings: RelaySettings) -> None:
        gpiozero = optional("gpiozero")
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # one for each pin library that it tries
                self._output = gpiozero.OutputDevice(
                    settings.pin, active_high=settings.active_high, initial_value=False
                )
        except gpiozero.GPIOZeroError as error:
            raise OSError(
                f"cannot drive GPIO {settings.pin} ({error}); install lgpio and join the gpio group"
            ) from error
        self._open_s = settings.open_s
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


class Broker:
    """Publishes to TOPIC/UNIT/event and TOPIC/UNIT/availability. Events are held while the broker is away."""

    def __init__(self, settings: Mqtt, unit_name: str) -> None:
        mqtt = optional("paho.mqtt.client")
        level = re.sub(r"[%/+#$\x00-\x1f\x7f-\x9f]", lambda match: f"%{ord(match[0]):02X}", unit_name)
        self._topic, self._availability, self._warned = f"{settings.topic}/{level}", "offline", False
        self._client = client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
        if settings.username:
            password = read_text(settings.password_file).strip("\n") if settings.password_file else settings.password
            client.username_pw_set(settings.username, password)
        if settings.tls or settings.ca_file:
            try:
                client.tls_set(settings.ca_file and str(settings.ca_file))
            except OSError as error:
                raise OSError(f"cannot read the certificate {settings.ca_file}; check ca_file") from error
        client.will_set(f"{self._topic}/availability", "offline", qos=1, retain=True)
        client.max_queued_messages_set(_HELD_EVENTS)
        client.reconnect_delay_set(1, 10)
        client.on_connect, client.on_connect_fail = (
            self._connected,
            lambda *_: self._warn("it cannot be reached or trusted"),
        )
        self._last: Any = None
        client.connect_async(settings.host, settings.port or (8883 if settings.tls or settings.ca_file else 1883), 20)
        client.loop_start()

    def _connected(self, client: Any, data: Any, flags: Any, reason: Any, properties: Any) -> None:
        if reason.is_failure:
            self._warn(str(reason).lower())
        else:
            self._warned = False
            self.set_available(self._availability == "online")

    def _warn(self, cause: str) -> None:
        if not self._warned:
            log.warning("the broker takes no events (%s); they are held; check [mqtt]", cause)
        self._warned = True

    def set_available(self, available: bool) -> None:
        self._availability = "online" if available else "offline"
        if self._client.is_connected():
            self._last = self._client.publish(f"{self._topic}/availability", self._availability, qos=1, retain=True)

    def publish(self, event: dict[str, Any]) -> None:
        self._client.publish(f"{self._topic}/event", json.dumps(event), qos=1)

    def close(self) -> None:
        self.set_available(False)
        with contextlib.suppress(
            RuntimeError, ValueError
        ):  # messages are confirmed in order, so the last stands for all
            if self._last:
                self._last.wait_for_publish(3)
        self._client.disconnect()
        self._client.loop_stop()


class BadgeReader(threading.Thread):
    def __init__(self, settings: Badge, folder: Path) -> None:
        super().__init__(daemon=True)
        self._settings, self._path = settings, folder / settings.reader
        self._codes: collections.deque[tuple[float, str]] = collections.deque(maxlen=1)
        self.start()

    def run(self) -> None:
        while True:
            with contextlib.suppress(OSError), self._open() as lines:
                for line in iter(lambda: lines.readline(1024), b""):
                    if code := line.decode(errors="replace").strip(" \t\r\n\x02\x03"):
                        self._codes.append((time.monotonic(), code))
            if self._settings.reader == "-" or self._path.is_file():
                return
            time.sleep(0.2)  # unplugged, or a pipe between writers

    def _open(self) -> Any:
        return open(
            sys.stdin.fileno() if self._settings.reader == "-" else self._path,
            "rb",
            0,
            closefd=self._settings.reader != "-",
        )

    def claim(self) -> str | None:
        """The name on the last badge, if it was shown lately. Each showing counts once."""
        shown_at, code = self._codes.pop() if self._codes else (-_BADGE_S, "")
        if not code or time.monotonic() - shown_at > _BADGE_S:
            return None
        return self._settings.names.get(code) if self._settings.names else code
