import struct
from dataclasses import replace

import numpy as np
import pytest

from lifesign.edge.frontend import clouds
from lifesign.edge.signals import Frames
from lifesign.edge.sources import SourceOptions, open_source, read_config, save
from lifesign.edge.sources.ti.uart_codec import MAGIC, reports
from lifesign.firmware_cfg import Antenna, parse, preset

from support import DATA, needs_data, with_argument

SENDING = parse(with_argument(preset("gait-18xx").text, "guiMonitor", 1, 1))


def packet(number, cycles=0, z_m=0.0, sdk=3):
    """A mover and a piece of furniture."""
    items = {1: struct.pack("<8f", 0.6, 0.8, z_m, -0.5, 0, 2, 0, 0), 7: struct.pack("<4h", 200, 0, 100, 0)}
    if sdk < 3:
        items = {1: struct.pack("<2H12h", 2, 7, 9, -4, 1, 64, 128, 0, 20, 0, 1, 0, 256, 0)}
    body = b"".join(struct.pack("<II", kind, len(payload)) + payload for kind, payload in items.items())
    return (
        MAGIC + struct.pack("<8I", sdk << 24, 40 + len(body), 0xA1843, number, cycles % 2**32, 2, len(items), 0) + body
    )


def test_frame_numbers_give_the_time_across_gaps_and_restarts():
    found = list(clouds(reports(map(packet, [5, 6, 9, 1, 2]), SENDING)))
    assert [len(cloud.xyz_m) for cloud in found] == [2, 2, 0, 0, 2, 0, 2, 2]
    assert [cloud.time_s for cloud in found] == pytest.approx(np.arange(8) * 0.05)
    assert found[0].xyz_m == pytest.approx(np.array([[0.6, 0.8, np.nan], [0, 2, np.nan]]), nan_ok=True)
    assert (found[0].velocity_mps.tolist(), found[0].strength.tolist()) == ([-0.5, 0], [100, 10])


def test_without_a_configuration_the_processors_clock_gives_the_rate(caplog):
    found = list(clouds(reports(packet(n, 2**32 + (n - 3) * 50_000_000, z_m=0.1) for n in (0, 1, 2, 4, 5, 6))))
    assert (found[-1].time_s, found[-1].axes, caplog.text) == (pytest.approx(1.5), "xyz", "")
    assert list(clouds(reports(map(packet, range(20)))))[-1].time_s == pytest.approx(1.9)
    assert caplog.text.count("10 a second is assumed") == 1


def test_old_firmware_needs_the_configuration_for_its_speeds(caplog):
    (cloud,) = clouds(reports([packet(1, sdk=2)], SENDING))
    assert (cloud.velocity_mps, cloud.strength.tolist()) == (pytest.approx([-4 * 0.0602, 0], abs=0.002), [1, 1])
    assert not caplog.text
    assert all(cloud.velocity_mps[0] < 0 for cloud in clouds(reports(packet(n, sdk=2) for n in range(3))))
    assert caplog.text.count("their scale is a guess") == 1


def test_a_configuration_that_sends_no_points_is_refused():
    with pytest.raises(ValueError, match="guiMonitor"):
        next(clouds(reports([packet(1)], preset("gait-18xx"))))


@needs_data
@pytest.mark.parametrize("cfg", sorted(DATA.glob("ti/uart-*/*.cfg")), ids=lambda path: path.name)
def test_the_clocks_of_real_boards_agree_with_their_configurations(cfg):
    for stream in cfg.parent.glob("*.dat"):
        with open_source(stream) as source:
            assert next(clouds(source)).duration_s == pytest.approx(read_config(cfg).geometry.frame_period_s, rel=0.01)


@needs_data
def test_someone_real_who_comes_nearer_has_a_negative_speed():
    with open_source(DATA / "ti/uart-xwr14xx-sdk21-a/scatterplot_only.dat") as source:
        found = list(clouds(source))[:24]
    nearest_m = [np.hypot(*cloud.xyz_m[cloud.velocity_mps != 0, :2].T).min() for cloud in (found[0], found[-1])]
    speeds_mps = np.concatenate([cloud.velocity_mps[cloud.velocity_mps != 0] for cloud in found])
    assert np.median(speeds_mps) == pytest.approx(np.diff(nearest_m)[0] / found[-1].time_s, abs=0.15)
    assert np.median(speeds_mps) < 0


def rows(**changes):
    """Two points in each of the frames 0, 1, 2 and 5."""
    xyz_m = np.column_stack([np.arange(8) / 10, np.full(8, 2.0), np.full(8, 0.3)])
    return {"time_s": np.repeat([0, 0.1, 0.2, 0.5], 2), "xyz_m": xyz_m, "velocity_mps": np.arange(8.0)} | changes


def read(tmp_path, arrays, **options):
    np.savez(tmp_path / "points.npz", **arrays)
    with open_source(tmp_path / "points.npz", SourceOptions(**options)) as source:
        return list(clouds(source))


@pytest.mark.parametrize("offset_s", [0, -3, 5000, 1.7e9])
def test_rows_in_any_order_and_on_any_clock_become_frames(tmp_path, offset_s):
    arrays = rows(time_s=rows()["time_s"] + offset_s + np.tile([0, 1e-4], 4))
    found = read(tmp_path, {name: array[::-1] for name, array in arrays.items()})
    assert [cloud.time_s for cloud in found] == pytest.approx(np.arange(6) / 10, abs=1e-5)
    assert [cloud.velocity_mps.tolist() for cloud in found] == [[0, 1], [2, 3], [4, 5], [], [], [6, 7]]
    assert (found[0].strength.tolist(), found[0].axes) == ([1, 1], "xyz")


@pytest.mark.parametrize(("factors", "axes"), [((1, 1, 0), "xy"), ((1, 1, np.nan), "xy"), ((np.nan, 1, np.nan), "y")])
def test_an_axis_without_values_is_not_measured(tmp_path, factors, axes):
    cloud = read(tmp_path, rows(xyz_m=rows()["xyz_m"] * factors))[0]
    assert (cloud.axes, np.isfinite(cloud.xyz_m).tolist()) == (axes, [[axis in axes for axis in "xyz"]] * 2)


def test_rows_without_numbers_are_left_out(tmp_path, caplog):
    arrays = rows(strength=np.array([np.nan, 1, -1, 1, 0, 1, 5, 1]))
    arrays["time_s"][1], arrays["xyz_m"][3, 2], arrays["velocity_mps"][5] = np.nan, np.nan, np.inf
    assert [cloud.strength.tolist() for cloud in read(tmp_path, arrays)] == [[1], [1], [1], [], [], [5, 1]]
    assert "3 of 8 points" in caplog.text


@pytest.mark.parametrize(
    ("arrays", "words"),
    [
        ({name: array[:0] for name, array in rows().items()}, "holds no points"),
        (rows(xyz_m=np.full((8, 3), np.nan)), "no row has numbers"),
        (rows(xyz_m=np.ones((8, 2))), "xyz_m has the shape"),
        (rows(velocity_mps=np.ones(7)), "velocity_mps has the shape"),
        (rows(time_s=np.array(["a"] * 8)), "time_s holds"),
        ({"xyz_m": np.ones((8, 3))}, "no array 'time_s'"),
        (rows(time_s=np.arange(8) * 100), "in seconds"),
        (rows(time_s=np.float32(1.7e9 + rows()["time_s"])), "float64"),
        (rows(time_s=np.r_[np.arange(7) / 10, 1e9]), "jumps by"),
    ],
)
def test_a_bad_file_of_points_gets_one_line(cli, arrays, words):
    np.savez("points.npz", **arrays)
    (line,) = cli("info", "points.npz", status=2).err.splitlines()
    assert words in line


def test_commands_describe_cut_save_or_refuse_points(cli):
    np.savez("points.npz", **rows())
    told = cli("info", "points.npz", "--json").row
    assert (told["kind"], told["frames"], told["points"], told["duration_s"]) == ("points", 6, 8, pytest.approx(0.6))
    cli("record", "points.npz", "--seconds", 0.3, "-o", "short.npz")
    assert np.array_equal(np.load("short.npz")["xyz_m"], rows()["xyz_m"][:6])
    for arguments in (("detect",), ("heart",), ("record", "-o", "pair")):
        (line,) = cli(*arguments, "points.npz", status=2).err.splitlines()
        assert "points" in line.replace("points.npz", "")


@needs_data
def test_real_files_of_points_keep_every_point():
    for path in DATA.glob("points/*.npz"):
        with open_source(path) as source:
            found = list(clouds(source))
        assert sum(len(cloud.xyz_m) for cloud in found) == len(np.load(path)["time_s"])
        assert np.diff([cloud.time_s for cloud in found]) == pytest.approx(0.1, abs=1e-4)


def test_a_recording_keeps_its_layout_and_board_can_change_it(cli, tmp_path):
    def layout(name, **options):
        with open_source(tmp_path / name, SourceOptions(**options)) as source:
            return next(iter(source)).geometry.layout

    config = preset("vital-signs-68xx")
    cli("record", "sim://breathing", "--cfg", "vital-signs-68xx", "--board", "ods", "--seconds", 0.1, "-o", "ti")
    assert layout("ti") == config.on_board("ods").geometry.layout != config.geometry.layout
    assert layout("ti", board="aop") == config.on_board("aop").geometry.layout
    own = replace(config.geometry, receivers=2, layout=(Antenna(0, 0), Antenna(0.1, 1.1, None)), range_bias_m=-0.1)
    save([Frames(np.ones((1, *own.frame_shape), np.int16), own, np.ones(1, bool))], tmp_path / "own")
    assert layout("own") == own.layout
    assert "--board does not apply" in cli("info", "own", "--board", "ods").err
    assert "choose from" in cli("info", "ti", "--board", "1843aop", status=2).err
