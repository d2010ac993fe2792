import json
from pathlib import Path

import numpy as np
import pytest

from lifesign.edge.sources import open_source

from support import DATA, needs_data

SHAPE = {
    "start_frequency_Hz": 59e9,
    "end_frequency_Hz": 61e9,
    "sample_rate_Hz": 1e6,
    "num_samples_per_chirp": 64,
    "num_chirps_per_frame": 2,
    "chirp_repetition_time_s": 5e-4,
    "frame_repetition_time_s": 0.1,
    "rx_antennas": [1, 2, 3],
}


def written(folder, convert=lambda counts: counts.round().astype(np.uint16)):
    """A chest at 1.5 m, 15 a minute, 30° to the left. Sampling begins 249 ticks after the sweep."""
    time_s, receiver, _, sample = np.ogrid[:25:0.1, :3, :2, :64]
    sweep_hz = 59e9 + 2e9 * (249 + 80 * sample) / (249 + 80 * 64)
    path_m = 2 * (1.5 + 0.001 * np.sin(np.pi * time_s / 2 + 0.6 * np.sin(time_s / 3))) - 0.00125 * (receiver == 0)
    counts = (
        2000
        + 200 * np.cos(2 * np.pi * sweep_hz * path_m / 3e8)
        + np.random.default_rng(1).normal(0, 2, (250, 3, 2, 64))
    )
    folder.mkdir(parents=True)
    np.save(folder / "radar.npy", convert(counts))
    (folder / "config.json").write_text(json.dumps({"device_config": {"fmcw_single_shape": SHAPE}}))


def test_a_recording_opens_by_either_folder_or_its_array(cli):
    written(Path("take/RadarIfxBGT60TR13C_00"))
    names = "take", "take/RadarIfxBGT60TR13C_00", "take/RadarIfxBGT60TR13C_00/radar.npy"
    for row in cli("detect", *names, "--json").rows:
        assert row["range_m"] == pytest.approx(1.5, abs=0.02)
        assert row["breaths_per_min"] == pytest.approx(15, abs=1)
        assert row["people"][0]["bearing_deg"] == pytest.approx(-30, abs=3)


def test_the_floats_of_the_python_wrapper_are_the_same_counts(tmp_path):
    written(tmp_path / "counts")
    written(tmp_path / "floats", lambda counts: (2 * counts.round() / 4095 - 1).astype(np.float32))
    with open_source(tmp_path / "counts") as counts, open_source(tmp_path / "floats") as floats:
        assert all(np.array_equal(one.adc, other.adc) for one, other in zip(counts, floats, strict=True))


def test_what_is_missing_cut_or_mixed_up(cli):
    written(Path("all/one")), written(Path("all/two"))
    assert "2 Infineon recordings" in cli("info", "all", status=2).err
    assert "chirp configuration" in cli("info", "all/one/config.json", status=2).err
    assert "recorded with" in cli("info", "all/one", "--cfg", "door-bgt60", status=2).err
    Path("all/one/radar.npy").write_bytes(Path("all/one/radar.npy").read_bytes()[:100_000])
    assert cli("info", "all/one", "--json").row["frames"] == 130
    Path("all/one/config.json").unlink()
    assert "needs its config.json" in cli("info", "all/one", status=2).err
    assert cli("info", "all/one", "--cfg", "all/two/config.json", "--json").row["frames"] == 130


def test_clipping_is_told_to_whoever_tracks(cli):
    written(Path("loud"), lambda counts: (2048 + 20 * (counts - 2000)).clip(0, 4095).astype(np.uint16))
    assert cli("track", "loud", status=None).err.count("lower its gain") == 1


@needs_data
def test_a_real_recording(cli):
    folder = DATA / "radar-files/infineon"
    row = cli("info", folder, "--json").row
    assert (row["frames"], row["loops"], row["antennas"], row["samples"]) == (27, 64, 3, 64)
    assert row["duration_s"] == pytest.approx(27 * 0.07727, rel=1e-3)
    with open_source(folder) as source:
        adc = np.concatenate([chunk.adc for chunk in source])
    assert np.array_equal(adc[..., 0].swapaxes(1, 2) + 2048, np.load(folder / "RadarIfxAvian_00/radar.npy"))
