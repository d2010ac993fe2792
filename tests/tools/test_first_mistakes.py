"""The slips of a first day. Each gets one line that names the mend, and nothing is written."""

from pathlib import Path

import pytest

from lifesign.firmware_cfg import preset

CHEST = "sim://chest?seconds=8"


@pytest.mark.parametrize(
    ("arguments", "mend"),
    [
        (("detect", "room.cfg"), "give it with --cfg"),
        (("detect", "sim:rubble"), "begins with sim://"),
        (("detect", "uart:/dev/none"), "begins with uart://"),
        (("detect", "sim://rubble", "--range", "10:2"), "the nearer first, such as 0.5:4. See"),
        (("detect", "short.bin", "--comb"), "record for longer"),
        (("cfg", "check", "door.toml"), "this is no chirp configuration"),
        (("comb", "-o", "out", "--carrier", "1.3"), "in Hz, such as 1.3e9"),
        (("comb", "-o", "out", "--bandwidth", "60"), "in Hz, such as 60e6"),
        (("heart", "sim://breathing?seconds=1", "--bandwidth", "60"), "in Hz"),
        (("enroll", "Ada", "Lovelace", CHEST, "--gallery", "out.db"), "whole name in quotes"),
        (("enroll", "Ada", "--gallery", "out.db"), "Give the recordings"),
        (("enroll", "--door", "door.toml"), "Give the person's NAME"),
        (("enroll", "Ada", "--index", "index.csv"), "give no NAME"),
        (("enroll", "Ada", CHEST, "--door", "door.toml"), "only one of"),
        (("identify", CHEST, "--gallery", "out.db"), "does not exist"),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, tuple) else "",
)
def test_a_slip_gets_its_mend(cli, arguments, mend):
    Path("room.cfg").write_text(preset("gait-18xx").text)
    Path("door.toml").write_text(cli("door", "--example", "unit").out)
    Path("short.bin").write_bytes(bytes(range(256)) * 400)
    (line,) = cli(*arguments, status=2).err.splitlines()
    assert mend in line
    assert not list(Path().glob("out*"))


def test_a_recording_whose_name_is_one_word_is_no_surname(cli):
    cli("simulate", CHEST.removeprefix("sim://"), "-o", "monday.npz")
    Path("monday.npz").rename("monday")
    assert "2 recordings" in cli("enroll", "Ada", "monday", CHEST).out


def test_a_preset_for_another_board_is_named_as_that(cli):
    first_error = cli("cfg", "check", "gait-18xx", "--device", "xWR68xx", "--sdk", "3.5", status=1).out.splitlines()[1]
    assert "a preset that ends in -68xx" in first_error
