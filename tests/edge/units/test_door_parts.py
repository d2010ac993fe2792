"""What a door unit is wired to."""

import contextlib
import json
import os
import shutil
import socket
import struct
import subprocess
import tempfile
import threading
from pathlib import Path

import paho.mqtt.client as mqtt
import pytest

from lifesign.edge.sim.devices.terminal import Terminal
from lifesign.edge.units.door.badge import BadgeReader, codes_in
from lifesign.edge.units.door.broker import Broker
from lifesign.edge.units.door.settings import Badge, Mqtt

from support import json_lines, start, wait_until


def shown(reader, show):
    """The name that the reader gives once it has taken up what `show` sends."""
    claims = []
    wait_until(lambda: (show(), claims.append(reader.claim())) and claims[-1].name)
    return claims[-1].name


@pytest.mark.parametrize("wire", [b"\x020A4711\r\n\x03", b"\x020A4711\x03", b"0A4711\r", b"\xff\x020A4711\n"])
def test_each_framing_gives_the_code_once(wire):
    assert list(codes_in(bytes([byte]) for byte in 2 * wire)) == ["0A4711"] * 2


def test_a_serial_reader_is_opened_raw_and_survives_unplugging(tmp_path):
    import termios

    with contextlib.closing(BadgeReader(Badge("reader", 19200, names={"4711": "Ada"}), tmp_path)) as reader:
        for _ in range(2):
            wait_until(lambda: "is missing" in str(reader.claim().problem))  # a code may still be on its way
            port = Terminal()
            (tmp_path / "reader").symlink_to(port.name)
            assert shown(reader, lambda port=port: port.write(b"\x024711\x03")) == "Ada"
            _, _, _, local_flags, speed, *_ = termios.tcgetattr(port._theirs)
            assert (local_flags & termios.ISIG, speed) == (0, termios.B19200)
            (tmp_path / "reader").unlink()
            port.close()


def test_a_reader_that_acts_as_a_keyboard(tmp_path):
    # Linux's codes for shift, A, 4, keypad 7 and Enter. Each press is followed by a report, type 0.
    presses = [(42, 1), (30, 1), (30, 0), (42, 0), (5, 1), (5, 2), (5, 0), (71, 1), (71, 0), (28, 1), (28, 0)]
    events = b"".join(struct.pack("llHHi", 0, 0, kind, key, state) for key, state in presses for kind in (1, 0))
    (tmp_path / "keys").write_bytes(events)
    assert shown(BadgeReader(Badge("keys", keyboard=True), tmp_path), lambda: None) == "A47"


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can act as another user")
def test_what_root_enrols_is_the_services_and_doctor_checks_as_that_user(cli):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        shutil.chown(folder, "nobody")
        (folder / "door.toml").write_text(
            '[radar]\nsource = "sim://visits"\ncfg = "door-18xx"\n[badge]\nreader = "gone"\n'
        )
        cli("enroll", "Ada", "sim://walk", "--gallery", folder / "people.db")

        def faults():
            out, err = start("doctor", folder / "door.toml", "--user", "nobody", "--json").communicate()
            assert json_lines(out)[0]["finding"] == "checking as nobody", err
            return [row["name"] for row in json_lines(out) if not row["ok"]]

        assert faults() == ["badge reader"]
        shutil.chown(folder / "people.db", "root")
        assert faults() == ["gallery", "badge reader"]


MOSQUITTO = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")


@pytest.mark.skipif(not MOSQUITTO and not os.environ.get("CI"), reason="Mosquitto is not installed")
@pytest.mark.slow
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
    listener.on_connect = lambda *_: listener.subscribe("#", 1)
    listener.on_subscribe = lambda *_: subscribed.set()
    listener.on_message = lambda _, __, message: heard.append((message.topic, message.payload.decode()))
    listener.reconnect_delay_set(1, 1)
    listener.connect_async("127.0.0.1", port)
    listener.loop_start()
    topic, outbox = "lifesign/A%2FB %23%2B", tmp_path / "outbox"
    with mosquitto():
        assert subscribed.wait(30)
        settings = Mqtt("127.0.0.1", port, username="door", password="secret", tls=True, ca_file=cert)
        broker = Broker(settings, "A/B #+", outbox)
        broker.set_available(True)
        wait_until(lambda: (f"{topic}/availability", "online") in heard)
    for number in range(3):
        broker.publish({"number": number, "event": "admitted", "name": f"Zoë {number}"})
        if number == 1:  # the unit is restarted while the broker is away
            broker.close()
            broker = Broker(settings, "A/B #+", outbox)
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
    assert not list(outbox.iterdir())
    assert [payload for name, payload in heard if name == f"{topic}/last_person"][-1] == "Zoë 2"
    announced = {
        name.split("/")[1]: json.loads(payload) for name, payload in heard if name.startswith("homeassistant/")
    }
    assert {kind: fields["state_topic"].removeprefix(topic) for kind, fields in announced.items()} == {
        "event": "/event",
        "sensor": "/last_person",
        "binary_sensor": "/availability",
    }
    assert not any("command" in key for fields in announced.values() for key in fields)
