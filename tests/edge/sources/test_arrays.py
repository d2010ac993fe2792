"""Radar data as researchers keep it."""

import bz2
import gzip
import io
import json
import lzma
import pickle
import zipfile

import h5py
import numpy as np
import pytest
import scipy.io
import sigmf

from lifesign.edge.signals import Echo
from lifesign.edge.sources import SourceOptions, open_source
from lifesign.edge.sources.files.signatures import refuse_foreign
from lifesign.edge.sources.files.text import is_text
from lifesign.firmware_cfg import parse, preset

from support import CAPTURES, as_complex, needs_data, save_hdf5, with_argument

TIME_S, RANGE_M = np.arange(300) / 10, 0.5 + 0.25 * np.arange(12)
PHASE_RAD = np.sin(2 * np.pi * 0.25 * TIME_S)
_noise = np.random.default_rng(0).normal(size=(301, 12, 2)) @ [1, 1j]
ECHO = (30 * _noise[0] + _noise[1:] + np.outer(20 * np.exp(1j * PHASE_RAD), RANGE_M == 1.5)).astype(np.complex64)


def echo_of(path, **options):
    with open_source(path, SourceOptions(**options)) as source:
        return Echo.join(source)


def as_records(values, dtype="<f8"):
    return np.rec.fromarrays([values.real, values.imag], [("real", dtype), ("imag", dtype)])


def save_matlab_73(path, arrays):
    """HDF5 after MATLAB's header, with the axes reversed and complex numbers as records."""
    stored = {name: np.atleast_2d(value).T for name, value in arrays.items()}
    save_hdf5(
        path, {name: as_records(v) if np.iscomplexobj(v) else v for name, v in stored.items()}, userblock_size=512
    )
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


SAVERS = {
    "MATLAB 4": lambda path, arrays: scipy.io.savemat(path, arrays, format="4"),
    "MATLAB 7": lambda path, arrays: scipy.io.savemat(path, arrays, do_compression=True),
    "a MATLAB struct": lambda path, arrays: scipy.io.savemat(path, {"trial": arrays | {"note": "Ada"}}),
    "MATLAB 7.3": save_matlab_73,
    "HDF5": lambda path, arrays: save_hdf5(path, {f"radar/{name}": value for name, value in arrays.items()}),
    "npz": lambda path, arrays: path.write_bytes((np.savez(buffer := io.BytesIO(), **arrays), buffer.getvalue())[1]),
}
LAYOUTS = {
    "ours": {"iq": ECHO, "rate_hz": 10.0, "range_m": RANGE_M, "carrier_hz": 7.3e9},
    "turned, with axes": {"data": ECHO.T, "t": TIME_S, "Range": RANGE_M, "fc": 7.3e9, "fs": 23e9},
    "I and Q apart": {"radar_I": ECHO.real, "radar_Q": ECHO.imag, "FPS": 10.0, "distance": RANGE_M, "f0": 7.3e9},
}


@pytest.mark.parametrize("saver", SAVERS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_an_echo_in_any_container(tmp_path, saver, layout):
    SAVERS[saver](tmp_path / "data.mat", LAYOUTS[layout])
    echo = echo_of(tmp_path / "data.mat")
    assert np.array_equal(echo.iq, ECHO)
    assert [echo.rate_hz, echo.carrier_hz, *echo.range_m] == pytest.approx([10, 7.3e9, *RANGE_M])


def test_what_is_missing_or_ambiguous_names_its_flag(cli, tmp_path):
    scipy.io.savemat("two.mat", {"before": ECHO[:99], "after": ECHO.T, "notes": np.arange(50.0)})
    err = cli("detect", "two.mat", status=2).err
    assert all(words in err for words in ("before (99, 12)", "after (12, 300)", "--array", "--sample-rate", "--axes"))
    assert "did you mean 'after'" in cli("detect", "two.mat", "--array", "aftre", status=2).err
    assert "--sample-rate" in cli("detect", "two.mat", "--array", "after", status=2).err
    row = cli("detect", "two.mat", "--array", "after", "--sample-rate", 10, "--range-axis", "0.5:0.25", "--json").row
    assert (row["range_m"], row["breaths_per_min"]) == pytest.approx((1.5, 15), abs=0.2)

    for name, array in {"square": _noise[:12], "real": ECHO.real, "cube": ECHO.reshape(100, 3, 12)}.items():
        np.save(name, array)
        assert "--axes" in cli("info", f"{name}.npy", "--sample-rate", 10, status=2).err
    found = echo_of(tmp_path / "cube.npy", rate_hz=10, axes="time,loops,range")
    assert found.iq == pytest.approx(ECHO.reshape(100, 3, 12).mean(1), abs=1e-4)
    np.save("short.npy", (30 * _noise[:, :1] + _noise.ravel()[::-1][:3010].reshape(301, 10)).repeat(10, 1))
    assert echo_of(tmp_path / "short.npy", rate_hz=10).iq.shape == (100, 301)  # time is the shorter axis


TWO_TX = parse(
    with_argument(preset("vital-signs-18xx").text, "frameCfg", 1, 1).replace("channelCfg 15 1", "channelCfg 15 5")
    + "\nchirpCfg 1 1 0 0 0 0 0 4\n"
)
CHIRPS = {
    "frames first": lambda cube: cube,
    "MATLAB's order": lambda cube: cube.T,
    "receivers apart": lambda cube: cube.reshape(3, 32, 4, 128).transpose(3, 1, 2, 0),
    "no frames": lambda cube: cube.reshape(-1, 8, 128),
    "TI's script": lambda cube: cube.reshape(-1, 4, 128).transpose(1, 0, 2).reshape(4, -1),
    "one long row": lambda cube: cube.ravel(),
    "pairs": lambda cube: np.stack([cube.real, cube.imag], -1).astype(np.int16),
    "volts": lambda cube: cube / 16000 * 0.01,
}


@pytest.mark.parametrize("layout", CHIRPS)
def test_chirps_in_any_order(tmp_path, layout):
    adc = np.random.default_rng(0).integers(-16000, 16001, (3, 16, 8, 128, 2), np.int16)
    adc.flat[0] = 16000
    np.save(tmp_path / "cube.npy", CHIRPS[layout](as_complex(adc)))
    with open_source(tmp_path / "cube.npy", SourceOptions(cfg=TWO_TX)) as source:
        assert np.array_equal(np.concatenate([frames.adc for frames in source]), adc)


@pytest.mark.slow
def test_chirps_that_fit_in_two_ways_or_in_none(cli):
    np.save("twice.npy", np.ones((16, 16, 4, 128), complex))
    assert "--axes loops,frames" in cli("info", "twice.npy", "--cfg", "vital-signs-18xx", status=2).err
    axes = ("--axes", "frames,loops,antennas,samples")
    assert cli("info", "twice.npy", "--cfg", "vital-signs-18xx", *axes, "--json").row["frames"] == 16
    np.save("echo.npy", ECHO)
    assert "does not hold whole frames" in cli("detect", "echo.npy", "--cfg", "vital-signs-18xx", status=2).err


@needs_data
@pytest.mark.slow
def test_a_real_capture_gives_the_same_answer_from_matlab(cli):
    path, config = CAPTURES["breathing"], CAPTURES["breathing"].with_name("chirp.cfg")
    words = np.fromfile(path, np.int16).reshape(-1, 2, 2)
    scipy.io.savemat(
        "adc.mat", {"adcData": (words[:, 0] + 1j * words[:, 1]).reshape(800, -1, 100).transpose(1, 0, 2).reshape(4, -1)}
    )
    raw, stored = cli("detect", path, "adc.mat", "--cfg", config, "--json").rows
    assert (stored["verdict"], stored["range_m"]) == ("person", raw["range_m"])


@pytest.mark.parametrize("session", ["session", "sessions/session_0"])
def test_an_a121_recording(tmp_path, session):
    subsweeps = [{"start_point": start, "num_points": 6, "step_length": 100} for start in (800, 200)]
    kept, entry = np.arange(300) % 50 != 7, f"{session}/group_0/entry_0"
    sweeps = np.roll(ECHO, 6, 1)[kept, None].round() + np.array([[3], [-3]])
    contents = {
        "server_info": json.dumps({"ticks_per_second": 1000}),
        f"{session}/session_config": json.dumps({"groups": [{"2": {"subsweeps": subsweeps, "frame_rate": None}}]}),
        f"{entry}/sensor_id": 2,
        f"{entry}/metadata": json.dumps({"base_step_length_m": 0.0025}),
        f"{entry}/result/tick": 5000 + 100 * np.flatnonzero(kept),
        f"{entry}/result/frame": as_records(sweeps, "<i2"),
    }
    save_hdf5(tmp_path / "a121.h5", contents | ({"session": h5py.SoftLink(f"/{session}")} if "/" in session else {}))
    echo = echo_of(tmp_path / "a121.h5")
    assert [echo.rate_hz, echo.carrier_hz, *echo.range_m] == pytest.approx([10, 60.5e9, *RANGE_M])
    assert np.array_equal(echo.iq, np.where(kept[:, None], ECHO.round(), np.nan), equal_nan=True)


@pytest.mark.parametrize(
    ("top", "row", "options"),
    [
        ("time,I,Q", "{t},{i},{q}", {}),
        ("Q (V);I (V);Zeit [ms]", "{q};{i};{ms}", {}),
        ("# fs: 10\nsample,adc_i,adc_q", "{n},{i},{q}", {}),
        ("", "{i} {q}", {"rate_hz": 10}),
        ("when,ch1,ch2", "{t},{q},{i}", {"columns": "time=when,i=ch2,q=ch1"}),
    ],
)
def test_a_cw_radars_table(tmp_path, top, row, options):
    rows = (row.format(n=n, t=n / 10, ms=100 * n, i=np.cos(rad), q=-np.sin(rad)) for n, rad in enumerate(PHASE_RAD))
    (tmp_path / "cw.csv").write_text("\n".join([top, *rows]))
    echo = echo_of(tmp_path / "cw.csv", **options)
    assert [echo.rate_hz, *np.angle(echo.iq[:, 0])] == pytest.approx([10, *PHASE_RAD], abs=1e-5)


def baseband(path, iq, datatype, rate_hz):
    kind, bits = datatype[1], int(datatype[2:].partition("_")[0])
    scale = 1 if kind == "f" else 2 ** (bits - 2)
    words = iq.view(float) * scale + (2 * scale if kind == "u" else 0)
    dtype = f"{'>' if datatype.endswith('be') else '<'}{kind}{bits // 8}"
    (words if kind == "f" else words.round()).astype(dtype).tofile(path.with_suffix(".sigmf-data"))
    fields = {"core:datatype": datatype, "core:sample_rate": rate_hz, "core:num_channels": 1 + (datatype[0] == "r")}
    recording = sigmf.SigMFFile(global_info=fields)
    recording.add_capture(0, {"core:frequency": 2.4e9})
    recording.tofile(path, skip_validate=True)
    return path


@pytest.mark.parametrize("datatype", ["cf32_le", "cf64_be", "ci16_le", "ci32_be", "ci8", "cu8", "cu16_le", "ri16_le"])
def test_a_cw_radars_baseband_of_any_type(tmp_path, datatype):
    echo = echo_of(baseband(tmp_path / "cw.sigmf-meta", np.exp(-1j * PHASE_RAD), datatype, 10))
    assert (echo.rate_hz, echo.carrier_hz) == (10, 2.4e9)
    assert np.angle(echo.iq[:, 0]) == pytest.approx(PHASE_RAD, abs=0.02)


def test_a_fast_baseband_is_slowed_unless_its_tone_is_off_the_centre(tmp_path):
    turns = np.arange(10**6) / 10**6
    echo = echo_of(baseband(tmp_path / "a.sigmf-meta", np.exp(-2j * np.pi * 16 * turns), "ci8", 10**6))
    assert 2000 <= echo.rate_hz < 4000
    assert np.median(np.diff(np.unwrap(np.angle(echo.iq[20:-20, 0])))) * echo.rate_hz == pytest.approx(
        32 * np.pi, rel=0.02
    )
    with pytest.raises(ValueError, match="off the centre"):
        echo_of(baseband(tmp_path / "b.sigmf-meta", np.exp(2j * np.pi * 1e5 * turns), "ci8", 10**6))


def zipped(data):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("adc_data.bin", data)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("pack", "said"),
    [
        (gzip.compress, "gzip"),
        (bz2.compress, "bzip2"),
        (lzma.compress, "xz"),
        (lambda data: lzma.compress(data, lzma.FORMAT_ALONE), "LZMA"),
        (zipped, "zip archive"),
        *((lambda data, n=n: pickle.dumps(np.frombuffer(data, np.int16), n), "pickle") for n in (2, 4, 5)),
        (lambda data: bytes.fromhex("d4c3b2a102000400") + data, "packet capture"),
        (lambda data: b"\x89HDF\r\n\x1a\n" + data, "not a whole HDF5"),
        (lambda data: b"MATLAB 5.0 MAT-file".ljust(124) + b"\x00\x01IM" + data, "not a whole MATLAB"),
    ],
)
@pytest.mark.parametrize("flags", [("--cfg", "vital-signs-18xx"), ("--comb",)])
def test_a_container_is_never_read_as_bare_words(cli, tmp_path, pack, said, flags):
    (tmp_path / "data.bin").write_bytes(pack(np.random.default_rng(0).bytes(1 << 17)))
    (line,) = cli("detect", "data.bin", *flags, status=2).err.splitlines()
    assert said in line


def test_bare_words_are_taken_for_no_container_and_no_text():
    rng = np.random.default_rng(0)
    for _ in range(3000):
        words = rng.normal(rng.choice([0, 32768, rng.uniform(-3e3, 3e3)]), 10 ** rng.uniform(0.5, 4), 2048)
        words = (words + 10 ** rng.uniform(2, 3.5) * np.sin(rng.uniform(0.1, 3) * np.arange(2048))).astype(int)
        words[0] = rng.choice([words[0], -2, -257])  # the marks of UTF-16
        refuse_foreign(head := words.astype(np.int16).tobytes())
        assert not is_text(head)


def test_sizes_are_refused_before_anything_is_unpacked_and_other_files_stay_shut(cli, tmp_path):
    with h5py.File("hollow.h5", "w") as file:
        file.create_dataset("iq", (10**6, 10**4), "c8", chunks=True)
        file["small"] = ECHO
    assert "--array" in cli("info", "hollow.h5", status=2).err
    assert cli("info", "hollow.h5", "--array", "small", "--sample-rate", 10, "--json").row["bins"] == 12
    scipy.io.savemat("bomb.mat", {"x": np.zeros(10**7)}, do_compression=True)
    assert "unpacks to 76 MiB" in cli("info", "bomb.mat", status=2).err
    np.save("objects.npy", np.array([{}] * 99))
    assert "plain numbers" in cli("info", "objects.npy", status=2).err
    with h5py.File("links.h5", "w") as file:
        file["linked"] = h5py.ExternalLink("hollow.h5", "small")
        file.create_dataset("outside", (99,), "u1", external=[(str(tmp_path / "bomb.mat"), 0, 99)])
    assert "no plain array" in cli("info", "links.h5", status=2).err


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["misspelt.npz"], "'ranges_m' is passed over; if it is range_m"),
        (["echo.npz", "--cfg", "gait-18xx"], "--cfg does not apply"),
        (["echo.npz", "echo.npz", "--mounting", "x,z"], "--mounting does not apply"),
        (["sim://chest?seconds=2", "--carrier", 24e9], "--carrier does not apply"),
        (["sim://rubble?seconds=1", "--msb-toggled"], "--msb-toggled does not apply"),
        (["echo.npz", "--carrier", 24e9, "--seconds", 3], None),
    ],
)
def test_what_has_no_effect_gets_one_warning(cli, arguments, said):
    np.savez("echo.npz", iq=ECHO, rate_hz=10, label="Ada")
    np.savez("misspelt.npz", iq=ECHO, rate_hz=10, ranges_m=RANGE_M)
    lines = cli("info", *arguments).err.splitlines()
    assert [said in line for line in lines] == [True] * bool(said)


def test_a_misspelt_column_of_an_index_gets_a_warning(cli, tmp_path):
    (tmp_path / "index.csv").write_text("file,person,sesion,notes\nsim://chest?seconds=8,Ada,1,well\n")
    (line,) = cli("enroll", "--index", "index.csv", "--gallery", "people.db").err.splitlines()
    assert "`sesion` is passed over; if it is `session`" in line
