import json
import struct
import tracemalloc

import numpy as np
import pytest
import sigmf

from lifesign.edge.signals import Frames
from lifesign.edge.sources import SourceOptions, open_source, read_config, save
from lifesign.firmware_cfg import preset

from support import CAPTURES, needs_data, start

DEMO = CAPTURES["breathing"]
CFG = DEMO.with_name("chirp.cfg")


def read(path, **options):
    with open_source(path, SourceOptions(cfg=read_config(CFG), **options)) as source:
        chunks = list(source)
    return np.concatenate([chunk.adc for chunk in chunks]), np.concatenate([chunk.whole for chunk in chunks])


@needs_data
@pytest.mark.parametrize(
    ("name", "frames", "range_m"), [("breathing", 400, 0.70), ("three transmitters", 20, 1.96), ("plate", 400, 0.42)]
)
def test_the_real_captures_give_their_ranges(cli, name, frames, range_m):
    done = cli("info", CAPTURES[name], "--cfg", CAPTURES[name].with_name("chirp.cfg"), "--json")
    assert (done.row["frames"], done.row["strongest_range_m"]) == (frames, pytest.approx(range_m, abs=0.025))
    assert "warning" not in done.err


@needs_data
def test_parts_packet_headers_chirp_headers_and_reordering(tmp_path):
    wire, (expected, _) = DEMO.read_bytes(), read(DEMO)
    for part in range(12):
        (tmp_path / f"split_Raw_{part}.bin").write_bytes(wire[part * 110_001 :][:110_001])
    assert np.array_equal(read(tmp_path / "split_Raw_0.bin")[0], expected)

    packets = [
        struct.pack("<II", 1 + at // 1456, len(wire[at : at + 1456])) + at.to_bytes(6, "little") + wire[at : at + 1456]
        for at in range(0, len(wire), 1456)
    ]
    packets[20], packets[21] = packets[21], packets[20]
    del packets[100]  # bytes 145600 to 147056, all in frame 45
    (tmp_path / "packets.bin").write_bytes(b"".join(packets))
    adc, whole = read(tmp_path / "packets.bin")
    assert np.flatnonzero(~whole).tolist() == [45]
    assert np.array_equal(adc[whole], expected[whole])

    header = struct.pack("<QHHIHH", 0x0CDA0ADC0CDA0ADC, 1648, 0, 0, 0, 32).ljust(64, b"\x0f")
    (tmp_path / "hsi.bin").write_bytes(b"".join(header + wire[at : at + 1600] for at in range(0, len(wire), 1600)))
    assert np.array_equal(read(tmp_path / "hsi.bin")[0], expected)

    (tmp_path / "reordered.bin").write_bytes(expected.tobytes())
    assert np.array_equal(read(tmp_path / "reordered.bin", reordered=True)[0], expected)


@needs_data
def test_a_cut_file_warns_and_a_wrong_configuration_gives_both_sizes(cli, tmp_path):
    (tmp_path / "cut.bin").write_bytes(DEMO.read_bytes()[:-1000])
    done = cli("info", "cut.bin", "--cfg", CFG, "--json")
    assert done.row["frames"] == 399
    assert "last frame is cut" in done.err
    for name in ("three transmitters", "plate"):
        message = cli("info", CAPTURES[name], "--cfg", CFG, status=2).err
        assert str(CAPTURES[name].stat().st_size) in message
        assert "3200" in message
    assert "--cfg" in cli("info", DEMO, status=2).err


@needs_data
def test_swapped_i_and_q_are_named(cli):
    assert "I and Q look swapped" in cli("info", DEMO, "--cfg", CFG, "--iq-order", "qi").err


@needs_data
def test_standard_input():
    with DEMO.open("rb") as file:
        out, _ = start("detect", "-", "--cfg", CFG, "--json", stdin=file).communicate()
    assert json.loads(out)["verdict"] == "person"


def test_memory_does_not_grow_with_the_capture(cli, tmp_path):
    block, peaks = np.random.default_rng(0).integers(-99, 99, 1 << 20, np.int16).tobytes(), []
    for count in (1, 8, 60):  # the first run loads what stays loaded
        (tmp_path / "long.bin").write_bytes(block * count * 4)
        tracemalloc.start()
        cli("detect", "long.bin", "--cfg", "gait-18xx", "--range", "0:2")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert count < 60 or peaks[2] < 1.5 * peaks[1]


@pytest.mark.parametrize("scene", ["breathing", "rubble", "chest"])
def test_recordings_are_valid_sigmf_and_replay_with_no_flags(cli, tmp_path, scene):
    cli("record", f"sim://{scene}", "--seconds", 2, "-o", "take")
    sigmf.sigmffile.fromfile(str(tmp_path / "take.sigmf-meta")).validate()
    live = cli("info", f"sim://{scene}", "--seconds", 2, "--json").row
    for name in ("take", "take.sigmf-meta", "take.sigmf-data"):
        assert cli("info", name, "--json").row == live | {"source": name}
    assert "--force" in cli("record", f"sim://{scene}", "-o", "take", status=2).err


def test_a_recording_keeps_which_frames_lost_data(tmp_path):
    config = preset("vital-signs-68xx")
    frames = Frames(
        np.ones((3, *config.geometry.frame_shape), np.int16), config.geometry, np.array([True, False, True])
    )
    save([frames], tmp_path / "take", config)
    with open_source(tmp_path / "take") as source:
        assert next(iter(source)).whole.tolist() == [True, False, True]


def test_one_bad_source_does_not_stop_the_others(cli):
    rows = cli("info", "missing.npz", "sim://chest?seconds=2", "sim://rubbel", "--json", status=2).rows
    assert [sorted(row)[0] for row in rows] == ["error", "duration_s", "error"]
    assert "did you mean 'rubble'" in rows[2]["error"]
