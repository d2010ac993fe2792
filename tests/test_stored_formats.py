"""The files in fixtures/ were written by a release. They never change, and every later version must open them."""

import shutil

import pytest

from lifesign.edge.identity import Gallery
from lifesign.edge.store.plain import plain
from lifesign.edge.store.writing import read_records
from lifesign.edge.units.home.settings import read_unit_file

from support import ROOT


@pytest.fixture(autouse=True)
def _copies(tmp_path):
    shutil.copytree(ROOT / "tests/fixtures", tmp_path, dirs_exist_ok=True)


@pytest.mark.parametrize(
    ("name", "facts"),
    [
        ("raw.sigmf-meta", {"kind": "raw", "frames": 2, "strongest_range_m": pytest.approx(3.2, abs=0.3)}),
        ("uart.sigmf-meta", {"kind": "uart", "frames": 2, "duration_s": 0.1}),
        ("comb.sigmf-meta", {"kind": "comb", "tones": 32, "duration_s": 0.2}),
        ("echo.sigmf-meta", {"kind": "echo", "bins": 16, "carrier_hz": 1.3e9}),
        ("imu.sigmf-meta", {"kind": "imu", "rate_hz": 200, "has_gyro": True}),
        ("spectrogram.npz", {"kind": "spectrogram", "duration_s": 0.5}),
    ],
)
def test_recordings(cli, name, facts):
    row = cli("info", name, "--json").row
    assert {key: row[key] for key in facts} == facts


def test_a_gallery(cli):
    assert cli("people", "list", "--gallery", "people.db", "--json").rows == [
        {"name": "Zoë", "recordings": {"chest lying": 1, "gait": 1, "heart": 1}}
    ]
    for scene in ("walk", "heart", "chest?seconds=8"):
        assert cli("verify", "Zoë", f"sim://{scene}", "--gallery", "people.db", "--json").row["accepted"]


def test_a_gallery_with_a_background(cli):
    assert "the background has gait (1 recording)" in cli("people", "list", "--gallery", "people-2.db").out
    assert cli("verify", "Zoe", "sim://walk", "--gallery", "people-2.db", "--json").row["accepted"]


@pytest.mark.parametrize(("file", "name"), [("people.db", "Zoë"), ("people-2.db", "Zoe")])
def test_a_gallery_stays_whole_when_it_begins_to_learn(tmp_path, file, name):
    gallery = Gallery(tmp_path / file)
    before = gallery.people(), gallery.background_counts()
    assert gallery.learn(name, [gallery.entries()[0][2]])
    assert (gallery.people(), gallery.background_counts()) == before


def test_a_survey(cli):
    (spot,) = cli("survey", "survey", "--json").rows
    assert spot["verdict"] == cli("detect", f"survey/{spot['echo']}", "--json").row["verdict"] == "person"
    assert cli("search", "sim://rubble?seconds=10", "--survey", "survey", "--json").row["spot"] == 2


def test_trained_models(cli):
    assert cli("activity", "sim://chest", "--model", "posture.tflite", "--json").row["label"] == "lying"
    assert cli("detect", "sim://rubble", "--model", "life.npz", "--json").row["verdict"] == "person"
    assert cli("gait", "sim://walk", "--model", "style.npz", "--json").row["style"] == "normal"


def test_a_unit_file_its_log_and_a_profile(cli, tmp_path):
    unit = read_unit_file(tmp_path / "door.toml")
    assert (unit.name, unit.relay.pin, unit.mqtt.tls, unit.badge.names) == ("front door", 17, True, {"0004711": "Ada"})
    assert [record["event"] for record in read_records(unit.log)] == ["ready", "refused"]
    assert (
        "slower"
        in cli("profile", "-k", "unpack", "--seconds", 0.01, "--compare", "profile.json", "--json", status=None).row
    )


def test_a_survey_with_positions(cli, tmp_path):
    spots = cli("survey", "efff2b0/survey", "--json").rows
    last_lines = {line["spot"]: line for line in read_records(tmp_path / "efff2b0/survey/spots.jsonl")}
    assert len(spots) == 3
    for spot in spots:
        stored = plain(last_lines[spot["spot"]])
        (person,), (stored_person,) = spot.pop("people"), stored.pop("people")
        assert spot.items() >= stored.items()
        assert person.items() >= stored_person.items()
        assert cli("info", f"efff2b0/survey/{spot['echo']}", "--json").row["duration_s"] == 30
    (person,) = cli("survey", "efff2b0/survey", "--people", "--json").rows
    assert person["spots"] == [1, 2, 3]
    assert cli("search", "sim://rubble?seconds=10", "--survey", "efff2b0/survey", "--json").row["spot"] == 4


def test_a_unit_file_with_every_setting(tmp_path):
    unit = read_unit_file(tmp_path / "efff2b0/door.toml")
    assert (unit.require, unit.signal.light_pin, unit.signal.buzzer_pin) == (("gait",), 27, 22)
    assert not unit.learn
    assert (unit.badge.baud, unit.mqtt.discovery) == (9600, "homeassistant")
    assert (unit.page.port, unit.page.certificate.name, unit.page.key.name) == (8421, "page.pem", "page.key")


@pytest.mark.slow
def test_the_example_unit_runs_and_adds_to_its_log(cli, tmp_path):
    before = read_records(tmp_path / "efff2b0/door.jsonl")
    assert [record["event"] for record in before] == ["ready", "admitted", "refused"]
    events = cli("door", "efff2b0/example.toml", "--json").rows
    assert [event["event"] for event in events] == ["ready", "refused", "refused", "refused"]
    assert plain(read_records(tmp_path / "efff2b0/door.jsonl")) == plain(before) + events


def test_models_for_activities_and_styles(cli):
    assert cli("activity", "sim://fall", "--model", "efff2b0/activity.tflite", "--json").row["label"] == "fall"
    assert cli("gait", "sim://walk", "--model", "efff2b0/style.npz", "--json").row["style"] == "normal"


@pytest.mark.parametrize(
    ("scene", "task"), [("walk", "gait-id"), ("heart", "heart-id"), ("chest?seconds=8", "chest-id")]
)
def test_models_for_identity(cli, scene, task):
    flags = ("--gallery", "people.db", "--model", f"efff2b0/{task}.tflite", "--json")
    assert cli("verify", "Zoë", f"sim://{scene}", *flags).row["accepted"]
