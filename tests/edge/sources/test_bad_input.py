"""Files as people save them, and files that are broken."""

import contextlib
import io
import json
import struct
import zipfile

import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import wavfile

from lifesign.edge.identity import Gallery
from lifesign.edge.models import load_model
from lifesign.edge.sources import SourceOptions, open_source, read_config
from lifesign.edge.units.home.settings import read_unit_file
from lifesign.edge.units.search.survey import read_spots
from lifesign.firmware_cfg import check, preset
from lifesign.tools.checks.summary import summarise
from lifesign.tools.learning.shared.index import read_index

from support import DATA, ROOT, a111_arrays, needs_data, save_hdf5, xethru_bytes

FIXTURES = ROOT / "tests/fixtures"
TEXTS = {
    "chirp.cfg": "% Größe\n" + preset("gait-18xx").text,
    "imu.csv": "time (s),Acc X (m/s²),Acc Y (m/s²),Acc Z (m/s²)\n"
    + "".join(f"{row / 50},0.5,-1.25,9.{row}\n" for row in range(1, 30)),
    "ros.csv": "stamp_sec,stamp_nanosec,acc_x,acc_y,acc_z\n"
    + "".join(f"{1741083600 + row // 10},{row % 10}00000000,0.5,-1.25,9.{row}\n" for row in range(1, 30)),
    "ACC.csv": "1741083600.0,1741083600.0,1741083600.0\n32.0,32.0,32.0\n" + "3,2,64\n" * 30,
    "walk.dat": "5800000000\n1.0\n16\n400000000\n" + "".join(f"{40000 + row}+{1800 - 3 * row}i\n" for row in range(64)),
    "index.csv": "file,label,person,session,breaths_per_min\nà b.npz,walk,Zoë,1,12.5\nc.npz,fall,Ada,2,\n",
    "door.toml": 'name = "Tür"\nstrangers = 0.02\nreport_falls = true\n[radar]\nsource = "sim://visits"\n',
}


def signal_of(path):
    with open_source(path) as source:
        return {name: np.asarray(value).tolist() for name, value in vars(next(iter(source))).items()}


READERS = {
    "chirp.cfg": lambda path: read_config(path).geometry,
    "imu.csv": signal_of,
    "ros.csv": signal_of,
    "ACC.csv": signal_of,
    "walk.dat": signal_of,
    "index.csv": read_index,
    "door.toml": read_unit_file,
}


def european(text):
    return text.replace(",", ";").replace(".", ",").replace(",npz", ".npz")


FORMS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: text.encode("cp1252"),
    "CR LF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "empty rows and stray spaces": lambda text: text.replace("\n", "  \n\n ").encode(),
    "tabs": lambda text: text.replace(",", "\t").encode(),
    "semicolons and decimal commas": lambda text: european(text).encode(),
    "a title": lambda text: ("# Run 3, north door\n" + text).encode(),
    "capitals": lambda text: (
        text[: text.index("\n")].upper().replace("TÜR", "Tür")
        + text[text.index("\n") :].replace("Cfg", "CFG").replace("true", "TRUE")
    ).encode(),
}


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize("form", FORMS)
def test_every_reader_gives_the_clean_files_result(tmp_path, name, form):
    path = tmp_path / "my données" / name
    path.parent.mkdir()
    path.write_text(TEXTS[name], "utf-8")
    clean = READERS[name](path)
    path.write_bytes(FORMS[form](TEXTS[name]))
    assert READERS[name](path) == clean


def npz_bytes(**arrays):
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    return buffer.getvalue()


def wav_bytes():
    buffer = io.BytesIO()
    wavfile.write(buffer, 8000, np.arange(400, dtype=np.int16).reshape(-1, 2))
    return buffer.getvalue()


def saved(save, value):
    buffer = io.BytesIO()
    save(buffer, value)
    return buffer.getvalue()


ECHO = np.ones((40, 1)) * [1j, 2, 3]
BASEBAND = {"global": {"core:datatype": "cu8", "core:sample_rate": 48000}, "captures": [{"core:frequency": 2.4e9}]}
XSENS = "// Update Rate: 100.0Hz\nPacketCounter\tSampleTimeFine\tAcc_X\tAcc_Y\tAcc_Z\tGyr_X\tGyr_Y\tGyr_Z\n" + "".join(
    f"{row}\t{100 * row}\t9.6\t0.5\t1.7\t0.5\t0\t0\n" for row in range(30)
)


def summary_of(path, **options):
    config = preset("heart-sound-18xx") if path.suffix == ".bin" else None
    with open_source(path, SourceOptions(cfg=config, **options)) as source:
        return summarise(source)


PARSERS = {
    **{name: (lambda name=name: TEXTS[name].encode(), READERS[name]) for name in TEXTS},
    "check.cfg": (
        lambda: preset("vital-signs-16xx").text.encode(),
        lambda path: check(read_config(path), "16xx", "3.5"),
    ),
    "echo.npz": (lambda: npz_bytes(iq=np.ones((9, 2), complex), rate_hz=10, range_m=[1, 2]), summary_of),
    "cube.npy": (lambda: saved(np.save, ECHO), lambda path: summary_of(path, rate_hz=10)),
    "echo.mat": (lambda: saved(scipy.io.savemat, {"s": {"x": ECHO, "fps": 10.0}}), summary_of),
    "echo.h5": (lambda: saved(save_hdf5, {"x": ECHO, "fps": 10.0}), summary_of),
    "cw.csv": (
        lambda: ("time,I,Q\n" + "".join(f"10:00:{row:02}.5,{row},7\n" for row in range(30))).encode(),
        summary_of,
    ),
    "cw.sigmf-meta": (lambda: json.dumps(BASEBAND).encode(), summary_of),
    "xsens.txt": (lambda: XSENS.encode(), summary_of),
    "monitor.log": (
        lambda: "".join(f"10:00:00.{row:02}0 -> ax: 0.1 ay: 0 az: 1 gx=1 gy=2 gz=3\n" for row in range(30)).encode(),
        summary_of,
    ),
    "bare.csv": (lambda: "".join(f"{20 * row},0.1,0,1\n" for row in range(30)).encode(), summary_of),
    "cw.wav": (wav_bytes, summary_of),
    "packets.bin": (lambda: bytes.fromhex("01000000b0050000000000000000") + bytes(range(256)) * 70, summary_of),
    "datagrams.bin": (
        lambda: b"".join(struct.pack("<IQ", n + 1, 1456 * n)[:10] + bytes(range(182)) * 8 for n in range(14)),
        summary_of,
    ),
    "xethru.dat": (lambda: xethru_bytes(ECHO, range(40)), lambda path: summary_of(path, rate_hz=17)),
    "a111.npz": (lambda: npz_bytes(**a111_arrays(ECHO)), summary_of),
    "uart.dat": ((FIXTURES / "uart.sigmf-data").read_bytes, summary_of),
    "raw.sigmf-meta": ((FIXTURES / "raw.sigmf-meta").read_bytes, summary_of),
    "comb.sigmf-meta": ((FIXTURES / "comb.sigmf-meta").read_bytes, summary_of),
    "people.db": ((FIXTURES / "people.db").read_bytes, lambda path: Gallery(path).entries()),
    "posture.tflite": ((FIXTURES / "posture.tflite").read_bytes, lambda path: load_model(path).network),
    "spots.jsonl": ((FIXTURES / "survey/spots.jsonl").read_bytes, lambda path: read_spots(path.parent)),
}
PIECES = st.binary(max_size=4) | st.sampled_from(
    [b"-1", b"0", b"nan", b"1e308", b"9" * 30, b"\n", b'"', b",", b"\xff" * 4, b"[", b"null"]
)
EDITS = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 6) | st.just(10**6), PIECES), min_size=1, max_size=3)


def survives(path, data, edits, read):
    """Reading either works or raises one line that a command can show."""
    for share, length, piece in edits:
        at = int(share**2 * len(data))  # headers hold the most that can go wrong
        data = data[:at] + piece + data[at + length :]
    path.write_bytes(data)
    try:
        read(path)
    except (ValueError, OSError) as error:
        return "\n" not in str(error)
    return True


@pytest.mark.parametrize("name", PARSERS)
@settings(max_examples=150)
@given(edits=EDITS)
@pytest.mark.slow
def test_fuzzing(tmp_path, name, edits):
    make, read = PARSERS[name]
    (tmp_path / "cw.sigmf-data").write_bytes(bytes(range(256)) * 20)
    with contextlib.suppress(FileNotFoundError):
        (tmp_path / name).with_suffix(".sigmf-data").write_bytes(
            (FIXTURES / name).with_suffix(".sigmf-data").read_bytes()
        )
    assert survives(tmp_path / name, make(), edits, read)


@needs_data
@pytest.mark.parametrize(
    "name", ["studio-json/090_profile0.mmwave.json", "studio-xml/093_config.xml", "studio-log/096_adc_data_LogFile.txt"]
)
@settings(max_examples=150)
@given(edits=EDITS)
def test_fuzzing_studio_files(tmp_path, name, edits):
    assert survives(
        tmp_path / "studio", (DATA / "ti/configs" / name).read_bytes(), edits, lambda path: check(read_config(path))
    )


BROKEN = {
    "empty": (b"", "empty"),
    "cut": (npz_bytes(iq=np.ones((99, 2), complex), rate_hz=10)[:700], "not a whole .npz"),
    "pickled": (npz_bytes(iq=np.array([{}]), rate_hz=10), "plain arrays"),
    "no rate": (npz_bytes(iq=np.ones((99, 2), complex)), "rate_hz"),
    "negative rate": (npz_bytes(iq=np.ones((99, 2), complex), rate_hz=-1), "above 0"),
    "short range axis": (npz_bytes(iq=np.ones((99, 2), complex), rate_hz=10, range_m=[1]), "range_m has the shape"),
    "backwards": (npz_bytes(time_s=[0, 1, 0.5], acc=np.ones((3, 3))), "backwards"),
    "prose": (b"Dear all,\nhere is the data.\n", "no header"),
    "picture": (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "no format that lifesign knows"),
}


@pytest.mark.parametrize("kind", BROKEN)
@pytest.mark.parametrize("command", ["info", "detect", "heart", "gait", "activity"])
def test_a_broken_file_gets_one_line(cli, tmp_path, kind, command):
    (tmp_path / "file").write_bytes(BROKEN[kind][0])
    (line,) = cli(command, "file", status=2).err.splitlines()
    assert BROKEN[kind][1] in line


@pytest.mark.parametrize("value", [np.nan, np.inf, 0, 1e30, 1e-30])
@pytest.mark.parametrize("rows", [1, 7, 3000])
def test_files_without_information_get_no_answer(cli, tmp_path, value, rows):
    np.savez(tmp_path / "echo.npz", iq=np.full((rows, 2), value, np.complex64), rate_hz=250, carrier_hz=2.4e9)
    np.savez(
        tmp_path / "spectrogram.npz",
        power_db=np.full((32, rows), value),
        velocity_mps=np.linspace(-4, 4, 32),
        column_s=0.02,
    )
    np.savez(tmp_path / "imu.npz", time_s=np.arange(rows) / 100, acc=np.full((rows, 3), value))
    answers = {"detect": "range_m", "heart": "beats_per_min", "gait": "speed_mps", "activity": "label"}
    for command, key in answers.items():
        for row in cli(command, "echo.npz", "spectrogram.npz", "imu.npz", "--json", status=None).rows:
            assert row.get(key) is None
            assert ";" in row.get("error", ";")  # ours, with a mend
    assert cli("enroll", "x", "echo.npz", "spectrogram.npz", "imu.npz", status=2).out == ""


def test_an_npz_that_unpacks_to_far_more_is_refused_before_unpacking(cli, tmp_path):
    with zipfile.ZipFile(tmp_path / "bomb.npz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("iq.npy", bytes(80 << 20))
    assert "unpacks to 80 MiB" in cli("info", "bomb.npz", status=2).err
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "<c16", "fortran_order": False, "shape": (10**11, 1)})
    with zipfile.ZipFile(tmp_path / "liar.npz", "w") as archive:
        archive.writestr("iq.npy", header.getvalue())
    assert "shorter than its header" in cli("info", "liar.npz", status=2).err


def test_a_damaged_model_and_gallery(cli, tmp_path):
    data = bytearray((FIXTURES / "posture.tflite").read_bytes())
    data[2000] ^= 0xFF
    (tmp_path / "model.tflite").write_bytes(data)
    assert "damaged" in cli("activity", "sim://chest", "--model", "model.tflite", status=2).err
    (tmp_path / "notes.txt").write_text("not a gallery, and precious" * 50)
    assert "no gallery" in cli("enroll", "Ada", "sim://chest", "--gallery", "notes.txt", status=2).err
    assert (tmp_path / "notes.txt").read_text().startswith("not a gallery")


def test_a_plot_replaces_only_a_plot_of_ours(cli, tmp_path):
    for _ in range(2):
        cli("info", "sim://chest?seconds=2", "--plot", "ours.png")
    (tmp_path / "photo.png").write_bytes(b"precious")
    assert "--force" in cli("info", "sim://chest?seconds=2", "--plot", "photo.png", status=2).err
    assert (tmp_path / "photo.png").read_bytes() == b"precious"
