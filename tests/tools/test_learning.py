import csv
import importlib.util

import numpy as np
import pytest

from lifesign.edge.models import load_model
from lifesign.tools.learning.index import Row, folds
from lifesign.tools.learning.radar_id import earlier_sessions
from lifesign.tools.learning.task import error_rates

from support import DATA, needs_data

needs_tensorflow = pytest.mark.skipif(
    not importlib.util.find_spec("tensorflow"), reason="the train extra is not installed"
)


def part_of(tmp_path, name, people, step=1):
    rows = list(csv.DictReader((DATA / name / "index.csv").read_text().splitlines()))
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
    ("method", "kind"), [("pca", "cvd"), ("2d-pca", "cvd"), ("2d2d-pca", "aligned"), ("shape", "cvd")]
)
def test_a_users_own_styles(cli, tmp_path, method, kind):
    figures = cli(
        "train",
        "gait-style",
        part_of(tmp_path, "gait-style", 4, 4),
        "--method",
        method,
        "--input",
        kind,
        "-o",
        "own.npz",
        "--json",
    ).row
    assert figures["random_split_accuracy"] > 0.45  # chance is 0.2
    row = cli("gait", DATA / "gait-style/s10_limp_01.npz", "--model", "own.npz", "--json").row
    assert (row["style"], row["style_note"]) == ("limp", None)


@needs_data
@pytest.mark.training
def test_the_papers_hierarchy(cli, tmp_path):
    index = part_of(tmp_path, "activity", 8, 2)
    arguments = ("--method", "paper", "--folds", 2, "-o", "paper.npz", "--json", "--plot", "matrix.png")
    figures = cli("train", "activity", index, *arguments).row
    assert figures["accuracy"] > 0.55
    assert len(figures["methods"]) == 5
    rows = list(csv.DictReader((tmp_path / index).read_text().splitlines()))[:10]
    answers = cli("activity", *(row["file"] for row in rows), "--model", "paper.npz", "--json").rows
    assert sum(answer["label"] == row["label"] for answer, row in zip(answers, rows, strict=True)) >= 8
    assert "flatters" in cli("evaluate", "activity", index, "--model", "paper.npz").out


@needs_data
def test_the_papers_gait_features_name_people(cli, tmp_path):
    assert (
        cli("evaluate", "gait-id", part_of(tmp_path, "gait-id", 7, 3), "--method", "features", "--json").row["accuracy"]
        > 0.35
    )


@needs_data
@needs_tensorflow
@pytest.mark.training
def test_train_export_and_infer(cli, tmp_path):
    arguments = ("-o", "own.tflite", "--width", 0.5, "--epochs", 25, "--folds", 0, "--json")
    figures = cli("train", "activity", part_of(tmp_path, "activity", 8), *arguments).row
    assert figures["task"] == "activity"
    assert cli("evaluate", "activity", "index.csv", "--model", "own.tflite", "--json").row["accuracy"] > 0.7


@needs_data
@needs_tensorflow
@pytest.mark.training
def test_fine_tuning_and_a_gallery_that_outlives_its_model(cli, tmp_path):
    index = part_of(tmp_path, "gait-id", 4, 6)
    cli("enroll", "--index", index)
    cli("train", "gait-id", index, "-o", "tuned.tflite", "--epochs", 2, "--folds", 0)
    assert cli("identify", DATA / "gait-id/p04_w010.npz", "--model", "tuned.tflite", "--json").row["best"] == "p04"


@needs_data
@needs_tensorflow
@pytest.mark.training
@pytest.mark.parametrize("loss", ["siamese", "cross-entropy"])
def test_the_wishnets_learn_by_either_loss(cli, tmp_path, loss):
    arguments = ("--loss", loss, "--epochs", 1, "--folds", 2, "--tested-folds", 1, "--json")
    figures = cli("train", "chest-id", part_of(tmp_path, "scg", 10, 2), "-o", "chest.tflite", *arguments).row
    assert {"wishnet-t", "wishnet-tf", "fusion"} < set(figures["equal_error_rate"])
    assert load_model(tmp_path / "chest.tflite").card["int8_to_float_cosine"] > 0.98


@needs_tensorflow
@pytest.mark.training
def test_the_wishnets_have_the_papers_sizes():
    from lifesign.tools.learning import networks

    assert networks.wishnet_t().count_params() == 98_272
    assert networks.wishnet_tf().count_params() == pytest.approx(10.3e6, rel=0.01)
