"""Activities and falls with the shipped model. It never saw `gait-style` or `everyday`, but it did see `activity`."""

import csv
from dataclasses import replace

import numpy as np
import pytest

from lifesign.edge.activity import recognise
from lifesign.edge.activity.watcher import Watcher
from lifesign.edge.activity.window import plain_picture, window_picture
from lifesign.edge.frontend import whole_spectrogram
from lifesign.edge.signals import Spectrogram
from lifesign.edge.sim import simulate
from lifesign.edge.sources import open_source
from lifesign.tools.learning.activity_trials import in_clutter
from lifesign.tools.learning.motion_scenes import simulated_motions
from lifesign.tools.learning.simulated import light_radar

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
    truth = np.array(truth)
    assert np.mean(answers == truth) > 0.75
    assert np.mean(answers[truth == "other"] == "other") > 0.6
    assert (answers[truth != "fall"] == "fall").sum() <= 1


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
    assert np.mean(answers == "walk") >= 0.85


@needs_data
@pytest.mark.slow
def test_real_everyday_motions_at_77_ghz_are_seldom_falls():
    answers = [recognise(each).label for label, each in real("everyday", 2) if label != "walk"]
    assert answers.count("fall") / len(answers) <= 0.13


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
