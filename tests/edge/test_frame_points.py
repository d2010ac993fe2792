from dataclasses import replace

import numpy as np
import pytest

from lifesign.edge.frontend import clouds
from lifesign.edge.frontend.beams import steering
from lifesign.edge.frontend.points.finding import SLOW_FRAME_S, SLOW_MPS, FramePoints
from lifesign.edge.signals import Frames
from lifesign.edge.sim import bodies, radars, scenes, simulate
from lifesign.edge.sim.indoors.rooms import Room, seen
from lifesign.edge.sim.indoors.stories import told
from lifesign.edge.sim.people import Walker
from lifesign.edge.sources import SourceOptions, open_source, read_config
from lifesign.firmware_cfg import parse, preset

from support import CAPTURES, DATA, as_complex, as_pairs, needs_data, with_argument, with_transmitters

GAIT = preset("gait-18xx").geometry
PLACE_M = np.array([1.2, 3.0, -0.8])


def at(place_m, amplitude, *motions):
    range_m = np.linalg.norm(place_m)
    body = bodies.point(range_m, amplitude, *motions)
    return bodies.Placed(body, lambda t: np.broadcast_to(np.divide(place_m, range_m), (2, len(t), 1, 3)))


def clouds_of(geometry, things, seconds, seed=0):
    return list(clouds(radars.fmcw(np.random.default_rng(seed), geometry, things, seconds)))


def ranges_m(cloud):
    return np.linalg.norm(np.nan_to_num(cloud.xyz_m), axis=1)


def with_receivers(name, mask):
    return parse(with_argument(preset(name).text, "channelCfg", 0, mask))


@pytest.mark.parametrize(
    ("config", "axes"),
    [
        (preset("gait-18xx"), "xy"),
        (preset("gait-aop"), "xyz"),
        (with_transmitters("gait-16xx", 2, 1), "xy"),
        (with_transmitters("gait-18xx", 1, 4, 2), "xyz"),
        (with_transmitters("gait-18xx", 1, 2, 4).on_board("aop"), "xyz"),
        (with_transmitters("gait-68xx", 4, 1, 2).on_board("ods"), "xyz"),
        (with_receivers("gait-18xx", 1), "y"),
        (with_receivers("gait-18xx", 9), "y"),
        (with_receivers("gait-aop", 3), "yz"),
    ],
)
def test_each_layout_places_a_mover_on_the_axes_that_it_measures(config, axes):
    (cloud,) = clouds_of(config.geometry, [at(PLACE_M, 50, lambda t: -1.5 * (t - 0.01))], 0.05)
    expected_m = np.where([axis in axes for axis in "xyz"], PLACE_M, np.nan)
    expected_m[1] = np.sqrt(PLACE_M @ PLACE_M - np.nansum(expected_m[::2] ** 2))
    assert cloud.axes == axes
    assert cloud.xyz_m == pytest.approx(expected_m[None], abs=0.05, nan_ok=True)
    assert cloud.velocity_mps == pytest.approx([-1.5], abs=0.02)


def test_without_a_layout_the_phase_grows_along_the_receivers_for_someone_to_the_right():
    geometry = replace(GAIT, layout=(), chirps_per_loop=2, loops=32)
    phases_rad = np.arange(32)[:, None, None] + (np.arange(8) % 4 * np.pi / 2 + np.arange(8) // 4 * 2)[:, None]
    adc = as_pairs(900 * np.exp(1j * (phases_rad + np.arange(128))))
    (cloud,) = clouds(Frames(adc[None], geometry, np.ones(1, bool)))
    assert cloud.xyz_m[:, 0] / ranges_m(cloud) == pytest.approx([0.5], abs=0.01)


def test_two_transmitters_at_once_give_the_right_place_and_no_furniture():
    apart = with_transmitters("gait-68xx", 1, 4).geometry
    paired = parse(with_transmitters("gait-68xx", 5, 5).text.replace("bpmCfg -1 0", "bpmCfg -1 1")).geometry
    rng = np.random.default_rng(0)
    (frames,) = radars.fmcw(rng, apart, [at(PLACE_M, 50, lambda t: 0.5 * t), *scenes.room(rng)], 0.05)
    first, second = np.split(frames.adc, 2, axis=2)
    (cloud,) = clouds(Frames(np.concatenate([first + second, first - second], 2), paired, frames.whole))
    assert cloud.xyz_m[:, 0] == pytest.approx([PLACE_M[0]], abs=0.05)


@pytest.mark.parametrize("config", [preset("gait-18xx"), with_transmitters("gait-18xx", 1, 4, 2, loops=64)])
def test_a_walker_gives_several_points_on_their_body_and_leaves_no_trail(config):
    rng = np.random.default_rng(1)
    story = told(rng, ["walk"], Walker.numbered(1)).staged(0, 1.5 + 5j, np.pi)
    found = clouds_of(config.geometry, [seen(rng, story.figure), *scenes.room(rng)], 2.0)[10:]
    trunks_m = Room().from_radar(story.trunk_m(np.array([cloud.time_s for cloud in found])))
    misses_m = [np.hypot(*(cloud.xyz_m - trunk_m)[:, :2].T) for cloud, trunk_m in zip(found, trunks_m, strict=True)]
    assert np.median([len(each) for each in misses_m]) >= 4
    assert np.mean(np.concatenate(misses_m) < 0.6) > 0.97
    assert all((np.abs(cloud.velocity_mps) >= SLOW_MPS).all() for cloud in found)


def test_someone_30_db_fainter_shows_half_a_metre_behind_a_walker():
    rng = np.random.default_rng(2)
    story = told(rng, ["walk"], Walker.numbered(2)).staged(1.0, 3j, np.pi)
    near, far = (seen(rng, story.staged(1.0, place, np.pi).figure) for place in (-0.8 + 2.9j, 1.5 + 3.16j))
    far = replace(far, body=bodies.scaled(far.body, lambda t: 0.03))
    found = clouds_of(GAIT, [near, far], 1.3)[-12:]
    assert np.mean([(np.abs(cloud.xyz_m[:, 0] - 1.5) < 0.4).any() for cloud in found]) > 0.7


@pytest.mark.parametrize(
    ("geometry", "range_m"),
    [(GAIT, 6.0), (GAIT, 1.5), (replace(GAIT, loops=1), 4.9), (preset("door-18xx").geometry, 5.5)],
)
def test_a_breath_of_1_mm_gives_slow_points(geometry, range_m):
    rng, place_m = np.random.default_rng(3), range_m * np.array([-0.6, 0.8, 0])
    chest = at(place_m, 50 * (3 / range_m) ** 2, bodies.breathing(rng, 12, 0.001))
    found = [cloud for cloud in clouds_of(geometry, [chest, *scenes.room(rng)], 5.0) if len(cloud.xyz_m)]
    speeds_mps = np.abs(np.concatenate([cloud.velocity_mps for cloud in found]))
    assert np.diff([SLOW_FRAME_S, *(cloud.time_s for cloud in found), 5.0]).max() < 1.0
    assert np.median([np.hypot(*(cloud.xyz_m[0] - place_m)[:2]) for cloud in found]) < 0.15
    is_slow = (speeds_mps > 0) & (speeds_mps < SLOW_MPS)
    assert np.mean(is_slow if geometry.loops > 1 else np.isnan(speeds_mps)) > 0.9  # one chirp shows no speed


def test_furniture_gives_nothing_despite_phase_noise_drift_and_lost_frames():
    rng, geometry = np.random.default_rng(4), replace(GAIT, loops=16)
    adc = np.concatenate([each.adc for each in radars.fmcw(rng, geometry, [*scenes.room(rng), at(PLACE_M, 9000)], 20)])
    time_s = np.arange(len(adc))[:, None] * geometry.frame_period_s
    phase_rad = rng.normal(0, 0.005, (len(adc), 1)) + rng.normal(0, 0.005, (len(adc), 16)) + 0.02 * time_s
    gain = (1 + 0.02 * np.sin(time_s)) * np.exp(1j * phase_rad)
    whole = (rng.random(len(adc)) > 0.1) & (np.abs(time_s[:, 0] - 10) > 0.3)
    adc = as_pairs(as_complex(adc) * (gain * whole[:, None])[..., None, None])
    found = list(clouds(Frames(adc, geometry, whole)))
    assert [cloud.time_s for cloud in found] == pytest.approx(time_s[:, 0])
    assert sum(len(cloud.xyz_m) for cloud in found) <= 2


def test_each_frame_comes_with_its_cells_however_it_is_chunked():
    (frames,) = radars.fmcw(np.random.default_rng(5), GAIT, [at(PLACE_M, 50, lambda t: t)], 0.2)
    frames.whole[2] = False
    find = FramePoints(frames)
    first, _, lost, last = [each for index in range(4) for each in find(frames.part(slice(index, index + 1)))]
    assert np.array_equal(last.cloud.xyz_m, list(clouds(frames))[-1].xyz_m, equal_nan=True)
    assert (lost.cells(np.arange(3)), lost.cloud.xyz_m.shape, last.cloud.time_s) == (None, (0, 3), pytest.approx(0.15))
    power = (np.abs(first.cells(np.arange(20, 40))) ** 2).sum(0)
    index, column = np.unravel_index(power.argmax(), power.shape)
    assert (find.range_m[20 + index], find.velocity_mps[column]) == pytest.approx((3.33, 1.0), abs=0.1)


def test_a_signal_without_places_is_refused():
    with pytest.raises(ValueError, match="comb data shows no places"):
        clouds(simulate("rubble", seconds=1).chunks)


def real_frames(name, board=None):
    options = SourceOptions(cfg=read_config(CAPTURES[name].with_name("chirp.cfg")), board=board)
    with open_source(CAPTURES[name], options) as source:
        chunks = list(source)
    adc = np.concatenate([each.adc for each in chunks])
    return Frames(adc, chunks[0].geometry, np.ones(len(adc), bool))


def best_beam(geometry, vectors):
    """Its sine to the right, and the share of the power that it gathers."""
    right, up = (each.ravel() for each in np.meshgrid(*[np.linspace(-1, 1, 101)] * 2))
    beams = steering(geometry, np.column_stack([right, 0 * up, up]))
    power = (np.abs(np.atleast_2d(vectors) @ beams.conj().T) ** 2).sum(0)
    return right[power.argmax()], power.max() / geometry.antennas / (np.abs(vectors) ** 2).sum()


@needs_data
def test_a_real_breather_is_placed_and_fits_only_the_ods_board():
    frames = real_frames("breathing", "ods")
    strongest_m = np.array([cloud.xyz_m[cloud.strength.argmax()] for cloud in clouds(frames) if len(cloud.xyz_m)])
    assert len(strongest_m) > 90
    assert np.mean(np.abs(np.linalg.norm(strongest_m, axis=1) - 0.70) < 0.05) > 0.95
    assert strongest_m.std(0).max() < 0.1
    chest = np.fft.fft(as_complex(frames.adc).mean(1), 128)[..., round(0.70 / frames.geometry.bin_m)]
    shares = [best_beam(real_frames("breathing", board).geometry, chest - chest.mean(0))[1] for board in ("ods", "isk")]
    assert shares[0] > 0.9 > 0.7 > shares[1]


@needs_data
def test_a_real_still_target_fits_the_order_of_three_transmitters_and_gives_no_point():
    frames = real_frames("three transmitters")
    target = np.fft.fft(as_complex(frames.adc)[:, 0])[..., round(1.96 / frames.geometry.bin_m)]
    assert best_beam(frames.geometry, target)[1] > 0.95
    adc = np.concatenate([frames.adc, frames.adc[::-1]] * 3)  # it lasts 0.4 s, and something moves at 1 m
    found_m = np.concatenate([ranges_m(cloud) for cloud in clouds(Frames(adc, frames.geometry, np.ones(120, bool)))])
    assert len(found_m) > 0
    assert np.abs(found_m - 1.96).min() > 0.06


@needs_data
@pytest.mark.parametrize(
    ("stream", "cfg"),
    [
        ("uart-xwr68xx-sdk35/sample_data.dat", "uart-xwr68xx-sdk35/sample_config.cfg"),
        ("uart-xwr14xx-sdk21-a/heatmap_scatterplot.dat", "uart-xwr18xx-sdk36/mer2.cfg"),  # the same antennas and bins
    ],
)
def test_our_sides_are_those_of_the_firmwares_own_points(stream, cfg):
    with open_source(DATA / "ti" / stream, SourceOptions(cfg=read_config(DATA / "ti" / cfg))) as source:
        reports = list(source)
    ours, theirs = [], []
    for report in reports[::4]:
        still_m = report.points_m[report.velocity_mps == 0]
        range_m = np.linalg.norm(still_m, axis=1)
        bins = np.round(range_m / range_m.min() * 2).astype(int)  # the leakage in bin 2 gives the scale
        for index in np.unique(bins, return_index=True)[1]:  # a cell's second point is its weaker echo
            ours.append(best_beam(report.geometry, report.range_bins[:, bins[index]])[0])
            theirs.append(still_m[index, 0] / range_m[index])
    assert np.median(np.abs(np.subtract(ours, theirs))) < 0.03 < 0.3 < np.median(np.abs(np.add(ours, theirs)))
