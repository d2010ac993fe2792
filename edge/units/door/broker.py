"""Telling an MQTT broker what happens at the door. The unit subscribes to nothing, so nothing there can open it."""

import contextlib
import json
import logging
import re
import time
import zlib
from collections import deque
from pathlib import Path
from typing import Any

from ...extras import optional
from ...sources.files.text import read_text
from ...store.writing import write_whole
from .settings import Mqtt

log = logging.getLogger("lifesign")

EVENTS = ("ready", "fault", "admitted", "refused", "enrolled", "fall")
_HELD_EVENTS = 10_000
_CLOSING_S = 3


class Broker:
    """Each event waits as a file in `outbox` until the broker confirms it, so a restart loses none."""

    def __init__(self, settings: Mqtt, unit_name: str, outbox: Path) -> None:
        level = re.sub(r"[%/+#$\x00-\x1f\x7f-\x9f]", lambda match: f"%{ord(match[0]):02X}", unit_name)
        self._topic, self._outbox = f"{settings.topic}/{level}", outbox
        self._announcements = announcements(settings.discovery, unit_name, self._topic) if settings.discovery else {}
        self._availability, self._warned = "offline", False
        self._waiting: dict[int, Path] = {}
        self._confirmed: deque[int] = deque()
        self._last: Any = None
        self._client = client = _client(settings)
        client.will_set(f"{self._topic}/availability", "offline", qos=1, retain=True)
        client.on_connect = self._connected
        client.on_connect_fail = lambda *_: self._warn("it cannot be reached or trusted")
        client.on_publish = lambda client, data, number, *_: self._confirmed.append(number)
        held = sorted(outbox.glob("*.json"))
        self._count = max((int(path.stem) for path in held if path.stem.isdecimal()), default=0)
        for path in held:
            with contextlib.suppress(OSError, ValueError):
                self._send(dict(json.loads(path.read_bytes())), path)
        client.connect_async(settings.host, settings.port or (8883 if settings.tls or settings.ca_file else 1883), 20)
        client.loop_start()

    def _connected(self, client: Any, data: Any, flags: Any, reason: Any, properties: Any) -> None:
        if reason.is_failure:
            return self._warn(str(reason).lower())
        self._warned = False
        for topic, fields in self._announcements.items():
            client.publish(topic, json.dumps(fields), qos=1, retain=True)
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
        self.tidy()
        if len(self._waiting) >= _HELD_EVENTS:
            return  # the log still has it
        self._count += 1
        path = self._outbox / f"{self._count:012}.json"
        with contextlib.suppress(OSError):  # on a full disk it is held in memory alone
            self._outbox.mkdir(0o700, exist_ok=True)
            write_whole(path, json.dumps(event).encode())
        self._send(event, path)

    def _send(self, event: dict[str, Any], path: Path) -> None:
        if event.get("event") == "admitted":
            self._client.publish(f"{self._topic}/last_person", str(event.get("name")), qos=1, retain=True)
        self._waiting[self._client.publish(f"{self._topic}/event", json.dumps(event), qos=1).mid] = path

    def tidy(self) -> None:
        """Forget what the broker has confirmed."""
        while self._confirmed:
            if path := self._waiting.pop(self._confirmed.popleft(), None):
                with contextlib.suppress(OSError):
                    path.unlink()

    def close(self) -> None:
        self.set_available(False)
        deadline = time.monotonic() + _CLOSING_S
        with contextlib.suppress(RuntimeError, ValueError):
            if self._last:
                self._last.wait_for_publish(_CLOSING_S)
        while self._client.is_connected() and self._waiting and time.monotonic() < deadline:
            time.sleep(0.01)
            self.tidy()
        self._client.disconnect()
        self._client.loop_stop()
        self.tidy()


def _client(settings: Mqtt) -> Any:
    mqtt = optional("paho.mqtt.client")
    client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
    if settings.username:
        password = read_text(settings.password_file).strip("\n") if settings.password_file else settings.password
        client.username_pw_set(settings.username, password)
    if settings.tls or settings.ca_file:
        try:
            client.tls_set(settings.ca_file and str(settings.ca_file))
        except OSError as error:
            raise OSError(f"cannot read the certificate {settings.ca_file}; check ca_file") from error
    client.reconnect_delay_set(1, 10)
    return client


def announcements(prefix: str, unit_name: str, topic: str) -> dict[str, dict[str, Any]]:
    """By topic: Home Assistant's discovery messages. None has a command topic."""
    node = f"lifesign_{zlib.crc32(topic.encode()):08x}"
    device = {"identifiers": [node], "name": unit_name, "manufacturer": "lifesign", "model": "door unit"}
    while_online = {"availability_topic": f"{topic}/availability"}
    entities: dict[tuple[str, str], dict[str, Any]] = {
        ("event", "events"): {
            "name": "Events",
            "state_topic": f"{topic}/event",
            "event_types": list(EVENTS),
            "value_template": "{{ dict(value_json, event_type=value_json.event) | tojson }}",
            **while_online,
        },
        ("sensor", "last_person"): {"name": "Last person", "state_topic": f"{topic}/last_person", **while_online},
        ("binary_sensor", "online"): {
            "name": "Online",
            "state_topic": f"{topic}/availability",
            "device_class": "connectivity",
            "payload_on": "online",
            "payload_off": "offline",
        },
    }
    return {
        f"{prefix}/{kind}/{node}/{name}/config": fields | {"unique_id": f"{node}_{name}", "device": device}
        for (kind, name), fields in entities.items()
    }
