import csv
import json
from dataclasses import replace

import numpy as np
import pytest

from lifesign.edge.sim.trials import KINDS
from lifesign.edge.sources import Source, save
from lifesign.edge.units.search.survey import Survey, read_spots
from lifesign.edge.units.search.unit import Search


def minute(seed, person=False):
    rng = np.random.default_rng(seed)
    return KINDS["clear breather, +10 dB" if person else "noise"](rng)


def test_a_radar_fault_keeps_the_spot_in_hand(tmp_path):
    def dying():
        yield minute(1).head(25)
        raise OSError("the radar died")

    with pytest.raises(OSError, match="died"):
        Search(Survey(tmp_path), lambda spot: None).run(Source(dying(), live=True))
    (spot,) = read_spots(tmp_path)
    assert (spot["verdict"], spot["observed_s"]) == ("inconclusive", 25)


def test_shaking_is_marked_and_not_called_movement(cli, tmp_path):
    echo, t = minute(5), np.arange(6000) / 100
    jolted = echo.iq.copy()
    jolted[301:340, 1] *= np.exp(1j * np.random.default_rng(0).normal(0, 1, 39))
    save([replace(echo, iq=jolted)], tmp_path / "echo.npz")
    np.savez(
        tmp_path / "imu.npz",
        time_s=t,
        acc=np.outer(2 * np.sin(40 * t) * (np.abs(t - 32) < 2), [1, 0, 0]) + np.array([0, 0, 9.8]),
    )
    assert cli("search", "echo.npz", "--json").row["verdict"] == "movement"
    row = cli("search", "echo.npz", "--imu", "imu.npz", "--json").row
    assert (row["spot"], row["verdict"], row["shaken_s"]) == (2, "none", [pytest.approx([30, 34], abs=0.3)])


def test_exports_keep_text_as_text_and_the_echo_gives_a_second_look(cli, tmp_path):
    name = "=<script>alert(1)<.npz"
    save([minute(1, person=True), minute(2)], tmp_path / name)
    cli("search", name, "--survey", "site")
    with (tmp_path / "site/spots.jsonl").open("a") as file:
        file.write('{"spot": 3, "verd')  # a power cut
    cli("search", "sim://rubble?seconds=12", "--survey", "site")
    cli("survey", "site", "-o", "a.html", "-o", "a.csv", "-o", "a.geojson")
    page = (tmp_path / "a.html").read_text()
    assert page.count("<script") == 1
    assert "http:" not in page
    assert page.count("<polyline") == 6
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert [(row["verdict"], row["source"][:2]) for row in rows] == [("person", "'="), ("none", "'="), ("person", "si")]
    assert len(json.loads((tmp_path / "a.geojson").read_text())["features"]) == 3
    assert cli("detect", "site/spot-0001.npz", "--json").row["score"] == pytest.approx(float(rows[0]["score"]))
    assert "--force" in cli("survey", "site", "-o", "a.csv", status=2).err


def test_a_link_that_pymavlink_would_run_as_a_program_is_refused(cli):
    assert "no MAVLink link" in cli("search", "sim://rubble", "--mavlink", "tool.elf", status=2).err
