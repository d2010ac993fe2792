import json
import pickle
import struct
import tracemalloc
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import sigmf

from lifesign.edge.frontend import echoes, spectrograms, whole_spectrogram
from lifesign.edge.frontend.ranges import warn_if_mirrored
from lifesign.edge.signals import Echo, Frames
from lifesign.edge.sim import simulate
from lifesign.edge.sim.bodies import point
from lifesign.edge.sim.devices.board_output import lvds_words
from lifesign.edge.sim.radars import fmcw
from lifesign.edge.sources import SourceOptions, open_source, read_config, save
from lifesign.edge.sources.ti.raw_capture import read_raw
from lifesign.firmware_cfg import parse, preset

from support import CAPTURES, needs_data, start, with_argument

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
def test_standard_input():
    with DEMO.open("rb") as file:
        out, _ = start("detect", "-", "--cfg", CFG, "--json", stdin=file).communicate()
    assert json.loads(out)["verdict"] == "person"


@pytest.mark.parametrize("front_end", [echoes, partial(spectrograms, threads=0)])
def test_memory_does_not_grow_with_the_capture(front_end, tmp_path):
    frame = np.random.default_rng(0).integers(-99, 99, preset("gait-16xx").geometry.frame_shape, np.int16).tobytes()
    for frames in (2, 500):  # the first run loads what stays loaded
        (tmp_path / "long.bin").write_bytes(frame * frames)
        tracemalloc.start()
        with open_source(tmp_path / "long.bin", SourceOptions(cfg=preset("gait-16xx"))) as source:
            assert sum(chunk.duration_s for chunk in front_end(source)) == pytest.approx(frames * 0.05)
        peak_bytes = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak_bytes < 0.35 * len(frame) * frames


def test_frames_from_a_file_behave_as_arrays_and_give_the_same_bits(tmp_path):
    config, rng = preset("door-18xx"), np.random.default_rng(0)
    sent = list(simulate("walk", config).chunks)[:6]
    (tmp_path / "walk.bin").write_bytes(b"".join(lvds_words(adc, config) for frames in sent for adc in frames.adc))
    with open_source(tmp_path / "walk.bin", SourceOptions(cfg=config)) as source:
        chunks = list(source)
    (tmp_path / "walk.bin").write_bytes(rng.bytes(100))
    assert np.array_equal(whole_spectrogram(chunks).power_db, whole_spectrogram(sent).power_db)
    assert np.array_equal(Echo.join(echoes(chunks)).iq, Echo.join(echoes(sent)).iq)
    assert all(chunk.as_sent.order for chunk in chunks)  # nothing was unpacked for that

    first = pickle.loads(pickle.dumps(replace(chunks[0], whole=~chunks[0].whole)))
    assert np.array_equal(first.adc, sent[0].adc[: len(first.adc)])
    chunks[1].adc[:] = 0
    assert not next(echoes(chunks[1])).iq.any()


def test_an_odd_count_of_samples_on_one_receiver(tmp_path):
    config = with_samples(101, 1)
    adc = np.random.default_rng(0).integers(-99, 99, (3, *config.geometry.frame_shape), np.int16)
    (tmp_path / "odd.bin").write_bytes(adc[..., ::-1].reshape(-1, 2, 2).swapaxes(1, 2).tobytes())
    with open_source(tmp_path / "odd.bin", SourceOptions(cfg=config)) as source:
        assert np.array_equal(next(iter(source)).adc, adc)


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


def random_capture(rng, samples, receivers):
    """Two-lane bytes of a few reflectors within 6 m, with neither leakage nor a wall to give the game away."""
    config = with_samples(samples, receivers)
    ranges_m = np.r_[rng.uniform(0.4, 2.3), rng.uniform(0.4, 4.5, rng.integers(3))]
    things = [point(range_m, rng.uniform(200, 1000) / range_m**2) for range_m in ranges_m]
    return lvds_words(next(fmcw(rng, config.geometry, things, 0.3)).adc, config)


def with_samples(samples, receivers):
    text = with_argument(preset("vital-signs-18xx").text, "profileCfg", 9, samples)
    return parse(with_argument(text, "channelCfg", 0, 2**receivers - 1))


def test_a_wrong_order_or_count_of_samples_is_named_and_a_right_one_is_not(caplog):
    rng, warned = np.random.default_rng(15), {"right": [], "swapped": [], "count": []}

    def complaints(wire, config, **options):
        caplog.clear()
        try:
            warn_if_mirrored(next(iter(read_raw([wire], None, SourceOptions(cfg=config, **options)))))
        except ValueError as refusal:
            return str(refusal)
        return caplog.text

    for _ in range(60):
        (samples, other), receivers = rng.choice([64, 100, 128, 200, 256], 2, replace=False), rng.choice([1, 2, 4])
        wire, config = random_capture(rng, samples, receivers), with_samples(samples, receivers)
        warned["right"].append(bool(complaints(wire, config)))
        warned["swapped"].append("swapped" in complaints(wire, config, iq_order="iq"))
        warned["count"].append(f"have {samples} samples" in complaints(wire, with_samples(other, receivers)))
    rates = {name: np.mean(values) for name, values in warned.items()}
    assert rates["right"] <= 0.03, rates
    assert min(rates["swapped"], rates["count"]) >= 0.8, rates


@needs_data
@pytest.mark.parametrize("name", CAPTURES)
def test_real_captures_show_that_i_and_q_are_swapped(cli, name):
    path = CAPTURES[name].with_name("chirp.cfg")
    assert "swapped" in cli("info", CAPTURES[name], "--cfg", path, "--iq-order", "qi").err
