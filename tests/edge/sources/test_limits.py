"""Whatever is taken must fit the machine, and come to an end."""

import io
import struct
import tracemalloc

import numpy as np
import pytest
from scipy.io import wavfile

from lifesign.edge.signals import Echo
from lifesign.edge.sources import SourceOptions, open_source
from lifesign.edge.store import memory
from lifesign.firmware_cfg import preset

TONE = np.exp(2j * np.pi * 50 * np.arange(1000) / 1000)
NOISE = np.random.default_rng(0).normal(size=(700, 4, 2)) @ [1, 1j]


def echo_of(path):
    with open_source(path, SourceOptions(carrier_hz=24e9)) as source:
        return Echo.join(source)


@pytest.mark.parametrize("dtype", ["u1", "<i2", "<i4", "<f4", "<f8"])
def test_a_wav_gives_what_scipy_reads(tmp_path, dtype):
    wavfile.write(tmp_path / "cw.wav", 1000, (110 + 100 * np.c_[TONE.real, TONE.imag]).astype(dtype))
    with (tmp_path / "cw.wav").open("ab") as file:
        expected = wavfile.read(tmp_path / "cw.wav")[1] @ [1, -1j]
        file.write(b"LIST\x04\0\0\0INFO")
    assert echo_of(tmp_path / "cw.wav").iq[:, 0] == pytest.approx(expected)


@pytest.mark.parametrize("stated_bytes", [6000, 0, 0xFFFFFFFF])
def test_a_wav_of_24_bits_whose_recorder_may_have_been_killed(tmp_path, stated_bytes):
    counts = np.round(4e6 * np.c_[TONE.real, TONE.imag]).astype("<i4")
    form = struct.pack("<IHHIIHHHHII12x", 40, 0xFFFE, 2, 1000, 6000, 6, 24, 22, 24, 3, 1)
    samples = counts.view("u1").reshape(-1, 4)[:, :3].tobytes()
    (tmp_path / "cw.wav").write_bytes(
        b"RIFF\0\0\0\0WAVEfmt " + form + b"data" + struct.pack("<I", stated_bytes) + samples
    )
    assert echo_of(tmp_path / "cw.wav").iq[:, 0] == pytest.approx(256 * counts @ [1, -1j])


def test_a_long_wav_is_not_held_whole(tmp_path):
    wavfile.write(tmp_path / "long.wav", 44100, np.zeros((12_000_000, 2), np.int16))
    tracemalloc.start()
    with open_source(tmp_path / "long.wav", SourceOptions(carrier_hz=24e9)) as source:
        assert sum(chunk.duration_s for chunk in source) == pytest.approx(12e6 / 44100, abs=0.001)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < (tmp_path / "long.wav").stat().st_size / 2


def npz_bytes(**arrays):
    np.savez(buffer := io.BytesIO(), **arrays)
    return buffer.getvalue()


SMALL = np.ones((9000, 64), np.int8)
LARGE = {
    "an echo": lambda: npz_bytes(iq=np.tile(NOISE, (99, 1)), rate_hz=10),
    "small numbers": lambda: npz_bytes(I=SMALL, Q=SMALL, fps=10),
    "many bins": lambda: npz_bytes(iq=np.tile(NOISE, 30).astype(np.complex64), rate_hz=10),
    "short rows": lambda: b"time,I,Q\n" + b"1,2,3\n" * 99_999,
    "a serial log": lambda: b"ax: 0.1 ay: 0 az: 1\n" * 20_000,
}


@pytest.mark.parametrize("kind", LARGE)
def test_what_would_not_fit_gets_one_line(cli, tmp_path, monkeypatch, kind):
    monkeypatch.setattr(memory, "machine_bytes", lambda: 0)
    monkeypatch.setattr(memory, "_LEAST_FREE_BYTES", 10 << 20)
    (tmp_path / "large").write_bytes(LARGE[kind]())
    assert "this machine" in cli("detect", "large", status=2).err


@pytest.mark.parametrize(
    ("arrays", "mend"),
    [
        ({"iq": NOISE, "rate_hz": 1e-6}, "in Hz"),
        ({"power_db": NOISE.real.T, "velocity_mps": range(4), "column_s": 1e6}, "in seconds"),
        ({"power_db": NOISE.real.T * 1e300, "velocity_mps": range(4), "column_s": 0.02}, "decibels"),
        ({"time_s": np.arange(99) * 1e7, "acc": np.ones((99, 3))}, "in seconds"),
        ({"time_s": np.arange(99), "acc": np.full((99, 3), 1000)}, "m/s²"),
    ],
)
def test_what_no_sensor_gives_is_refused(cli, tmp_path, arrays, mend):
    np.savez(tmp_path / "odd.npz", **arrays)
    assert mend in cli("activity", "odd.npz", status=2).err


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["iq", "data"])
def test_huge_samples_give_the_same_answer_and_no_warning(cli, tmp_path, name):
    breather = NOISE + 30 + np.outer(20 * np.exp(0.3j * np.sin(2 * np.pi * 0.025 * np.arange(700))), [0, 0, 1, 0])
    for iq in (breather * 1e300, np.where(np.arange(700)[:, None] == 50, 1e300, breather)):
        np.savez(tmp_path / "huge.npz", **{name: iq}, rate_hz=10, range_m=[1, 2, 3, 4], carrier_hz=24e9)
        assert cli("detect", "huge.npz", "--json").row["range_m"] == pytest.approx(3, abs=0.1)
        cli("track", "huge.npz")


@pytest.mark.parametrize("filler", ["\n", " \n", "%\n", "-", "0x1 ", "--[[", "<!--", "<?xml"])
def test_a_great_deal_of_nothing_comes_to_an_end(cli, tmp_path, filler):
    """A pattern whose time grows with the square of the length would take hours on these."""
    (tmp_path / "odd.cfg").write_text(filler * 200_000 + "\n" + preset("gait-18xx").text)
    assert cli("cfg", "check", "odd.cfg", status=None).status == 2 * filler.startswith("<")
    cli("info", "odd.cfg", status=2)


def test_settings_with_a_nul_or_an_unknown_home_are_named(cli, tmp_path):
    (tmp_path / "nul.cfg").write_text("\n\n\0" + preset("gait-18xx").text)
    assert "line 3 holds a NUL" in cli("cfg", "show", "nul.cfg", status=2).err
    (tmp_path / "door.toml").write_text('gallery = "~nobody-such/x"\n[radar]\nsource = "sim://visits"\n')
    assert "unknown user" in cli("door", "door.toml", status=2).err
