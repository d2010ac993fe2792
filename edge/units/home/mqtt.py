"""One connection to an MQTT broker. Each call waits for its answer, and nothing is ever sent a second time."""

import contextlib
import threading
from collections.abc import Iterator
from typing import Any

from ...extras import optional
from ...sources.files.text import read_text
from .settings import Mqtt

_KEEPALIVE_S = 20  # a broker that is silent for twice as long has gone
_POLL_S = 0.02
_PLAIN_PORT, _TLS_PORT = 1883, 8883


class LinkError(OSError):
    """The broker was reached, and then refused or went away."""


class Link:
    def __init__(self, client: Any, own_topic: str, abandoned: threading.Event) -> None:
        self._client, self._own_topic, self._abandoned = client, own_topic, abandoned
        self._refusal: str | None = None
        self._confirmed: int | None = None
        client.on_connect = self._note_refusal
        client.on_publish = client.on_unsubscribe = self._note_confirmation

    def _note_refusal(self, client: Any, data: Any, flags: Any, reason: Any, properties: Any) -> None:
        self._refusal = str(reason).lower() if reason.is_failure else None

    def _note_confirmation(self, client: Any, data: Any, number: int, *_: Any) -> None:
        self._confirmed = number

    def listen(self) -> None:
        """For a moment, which keeps the connection alive."""
        if self._client.loop(_POLL_S) or self._abandoned.is_set():
            raise LinkError(self._refusal or "it has stopped answering")

    def send(self, topic: str, payload: str, retain: bool = False) -> None:
        self._wait_for(self._client.publish(topic, payload, qos=1, retain=retain).mid)

    def hear_from_broker(self) -> None:
        """Giving up a subscription that was never made gets an answer, and nobody else notices."""
        self._wait_for(self._client.unsubscribe(self._own_topic)[1])

    def _wait_for(self, number: int | None) -> None:
        if number is None:
            raise LinkError("it has stopped answering")
        while self._confirmed != number:
            self.listen()


@contextlib.contextmanager
def connected(settings: Mqtt, availability_topic: str, abandoned: threading.Event) -> Iterator[Link]:
    """If the connection breaks, the broker says `offline` on that topic. Once `abandoned` is set, no call waits."""
    client = new_client(settings)
    client.will_set(availability_topic, "offline", qos=1, retain=True)
    link = Link(client, availability_topic, abandoned)
    usual_port = _TLS_PORT if settings.tls or settings.ca_file else _PLAIN_PORT
    try:
        client.connect(settings.host, settings.port or usual_port, _KEEPALIVE_S)
        while not client.is_connected():
            link.listen()
        yield link
        client.disconnect()
    finally:
        if remaining := client.socket():
            remaining.close()


def new_client(settings: Mqtt) -> Any:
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
    return client
