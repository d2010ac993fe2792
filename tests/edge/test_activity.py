"""Activities and falls with the shipped model. It never saw `gait-style` or `everyday`, but it did see `activity`."""

import csv
from dataclasses import replace

import numpy as np
import pytest

from lifesign.edge.activity import recognise
from lifesign.edge.activity.crawls import CRAWL, CrawlFollower
from lifesign.edge.activity.watcher import Watcher
from lifesign.edge.activity.window import COLUMN_S, VELOCITY_MPS, plain_picture, window_picture
from lifesign.edge.frontend import whole_spectrogram
from lifesign.edge.gait.walk import facing
from lifesign.edge.signals import Spectrogram
from lifesign.edge.sim import simulate
from lifesign.edge.sources import open_source
from lifesign.tools.learning.activity.spliced_crawls import spliced_crawls
from lifesign.tools.learning.activity.trials import in_clutter
from lifesign.tools.learning.activity.windows import strip_of
from lifesign.tools.learning.shared.motion_scenes import simulated_motions
from lifesign.tools.learning.shared.simulated import light_radar

from support import DATA, needs_data

LIGHT = light_radar("gait").cfg


def load(path):
    with open_source(path) as source:
        return whole_spectrogram(source)


def real(name, step):
    rows = list(csv.DictReader((DATA / name / "index.csv").read_text().splitlines()))[::step]
    return [(row["label"], load(DATA / name / row["file"])) for row in rows]


@pytest.mark.parametrize("scene", ["empty", "breathing"])
def test_nothing_is_said_of_a_still_room(scene):
    result = recognise(simulate(scene, LIGHT, seconds=7).chunks)
    assert (result.label, result.timeline) == (None, ())


def test_a_fall_is_reported_once_and_within_five_seconds():
    scenes = (("walk", {}), ("empty", {"seconds": 6}), ("fall", {}), ("empty", {"seconds": 8}))
    pieces = [whole_spectrogram(simulate(name, LIGHT, **settings).chunks) for name, settings in scenes]
    whole, fell_at_s, watcher, heard = Spectrogram.join(pieces), pieces[0].duration_s + 8.5, Watcher(), []
    for now_s in np.arange(0.1, whole.duration_s, 0.1):
        heard += [(found.event.label, now_s) for found in watcher(whole.between(now_s - 0.1, now_s))]
    (heard_at_s,) = [now_s for label, now_s in heard if label == "fall"]
    assert fell_at_s < heard_at_s < fell_at_s + 5
    assert [event.label for event in recognise(whole).timeline] == ["walk", "fall"]


@pytest.mark.slow
def test_simulated_motions_on_six_radars():
    spectrograms, truth = simulated_motions(3, seed=77)
    answers = np.array([recognise(each).label or "still" for each in spectrograms])
    truth = np.char.replace(truth, CRAWL, "other")
    assert np.mean(answers == truth) > 0.75
    assert np.mean(answers[truth == "other"] == "other") > 0.6
    assert (answers[truth != "fall"] == "fall").sum() <= 1


@pytest.mark.parametrize("sign", [1, -1], ids=["towards", "away"])
def test_a_spliced_crawl_goes_on_in_the_direction_of_its_drop_but_more_faintly(sign):
    walk = strip_of(facing(whole_spectrogram(simulate("walk", LIGHT).chunks), sign), "walk")
    fall, rng = strip_of(whole_spectrogram(simulate("fall", LIGHT).chunks), "fall"), np.random.default_rng(0)
    crawls = spliced_crawls(rng, [walk, fall], 10)
    drops, paces = zip(*(np.split(crawl.power, [crawl.stop], 1) for crawl in crawls), strict=True)
    assert [np.sign(VELOCITY_MPS @ each.sum(1)) for each in drops + paces] == [1] * 20
    assert all(0 < on.max() < 0.6 * drop.max() for drop, on in zip(drops, paces, strict=True))
    assert spliced_crawls(rng, [walk], 10) == []


def moved(kind, seed):
    return whole_spectrogram(simulate("motion", LIGHT, kind=kind, range_m=5, seed=seed).chunks)


def faint_walk(seed, level_db=-15):
    walk = whole_spectrogram(simulate("walk", LIGHT, person=seed, seed=seed).chunks)
    return replace(walk, power_db=walk.power_db + level_db)


def labels_of(*pieces):
    return [event.label for event in recognise(pieces).timeline]


@pytest.mark.slow
def test_a_crawl_stays_other_to_its_end():
    assert np.mean([labels_of(moved("crawl", seed)) == ["other"] for seed in range(1, 9)]) >= 0.6


@pytest.mark.parametrize("kind", ["crawl", "door"])
@pytest.mark.slow
def test_a_faint_walk_after_other_motion_is_a_walk(kind):
    assert [labels_of(moved(kind, seed), faint_walk(seed))[-1] for seed in (1, 2, 3)] == ["walk"] * 3


def test_a_crawl_begins_with_a_fading_echo_and_ends_with_a_pause_or_a_strong_one():
    strong, faint = faint_walk(1, 0), faint_walk(1, -10)

    def goes_on(ahead, later, pause_s):
        follower = CrawlFollower()
        return follower.confirms(strong, ahead, 0, 1.2), follower.goes_on(later, 1.2 + pause_s, 2.4 + pause_s)

    assert goes_on(faint, faint, 0) == (True, True)
    assert goes_on(strong, faint, 0) == (False, False)
    assert goes_on(faint, faint, 3) == goes_on(faint, strong, 0) == (True, False)


@pytest.mark.slow
def test_visits_to_the_door_are_no_falls(cli):
    assert cli("evaluate", "activity", "--simulated", 8, "--json").row["falls_in_simulated_visits"] == 0


def test_clutter_and_noise_hardly_change_the_picture():
    rng, walk = np.random.default_rng(0), whole_spectrogram(simulate("walk", LIGHT).chunks)
    cluttered = [in_clutter(rng, [walk], 1) for _ in range(9)]
    cleaned, as_it_is = (
        np.median([np.corrcoef(draw(walk, 0.5).ravel(), draw(each, 0.5).ravel())[0, 1] for each in cluttered])
        for draw in (window_picture, plain_picture)
    )
    assert cleaned > max(0.7, as_it_is + 0.1)


@needs_data
@pytest.mark.slow
def test_real_walks_at_77_ghz_are_walks_and_no_falls():
    answers = np.array([recognise(each).label for _, each in real("gait-style", 4)])
    assert np.mean(answers == "fall") <= 0.04
    assert np.mean(answers == "walk") >= 0.93  # measured 286 of 293


@needs_data
@pytest.mark.slow
def test_real_everyday_motions_at_77_ghz_are_seldom_falls():
    answers = [recognise(each).label for label, each in real("everyday", 2) if label != "walk"]
    assert answers.count("fall") / len(answers) <= 0.13


@needs_data
@pytest.mark.slow
def test_real_crawls_are_other_and_real_limps_are_walks():
    crawls = [recognise(each).label for label, each in real("everyday", 1) if label == "crawl"]
    limps = [recognise(each).label for label, each in real("gait-style", 2) if label == "limp"]
    assert crawls.count("other") / len(crawls) >= 0.5  # measured 20 of 29
    assert limps.count("walk") / len(limps) >= 0.85  # measured 53 of 59


@needs_data
@pytest.mark.parametrize(("then", "pause_s"), [("drink", 0.2), ("walk", 1.0)], ids=["stirring", "crawling away"])
@pytest.mark.slow
def test_a_fall_is_still_a_fall_when_slow_motion_follows(then, pause_s):
    clips = real("activity", 11)
    falls, motions = ([each for label, each in clips if label == wanted] for wanted in ("fall", then))
    answers = [recognise(followed(fall, motion, pause_s)).label for fall, motion in zip(falls, motions, strict=False)]
    assert answers.count("fall") / len(answers) >= 0.85


def followed(fall, motion, pause_s):
    """The fall until `pause_s` after it ends, and then the motion at half its speed and 8 dB fainter."""
    start_s = strip_of(motion, "").moving[0] * COLUMN_S
    after = motion.between(start_s, motion.duration_s)
    rows = np.abs(after.velocity_mps[:, None] - 2 * after.velocity_mps).argmin(0)
    after = replace(after, power_db=np.maximum(after.power_db[rows] - 8, fall.power_db.min()))
    return [fall.head(strip_of(fall, "fall").stop * COLUMN_S + pause_s), after]


@needs_data
@pytest.mark.slow
def test_real_clips_alone_and_falls_after_a_walk(cli, tmp_path):
    """This guards the front end and the evaluation. The model's card has the figures for unseen people."""
    rows = (DATA / "activity/index.csv").read_text().splitlines()[1::13]
    (tmp_path / "index.csv").write_text("\n".join(["file,label,person", *(f"{DATA}/activity/{row}" for row in rows)]))
    figures = cli("evaluate", "activity", "index.csv", "--json").row
    assert figures["accuracy"] > 0.9
    assert figures["falls_found_after_a_walk"] > 0.85
    assert figures["false_falls"] < 0.03
    assert "flatters" in figures["notes"][-1]


@needs_data
@pytest.mark.slow
def test_a_timeline_from_real_clips():
    labels, is_right = ["walk", "sit_down", "stand_up", "fall"], []
    for person in (36, 37, 39, 40, 41, 42, 44, 45, 46, 47):
        clips = [load(min((DATA / "activity").glob(f"S1P{person}_{label}_*"))) for label in labels]
        pause = replace(clips[0], power_db=np.full((160, 200), -40, np.float32))
        timeline = recognise(piece for clip in clips for piece in (clip, pause)).timeline
        is_right.append([event.label for event in timeline if event.stop_s - event.start_s > 1] == labels)
    assert np.mean(is_right) >= 0.6  # measured 0.8
