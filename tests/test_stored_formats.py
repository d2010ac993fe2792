"""The files in fixtures/ were written by a release. They never change, and every later version must open them."""

import shutil

import pytest

from lifesign.edge.store.writing import read_records
from lifesign.edge.units.door.settings import read_door_file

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


def test_a_survey(cli):
    (spot,) = cli("survey", "survey", "--json").rows
    assert spot["verdict"] == cli("detect", f"survey/{spot['echo']}", "--json").row["verdict"] == "person"
    assert cli("search", "sim://rubble?seconds=10", "--survey", "survey", "--json").row["spot"] == 2


def test_trained_models(cli):
    assert cli("activity", "sim://chest", "--model", "posture.tflite", "--json").row["label"] == "lying"
    assert cli("detect", "sim://rubble", "--model", "life.npz", "--json").row["verdict"] == "person"
    assert cli("gait", "sim://walk", "--model", "style.npz", "--json").row["style"] == "normal"


def test_a_unit_file_its_log_and_a_profile(cli, tmp_path):
    unit = read_door_file(tmp_path / "door.toml")
    assert (unit.name, unit.relay.pin, unit.mqtt.tls, unit.badge.names) == ("front door", 17, True, {"0004711": "Ada"})
    assert [record["event"] for record in read_records(unit.log)] == ["ready", "refused"]
    assert (
        "slower"
        in cli("profile", "-k", "unpack", "--seconds", 0.01, "--compare", "profile.json", "--json", status=None).row
    )
