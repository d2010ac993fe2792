"""Against the stand-ins, on real pseudo-terminals and loopback UDP."""

import json
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest

from lifesign.edge.signals import Frames
from lifesign.edge.sim import simulate
from lifesign.edge.sim.devices import card as card_stand_in
from lifesign.edge.sim.devices.board import Board
from lifesign.edge.sim.devices.board_output import lvds_words
from lifesign.edge.sim.devices.bootloader import Bootloader
from lifesign.edge.sim.devices.card import Card
from lifesign.edge.sources import SourceOptions, open_source
from lifesign.edge.sources.ti import console, dca1000, uart
from lifesign.firmware_cfg import design, parse, preset
from lifesign.tools.flashing import bootloader

from support import start, wait_until

VITAL = "vital-signs-68xx"


@pytest.fixture
def impatient(monkeypatch):
    for module, names in (
        (console, ["START_S"]),
        (uart, ["SILENCE_S"]),
        (dca1000, ["FIRST_DATA_S"]),
        (bootloader, ["CONNECT_S"]),
    ):
        for name in names:
            monkeypatch.setattr(module, name, 1.0)


@pytest.mark.parametrize("faults", [(), ("junk",), ("modem",), ("running",)])
def test_flashing_a_configuration(cli, faults):
    with Board(faults=faults) as board:
        assert "SDK 03.05" in cli("cfg", "flash", VITAL, "--port", board.commands.name).out
        assert board.running
        assert board.heard[board.heard.index("sensorStop") :] == [str(command) for command in preset(VITAL).commands]


@pytest.mark.parametrize(
    ("device", "sdk"), [("xWR14xx", (2, 1)), ("xWR16xx", (2, 0)), ("xWR16xx", (3, 6)), ("xWR18xx", (3, 2))]
)
def test_designs_start_on_every_demo(cli, device, sdk):
    wishes = ("--range", 6, "--resolution", 0.1, "--speed", 3, "--frame-rate", 10)
    cli("cfg", "design", "--device", device, "--sdk", f"{sdk[0]}.{sdk[1]}", *wishes, "-o", "own.cfg")
    with Board(device, sdk) as board:
        row = cli(
            "info",
            f"uart://{board.data.name}",
            "--cfg",
            "own.cfg",
            "--port",
            board.commands.name,
            "--seconds",
            0.5,
            "--json",
        ).row
        assert row["frames"] == 5
        assert 0 < row["median_range_m"] < 5
        assert not board.running


@pytest.mark.parametrize(
    ("board", "arguments", "words"),
    [
        ({"platform": "xWR14xx", "sdk": (2, 1)}, ["vital-signs-18xx"], "SDK 3 or 16xx syntax"),
        ({"sdk": (3, 2)}, [VITAL], "calibData, which came with SDK 3.5"),
        ({"sdk": (3, 2)}, [VITAL, "--unchecked"], "does not know `calibData`"),
        ({"platform": "xWR14xx", "sdk": (2, 1)}, [VITAL, "--unchecked"], "Invalid usage"),
        ({"faults": ["exception"]}, [VITAL], "reset the board"),
        ({"faults": ["silent"]}, [VITAL], "is silent"),
    ],
)
def test_each_refusal_names_its_cause(cli, impatient, board, arguments, words):
    with Board(**board) as radar:
        message = cli("cfg", "flash", *arguments, "--port", radar.commands.name, status=2).err
    assert words in message.splitlines()[-1]


def test_changing_the_channels_asks_for_a_reset(cli, tmp_path):
    (tmp_path / "two.cfg").write_text(preset(VITAL).text.replace("channelCfg 15", "channelCfg 3"))
    with Board() as board:
        cli("cfg", "flash", VITAL, "--port", board.commands.name)
        assert "reset the board" in cli("cfg", "flash", "two.cfg", "--port", board.commands.name, status=2).err


def test_swapped_and_busy_ports(cli, impatient):
    with Board() as board:
        assert "swapped" in cli("cfg", "flash", VITAL, "--port", board.data.name, status=2).err
        assert "swapped" in cli("info", f"uart://{board.commands.name}", status=2).err
        with console.open_port(board.commands.name):
            assert "busy" in cli("cfg", "flash", VITAL, "--port", board.commands.name, status=2).err


def test_the_command_port_is_found_by_its_usb_identity(monkeypatch):
    def port(name, description, vid=0x0451):
        return type(
            "Port",
            (),
            {
                "device": name,
                "description": description,
                "vid": vid,
                "pid": 0xBEF3,
                "serial_number": "R1",
                "interface": None,
                "location": None,
            },
        )

    ports = [
        port("COM3", "XDS110 Class Auxiliary Data Port"),
        port("COM10", "XDS110 Class Application/User UART"),
        port("COM1", "Modem", 1),
    ]
    monkeypatch.setattr(console.list_ports, "comports", lambda: ports)
    assert console.radar_ports() == [("COM10", "COM3")]


def test_flashing_imports_no_numba():
    script = (
        "import sys; from lifesign.tools.cli import run; run(['cfg', 'flash', 'gait-18xx', '--dry-run']);"
        "print('numba' in sys.modules, 'termios' in vars(sys.modules['lifesign.edge.sources.ti.console']))"
    )
    lines = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout.splitlines()
    assert lines[-2:] == ["sensorStart", "False False"]


def test_a_cable_pulled_mid_run_keeps_what_came(cli, tmp_path):
    with Board() as board:
        threading.Thread(target=lambda: (wait_until((tmp_path / "take.sigmf-data").exists), board.data.close())).start()
        message = cli(
            "record", f"uart://{board.data.name}", "--cfg", VITAL, "--port", board.commands.name, "-o", "take", status=2
        ).err
    assert "disconnected" in message
    assert cli("info", "take", "--json").row["frames"] > 0


def capture(faults, frames=6, **board):
    """Frames of 32,768 bytes are no whole number of packets, and the last packet comes 2 s late."""
    config = parse(preset(VITAL).text.replace(" 16 0 50 ", f" 16 {frames} 50 "))
    with Card(faults=faults) as card, Board(card=card, **board) as radar:
        with open_source(card.address, SourceOptions(cfg=config, port=radar.commands.name)) as source:
            chunks = list(source)
        assert [request[2] for request in card.heard] == [0x09, 0x03, 0x09, 0x0B, 0x05, 0x06]
        assert not radar.running
    sent = np.concatenate([next(simulate("breathing", config).chunks).adc])[:frames]
    return sent, np.concatenate([chunk.adc for chunk in chunks]), np.concatenate([chunk.whole for chunk in chunks])


def test_repeated_and_reordered_packets_and_status_messages_do_no_harm():
    sent, received, whole = capture(["repeat", "reorder", "status"])
    assert whole.all()
    assert np.array_equal(received, sent)


def test_lost_packets_mark_their_frames():
    sent, received, whole = capture(["lose"])
    assert whole.tolist() == [False, True, False, True, False, True]  # packets 10, 60 and 110
    assert np.array_equal(received[whole], sent[whole])


def test_a_card_that_sends_nothing_or_is_not_there(cli, impatient):
    with Card(faults=["mute"]) as card:
        assert "sees no LVDS data" in cli("info", card.address, "--cfg", VITAL, status=2).err
    assert "no reply from a DCA1000" in cli("info", card.address, "--cfg", VITAL, status=2).err


def test_raw_data_from_a_stock_1443_is_refused(cli, tmp_path):
    (tmp_path / "old.cfg").write_text(design("xWR14xx", 5, 0.1, 2, 10).text)
    with Card() as card, Board("xWR14xx", (2, 1), card=card) as board:
        assert (
            "cannot stream raw data"
            in cli("info", card.address, "--cfg", "old.cfg", "--port", board.commands.name, status=2).err
        )


def test_a_small_receive_buffer_warns(cli, impatient, monkeypatch):
    monkeypatch.setattr(dca1000, "enlarge_receive_buffer", lambda link: 4096)
    with Card(faults=["mute"]) as card:
        assert "net.core.rmem_max" in cli("info", card.address, "--cfg", VITAL, status=2).err


def test_a_slow_consumer_loses_whole_frames_and_keeps_the_time_base(monkeypatch):
    monkeypatch.setattr(dca1000, "_BACKLOG_BYTES", 1)
    monkeypatch.setattr(card_stand_in, "_HOLD_S", 600)
    config = preset(VITAL)
    wire = lvds_words(np.full(config.geometry.frame_shape, 7, np.int16), config)
    others = set(threading.enumerate())
    with Card() as card, open_source(card.address, SourceOptions(cfg=config)) as source:
        (receiver,) = (each for each in set(threading.enumerate()) - others if isinstance(each, dca1000._Receiver))
        chunks, received = iter(source), []

        def send_another():
            """Its first packet completes the frame before it, which is then kept or dropped."""
            before = receiver.frames.qsize() + receiver.dropped
            card.send(wire)
            wait_until(lambda: receiver.frames.qsize() + receiver.dropped > before)

        card.send(wire)
        for sent, taken in ((7, 2), (2, 7)):
            for _ in range(sent):
                send_another()
            received += [next(chunks) for _ in range(taken)]
    assert all(isinstance(chunk, Frames) for chunk in received)
    assert [bool(chunk.whole[0]) for chunk in received] == [True] * 2 + [False] * 5 + [True] * 2


def test_ctrl_c_stops_the_radar_and_keeps_the_recording(tmp_path):
    with Card() as card, Board(card=card) as board:
        child = start(
            "record", card.address, "--cfg", VITAL, "--port", board.commands.name, "-o", tmp_path / "take", "--json"
        )
        data = tmp_path / "take.sigmf-data"
        wait_until(lambda: data.exists() and data.stat().st_size > 100_000)
        child.send_signal(signal.SIGINT)
        out, err = child.communicate(timeout=30)
        assert (child.returncode, board.running, card.recording.is_set()) == (0, False, False), err
    assert json.loads(out)["duration_s"] > 0.1


def test_bootloader_packets_are_as_documented():
    assert bootloader.packet(0x20).hex() == "aa00032020"
    assert bootloader.packet(0x28, bytes([0, 0, 0, 2]) + bytes(8)).hex() == "aa000f2a2800000002" + "00" * 8


def test_flashing_firmware(cli, tmp_path, impatient):
    image = b"MSTR" + np.random.default_rng(0).bytes(5000)
    (tmp_path / "demo.bin").write_bytes(image)
    (tmp_path / "other.bin").write_bytes(image[4:])
    with Bootloader() as rom:
        assert "MSTR" in cli("firmware", "flash", "other.bin", "--port", rom.port.name, "--yes", status=2).err
        assert "--yes" in cli("firmware", "flash", "demo.bin", "--port", rom.port.name, status=2).err
        assert not rom.erased
        cli("firmware", "flash", "demo.bin", "--port", rom.port.name, "--yes")
        assert (rom.flash, rom.closed) == (image, True)
    with Bootloader(refuse_after_bytes=1000) as rom:
        assert "flash it again" in cli("firmware", "flash", "demo.bin", "--port", rom.port.name, "--yes", status=2).err
    with Board(faults=["silent"]) as board:
        assert (
            "SOP jumpers to 101"
            in cli("firmware", "flash", "demo.bin", "--port", board.commands.name, "--yes", status=2).err
        )


def test_doctor_gives_a_mend_for_what_is_amiss(cli):
    rows = {row["name"]: row for row in cli("doctor", "--json").rows}
    assert rows["model runtime"]["ok"]
    assert rows["kernel cache"]["ok"]
    assert all(row["ok"] or row["mend"] for row in rows.values())
