"""The tracker on clouds of points: real ones, and some made here, which share nothing with the simulator."""

from dataclasses import replace

import numpy as np
import pytest

from lifesign.edge.activity import recognise
from lifesign.edge.frontend import clouds
from lifesign.edge.signals import Cloud
from lifesign.edge.sources import SourceOptions, open_source, read_config
from lifesign.edge.tracks import Tracker, follow
from lifesign.tools.learning.tracks.task import on_recordings

from support import CAPTURES, DATA, needs_data


def scattered(seed, paths, seconds, points=10, strays=1, wall_m=None):
    """Each path gives x, y and z for a time, or None while they show no points."""
    rng = np.random.default_rng(seed)
    for time_s in np.arange(0, seconds, 0.1):
        rows = [rng.uniform([-4, 0.5, -1, -1], [4, 8, 1, 1], (rng.poisson(strays), 4))]
        for path in paths:
            if path(time_s) is None:
                continue
            ends_m = np.array([path(time_s), path(time_s + 1e-4) or path(time_s)], float)
            images = [(ends_m, points)] + ([(ends_m * [-1, 1, 1] + [2 * wall_m, 0, 0], points / 5)] if wall_m else [])
            for (now_m, next_m), count in images:
                speed_mps = (np.linalg.norm(next_m) - np.linalg.norm(now_m)) / 1e-4
                rows.append(rng.normal([*now_m, speed_mps], [0.18, 0.18, 0.2, 0.3], (rng.poisson(count), 4)))
        rows = np.concatenate(rows)
        yield Cloud(time_s, 0.1, rows[:, :3], rows[:, 3], np.ones(len(rows)))


def line(start_m, velocity_mps):
    return lambda time_s: (*(np.add(start_m, np.multiply(velocity_mps, time_s))), 0)


@pytest.mark.slow
def test_people_who_pass_through_one_spot_keep_their_tracks():
    kept = []
    for seed in range(20):
        first_rad, turn_rad = np.random.default_rng(seed).uniform([0, 0.8], [2 * np.pi, np.pi])
        velocities = [1.1 * np.array([np.cos(rad), np.sin(rad)]) for rad in (first_rad, first_rad + turn_rad)]
        paths = [line([0, 4.5] - 2.5 * velocity, velocity) for velocity in velocities]
        ends = [[(each.x_m[at], each.y_m[at]) for at in (0, -1)] for each in follow(scattered(seed, paths, 5))]
        truths = [[path(time_s)[:2] for time_s in (0, 4.9)] for path in paths]
        kept.append(all(any(np.allclose(own, truth, atol=0.7) for own in ends) for truth in truths))
    assert np.mean(kept) >= 0.85


@pytest.mark.slow
def test_a_reflection_and_stray_points_are_nobody():
    counts = [len(list(follow(scattered(seed, [line((0, 7), (0, -1))], 6, wall_m=1.5)))) for seed in range(10)]
    assert counts.count(1) >= 9
    assert not list(follow(scattered(0, [], 60, strays=3)))


def test_someone_who_stops_keeps_their_track_and_someone_who_leaves_does_not():
    def pauses(time_s):
        walked_m = np.interp(time_s, [0, 2, 2.5, 3, 15, 18], [0, 2, 2.2, 2.2, 2.2, 5])
        return None if 3 < time_s < 15 else (0, 7 - walked_m, 0)

    def vanishes(time_s):
        return None if 3 < time_s < 8 else (time_s % 8 - 1, 4, 0)

    assert [each.time_s[-1] for each in follow(scattered(1, [pauses], 18, strays=0))] == pytest.approx([17.9])
    assert [each.time_s[-1] for each in follow(scattered(1, [vanishes], 11, strays=0))] == pytest.approx([3, 10.9], 0.1)


def test_furniture_and_its_skirts_are_nobody():
    xyz_m, speeds_mps = np.array([[1.0, 2, 0]] * 3), np.array([-0.12, 0, 0.12])
    assert not list(follow(Cloud(0.1 * frame, 0.1, xyz_m, speeds_mps, np.ones(3)) for frame in range(100)))


def test_the_work_is_bounded_in_a_storm_of_points():
    tracker = Tracker()
    for cloud in scattered(2, [], 3, strays=300):
        tracker(replace(cloud, xyz_m=cloud.xyz_m * [8, 8, 1]))
    assert 0 < len(tracker.things) <= 40


@pytest.mark.parametrize(
    ("sinks_m", "seconds", "is_fall"), [(0.95, 5, True), (0.95, 0.8, True), (0.4, 1.5, False), (0, 1, False)]
)
def test_heights_alone_tell_a_collapse_from_sitting_down(sinks_m, seconds, is_fall):
    def path(time_s):
        return 0.5, np.interp(time_s, [0, 3], [6, 3]), np.interp(time_s, [4, 4 + seconds], [0, -sinks_m])

    result = recognise(scattered(3, [path], 30))
    assert [(event.label, event.confirmed) for event in result.timeline] == [("fall", True)] * is_fall
    assert all(4 <= event.start_s < event.stop_s < 5 + seconds for event in result.timeline)


def test_points_without_heights_show_no_falls():
    with pytest.raises(ValueError, match="only by their heights"):
        recognise(replace(cloud, axes="xy") for cloud in scattered(0, [], 2))


def test_the_command_gives_one_object_for_each_track(cli, tmp_path):
    frames = list(scattered(4, [line((-1, 6), (0, -1)), line((2, 2), (0, 1))], 4))
    time_s = np.concatenate([[cloud.time_s] * len(cloud.strength) for cloud in frames])
    xyz_m, speeds_mps = (np.concatenate([vars(each)[name] for each in frames]) for name in ("xyz_m", "velocity_mps"))
    np.savez(tmp_path / "flat.npz", time_s=time_s, xyz_m=xyz_m * [1, 1, 0], velocity_mps=speeds_mps)
    rows = cli("track", tmp_path / "flat.npz", "--json", "--plot", tmp_path / "paths.png").rows
    assert [(row["track"], row["z_m"]) for row in rows] == [(1, None), (2, None)]
    assert sorted(row["x_m"][-1] for row in rows) == pytest.approx([-1, 2], abs=0.3)
    assert all(len(row["time_s"]) == len(row["y_m"]) > 35 for row in rows)
    assert (tmp_path / "paths.png").stat().st_size > 20_000


def recorded(path, cfg=None, **options):
    with open_source(path, SourceOptions(cfg=cfg and read_config(cfg), **options)) as source:
        return list(clouds(source))


@needs_data
@pytest.mark.slow
def test_real_walkers_are_counted_alone_and_in_pairs():
    recordings = [recorded(path) for path in sorted((DATA / "points").glob("*.npz"))]
    table = on_recordings(recordings)
    assert table["one person"]["right_count"] > 0.97
    assert table["two laid together"]["right_count"] > 0.95
    assert not any(recognise(each).label for each in recordings)  # although their heights are often wild


@needs_data
def test_a_real_breather_is_one_track_and_gets_an_angle_only_from_the_right_board():
    capture = CAPTURES["breathing"]
    (unaimed,) = follow(recorded(capture, capture.with_name("chirp.cfg")))
    (aimed,) = follow(recorded(capture, capture.with_name("chirp.cfg"), board="6843ods"))
    assert (unaimed.x_m, np.median(unaimed.y_m)) == (None, pytest.approx(0.7, abs=0.15))
    assert np.median([aimed.x_m, aimed.y_m], 1) == pytest.approx([0, 0.7], abs=0.15)
    assert aimed.time_s[-1] - aimed.time_s[0] > 18


@needs_data
@pytest.mark.parametrize(
    ("name", "ranges_m"),
    [
        ("life/x4/person.npz", [1.74]),
        ("life/x4/empty_1.npz", []),
        ("life/a121/bin_1.npz", []),
        ("ti/uart-xwr18xx-sdk36/mer2.dat", []),
    ],
)
def test_real_echoes_and_a_real_board_s_furniture(name, ranges_m):
    assert [np.median(each.y_m) for each in follow(recorded(DATA / name))] == pytest.approx(ranges_m, abs=0.15)


def test_two_who_walk_abreast_from_the_start_are_parted():
    paths = [line((x_m, 6), (0, -1)) for x_m in (-0.5, 0.5)]
    ends_m = sorted(each.x_m[-1] for each in follow(scattered(5, paths, 4.5)))
    assert ends_m == pytest.approx([-0.5, 0.5], abs=0.25)


def test_strays_do_not_move_someone_who_rests_unseen():
    def stops(time_s):
        return None if time_s > 3.5 else (0, 6 - np.interp(time_s, [0, 2, 2.5, 3], [0, 2, 2.2, 2.25]), 0)

    ends_m = [next(follow(scattered(seed, [stops], 25, strays=0.3))).y_m[-1] for seed in range(5)]
    assert np.median(np.abs(np.subtract(ends_m, 3.75))) < 0.3


def test_a_fall_after_which_no_points_come_is_reported_and_not_confirmed():
    def trips(time_s):
        return None if time_s > 3.75 else (0, 6 - time_s, np.interp(time_s, [3, 3.3, 3.7], [0, -0.15, -1]))

    assert [(each.label, each.confirmed) for each in recognise(scattered(6, [trips], 12, strays=0)).timeline] == [
        ("fall", None)
    ]


def test_points_in_millimetres_or_without_speeds_are_named(cli, tmp_path):
    time_s, xyz_m = np.arange(30) / 10, np.tile([0.2, 3, 0.1], (30, 1))
    np.savez(tmp_path / "mm.npz", time_s=time_s, xyz_m=1000 * xyz_m, velocity_mps=np.ones(30))
    np.savez(tmp_path / "still.npz", time_s=time_s, xyz_m=xyz_m, velocity_mps=np.zeros(30))
    assert "save xyz_m in metres" in cli("track", "mm.npz", status=2).err
    assert "every velocity is 0" in cli("track", "still.npz").err
