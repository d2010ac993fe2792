"""The door's events, through a real Mosquitto with a password and TLS."""

import contextlib
import json
import os
import shutil
import signal
import socket
import subprocess
import threading
from dataclasses import replace

import paho.mqtt.client as mqtt
import pytest

from lifesign.edge.sim.devices.ports import reserve_port
from lifesign.edge.units.home import broker as module
from lifesign.edge.units.home.broker import Broker
from lifesign.edge.units.home.mqtt import Link
from lifesign.edge.units.home.settings import Mqtt

from support import ROOT, wait_until

MOSQUITTO = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
pytestmark = [
    pytest.mark.skipif(not MOSQUITTO and not os.environ.get("CI"), reason="Mosquitto is not installed"),
    pytest.mark.slow,
]
NAME, TOPIC = "A/B #+", "lifesign/A%2FB %23%2B"
ADMITTED, FALL = {"event": "admitted", "name": "Zoë"}, {"event": "fall"}
LATE = [{"event": "admitted_earlier", "name": "Zoë", "late": True}, {"event": "fall", "late": True}]


class Home:
    """A broker, and a listener for which it keeps messages."""

    def __init__(self, folder, port):
        key, cert, passwords = (str(folder / name) for name in ("key.pem", "cert.pem", "passwords"))
        certify = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
        subprocess.run([*certify.split(), "-keyout", key, "-out", cert], check=True, capture_output=True)
        subprocess.run(["mosquitto_passwd", "-c", "-b", passwords, "door", "secret"], check=True, capture_output=True)
        self.conf, self.outbox = folder / "broker.conf", folder / "outbox"
        self.conf.write_text(
            f"listener {port} 127.0.0.1\ncertfile {cert}\nkeyfile {key}\npassword_file {passwords}\n"
            f"user root\npersistence true\npersistence_location {folder}/\n"
        )
        self.settings = Mqtt("127.0.0.1", port, username="door", password="secret", tls=True, ca_file=cert)
        self.heard, subscribed = [], threading.Event()
        self.listener = listener = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2, "listener", clean_session=False)
        listener.username_pw_set("door", "secret")
        listener.tls_set(cert)
        listener.on_connect = lambda *_: listener.subscribe("#", 1)
        listener.on_subscribe = lambda *_: subscribed.set()
        listener.on_message = lambda _, __, message: self.heard.append((message.topic, message.payload.decode()))
        listener.reconnect_delay_set(1, 1)
        listener.connect_async("127.0.0.1", port)
        self.start()
        listener.loop_start()
        wait_until(subscribed.is_set)

    def start(self):
        self.server = subprocess.Popen([MOSQUITTO, "-c", self.conf], stderr=subprocess.DEVNULL)

    def stop(self):
        self.server.terminate()
        self.server.send_signal(signal.SIGCONT)
        self.server.wait()

    def unit(self, **settings):
        unit = Broker(replace(self.settings, **settings), NAME, self.outbox)
        unit.set_available(True)
        return contextlib.closing(unit)

    def on(self, level):
        """Without repeats, which MQTT allows."""
        return list(dict.fromkeys(payload for topic, payload in self.heard if topic == f"{TOPIC}/{level}"))

    def events(self, count):
        wait_until(lambda: len(self.on("event")) >= count)
        return [json.loads(payload) for payload in self.on("event")]


@pytest.fixture
def home(tmp_path, monkeypatch):
    """No event is late until the test says that time has passed."""
    monkeypatch.setattr(module, "PRESENT_S", 3600)
    monkeypatch.setattr(module, "_CLOSING_S", 60)
    monkeypatch.setattr(module, "_RETRY_S", 0.1)
    monkeypatch.setattr(module, "REJOINING_S", 0)
    with reserve_port(socket.SOCK_STREAM) as reserved:
        home = Home(tmp_path, reserved.getsockname()[1])
        home.let_time_pass = lambda: monkeypatch.setattr(module, "PRESENT_S", 0)
        yield home
        home.stop()
        home.listener.loop_stop()


def test_present_events_and_what_home_assistant_is_told(home):
    with home.unit() as unit:
        wait_until(lambda: "online" in home.on("availability"))
        unit.publish(ADMITTED)
        unit.publish(FALL)
    wait_until(lambda: home.heard[-1] == (f"{TOPIC}/availability", "offline"))
    assert (home.events(2), home.on("last_person")) == ([ADMITTED, FALL], ["Zoë"])
    assert not list(home.outbox.iterdir())
    announced = {
        topic.split("/")[1]: json.loads(payload) for topic, payload in home.heard if topic.startswith("homeassistant/")
    }
    assert {kind: fields["state_topic"].removeprefix(TOPIC) for kind, fields in announced.items()} == {
        "event": "/event",
        "sensor": "/last_person",
        "binary_sensor": "/availability",
    }
    assert {event["event"] for event in (ADMITTED, *LATE)} <= set(announced["event"]["event_types"])
    assert not any("command" in key for fields in announced.values() for key in fields)


def test_what_waited_for_a_broker_that_was_away_is_late(home):
    with home.unit() as unit:
        wait_until(lambda: "online" in home.on("availability"))
        home.stop()
        unit.publish(ADMITTED)
        unit.publish(FALL)
        home.let_time_pass()
        home.start()
        assert home.events(2) == LATE
    assert not home.on("last_person")


def test_after_an_outage_a_fall_waits_for_home_assistant_and_is_retained_meanwhile(home, monkeypatch):
    monkeypatch.setattr(module, "REJOINING_S", 3600)
    fall = FALL | {"time": "2026-01-02T03:04:05+00:00"}
    with home.unit() as unit:
        wait_until(lambda: "online" in home.on("availability"))
        home.stop()
        wait_until(lambda: unit._was_cut_off)
        unit.publish(ADMITTED)
        unit.publish(fall)
        home.start()
        wait_until(lambda: home.on("last_fall") == [fall["time"]])
        assert home.events(1) == [ADMITTED]
    assert len(home.on("event")) == len(list(home.outbox.iterdir())) == 1
    monkeypatch.setattr(module, "REJOINING_S", 0.5)
    with home.unit():
        assert home.events(2)[1] == fall | {"late": True}


def test_what_home_assistant_is_told_of_a_room(home, cli, tmp_path):
    mqtt = f'host = "127.0.0.1"\nport = {home.settings.port}\nusername = "door"\npassword = "secret"\n'
    radar = 'source = "sim://story?acts=walk,fall,wait,wait,wait,wait"\n'
    (tmp_path / "room.toml").write_text(f'name = "{NAME}"\n[radar]\n{radar}[mqtt]\n{mqtt}ca_file = "cert.pem"\n')
    cli("room", "room.toml")
    assert [event["event"] for event in home.events(3)] == ["ready", "present", "fall"]
    announced = {json.loads(text)["state_topic"] for topic, text in home.heard if topic.startswith("homeassistant/")}
    latest = dict(home.heard)
    assert announced <= latest.keys()
    levels = ("occupancy", "people", "fall", "breathing")
    assert [latest[f"{TOPIC}/{level}"] for level in levels] == ["ON", "1", "ON", "None"]


def test_what_waited_for_a_broker_that_hung_is_late(home, monkeypatch):
    is_waiting, wait_for = threading.Event(), Link._wait_for
    with home.unit() as unit:
        unit.publish({"event": "ready"})
        wait_until(lambda: not list(home.outbox.glob("*.json")) and "online" in home.on("availability"))
        home.server.send_signal(signal.SIGSTOP)
        os.waitpid(home.server.pid, os.WUNTRACED)
        monkeypatch.setattr(Link, "_wait_for", lambda *arguments: (is_waiting.set(), wait_for(*arguments)))
        unit.publish(ADMITTED)
        unit.publish(FALL)
        wait_until(is_waiting.is_set)
        home.let_time_pass()
        home.server.send_signal(signal.SIGCONT)
        assert home.events(3)[1:] == LATE
    assert not home.on("last_person")


def test_a_wrong_password_is_named_and_what_an_earlier_run_held_is_late(home, monkeypatch):
    warnings = []
    monkeypatch.setattr(module.log, "warning", lambda *words: warnings.append(words[1]))
    with home.unit(password="wrong") as unit:
        unit.publish(ADMITTED)
        unit.publish(FALL)
        wait_until(lambda: warnings)
    assert [str(cause) for cause in warnings] == ["not authorized"]
    with home.unit() as unit:
        unit.publish(ADMITTED | {"name": "Ada"})
        assert home.events(3) == [*LATE, ADMITTED | {"name": "Ada"}]
        wait_until(lambda: home.on("last_person"))
    assert home.on("last_person") == ["Ada"]


def test_a_released_outbox_is_sent_whole(home):
    shutil.copytree(ROOT / "tests/fixtures/efff2b0/outbox", home.outbox)
    stored = [json.loads(path.read_bytes()) for path in sorted(home.outbox.iterdir())]
    with home.unit():
        sent = home.events(3)
    assert [event["event"] for event in sent] == ["ready", "admitted_earlier", "refused"]
    assert sent == [old | {"event": new["event"], "late": True} for old, new in zip(stored, sent, strict=True)]
