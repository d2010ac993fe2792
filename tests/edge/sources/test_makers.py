"""XeThru's and Acconeer's files, and other parts of TI's."""

import json
import struct

import numpy as np
import pytest

from lifesign.edge.signals import Echo
from lifesign.edge.sources import SourceOptions, open_source
from lifesign.firmware_cfg import preset

from support import DATA, a111_arrays, needs_data, save_hdf5, xethru_bytes

REAL = DATA / "radar-files"
IQ = (np.random.default_rng(0).normal(size=(50, 8, 2)) @ [1, 1j] / 99).astype(np.complex64)


def echo_of(path, **options):
    with open_source(path, SourceOptions(**options)) as source:
        return Echo.join(source)


@needs_data
@pytest.mark.parametrize(
    ("name", "shape", "rate_hz", "first_m", "last_m"),
    [
        ("xethru_baseband_iq.dat", (2920, 26), 17, 0.334, 1.620),
        ("a111_sleep_breathing.h5", (331, 827), 10.22, 0.4, 0.8),
        ("a121_smart_presence.h5", (97, 11), 12.03, 0.3, 2.742),
    ],
)
def test_real_files_give_what_they_state(name, shape, rate_hz, first_m, last_m):
    echo = echo_of(REAL / name, rate_hz=17 if "xethru" in name else None)
    assert (echo.iq.shape, echo.rate_hz) == (shape, pytest.approx(rate_hz, abs=0.01))
    assert echo.range_m[[0, -1]] == pytest.approx([first_m, last_m], abs=0.001)


@needs_data
def test_the_longest_session_is_read_and_the_others_are_named(cli):
    assert "session_0/group_0/entry_0 (1 s)" in cli("info", REAL / "a121_smart_presence.h5").err
    done = cli("info", REAL / "a121_smart_presence.h5", "--array", "session_2", "--json")
    assert (done.row["bins"], done.err) == (5, "")


@pytest.mark.parametrize("is_polar", [False, True])
def test_xethru_frames_and_their_losses(tmp_path, is_polar):
    kept = np.arange(50) != 20
    (tmp_path / "x.dat").write_bytes(xethru_bytes(IQ[kept], np.flatnonzero(kept), is_polar)[:-9])
    echo = echo_of(tmp_path / "x.dat", rate_hz=17)
    assert echo.iq == pytest.approx(np.where(kept[:, None], IQ.conj(), np.nan)[:-1], nan_ok=True, abs=1e-7)
    assert [echo.carrier_hz, *echo.range_m[:2]] == pytest.approx([7.29e9, 0.4, 0.45])


def test_a_xethru_file_is_never_taken_for_chirps(cli, tmp_path):
    (tmp_path / "x.dat").write_bytes(xethru_bytes(IQ, range(50)))
    (tmp_path / "rf.dat").write_bytes(b"".join(struct.pack("<III", 0, n, 16) + IQ[n].tobytes() for n in range(50)))
    for name in ("x.dat", "rf.dat"):
        assert "XeThru" in cli("detect", name, "--cfg", "vital-signs-18xx", status=2).err


@pytest.mark.parametrize("ending", ["h5", "npz"])
def test_an_a111_states_its_axes_and_the_user_overrules_it(tmp_path, ending):
    path, wide = tmp_path / f"a111.{ending}", np.tile(IQ, 9)
    save_hdf5(path, a111_arrays(wide)) if ending == "h5" else np.savez(path, **a111_arrays(wide))
    echo = echo_of(path)
    assert np.array_equal(echo.iq, wide)
    assert [echo.rate_hz, *echo.range_m[[0, -1]]] == pytest.approx([10, 0.4, 0.8])
    assert echo_of(path, rate_hz=20).rate_hz == 20


def test_an_a111_without_phase_is_named(cli, tmp_path):
    save_hdf5(tmp_path / "a.h5", a111_arrays(np.abs(IQ)) | {"mode": "envelope"})
    assert "envelope service" in cli("info", "a.h5", status=2).err


@pytest.mark.parametrize(("name", "unit_s"), [("frame_timestamps", 1), ("time_ms", 1e-3), ("time_min", 60)])
def test_any_array_of_times_tells_the_axes_and_the_rate(tmp_path, caplog, name, unit_s):
    arrays = {"data": np.tile(IQ, 9), name: np.arange(50) / 20 / unit_s}
    np.savez(tmp_path / "own.npz", **arrays)
    echo = echo_of(tmp_path / "own.npz")
    assert (echo.iq.shape, echo.rate_hz) == ((50, 72), pytest.approx(20))
    np.savez(tmp_path / "own.npz", **arrays, fps=10)
    assert (echo_of(tmp_path / "own.npz").rate_hz, "gives 20 Hz" in caplog.text) == (10, True)


@pytest.mark.parametrize("no_range", [{"enable_loopback": True}, {"enable_tx": False}])
def test_an_a121s_loopback_points_are_no_ranges(tmp_path, no_range):
    subsweep, entry = {"num_points": 4, "step_length": 24}, "session/group_0/entry_0"
    subsweeps = [subsweep | {"start_point": 0} | no_range, subsweep | {"start_point": 48}]
    contents = {
        "server_info": json.dumps({"ticks_per_second": 1000}),
        "session/session_config": json.dumps({"groups": [{"1": {"subsweeps": subsweeps}}]}),
        f"{entry}/sensor_id": 1,
        f"{entry}/metadata": json.dumps({"base_step_length_m": 0.0025}),
        f"{entry}/result/tick": 100 * np.arange(50),
        f"{entry}/result/frame": IQ[:, None],
    }
    save_hdf5(tmp_path / "a121.h5", contents)
    echo = echo_of(tmp_path / "a121.h5")
    assert np.array_equal(echo.iq, IQ[:, 4:])
    assert echo.range_m == pytest.approx([0.12, 0.18, 0.24, 0.3])


SDK_4 = preset("gait-18xx").text.replace("frameCfg 0 0 ", "frameCfg 0 0 16 0 128 100 1 0\n%")
OTHER_PARTS = {
    "sdk4.cfg": (SDK_4, "AWR294x"),
    "named.cfg": ("% Platform:AWR2544\n" + SDK_4.replace("100 1 0", "100 1 0 0").replace("18xx", ""), "AWR2544"),
    "four.lua": ("ar1.ChanNAdcConfig(1, 1, 0, 0, 1, 1, 1, 1, 2, 0, 0)", "four transmitters"),
    "a.setup.json": (json.dumps({"configUsed": "C:\\data\\room.mmwave.json"}), "give room.mmwave.json"),
    "card.json": (json.dumps({"DCA1000Config": {}}), "capture card"),
}


@pytest.mark.parametrize("name", OTHER_PARTS)
def test_another_parts_configuration_is_named(cli, tmp_path, name):
    (tmp_path / name).write_text(OTHER_PARTS[name][0])
    assert OTHER_PARTS[name][1] in cli("cfg", "show", name, status=2).err


@pytest.mark.parametrize(("platform", "part"), [(0x2944, "xWR2944"), (0xA6844, "xWR6844"), (0xA6432, "xWRL")])
def test_another_parts_stream_is_named(cli, tmp_path, platform, part):
    (tmp_path / "uart.dat").write_bytes(
        9 * (bytes([2, 1, 4, 3, 6, 5, 8, 7]) + struct.pack("<III44x", 4 << 24, 64, platform))
    )
    assert part in cli("info", "uart.dat", status=2).err
