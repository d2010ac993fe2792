"""What a door unit is wired to."""

import contextlib
import importlib
import json
import os
import shutil
import struct
import sys
import tempfile
from pathlib import Path
from unittest.mock import MagicMock

import gpiozero
import pytest

from lifesign.edge.sim.devices.terminal import Terminal
from lifesign.edge.units.door.badge import BadgeReader, codes_in
from lifesign.edge.units.door.pins import Relay
from lifesign.edge.units.home.history import sentences
from lifesign.edge.units.home.journal import latest_first
from lifesign.edge.units.home.settings import Badge, RelaySettings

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


def test_an_active_low_relay_is_never_driven_low_until_it_opens(monkeypatch):
    """Through gpiozero's own back end for lgpio."""
    lgpio, levels = MagicMock(error=OSError), []
    lgpio.gpio_claim_output = lambda handle, number, level=0: levels.append(level)
    lgpio.gpio_write = lambda handle, number, level: levels.append(int(level))
    lgpio.gpio_get_mode = lambda *_: 2 * bool(levels)
    monkeypatch.setitem(sys.modules, "lgpio", lgpio)
    back_end = importlib.import_module("gpiozero.pins.lgpio")
    monkeypatch.setattr(back_end.LGPIOFactory, "_get_revision", lambda self: 0xC03111)  # a Pi 4
    monkeypatch.setattr(gpiozero.Device, "pin_factory", back_end.LGPIOFactory(0))
    with contextlib.closing(Relay(RelaySettings(17, active_high=False))) as relay:
        assert levels == [1]
        relay.open()
    assert levels == [1, 0, 1]


def test_a_log_is_read_backwards_across_its_blocks_and_past_broken_lines(tmp_path):
    lines = [json.dumps({"time": "2026-01-02T03:04:05", "event": "fall", "number": n}) for n in range(3000)]
    (tmp_path / "log").write_text("\n".join([*lines[:9], "[1]", "x" * 200_000, *lines[9:], '{"time": "20']))
    assert [event["number"] for event in latest_first(tmp_path / "log")] == list(range(3000))[::-1]


@pytest.mark.parametrize(
    ("line", "shown"),
    [
        ("a.db is damaged; restore it, or name another --gallery", "A.db is damaged."),
        ("3% of the frames were lost; see `lifesign doctor`", "3% of the frames were lost."),
        ("no data from 10.0.0.2; check its cable; or give --port", "No data from 10.0.0.2. Check its cable."),
    ],
)
def test_a_page_leaves_out_what_only_a_terminal_can_do(line, shown):
    assert sentences(line) == shown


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
