import contextlib
import json
import os
import shutil
import socket
import subprocess
import threading
from dataclasses import replace
from functools import cache

import gpiozero
import paho.mqtt.client as mqtt
import pytest
from gpiozero.pins.mock import MockFactory

from lifesign.edge.identity import Gallery, samples_of
from lifesign.edge.sim import simulate
from lifesign.edge.sources import Source
from lifesign.edge.store.writing import read_records
from lifesign.edge.units.door import unit as door
from lifesign.edge.units.door.devices import Broker
from lifesign.edge.units.door.settings import Mqtt, read_door_file
from lifesign.firmware_cfg import parse, preset

from support import wait_until, with_argument


def small_radar(name):
    """One receiver and few samples, so that the cached visits fit in memory."""
    text = with_argument(preset(f"{name}-18xx").text, "profileCfg", 9, 32 if name == "heart-sound" else 64)
    return parse(text.replace("channelCfg 15", "channelCfg 1"))


DOOR = small_radar("door")
UNIT = '[radar]\nsource = "dca1000://127.0.0.1:9"\n[relay]\npin = 17\nopen_s = 60\n'


@cache
def visit(person, seed=1, cfg=DOOR, **settings):
    return list(simulate("visits", cfg, who=str(person), seed=10 * person + seed, **settings).chunks)


@cache
def entries():
    return [
        (f"person {person}", "", sample)
        for person in (1, 2, 3, 4)
        for seed in (1, 2, 3)
        for sample in samples_of(visit(person, seed))
    ]


class Stop(KeyboardInterrupt):
    pass


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a unit on these streams, one each time that it opens a radar. Gives its events and the relay's states."""
    monkeypatch.setattr(gpiozero.Device, "pin_factory", MockFactory())
    monkeypatch.setattr(door, "RETRY_S", 0)
    pin = gpiozero.Device.pin_factory.pin(17)

    def call(*streams, settings="", tables="", enrol=True):
        if enrol:
            Gallery(tmp_path / "people.db").add(entries())
        (tmp_path / "door.toml").write_text(settings + UNIT + tables)
        remaining, events = list(streams), []

        def opened(name, options):
            if not remaining:
                raise Stop
            return contextlib.nullcontext(Source(iter(remaining.pop(0)), live=True))

        monkeypatch.setattr(door, "open_source", opened)
        with pytest.raises(Stop):
            door.Door(
                read_door_file(tmp_path / "door.toml"), lambda event: events.append(event | {"relay": pin.state})
            ).run()
        assert not pin.state
        return [event for event in events if event["event"] != "ready"][:-1], sum(state.state for state in pin.states)

    return call


def test_a_member_is_admitted_and_a_stranger_is_not(run, tmp_path):
    # The members repeat an enrolled visit, so that all three lie 1.6 deviations or more from the threshold.
    # How often a new visit is admitted is a rate, and test_identity.py has it.
    events, openings = run(visit(1) + visit(9) + visit(2))
    assert [(event["event"], event["name"]) for event in events] == [
        ("admitted", "person 1"),
        ("refused", None),
        ("admitted", "person 2"),
    ]
    assert openings == 2
    assert [record["event"] for record in read_records(tmp_path / "door.jsonl")] == [
        "ready",
        "admitted",
        "refused",
        "admitted",
        "fault",
    ]


def test_two_radars(run, tmp_path):
    heart, gait = (small_radar(name) for name in ("heart-sound", "gait"))
    Gallery(tmp_path / "people.db").add(
        (f"person {person}", "", sample)
        for person in (1, 2)
        for seed in (1, 2)
        for cfg in (heart, gait)
        for sample in samples_of(visit(person, seed, cfg))
    )
    events, _ = run(
        visit(1, 2, heart), visit(1, 2, gait), tables='[gait_radar]\nsource = "dca1000://127.0.0.1:9"\n', enrol=False
    )
    assert [(event["name"], event["traits"]) for event in events] == [("person 1", ["gait", "heart"])]


def with_a_lost_frame(chunks):
    return [replace(chunk, whole=chunk.whole & (index != 24)) for index, chunk in enumerate(chunks)]


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: visit(1, follower=1), "second person"),
        (lambda: with_a_lost_frame(visit(1)), "frames were lost"),
        (lambda: visit(1)[14:], "no walk"),
        (lambda: visit(1)[:22] + list(simulate("empty", DOOR, seconds=12).chunks), "no heart sounds"),
    ],
)
def test_it_stays_locked(run, make, words):
    events, openings = run(make())
    assert (openings, [event["event"] for event in events]) == (0, ["refused"])
    assert words in events[0]["reason"]


def test_an_empty_gallery_a_damaged_one_and_a_log_that_cannot_be_written(run, tmp_path):
    assert run(visit(1), enrol=False)[0][0]["reason"] == "nobody is enrolled"
    events, openings = run(visit(1), settings='log = "/dev/full"\n')
    assert (openings, events[0]["reason"]) == (0, "the log cannot be written")

    def damaging():
        (tmp_path / "people.db").write_bytes(b"x" * 5000)
        yield from visit(1)

    events, openings = run(damaging(), enrol=False)
    assert openings == 0
    assert "damaged" in events[0]["reason"]


def test_a_dead_radar_locks_the_door_at_once_and_it_recovers(run):
    def dying():
        yield from visit(1)
        raise TimeoutError("the card stopped sending")

    events, openings = run(dying(), visit(2))
    assert [(event["event"], event["relay"]) for event in events] == [
        ("admitted", False),
        ("fault", False),
        ("admitted", False),
    ]
    assert openings == 2


def test_with_a_badge_the_claimed_name_is_verified(run, tmp_path):
    os.mkfifo(tmp_path / "reader")

    def showing(code):
        (tmp_path / "reader").write_text(f"{code}\r\n")
        yield from visit(1)

    def visits():
        yield from showing("11")
        yield from showing("22")
        yield from visit(1)

    events, _ = run(visits(), tables='[badge]\nreader = "reader"\nnames = { 11 = "person 1", 22 = "person 2" }\n')
    assert [(event["badge"], event["reason"]) for event in events] == [
        ("person 1", None),
        ("person 2", "no match"),
        (None, "no known badge was shown"),
    ]


def test_falls_are_reported(run):
    scenes = (simulate("empty", DOOR, seconds=4), simulate("fall", DOOR), simulate("empty", DOOR, seconds=4))
    events, _ = run(
        (chunk for scene in scenes for chunk in scene.chunks), settings="report_falls = true\n", enrol=False
    )
    assert [event["event"] for event in events] == ["fall"]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ('galery = "x"', "did you mean 'gallery'"),
        ("strangers = 4", "give 1e-06 to 0.5"),
        ('report_falls = "no"', "true or false"),
        ("version = 2", "newer lifesign"),
    ],
)
def test_a_wrong_setting_is_named(cli, tmp_path, line, words):
    (tmp_path / "door.toml").write_text(f"{line}\n{UNIT}")
    assert words in cli("door", "door.toml", status=2).err


MOSQUITTO = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")


@pytest.mark.skipif(not MOSQUITTO and not os.environ.get("CI"), reason="Mosquitto is not installed")
def test_a_real_broker_with_password_and_tls_gets_what_was_held(tmp_path):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    key, cert, passwords = (str(tmp_path / name) for name in ("key.pem", "cert.pem", "passwords"))
    certify = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*certify.split(), "-keyout", key, "-out", cert], check=True, capture_output=True)
    subprocess.run(["mosquitto_passwd", "-c", "-b", passwords, "door", "secret"], check=True, capture_output=True)
    lines = [
        f"listener {port} 127.0.0.1",
        f"certfile {cert}",
        f"keyfile {key}",
        f"password_file {passwords}",
        "user root",
    ]
    (tmp_path / "broker.conf").write_text(
        "\n".join([*lines, "persistence true", f"persistence_location {tmp_path}/", ""])
    )

    @contextlib.contextmanager
    def mosquitto():
        with subprocess.Popen([MOSQUITTO, "-c", tmp_path / "broker.conf"], stderr=subprocess.DEVNULL) as server:
            try:
                yield
            finally:
                server.terminate()

    heard, subscribed = [], threading.Event()
    listener = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2, "listener", clean_session=False)
    listener.username_pw_set("door", "secret")
    listener.tls_set(cert)
    listener.on_connect = lambda *_: listener.subscribe("lifesign/#", 1)
    listener.on_subscribe = lambda *_: subscribed.set()
    listener.on_message = lambda _, __, message: heard.append((message.topic, message.payload.decode()))
    listener.reconnect_delay_set(1, 1)
    listener.connect_async("127.0.0.1", port)
    listener.loop_start()
    topic = "lifesign/A%2FB %23%2B"
    with mosquitto():
        assert subscribed.wait(30)
        broker = Broker(Mqtt("127.0.0.1", port, username="door", password="secret", tls=True, ca_file=cert), "A/B #+")
        broker.set_available(True)
        wait_until(lambda: (f"{topic}/availability", "online") in heard)
    for number in range(3):
        broker.publish({"number": number})
    with mosquitto():
        wait_until(lambda: len({payload for name, payload in heard if name == f"{topic}/event"}) == 3)
        broker.close()
        wait_until(lambda: heard[-1] == (f"{topic}/availability", "offline"))
    listener.loop_stop()
    assert list(dict.fromkeys(json.loads(payload)["number"] for name, payload in heard if name.endswith("event"))) == [
        0,
        1,
        2,
    ]
