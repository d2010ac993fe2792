"""Tracks from raw frames, and what each job makes of one person among two."""

from dataclasses import replace

import numpy as np
import pytest

from lifesign.edge.activity import recognise
from lifesign.edge.frontend import clouds, whole_spectrogram
from lifesign.edge.gait import analyse
from lifesign.edge.heart import listen
from lifesign.edge.life import detect
from lifesign.edge.signals import Spectrogram
from lifesign.edge.sim import bodies, people, radars, simulate
from lifesign.edge.sim.devices.board_output import detect_points, uart_packet
from lifesign.edge.sim.devices.firmware import Firmware
from lifesign.edge.sim.indoors import acts, figures, plays
from lifesign.edge.sim.indoors.rooms import Room, seen
from lifesign.edge.sources.ti.uart_codec import reports
from lifesign.edge.tracks import Tracker, follow, glimpses
from lifesign.edge.words import activity_words
from lifesign.firmware_cfg import parse, preset
from lifesign.firmware_cfg.devices import device_named
from lifesign.tools.learning.tracks.scenes import FALLS, PATHS
from lifesign.tools.learning.tracks.task import on_falls, on_scenes

GAIT = preset("gait-18xx")


def at_bearing(body, degrees):
    towards = [np.sin(np.radians(degrees)), np.cos(np.radians(degrees)), 0]
    return bodies.Placed(body, lambda t: np.broadcast_to(towards, (2, len(t), 1, 3)))


def played(script, config=GAIT, seed=0, **settings):
    rng = np.random.default_rng(seed)
    return list(plays.staged(rng, [script.split()], Room()).frames(rng, config.geometry, **settings))


def test_one_antenna_gives_range_alone():
    config = parse(GAIT.text.replace("channelCfg 15", "channelCfg 1"))
    (track,) = follow(simulate("walk", config, from_m=5).chunks)
    assert (track.x_m, track.z_m) == (None, None)
    assert track.y_m[[0, -1]] == pytest.approx([5, 0.9], abs=0.3)


@pytest.mark.slow
def test_a_far_walker_whose_angles_scatter_is_not_parted():
    walks = [simulate("walk", seed=seed, person=seed, style=people.STYLES[seed % 3]) for seed in range(8, 18)]
    assert [len(list(follow(walk.chunks))) for walk in walks].count(1) >= 9


def test_whoever_is_alone_has_the_radar_s_own_spectrogram():
    frames = list(simulate("walk", from_m=4).chunks)
    own = Spectrogram.join(each.speeds for each in glimpses(frames, 1))
    assert np.array_equal(own.power_db, whole_spectrogram(frames).power_db)
    with pytest.raises(ValueError, match="no track 2; choose from 1"):
        analyse(frames, track=2)
    with pytest.raises(ValueError, match="leave out --track"):
        analyse(own, track=1)


@pytest.mark.parametrize("starts", [(7j - 0.8, 2j + 0.8), (7j - 1.2, 6.8j + 1.2)], ids=["passing", "abreast"])
def test_gait_follows_each_of_two_walkers(starts):
    rng = np.random.default_rng(1)
    walkers = [replace(people.Walker.numbered(each), speed_mps=mps) for each, mps in ((1, 0.9), (2, 1.4))]
    walks = [acts.walking(walker, "normal", 4.5) for walker in walkers]
    placed = [figures.placed(walk, at, np.pi * (at.imag > 4)) for walk, at in zip(walks, starts, strict=True)]
    frames = list(radars.fmcw(rng, GAIT.geometry, [seen(rng, each) for each in placed], 5))
    numbers = [track.track for track in sorted(follow(frames), key=lambda track: track.x_m[0])]
    for number, walker in zip(numbers, walkers, strict=True):
        result = analyse(frames, track=number)
        assert result.steps_per_s == pytest.approx(walker.steps_per_s, rel=0.05)
        assert result.speed_mps == pytest.approx(walker.speed_mps, rel=0.12)  # a radar measures the radial part
    assert analyse(frames).track == numbers[0]  # the slower walks longer


def test_heart_follows_each_of_two_people_at_one_range():
    rng, rates = np.random.default_rng(2), (62, 88)
    chests = [bodies.point(1.2, 300, *people.standing(rng, people.heart_sounds(rate, rng, rate)[0])) for rate in rates]
    geometry = preset("door-18xx").geometry
    frames = list(radars.fmcw(rng, geometry, [at_bearing(*each) for each in zip(chests, (-30, 30), strict=True)], 12))
    tracks = sorted(follow(frames), key=lambda track: track.x_m[-1])
    assert [listen(frames, track.track).beats_per_min for track in tracks] == pytest.approx(rates, rel=0.05)


@pytest.mark.parametrize("name", ["vital-signs-18xx", "vital-signs-aop"])
def test_someone_who_is_found_gets_a_bearing(name):
    rng = np.random.default_rng(3)
    chests = [
        at_bearing(bodies.point(at_m, 150, bodies.breathing(rng, rate)), deg)
        for at_m, rate, deg in ((1, 12, -25), (2.5, 19, 10))
    ]
    found = detect(radars.fmcw(rng, preset(name).geometry, chests, 30)).people
    assert sorted(person.bearing_deg for person in found) == pytest.approx([-25, 10], abs=2)


def test_a_fall_is_confirmed_by_the_track_and_not_by_a_spectrogram():
    frames = list(simulate("fall").chunks)
    tracked, bare = recognise(frames), recognise(whole_spectrogram(frames))
    assert [(each.label, each.confirmed) for each in (tracked, bare)] == [("fall", True), ("fall", None)]
    assert "cannot show" in activity_words(bare)[0]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "confirmed"), [("gait-18xx", None), ("gait-aop", True)])
def test_a_fall_with_no_breathing_after_it_is_still_reported(name, confirmed):
    scenes = [played("trip wait wait", preset(name), seed, breathes=False) for seed in range(4)]
    results = [recognise(frames) for frames in scenes if recognise(whole_spectrogram(frames)).label == "fall"]
    assert {(result.label, result.confirmed) for result in results} == {("fall", confirmed)}


@pytest.mark.slow
@pytest.mark.parametrize("kind", PATHS)
def test_people_are_counted_placed_and_kept(kind):
    figures = on_scenes(PATHS[kind], 8, seed=5)
    assert figures["right_count"] > 0.8
    assert figures["one_track_each"] >= 0.75
    assert figures["rms_error_m"] < 0.3


@pytest.mark.slow
@pytest.mark.parametrize("kind", FALLS)
def test_falls_are_confirmed_and_nothing_else_is(kind):
    shares = on_falls(FALLS[kind], 8, seed=5)
    if kind == "collapses":
        assert shares["with_height"] >= 0.75
    elif kind.startswith(("falls", "trips")):
        assert shares["with_height"] + shares["without_height"] >= 1.5
    else:
        assert sum(shares.values()) == 0


@pytest.mark.slow
@pytest.mark.parametrize("name", ["tracking-18xx", "tracking-aop", "tracking-16xx"])
def test_a_board_alone_follows_someone_who_walks_and_then_only_breathes(name):
    config, rng = preset(name), np.random.default_rng(6)
    play = replace(plays.staged(rng, [["walk", "sit_down"]]), seconds=45)
    firmware = Firmware(device_named(name.split("-")[1]).name, (3, 5))
    firmware.lines = [str(command) for command in config.commands if command.args]
    frame, geometry = firmware.start(), config.geometry
    every_adc = (adc for frames in play.frames(rng, geometry) for adc in frames.adc)
    packets = (
        uart_packet(number, adc, detect_points(adc, firmware, geometry), firmware, frame, geometry)
        for number, adc in enumerate(every_adc)
    )
    places = []
    tracker = Tracker()
    for cloud in clouds(reports(packets, config)):
        places += tracker(cloud)
    assert {place.track for place in places} == {1}
    assert places[-1].time_s > 44
    assert places[-1].unseen_s < 3
    assert (places[-1].x_m, places[-1].y_m) == pytest.approx(play.trunks_m(np.array([45]))[0, 0, :2], abs=0.4)
