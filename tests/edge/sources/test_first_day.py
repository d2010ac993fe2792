"""Every preset on the stand-in board, and what goes wrong in a live capture."""

import numpy as np
import pytest

from lifesign.edge.gait import analyse
from lifesign.edge.heart import listen
from lifesign.edge.sim import simulate
from lifesign.edge.sim.devices import card as card_stand_in
from lifesign.edge.sim.devices.board import Board
from lifesign.edge.sim.devices.board_output import lvds_words
from lifesign.edge.sim.devices.card import Card
from lifesign.edge.sources import SourceOptions, open_source
from lifesign.edge.sources.ti import console, dca1000
from lifesign.firmware_cfg import parse, preset
from lifesign.firmware_cfg.devices import device_named

from support import wait_until, with_argument

ENDINGS = ("16xx", "18xx", "68xx", "aop", "64xx")
VITAL = preset("vital-signs-68xx").text


@pytest.fixture
def quick_card(monkeypatch):
    monkeypatch.setattr(card_stand_in, "_HOLD_S", 0.3)
    monkeypatch.setattr(dca1000, "SILENCE_S", 1.5)


def captured(config, platform, scene, seconds, faults=()):
    with Card(faults=faults) as card, Board(platform, scene=scene, card=card, speed=20) as board:
        options = SourceOptions(cfg=config, port=board.commands.name, seconds=seconds)
        with open_source(card.address, options) as source:
            chunks = list(source)
        assert not board.halted
    return chunks


@pytest.mark.parametrize("ending", ENDINGS)
def test_the_vital_signs_presets_find_breathing_over_the_uart(cli, ending):
    with Board(device_named(ending).name, speed=20) as board:
        flags = ("--cfg", f"vital-signs-{ending}", "--port", board.commands.name, "--seconds", 20, "--json")
        row = cli("detect", f"uart://{board.data.name}", *flags).row
    assert row["verdict"] == "person"
    assert (row["range_m"], row["breaths_per_min"]) == (pytest.approx(1.2, abs=0.05), pytest.approx(14, abs=1))


@pytest.mark.parametrize("name", [f"{job}-{ending}" for job in ("heart-sound", "door") for ending in ENDINGS])
def test_the_heart_and_door_presets_hear_a_heart(name):
    chunks = captured(preset(name), device_named(name.split("-")[-1]).name, "heart", 6)
    assert listen(chunks).beats_per_min == pytest.approx(simulate("heart").truth["beats_per_min"], rel=0.05)


@pytest.mark.parametrize("name", [f"{job}-{ending}" for job in ("gait", "door") for ending in ENDINGS])
def test_the_gait_and_door_presets_see_a_walk(name):
    chunks = captured(preset(name), device_named(name.split("-")[-1]).name, "walk", 4.5)
    assert analyse(chunks).steps_per_s == pytest.approx(simulate("walk").truth["steps_per_s"], rel=0.07)


def test_the_stand_in_goes_on_after_its_scene_has_ended():
    chunks = captured(preset("heart-sound-68xx"), "xWR68xx", "walk", 8)
    assert sum(chunk.duration_s for chunk in chunks) == pytest.approx(8, abs=0.1)


def test_the_device_comes_from_the_firmware(cli):
    with Board("xWR68xx_AOP") as board:
        assert "ends in -aop" in cli("cfg", "flash", "gait-68xx", "--port", board.commands.name, status=2).err
        assert "xWR68xx_AOP" in cli("cfg", "flash", "gait-aop", "--port", board.commands.name).out


@pytest.mark.parametrize(("word", "index", "value"), [("adcbufCfg", 2, 0), ("frameCfg", 4, 20)])
def test_the_stand_in_halts_at_the_start_or_at_the_second_frame(cli, tmp_path, word, index, value):
    (tmp_path / "bad.cfg").write_text(with_argument(VITAL, word, index, value))
    with Board() as board:
        flash = ("cfg", "flash", "bad.cfg", "--port", board.commands.name)
        assert "nothing was sent" in cli(*flash, status=2).err
        cli(*flash, "--unchecked", status=None)
        wait_until(lambda: board.halted)


@pytest.mark.parametrize("faults", [(), ("lose", "reorder")])
def test_hsi_headers_on_the_wire_are_not_samples(faults):
    config = parse(with_argument(VITAL, "lvdsStreamCfg", 1, 1))
    chunks = captured(config, "xWR68xx", "breathing", 0.5, faults)
    adc, whole = (np.concatenate([getattr(chunk, name) for chunk in chunks]) for name in ("adc", "whole"))
    assert whole.all() != bool(faults)
    assert np.array_equal(adc[whole], next(simulate("breathing", config).chunks).adc[whole])


def test_headers_are_found_when_the_first_packet_is_lost_and_the_configuration_denies_them():
    config = parse(with_argument(VITAL, "lvdsStreamCfg", 1, 1))
    sent = next(simulate("breathing", config).chunks).adc
    with Card() as card, open_source(card.address, SourceOptions(cfg=parse(VITAL), seconds=0.2)) as source:
        card._sent_bytes = 1456
        card.send(b"".join(lvds_words(adc, config) for adc in sent)[1456:])
        chunks = list(source)
    assert [bool(chunk.whole[0]) for chunk in chunks] == [False, True, True, True]
    assert np.array_equal(chunks[3].adc[0], sent[3])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("lvdsStreamCfg -1 0 1 0", "lvdsStreamCfg -1 1 4 0", "LVDS format 4"),
        ("lvdsStreamCfg -1 0 1 0", "lvdsStreamCfg -1 1 1 1", "software stream"),
        ("adcbufCfg -1 0 1 1 1", "adcbufCfg -1 0 0 1 0", "chirp threshold is 0"),
    ],
)
def test_other_lvds_formats_are_refused(cli, tmp_path, old, new, words):
    (tmp_path / "other.cfg").write_text(VITAL.replace(old, new))
    with Card() as card:
        assert words in cli("info", card.address, "--cfg", "other.cfg", status=2).err


def test_a_second_stream_in_a_file_is_refused(cli, tmp_path):
    config = parse(with_argument(VITAL, "lvdsStreamCfg", 1, 1))
    points = bytes.fromhex("c90ccc09c90ccc09") * 32
    frames = next(simulate("breathing", config).chunks).adc
    (tmp_path / "both.bin").write_bytes(b"".join(lvds_words(adc, config) + points for adc in frames))
    assert "capture with lvdsStreamCfg" in cli("info", "both.bin", "--cfg", "vital-signs-68xx", status=2).err


def test_clutter_removal_is_named_live_and_in_a_recording(cli, tmp_path):
    (tmp_path / "on.cfg").write_text(with_argument(VITAL, "clutterRemoval", 1, 1))
    with Board(speed=20) as board:
        live = (f"uart://{board.data.name}", "--cfg", "on.cfg", "--port", board.commands.name, "--seconds", 1)
        cli("record", *live, "-o", "take")
        assert "clutterRemoval" in cli("detect", *live, status=2).err.splitlines()[-1]
    assert "clutterRemoval" in cli("detect", "take", status=2).err
    with open_source(tmp_path / "take") as source:
        assert not next(iter(source)).range_bins.any()


@pytest.mark.parametrize(("link", "output"), [("card", "take"), ("card", "take.npz"), ("uart", "take")])
def test_a_halt_is_reported_and_the_data_kept(cli, quick_card, link, output):
    with Card() as card, Board(card=card, faults=["halt"], speed=1.5) as board:
        source = card.address if link == "card" else f"uart://{board.data.name}"
        flags = ("--cfg", "vital-signs-68xx", "--port", board.commands.name, "--seconds", 20)
        message = cli("record", source, *flags, "-o", output, status=2).err
    assert "the radar halted" in message
    assert "Exception" in message
    assert cli("info", output, "--json").row["duration_s"] == pytest.approx(1.5)


def test_a_halt_is_reported_without_the_command_port(cli, quick_card):
    with Card() as card, Board(card=card, faults=["halt"]) as board:
        options = SourceOptions(cfg=parse(VITAL), seconds=20)
        with open_source(card.address, options) as source:
            cli("cfg", "flash", "vital-signs-68xx", "--port", board.commands.name)
            with pytest.raises(OSError, match=r"stopped sending after 1\.5 s"):
                list(source)


def test_a_modem_probe_is_named_and_survived(cli, monkeypatch):
    with Board(faults=["modem"]) as board:
        assert "ModemManager" in cli("cfg", "flash", "gait-68xx", "--port", board.commands.name).err
        assert board.running
        typed = console.Console._exchange
        monkeypatch.setattr(console.Console, "_exchange", lambda self, line, s: typed(self, f"~x~{line}", s))
        assert "keeps writing" in cli("cfg", "flash", "gait-68xx", "--port", board.commands.name, status=2).err
