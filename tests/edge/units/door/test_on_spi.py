"""A door and a room on the stand-in BGT60TR13C, and galleries that meet another radar."""

import contextlib
import logging
import sqlite3
from dataclasses import replace
from pathlib import Path

import pytest

from lifesign.edge.identity import Gallery, Recogniser, sample, samples_of
from lifesign.edge.sim.devices.spi_bus import SpiBus
from lifesign.edge.units.door.unit import Door
from lifesign.edge.units.home.settings import read_unit_file
from lifesign.edge.units.room.unit import Room
from lifesign.firmware_cfg import preset

from doors import Stop, entries, on_any_machine, visit

pytestmark = pytest.mark.slow
CHIP = preset("door-bgt60")


def events_of(kind, text, wanted, count):
    found = []

    def report(event):
        found.extend([event] * (event["event"] in wanted))
        if len(found) == count:
            raise Stop

    Path("unit.toml").write_text(text)
    with pytest.raises(Stop):
        kind(read_unit_file(Path("unit.toml")), report).run()
    return found


def test_from_enrolment_to_admission(cli, monkeypatch):
    relay = on_any_machine(monkeypatch)
    for who, names in ((1, ["Ada"]), *((each, ["--background"]) for each in (11, 12, 13, 14))):
        with SpiBus("visits", {"who": who, "seed": 10 * who}, patience=10) as bus:
            cli("enroll", *names, *[bus.address] * 3, "--seconds", 8, "--gallery", "people.db")
    with SpiBus("visits", {"who": "1,9", "seed": 99}, patience=10) as bus:
        text = f'require = ["gait"]\n[radar]\nsource = "{bus.address}"\ncfg = "door-bgt60"\n[relay]\npin = 17\n'
        events = events_of(Door, text, ("admitted", "refused", "fault"), 2)
        assert "came whole" in cli("doctor", "unit.toml", status=None).out
    assert [(event["event"], event["name"]) for event in events] == [("admitted", "Ada"), ("refused", None)]
    assert sum(state.state for state in relay.states) == 1


def test_a_room_tells_of_a_fall(cli):
    with SpiBus("story", {"acts": "walk,fall,wait,wait"}, patience=10) as bus:
        events = events_of(
            Room, f'[radar]\nsource = "{bus.address}"\ncfg = "gait-bgt60"\n', ("present", "fall", "fault"), 2
        )
    assert [event["event"] for event in events] == ["present", "fall"]


def test_a_door_with_another_radars_gallery_stays_locked_and_says_why(run):
    (event,), openings = run(visit(1, 4, CHIP), settings='require = ["gait"]\n')
    assert (event["event"], openings) == ("refused", 0)
    assert "made with a 77 GHz radar, and this is a BGT60TR13C" in event["reason"]


@pytest.mark.parametrize("is_older", [False, True])
def test_galleries_do_not_mix_radars(tmp_path, is_older):
    gallery, own = Gallery(tmp_path / "people.db"), samples_of(visit(1, 4, CHIP))
    gallery.add(entries())
    if is_older:
        with contextlib.closing(sqlite3.connect(gallery.path)) as database:
            database.execute("DROP TABLE radars")
    recogniser = Recogniser(gallery.entries())
    assert "new gallery" in recogniser.identify(own).reason
    assert "new gallery" in recogniser.verify("person 1", own).reason
    assert recogniser.identify(samples_of(visit(1, 4))).best == "person 1"
    for add in (gallery.add, gallery.add_background):
        with pytest.raises(ValueError, match="new gallery"):
            add([("person 1", "", own[0])])
    assert (len(gallery.entries()), gallery.background()) == (len(entries()), [])

    other = Gallery(tmp_path / "other.db")
    other.add([("Ada", "", own[0])])
    assert "made with a BGT60TR13C" in Recogniser(other.entries()).identify(samples_of(visit(1, 4))).reason


def test_another_band_gets_one_warning(caplog):
    sample._warn_once.cache_clear()
    recogniser, probe = Recogniser(entries()), [replace(each, radar="60 GHz radar") for each in samples_of(visit(1, 4))]
    assert recogniser.identify(probe).best == recogniser.identify(probe).best == "person 1"
    assert [record.levelno for record in caplog.records if "77 GHz" in record.getMessage()] == [logging.WARNING]


def test_doctor_knows_another_radars_gallery(cli):
    Gallery("people.db").add(entries())
    Path("door.toml").write_text('[radar]\nsource = "sim://visits"\ncfg = "door-bgt60"\n')
    assert "made with a 77 GHz radar" in cli("doctor", "door.toml", status=1).out
