"""The driver of the BGT60TR13C, against the stand-in."""

import json
import os
import shutil
import signal
import subprocess
from pathlib import Path

import gpiozero
import numpy as np
import pytest
from gpiozero.pins.mock import MockFactory

from lifesign.edge.signals import first_seconds
from lifesign.edge.sim import simulate
from lifesign.edge.sim.devices.spi_bus import SpiBus
from lifesign.edge.sources import SourceOptions, open_source
from lifesign.edge.sources.infineon import bus as node
from lifesign.edge.sources.infineon import reader
from lifesign.firmware_cfg import parse, preset

from support import json_lines, start, wait_until

SPEED = 8


def stand_in(scene="breathing", *faults, **settings):
    return SpiBus(scene, settings, faults, patience=SPEED)


def taken(address, seconds, cfg=None):
    with open_source(address, SourceOptions(cfg=cfg, seconds=seconds)) as source:
        chunks = list(source)
    return np.concatenate([each.adc for each in chunks]), np.concatenate([each.whole for each in chunks]), chunks[0]


def door_with(**changes):
    document = json.loads(preset("door-bgt60").text)
    document["device_config"]["fmcw_single_shape"] |= changes
    return parse(json.dumps(document))


@pytest.mark.parametrize("receivers", [[1, 2, 3], [2]])
def test_the_frames_are_the_scenes_and_the_chip_is_stopped_afterwards(receivers):
    config = door_with(rx_antennas=receivers)
    with stand_in() as bus:
        adc, whole, _ = taken(bus.address, 0.3, config)
        assert bus.chip.started_s is None
    sent = np.concatenate([each.adc for each in first_seconds(simulate("breathing", config).chunks, 0.3)])
    assert whole.all()
    assert np.abs(adc - sent).max() <= 1


@pytest.mark.parametrize(
    ("fault", "words"), [("absent", "no chip answers"), ("other", "BGT60UTR11"), ("noisy", "test pattern are wrong")]
)
def test_doctor_tells_each_fault_of_the_wiring(cli, fault, words):
    with stand_in("empty", fault) as bus:
        assert words in cli("doctor", bus.address, status=1).out
        if fault == "noisy":
            assert "came whole at 12 MHz" in cli("doctor", f"{bus.address}?mhz=12").out
        assert words in cli("detect", bus.address, status=2).err


@pytest.mark.parametrize(
    ("address", "words"),
    [
        ("spi://999.9", "spidev999.9"),
        ("spi://zero", "as in spi://0.0"),
        ("spi://999.9?mhz=80", "up to 50"),
        ("spi://999.9?mhz=5", "9.2 Mbit/s"),
        ("spi://999.9?pin=3", "reset"),
        ("spi:///no/such/chip", "stand-in"),
    ],
)
def test_a_wrong_address(cli, address, words):
    assert words in cli("info", address, status=2).err


@pytest.mark.parametrize(("present", "words"), [([], "SPI is switched off"), (["0.0", "0.1"], "spi://0.0, spi://0.1")])
def test_spi_that_is_off_is_told_from_a_wrong_bus(cli, monkeypatch, present, words):
    monkeypatch.setattr(node, "nodes", lambda: present)
    assert words in cli("info", "spi://999.9", status=2).err


def test_a_running_radar_is_not_reset_by_a_second_program(cli, monkeypatch):
    monkeypatch.setattr(gpiozero.Device, "pin_factory", MockFactory())
    pin = gpiozero.Device.pin_factory.pin(12)
    with stand_in() as bus, open_source(f"{bus.address}?reset=12") as source:
        assert [state.state for state in pin.states][-3:] == [True, False, True]
        pin.clear_states()
        assert "another program" in cli("doctor", f"{bus.address}?reset=12", status=1).out
        assert next(iter(source)).whole.all()
        assert len(pin.states) == 1


def test_the_relay_cannot_be_on_the_reset_pin(cli):
    Path("door.toml").write_text('[radar]\nsource = "spi://999.9"\n[relay]\npin = 12\n')
    assert "pin 12 resets the radar" in cli("door", "door.toml", status=2).err


def test_a_message_over_the_limit_is_refused():
    with stand_in() as bus, node.claimed(Path(bus.address.removeprefix("spi://"))) as descriptor:
        transfer = node.transfers_on(descriptor, 1e7)
        assert len(transfer(bytes(4096))) == 4096
        with pytest.raises(OSError, match="too long"):
            transfer(bytes(4097))


def test_a_full_backlog_drops_whole_frames_and_counts_them():
    out, into = os.pipe()
    outbox = reader.Outbox(into, 2)
    for frame in (b"a", b"b", b"c", b"d"):
        outbox.add(frame)
    outbox.send_all()
    outbox.add(b"e")
    outbox.send_all()
    records = np.frombuffer(os.read(out, 999), [("lost", "u8"), ("cause", "u8"), ("frame", "S1")])
    assert records[["lost", "frame"]].tolist() == [(0, b"a"), (0, b"b"), (2, b"e")]
    os.close(out), os.close(into)


@pytest.mark.slow
@pytest.mark.parametrize(("fault", "words"), [("overflow", "overflowed"), ("brown-out", "no samples")])
def test_a_stop_is_marked_as_a_gap_and_the_chip_goes_on(fault, words, caplog):
    with stand_in("breathing", fault) as bus:
        adc, whole, _ = taken(bus.address, 8)
    assert words in caplog.text
    assert whole[:90].all()
    assert whole[whole.argmin() :].any()
    assert np.abs(adc[whole] - adc[0]).max() < 80  # no frame is out of step


@pytest.mark.slow
def test_a_chip_that_goes_ends_the_recording_and_keeps_it(cli):
    with stand_in("breathing", "unplug") as bus:
        assert "no chip answers" in cli("record", bus.address, "-o", "take", "--seconds", 20, status=2).err
    assert 2.5 < cli("info", "take", "--json").row["duration_s"] < 3.1


@pytest.mark.slow
def test_reading_does_not_wait_for_the_interpreter():
    """With the whole command held, the chip's time still runs on, far past what a pipe holds."""
    with stand_in() as bus, start("info", bus.address, "--seconds", 25, "--json") as command:
        wait_until(lambda: bus.chip_s > 1)
        command.send_signal(signal.SIGSTOP)
        try:
            wait_until(lambda: bus.chip_s > 20)
        finally:
            command.send_signal(signal.SIGCONT)
        assert json_lines(command.stdout.read())[0]["incomplete_frames"] == 0


@pytest.mark.slow
def test_the_chip_stops_when_the_command_is_killed():
    with stand_in() as bus, start("detect", bus.address) as command:
        wait_until(lambda: bus.chip_s > 1)
        command.kill()
        wait_until(lambda: bus.chip.started_s is None)
        assert not bus.chip.overflows


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("gcc"), reason="there is no C compiler")
def test_the_requests_are_those_of_linux(tmp_path):
    subprocess.run(
        ["gcc", "-shared", "-fPIC", "-o", tmp_path / "spidev.so", Path(__file__).with_name("spidev.c")], check=True
    )
    (tmp_path / "node").touch()
    with stand_in() as bus:
        shim = os.environ | {"LD_PRELOAD": str(tmp_path / "spidev.so"), "STAND_IN": bus.address.removeprefix("spi://")}
        out, err = start("detect", f"spi://{tmp_path}/node", "--seconds", 20, "--json", env=shim).communicate()
    assert json_lines(out)[-1]["breaths_per_min"] == pytest.approx(14, abs=1), err


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "scene", "command", "expected"),
    [
        ("vital-signs", "breathing", "detect", {"range_m": 1.2, "breaths_per_min": 14}),
        ("door", "breathing", "detect", {"range_m": 1.2, "breaths_per_min": 14}),
        ("heart-sound", "heart", "heart", {"range_m": 0.5, "beats_per_min": 70}),
        ("door", "heart", "heart", {"range_m": 0.5, "beats_per_min": 70}),
        ("gait", "walk", "gait", {"speed_mps": 1.2}),
        ("door", "walk", "gait", {"speed_mps": 1.2}),
        ("gait", "fall", "activity", {"label": "fall"}),
    ],
)
def test_every_preset_runs_end_to_end_and_through_a_recording(cli, name, scene, command, expected):
    settings, seconds = {key: value for key, value in expected.items() if key != "label"}, {"detect": 22, "heart": 10}
    with stand_in(scene, **settings) as bus:
        cli("record", bus.address, "--cfg", f"{name}-bgt60", "--seconds", seconds.get(command, 5), "-o", "take")
    row = cli(command, "take", "--json", status=None).row
    assert {key: row[key] for key in expected} == expected | {
        key: pytest.approx(value, rel=0.07) for key, value in settings.items()
    }
    assert json.loads(Path("take.sigmf-meta").read_text())["global"]["lifesign:version"] == 2


@pytest.mark.slow
def test_short_frames_without_a_pause_serve_as_long_ones(cli):
    Path("short.json").write_text(door_with(num_chirps_per_frame=20, frame_repetition_time_s=0.005).text)
    with stand_in("crossing") as bus:
        assert taken(bus.address, 0.1, parse(Path("short.json").read_text()))[2].geometry.loops == 120
        assert len(cli("track", bus.address, "--cfg", "short.json", "--seconds", 4, "--json").rows) == 2
