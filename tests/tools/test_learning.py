import csv
import importlib.util

import numpy as np
import pytest

from lifesign.edge.dsp.vectors import unit
from lifesign.edge.identity.features import network_input, split_outputs
from lifesign.edge.identity.sample import gait_sample
from lifesign.edge.models import load_model, shipped
from lifesign.edge.sources import open_source
from lifesign.tools.learning.papers import closed_set
from lifesign.tools.learning.radar_id.backbone import RESNET_18
from lifesign.tools.learning.radar_id.simulated_people import simulated_sample
from lifesign.tools.learning.radar_id.task import earlier_sessions
from lifesign.tools.learning.shared.index import Row, folds
from lifesign.tools.learning.shared.task import Report, error_rates
from lifesign.tools.learning.shared.text import report_lines

from support import DATA, needs_data, needs_tensorflow

HAS_TSFRESH = bool(importlib.util.find_spec("tsfresh"))


def rows_of(index):
    return list(csv.DictReader(index.read_text().splitlines()))


def share_right(labels, rows):
    return np.mean([label == row["label"] for label, row in zip(labels, rows, strict=True)])


def part_of(tmp_path, name, people, step=1):
    rows = rows_of(DATA / name / "index.csv")
    kept = sorted({row["person"] for row in rows})[:people]
    lines = [
        f"{DATA / name / row['file']},{row['label']},{row['person']},{row['session']}"
        for row in rows
        if row["person"] in kept
    ]
    (tmp_path / "index.csv").write_text("\n".join(["file,label,person,session", *lines[::step]]))
    return "index.csv"


def test_no_person_is_on_both_sides_of_a_fold():
    people = np.array([f"p{number % 7}" for number in range(50)])
    held_outs = list(folds(people, 5, 1))
    assert (np.sum(held_outs, 0) == 1).all()
    assert not any(set(people[held]) & set(people[~held]) for held in held_outs)


def test_sessions_are_ordered_as_numbers():
    assert earlier_sessions([Row("", person="a", session=session) for session in ("10", "9", "2")]).tolist() == [
        False,
        True,
        True,
    ]


def test_the_equal_error_rate_of_two_normals():
    rng = np.random.default_rng(0)
    assert error_rates(rng.normal(2, 1, 50_000), rng.normal(0, 1, 50_000))["equal_error_rate"] == pytest.approx(
        0.1587, abs=0.004
    )


@needs_data
@pytest.mark.parametrize(
    ("method", "kind"),
    [("pca", "cvd"), ("2d-pca", "cvd"), ("2d2d-pca", "aligned"), ("shape", "cvd"), ("kinematics", "cvd")],
)
@pytest.mark.slow
def test_a_users_own_styles(cli, tmp_path, method, kind):
    index = part_of(tmp_path, "gait-style", 4, 4)
    figures = cli("train", "gait-style", index, "--method", method, "--input", kind, "-o", "own.npz", "--json").row
    assert figures["random_split_accuracy"] > 0.45  # measured 0.67 to 0.86; chance is 0.2
    rows = rows_of(tmp_path / index)[::4]
    answers = cli("gait", *(row["file"] for row in rows), "--model", "own.npz", "--json").rows
    assert share_right([answer["style"] for answer in answers], rows) > 0.7  # measured 19 of 19, seen in training
    assert {answer["style_note"] for answer in answers} == {None}


@needs_data
@pytest.mark.slow
def test_the_papers_hierarchy(cli, tmp_path):
    index = part_of(tmp_path, "activity", 8, 2)
    arguments = ("--method", "paper", "--folds", 2, "-o", "paper.npz", "--json", "--plot", "matrix.png")
    figures = cli("train", "activity", index, *arguments).row
    assert figures["accuracy"] > 0.5  # measured 0.67 on 82 windows; chance is 0.17
    assert len(figures["methods"]) == 5
    assert figures["notes"][0].startswith("25 features")  # whether tsfresh is installed or not
    rows = rows_of(tmp_path / index)[::2]
    answers = cli("activity", *(row["file"] for row in rows), "--model", "paper.npz", "--json").rows
    assert share_right([answer["label"] for answer in answers], rows) > 0.7  # measured 33 of 36, seen in training
    assert "flatters" in cli("evaluate", "activity", part_of(tmp_path, "activity", 1, 6), "--model", "paper.npz").out


@needs_data
@pytest.mark.training
@pytest.mark.skipif(not HAS_TSFRESH, reason="the train extra is not installed")
def test_the_papers_hierarchy_with_tsfresh(cli, tmp_path):
    index = part_of(tmp_path, "activity", 4, 2)
    cli("train", "activity", index, "--method", "paper", "--tsfresh", "--folds", 0, "-o", "paper.npz")
    assert "--method paper --tsfresh --" in load_model(tmp_path / "paper.npz").card["command"]
    rows = [row for row in rows_of(tmp_path / index) if row["label"] != "walk"][::3]
    answers = cli("activity", *(row["file"] for row in rows), "--model", "paper.npz", "--json").rows
    assert share_right([answer["label"] for answer in answers], rows) > 0.6  # measured 10 of 10, seen in training


@needs_data
def test_the_papers_gait_features_name_people(cli, tmp_path):
    figures = cli("evaluate", "gait-id", part_of(tmp_path, "gait-id", 7, 3), "--method", "features", "--json").row
    assert figures["accuracy"] > 0.35  # measured 0.63; chance is 0.14


@needs_data
@needs_tensorflow
@pytest.mark.training
def test_train_export_and_infer(cli, tmp_path):
    arguments = ("-o", "own.tflite", "--width", 0.5, "--epochs", 25, "--simulated", 2, "--folds", 0, "--json")
    figures = cli("train", "activity", part_of(tmp_path, "activity", 8), *arguments).row
    assert figures["task"] == "activity"
    assert cli("evaluate", "activity", "index.csv", "--model", "own.tflite", "--json").row["accuracy"] > 0.7


def named_by(model, file):
    with open_source(file) as source:
        return closed_set.named(model, gait_sample(next(iter(source))))


@needs_data
@needs_tensorflow
@pytest.mark.training
def test_fine_tuning_and_a_gallery_that_outlives_its_model(cli, tmp_path):
    index = part_of(tmp_path, "gait-id", 4, 6)
    cli("enroll", "--index", index)
    cli("train", "gait-id", index, "-o", "tuned.tflite", "--epochs", 25, "--augment", "physical", "--folds", 0)
    tuned, rows = load_model(tmp_path / "tuned.tflite"), rows_of(tmp_path / index)
    named = [named_by(tuned, row["file"]) for row in rows]
    assert np.mean([name == row["person"] for name, row in zip(named, rows, strict=True)]) > 0.6  # chance is 0.25
    assert cli("identify", DATA / "gait-id/p04_w010.npz", "--model", "tuned.tflite", "--json").row["best"] == "p04"


@needs_data
@needs_tensorflow
@pytest.mark.training
def test_distilling_from_weights_fetched_by_name(cli, tmp_path):
    from lifesign.tools.learning.shared.image_networks import early_stages

    try:
        teacher, _ = early_stages(RESNET_18, (64, 64))
    except OSError as error:
        pytest.skip(str(error))
    flags = ("--method", "distilled", "--simulated", 4, "--motion", DATA / "motion/index.csv", "--width", 0.5)
    cli("train", "gait-id", part_of(tmp_path, "gait-id", 4, 6), "-o", "own.tflite", *flags, "--epochs", 2, "--folds", 0)
    assert RESNET_18 in cli("models", "own.tflite").out
    pictures = network_input("gait", np.concatenate([simulated_sample("gait", who, 0).signatures for who in range(6)]))
    bands = [np.reshape(maps, (len(pictures), 8, -1, maps.shape[-1])).mean(2) for maps in teacher(pictures[..., None])]
    theirs = np.sqrt(np.hstack([each.reshape(len(pictures), -1) for each in bands]))
    ours = split_outputs(shipped("gait-id"), shipped("gait-id").network(pictures))[1]
    assert np.corrcoef((ours - ours.mean(0)).ravel(), (theirs - theirs.mean(0)).ravel())[0, 1] > 0.6


def confusion(network, batches):
    """How often someone else's frame lies as near as the same person's from another day. Chance is 0.5."""
    mistakes = []
    for examples, people in batches:
        # In training mode, so that batch normalisation's running means cannot pass for learning.
        outputs = network(examples.astype(np.float32).reshape(-1, *network.input_shape[1:]), training=True)
        first_day, second_day = np.split(unit(np.array(outputs)), 2)
        cosines = first_day @ second_day.T
        first_people, second_people = np.split(people, 2)
        as_near = cosines >= np.diag(cosines)[:, None]
        mistakes.append(as_near[first_people[:, None] != second_people])
    return np.mean(mistakes)


@pytest.fixture
def confusions(monkeypatch):
    """Each network's confusion before it is fitted and after, on the same batches."""
    from lifesign.tools.learning.shared import networks

    fit, found = networks.fit, []

    def watched_fit(network, batch, *arguments, **settings):
        batches = [batch() for _ in range(10)]
        before = confusion(network, batches)
        fit(network, batch, *arguments, **settings)
        found.append((before, confusion(network, batches)))

    monkeypatch.setattr(networks, "fit", watched_fit)
    return found


@needs_data
@needs_tensorflow
@pytest.mark.training
@pytest.mark.parametrize(("method", "loss"), [("published", "cross-entropy"), ("fusion", "contrastive")])
def test_the_chest_networks_learn(cli, tmp_path, confusions, method, loss):
    arguments = ("--method", method, "--loss", loss, "--epochs", 3, "--folds", 2, "--tested-folds", 1, "--json")
    figures = cli("train", "chest-id", part_of(tmp_path, "scg", 10, 2), "-o", "chest.tflite", *arguments).row
    assert {"wishnet-t", "wishnet-tf", "networks", method} < set(figures["equal_error_rate"])
    assert load_model(tmp_path / "chest.tflite").card["int8_to_float_cosine"] > 0.98
    before, after = np.mean(confusions, 0)
    assert after / before < 0.9


def test_a_report_shows_shares_as_percentages_and_measures_as_they_are():
    figures = {"rms_error_m": 0.121, "decided_within_3_s": 0.93, "waited_s": 1.5}
    assert [line.split()[-1] for line in report_lines(Report(figures, [])) if line] == ["0.121", "93.0%", "1.5"]
