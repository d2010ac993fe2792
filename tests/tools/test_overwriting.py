import errno
import os
import shutil
import tempfile
from pathlib import Path

import pytest

from lifesign.edge.sim import simulate
from lifesign.edge.sources import open_source, save
from lifesign.firmware_cfg import preset

from support import ROOT, start


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.mark.parametrize(
    "command",
    [
        "record trial.sigmf-meta -o trial",
        "record trial -o ./site/../trial.sigmf-data",
        "record trial -o soft",
        "record trial -o hard",
        "record echo.npz -o echo.npz",
        "info echo.npz --plot echo.png",
        "heart echo.npz --wav echo.npz",
        "record sim://walk --cfg same.cfg -o same.npz",
        "survey site -o spots.csv",
        "train posture index.csv -o index.csv",
        "identify sim://chest --gallery people.db --plot people.png",
    ],
)
def test_no_command_writes_over_what_it_reads(cli, tmp_path, command):
    cli("simulate", "breathing", "--seconds", 1, "-o", "trial")
    cli("simulate", "breathing", "--seconds", 1, "-o", "echo.npz")
    shutil.copytree(ROOT / "tests/fixtures/survey", "site")
    shutil.copy(ROOT / "tests/fixtures/people.db", ".")
    Path("index.csv").write_text("file,label,person\necho.npz,lying,a\n")
    Path("same.cfg").write_text(preset("gait-18xx").text)
    links = {
        "soft.sigmf-data": "trial.sigmf-data",
        "echo.png": "echo.npz",
        "same.npz": "same.cfg",
        "people.png": "people.db",
    }
    for link, target in (links | {"spots.csv": "site/spots.jsonl"}).items():
        Path(link).symlink_to(target)
    os.link("trial.sigmf-data", "hard.sigmf-data")
    before = contents(tmp_path)
    (line,) = cli(*command.split(), "--force", status=2).err.splitlines()
    assert "this command reads" in line
    assert contents(tmp_path) == before


def test_nor_over_its_standard_input(cli, tmp_path):
    cli("simulate", "chest", "--seconds", 1, "-o", "imu.npz")
    with (tmp_path / "imu.npz").open("rb") as file:
        assert "this command reads" in start("record", "-", "-o", "imu.npz", "--force", stdin=file).communicate()[1]


def test_a_program_may_save_a_recording_over_itself(tmp_path):
    scene = simulate("breathing", seconds=3)
    save(scene.chunks, tmp_path / "trial", scene.config)
    before = contents(tmp_path)
    with open_source(tmp_path / "trial") as source:
        save(source, tmp_path / "trial", source.config, overwrite=True)
    assert contents(tmp_path) == before


def test_force_keeps_the_old_recording_until_the_new_has_begun(cli, tmp_path, monkeypatch):
    cli("simulate", "chest", "--seconds", 1, "-o", "trial")
    before = contents(tmp_path)
    cli("record", "sim://rubbel", "-o", "trial", "--force", status=2)

    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    assert "free some space" in cli("record", "sim://rubble", "-o", "trial", "--force", status=2).err
    assert contents(tmp_path) == before


@pytest.mark.parametrize(("code", "mend"), [(errno.EACCES, "permissions"), (errno.EROFS, "writable place")])
@pytest.mark.parametrize(
    "command", ["record missing -o a", "info missing --plot a.png", "train life missing -o a", "enroll Ada missing"]
)
def test_an_output_that_cannot_be_written_is_found_before_the_work(cli, monkeypatch, command, code, mend):
    def refuse(**_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(tempfile, "TemporaryFile", refuse)  # root may write anywhere
    (line,) = cli(*command.split(), status=2).err.splitlines()
    assert mend in line
