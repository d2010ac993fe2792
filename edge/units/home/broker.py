"""Telling an MQTT broker what happens. The unit subscribes to nothing, so nothing there can open a door."""

import contextlib
import json
import logging
import math
import re
import threading
import time
import zlib
from collections import deque
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...store.writing import write_whole
from .mqtt import Link, LinkError, connected, new_client
from .settings import Mqtt

log = logging.getLogger("lifesign")

PRESENT_S = 3.0
"""An older event is late. By then the relay, as it is set by default, has locked again."""
_HELD_EVENTS = 10_000
_CLOSING_S = 3.0
_RETRY_S = 2.0
REJOINING_S = 15.0
"""Home Assistant tries a lost broker every 10 s, and misses what comes sooner. So after an outage, alarms wait."""
_ALARMS = ("fall", "still_down")


@dataclass(frozen=True)
class Face:
    """What Home Assistant is shown of a kind of unit."""

    model: str
    events: tuple[str, ...]
    states: dict[tuple[str, str], dict[str, str]]
    """By the kind of entity and the level of its topic."""


_LAST_FALL = {("sensor", "last_fall"): {"name": "Last fall", "device_class": "timestamp"}}
DOOR = Face(
    "door unit",
    ("ready", "fault", "admitted", "admitted_earlier", "refused", "held", "enrolled", "fall"),
    {("sensor", "last_person"): {"name": "Last person"}},
)
DOOR_WITH_FALLS = replace(DOOR, states=DOOR.states | _LAST_FALL)
ROOM = Face(
    "room unit",
    ("ready", "fault", "present", "absent", "fall", "still_down", "got_up"),
    {
        ("binary_sensor", "occupancy"): {"name": "Occupancy", "device_class": "occupancy"},
        ("sensor", "people"): {"name": "People", "state_class": "measurement"},
        ("sensor", "breathing"): {"name": "Breathing rate", "unit_of_measurement": "breaths/min"},
        ("binary_sensor", "fall"): {"name": "Fall", "device_class": "safety"},
    }
    | _LAST_FALL,
)


@dataclass(frozen=True)
class _Held:
    event: dict[str, Any]
    path: Path
    happened_at: float
    """On the monotonic clock, since a Pi's calendar jumps. Minus infinity for an event of an earlier run."""

    @property
    def is_late(self) -> bool:
        return time.monotonic() - self.happened_at > PRESENT_S


def as_late(event: dict[str, Any]) -> dict[str, Any]:
    """An admission gets another name too, so that a rule which knows nothing of `late` does not act on it."""
    renamed = {"event": "admitted_earlier"} if event.get("event") == "admitted" else {}
    return event | renamed | {"late": True}


class Broker:
    """Each event waits as a file in `outbox` until the broker confirms it, so a restart loses none.

    Whether it is late is settled as it leaves, and anew on each connection.
    """

    def __init__(self, settings: Mqtt, unit_name: str, outbox: Path, face: Face = DOOR) -> None:
        level = re.sub(r"[%/+#$\x00-\x1f\x7f-\x9f]", lambda match: f"%{ord(match[0]):02X}", unit_name)
        self._settings, self._topic, self._outbox = settings, f"{settings.topic}/{level}", outbox
        self._announcements = announcements(settings.discovery, unit_name, self._topic, face)
        self._states: dict[str, str] = {}
        self._availability, self._warned = "offline", False
        self._closing, self._abandoned = threading.Event(), threading.Event()
        new_client(settings)  # a missing password or certificate stops the unit now
        paths = sorted(outbox.glob("*.json"))
        self._count = max((int(path.stem) for path in paths if path.stem.isdecimal()), default=0)
        self._held = deque[_Held]()
        for path in paths:
            with contextlib.suppress(OSError, ValueError, TypeError):
                self._held.append(_Held(dict(json.loads(path.read_bytes())), path, -math.inf))
        self._was_cut_off = bool(self._held)
        self._sender = threading.Thread(target=self._keep_sending, daemon=True)
        self._sender.start()

    def set_available(self, available: bool) -> None:
        self._availability = "online" if available else "offline"

    def set_states(self, states: dict[str, object]) -> None:
        """By the level of their topics. The broker retains them, for whoever comes later."""
        words = {name: ("OFF", "ON")[each] if isinstance(each, bool) else str(each) for name, each in states.items()}
        self._states = self._states | words

    def publish(self, event: dict[str, Any]) -> None:
        if event.get("event") == "fall" and "time" in event:
            self.set_states({"last_fall": event["time"]})
        if len(self._held) >= _HELD_EVENTS:
            return  # the log still has it
        self._count += 1
        held = _Held(event, self._outbox / f"{self._count:012}.json", time.monotonic())
        with contextlib.suppress(OSError):  # on a full disk it is held in memory alone
            self._outbox.mkdir(0o700, exist_ok=True)
            write_whole(held.path, json.dumps(event).encode())
        self._held.append(held)

    def close(self) -> None:
        self.set_available(False)
        self._closing.set()
        self._sender.join(_CLOSING_S)
        self._abandoned.set()

    def _keep_sending(self) -> None:
        while True:
            try:
                with connected(self._settings, f"{self._topic}/availability", self._abandoned) as link:
                    return self._send_until_closed(link)
            except (OSError, ValueError) as error:
                cause = error if isinstance(error, LinkError) else "it cannot be reached or trusted"
                if not self._warned:
                    log.warning("the broker takes no events (%s); they are held; check [mqtt]", cause)
                self._warned = self._was_cut_off = True
            if self._closing.wait(_RETRY_S):
                return

    def _send_until_closed(self, link: Link) -> None:
        self._warned, told, retained = False, None, dict[str, str]()
        alarms_from = time.monotonic() + REJOINING_S * self._was_cut_off
        for topic, fields in self._announcements.items():
            link.send(topic, json.dumps(fields), retain=True)
        while True:
            is_closing = self._closing.is_set()
            is_due = self._held and (self._held[0].event.get("event") not in _ALARMS or time.monotonic() > alarms_from)
            if changed := next(iter(self._states.items() - retained.items()), None):
                link.send(f"{self._topic}/{changed[0]}", changed[1], retain=True)
                retained.update([changed])
            # Home Assistant heeds events only while the unit is online.
            elif told != self._availability and (self._availability == "online" or not is_due):
                told = self._availability
                link.send(f"{self._topic}/availability", told, retain=True)
            elif is_due:
                self._send(link, self._held[0])
                with contextlib.suppress(OSError):
                    self._held.popleft().path.unlink()
            elif is_closing:
                return
            else:
                link.listen()

    def _send(self, link: Link, held: _Held) -> None:
        if not held.is_late:
            link.hear_from_broker()  # a link that has stalled would deliver the message whenever it recovers
        event = as_late(held.event) if held.is_late else held.event
        link.send(f"{self._topic}/event", json.dumps(event))
        if event.get("event") == "admitted" and not held.is_late:
            link.send(f"{self._topic}/last_person", str(event.get("name")), retain=True)


def announcements(prefix: str, unit_name: str, topic: str, face: Face) -> dict[str, dict[str, Any]]:
    """By topic: Home Assistant's discovery messages. None has a command topic."""
    node = f"lifesign_{zlib.crc32(topic.encode()):08x}"
    device = {"identifiers": [node], "name": unit_name, "manufacturer": "lifesign", "model": face.model}
    while_online = {"availability_topic": f"{topic}/availability"}
    entities: dict[tuple[str, str], dict[str, Any]] = {
        ("event", "events"): {
            "name": "Events",
            "state_topic": f"{topic}/event",
            "event_types": list(face.events),
            "value_template": "{{ dict(value_json, event_type=value_json.event) | tojson }}",
            **while_online,
        },
        ("binary_sensor", "online"): {
            "name": "Online",
            "state_topic": f"{topic}/availability",
            "device_class": "connectivity",
            "payload_on": "online",
            "payload_off": "offline",
        },
    }
    entities |= {key: own | {"state_topic": f"{topic}/{key[1]}"} | while_online for key, own in face.states.items()}
    return {
        f"{prefix}/{kind}/{node}/{name}/config": fields | {"unique_id": f"{node}_{name}", "device": device}
        for (kind, name), fields in entities.items()
        if prefix
    }
