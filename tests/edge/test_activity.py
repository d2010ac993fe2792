"""Activities and falls with the shipped model. It never saw `gait-style` or `everyday`, but it did see `activity`."""

import csv
from dataclasses import replace

import numpy as np
import pytest

from lifesign.edge.activity import recognise, watcher
from lifesign.edge.activity.slices import CRAWL, Slice
from lifesign.edge.activity.states import LONGEST_S, TABLE, Sign, State
from lifesign.edge.activity.watcher import HOP_S, Watcher
from lifesign.edge.activity.window import COLUMN_S, plain_picture, window_picture
from lifesign.edge.frontend import whole_spectrogram
from lifesign.edge.signals import Spectrogram
from lifesign.edge.sim import simulate
from lifesign.edge.sources import open_source
from lifesign.tools.learning.activity.examples import NO_FALL, recorded_examples, story_examples
from lifesign.tools.learning.activity.scenes import any_mount, read_captures, scene, simulated_scenes
from lifesign.tools.learning.activity.trials import ENDINGS, ended, in_clutter
from lifesign.tools.learning.shared.simulated import light_radar

from support import DATA, needs_data

LIGHT = light_radar("gait").cfg


def load(path):
    with open_source(path) as source:
        return whole_spectrogram(source)


def real(name, step):
    rows = list(csv.DictReader((DATA / name / "index.csv").read_text().splitlines()))[::step]
    return [(row["label"], load(DATA / name / row["file"])) for row in rows]


@pytest.mark.parametrize("name", ["empty", "breathing"])
def test_nothing_is_said_of_a_still_room(name):
    result = recognise(simulate(name, LIGHT, seconds=7).chunks)
    assert (result.label, result.timeline) == (None, ())


def test_a_fall_is_reported_once_and_within_four_seconds():
    scenes = (("walk", {}), ("empty", {"seconds": 6}), ("fall", {}), ("empty", {"seconds": 8}))
    pieces = [whole_spectrogram(simulate(name, LIGHT, **settings).chunks) for name, settings in scenes]
    whole, fell_at_s, watch, heard = Spectrogram.join(pieces), pieces[0].duration_s + 8.5, Watcher(), []
    for now_s in np.arange(0.1, whole.duration_s, 0.1):
        heard += [(found.event.label, now_s) for found in watch(whole.between(now_s - 0.1, now_s))]
    (heard_at_s,) = [now_s for label, now_s in heard if label == "fall"]
    assert fell_at_s < heard_at_s < fell_at_s + 4
    assert [event.label for event in recognise(whole).timeline] == ["walk", "fall"]


def test_every_state_can_be_reached_and_ends_in_time():
    assert {state for state, _ in TABLE.values()} == set(State) == set(LONGEST_S)
    assert all(TABLE[state, Sign.TIME_UP][0] != state for state in State if LONGEST_S[state] < np.inf)


@pytest.mark.parametrize(
    ("seen", "reported"),
    [
        ("walk fall fall sit_down still", "walk fall"),
        ("fall walk fall still still still fall", "fall walk fall"),
        (f"{CRAWL} slow slow still slow", "other other other walk"),
        (f"{CRAWL} slow walk slow still", "other other walk walk"),
        (f"{CRAWL} slow slow slow slow slow", "other other other other other walk"),
        (f"{CRAWL} fall still still still", "other fall"),
    ],
)
def test_what_the_table_reports_of_the_networks_answers(monkeypatch, seen, reported):
    answers = iter(seen.split())

    def slice_of(model, held, from_s, to_s):
        answer = next(answers, "still")
        scores = {name: float(name == answer) for name in model.card["classes"]}
        scores |= {"walk": 0.8, CRAWL: 0.2} if answer == "slow" else {}
        return Slice(from_s, to_s, 1.0, scores, scores, from_s)

    monkeypatch.setattr(watcher, "slice_of", slice_of)
    findings = Watcher()(Spectrogram(np.zeros((8, 10)), np.arange(8.0), HOP_S), last=True)
    assert [found.event.label for found in findings] == reported.split()


@pytest.mark.slow
def test_simulated_stories_on_any_radar():
    stories = list(simulated_scenes(3, seed=77))
    truth, answers = np.array([(each.main.label, recognise(each.spectrogram).label or "") for each in stories]).T
    is_plain = np.array([each.radial_mps > 1 for each in stories])
    assert np.mean(answers[(truth == "fall") & is_plain] == "fall") > 0.8
    assert np.mean(answers[truth != "fall"] == "fall") < 0.05
    assert np.mean(answers[np.isin(truth, ["walk", "turn", "leave"])] == "walk") > 0.8
    assert np.mean(answers[np.isin(truth, ["crawl", "wave", "fan", "door"])] == "other") > 0.6


@pytest.mark.parametrize("ending", ENDINGS)
def test_a_walk_that_ends_is_no_fall(ending):
    rng = np.random.default_rng(0)
    answers = [recognise(ended(rng, faint_walk(seed), ending)).label for seed in (1, 2, 3) for _ in range(3)]
    assert answers.count("walk") >= 8


def test_a_trip_is_labelled_by_the_storys_own_times():
    rng = np.random.default_rng(1)
    trip = scene(rng, "wait trip* wait", any_mount(rng), radar="gait-18xx")
    examples = {each.kind: each for each in story_examples(trip)}
    walk_s, fall_s, beside_s = (examples[kind].middles * COLUMN_S for kind in ("walk", "fall", "beside a fall"))
    assert trip.main.start_s < fall_s.mean() < trip.main.stop_s
    assert walk_s.max() < fall_s.min() - 0.5
    assert np.abs(beside_s - fall_s.mean()).min() > 1
    assert examples["beside a fall"].answers == (NO_FALL,)


def test_motion_capture_is_read_by_act_and_other_files_are_refused(tmp_path):
    np.savez(tmp_path / "long.npz", joints_m=np.ones((300, 17, 3)), rate_hz=30)
    np.savez(tmp_path / "flat.npz", joints_m=np.ones((300, 17, 2)), rate_hz=30)
    (tmp_path / "index.csv").write_text("file,label\nlong.npz,walk\nlong.npz,dance\n")
    assert {name: len(own) for name, own in read_captures(tmp_path / "index.csv").items()} == {"walk": 2, "mixed": 2}
    (tmp_path / "index.csv").write_text("file,label\nflat.npz,walk\n")
    with pytest.raises(ValueError, match=r"flat\.npz.*joints_m"):
        read_captures(tmp_path / "index.csv")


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


@pytest.mark.slow
def test_visits_to_the_door_are_no_falls_and_raw_stories_are_told_apart(cli):
    figures = cli("evaluate", "activity", "--simulated", 8, "--json").row
    shares = {kind: row.get("from_a_wall") for kind, row in figures["called_a_fall"].items()}
    assert figures["falls_in_simulated_visits"] == 0
    assert np.mean([shares["falls"], shares["trips"]]) >= 0.75
    assert np.mean([shares[kind] for kind in ("stops", "turns", "leavings", "sittings")]) <= 0.1


@needs_data
@pytest.mark.slow
def test_real_falls_at_60_ghz():
    truth, answers = np.array([(label, recognise(each).label or "") for label, each in real("falls60", 1)]).T
    assert np.mean(answers[truth == "fall"] == "fall") >= 0.55  # measured 19 of 26
    assert np.mean(answers[truth != "fall"] == "fall") <= 0.16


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
    assert np.mean(answers == "walk") >= 0.93  # measured 283 of 293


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
    assert crawls.count("other") / len(crawls) >= 0.4  # measured 15 of 29
    assert limps.count("walk") / len(limps) >= 0.85  # measured 53 of 59


@needs_data
@pytest.mark.parametrize(("then", "pause_s"), [("drink", 0.2), ("walk", 1.0)], ids=["stirring", "crawling away"])
@pytest.mark.slow
def test_a_fall_is_still_a_fall_when_slow_motion_follows(then, pause_s):
    clips = real("activity", 11)
    falls, motions = ([each for label, each in clips if label == wanted] for wanted in ("fall", then))
    answers = [recognise(followed(fall, motion, pause_s)).label for fall, motion in zip(falls, motions, strict=False)]
    assert answers.count("fall") / len(answers) >= 0.7  # measured 10 of 13 when they crawl away


def followed(fall, motion, pause_s):
    """The fall until `pause_s` after it ends, and then the motion at half its speed and 8 dB fainter."""
    start_s = recorded_examples(motion, "")[0].moving[0] * COLUMN_S
    after = motion.between(start_s, motion.duration_s)
    rows = np.abs(after.velocity_mps[:, None] - 2 * after.velocity_mps).argmin(0)
    after = replace(after, power_db=np.maximum(after.power_db[rows] - 8, fall.power_db.min()))
    return [fall.head(recorded_examples(fall, "fall")[0].middles[-1] * COLUMN_S + pause_s), after]


@needs_data
@pytest.mark.slow
def test_real_clips_alone_and_falls_after_a_walk(cli, tmp_path):
    """This guards the front end and the evaluation. The model's card has the figures for unseen people."""
    rows = (DATA / "activity/index.csv").read_text().splitlines()[1:]
    rows = [row for number, row in enumerate(rows) if number % (3 if ",fall," in row else 13) == 0]
    (tmp_path / "index.csv").write_text("\n".join(["file,label,person", *(f"{DATA}/activity/{row}" for row in rows)]))
    figures = cli("evaluate", "activity", "index.csv", "--json").row
    assert figures["accuracy"] > 0.9
    assert figures["falls_found_after_a_walk"] > 0.8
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
