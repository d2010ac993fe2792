"""train, evaluate and models."""

from __future__ import annotations

import dataclasses
import importlib
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lifesign.edge.store.plain import plain

from ..output import say, say_json
from .shared.help import Sectioned
from .shared.judging import read_model
from .shared.options import FILE, POSITIVE, answer_options, example, json_option, model_option, options
from .shared.reading import source_options

if TYPE_CHECKING:
    from lifesign.edge.sources import SourceOptions

    from ..learning.shared.task import Report

TASKS = {
    "life": "life.task",
    "activity": "activity.task",
    "tracks": "tracks.task",
    "door": "door.task",
    "gait-style": "gait_style.task",
    "gait-id": "radar_id.gait",
    "heart-id": "radar_id.heart",
    "chest-id": "chest_id.task",
    "posture": "posture.task",
}
"""Each one's module in `learning`."""
_learning_options = options(
    click.argument("task", type=click.Choice(list(TASKS)), metavar="TASK"),
    click.argument("index", type=FILE, metavar="[INDEX.csv]", required=False),
    click.option(
        "--method",
        help="life: paper, causes. activity: network, paper. "
        "gait-style: kinematics, stride, shape, pca, 2d-pca, 2d2d-pca, network. "
        "gait-id and heart-id: paper, contrastive, distilled, closed-set; gait-id also features. "
        "chest-id: fusion, templates, published, wishnet-t, wishnet-tf, vgg-16, resnet-18. posture: network, wishnet.",
    ),
    model_option,
    click.option("--seed", type=click.IntRange(0, 2**31), default=1, show_default=True),
    click.option(
        "--folds",
        type=click.IntRange(0, 1000),
        default=5,
        show_default=True,
        help="Folds by person; 0 trains without testing.",
    ),
    click.option("--tested-folds", type=click.IntRange(1), help="Stop after this many folds."),
    click.option("--epochs", type=click.IntRange(1), help="Passes over the data."),
    click.option(
        "--simulated",
        type=click.IntRange(0, 100_000),
        metavar="N",
        help="Add N simulated people; for life, tracks and door, and to evaluate activity, N scenes of each kind.",
    ),
    click.option(
        "--motion", type=FILE, help="activity, gait-id: an index of motion capture, to drive simulated people."
    ),
    click.option("--width", type=POSITIVE, help="Scales a network's count of filters."),
    click.option(
        "--augment",
        type=click.Choice(["physical", "rotation", "none"]),
        help="gait-id, heart-id: how pictures are varied.",
    ),
    click.option(
        "--loss",
        type=click.Choice(["contrastive", "siamese", "cross-entropy"]),
        help="chest-id: how the networks learn.",
    ),
    click.option(
        "--weights",
        metavar="NAME",
        help="ImageNet's, for distilled, closed-set, vgg-16 or resnet-18: a name on huggingface.co, or a path.",
    ),
    click.option("--tsfresh", is_flag=True, help="activity: add that library's features to the paper's method."),
    click.option("--input", type=click.Choice(["cvd", "aligned"]), help="gait-style: what the PCA methods see."),
    answer_options,
    source_options,
)


def _prepare(
    task: str, index: Path | None, model_path: Path | None, reading: SourceOptions, given: dict[str, Any]
) -> Any:
    from lifesign.edge.names import choose

    from ..learning.shared.index import read_index
    from ..learning.shared.task import Settings

    module = importlib.import_module(f"..learning.{TASKS[task]}", __package__)
    if given["method"]:
        choose(f"method for {task}", given["method"], module.METHODS)
    if given["folds"] == 1:
        raise ValueError("one fold leaves nothing to train on; give --folds 2 or more")
    if given["weights"] and given["method"] not in ("vgg-16", "resnet-18", "distilled", "closed-set"):
        raise ValueError("--weights are for an image network; add --method vgg-16, resnet-18, distilled or closed-set")
    if given["tsfresh"] and (task, given["method"]) != ("activity", "paper"):
        raise ValueError("--tsfresh is for the activity method of Li et al.; add --method paper, or leave it out")
    if given["motion"] and not (task in ("activity", "gait-id") and given["simulated"]):
        raise ValueError(
            "--motion drives the simulated people of activity and gait-id; add --simulated, or leave it out"
        )
    is_evaluation = click.get_current_context().command.name == "evaluate" and given["method"] != "network"
    can_simulate = task in ("gait-style", "tracks", "door") or (task == "activity" and is_evaluation)
    if not (index or task in ("life", "gait-id", "heart-id") or (can_simulate and given["simulated"])):
        raise ValueError(f"{task} needs a data set; name its index.csv")
    model = read_model(model_path)
    settings = Settings(model=model and model.require(task), options=reading, **given)
    return module, read_index(index, *module.COLUMNS) if index else [], settings


def _with_folder(index: Path) -> str:
    return f"{index.absolute().parent.name}/{index.name}"


def _flags(given: dict[str, Any]) -> list[str]:
    words = []
    for name, value in given.items():
        if value is not None and value is not False:
            words += [f"--{name.replace('_', '-')}", *([] if value is True else [str(value)])]
    return words


def _show(task: str, report: Report, as_json: bool, painter: Any) -> None:
    from ..learning.shared.text import report_lines

    if as_json:
        rows, columns, counts = report.confusion()
        confusion = {
            row: dict(zip(columns, line, strict=True)) for row, line in zip(rows, counts.tolist(), strict=True)
        }
        say_json({"task": task, **report.figures, "confusion": confusion or None, "notes": report.notes})
    else:
        say(*report_lines(report))
    painter.paint(report, task, "")


@click.command(
    cls=Sectioned,
    epilog=example("train gait-style walks/index.csv -o style.npz", "train activity clips/index.csv -o mine.tflite"),
)
@_learning_options
@click.option("-o", "--output", type=FILE, required=True, help="The model to write.")
@click.option("--credit", help="Whose data this is, for the model's card.")
def train(
    task: str, index: Path | None, output: Path, credit: str | None, model_path: Path | None, reading: SourceOptions,
    as_json: bool, plot: Path | None, force: bool, **given: Any,
) -> None:  # fmt: skip
    """Train a model on your own recordings.

    TASK is life, activity, gait-style, gait-id, heart-id, chest-id or posture. The model is first tested with folds by
    person, and then trained on everything.
    """
    from lifesign.edge.store.writing import refuse_existing, write_whole

    from ..plots.evaluation import draw
    from ..plots.painter import Painter

    refuse_existing(output, overwrite=force)
    module, rows, settings = _prepare(task, index, model_path, reading, given)
    with Painter(draw, plot, 1, force) as painter:
        model, report = module.train(rows, settings)
        data = [_with_folder(index)] if index else []
        given["motion"] = given["motion"] and _with_folder(given["motion"])
        command = shlex.join(["lifesign", "train", task, *data, "-o", output.name, *_flags(given)])
        card = {
            "recordings": len(rows),
            "credit": credit,
            "command": command,
            "figures": plain(report.figures),
            "notes": report.notes,
        }
        write_whole(output, dataclasses.replace(model, card=model.card | card).to_bytes())
        _show(task, report, as_json, painter)
    if not as_json:
        say(f"wrote {output} ({output.stat().st_size / 1e3:.0f} kB)")


@click.command(
    cls=Sectioned,
    epilog=example("evaluate activity clips/index.csv --plot confusion.png", "evaluate life --simulated 100"),
)
@_learning_options
def evaluate(
    task: str, index: Path | None, model_path: Path | None, reading: SourceOptions, as_json: bool, plot: Path | None,
    force: bool, **given: Any,
) -> None:  # fmt: skip
    """Measure accuracy on labelled recordings.

    TASK is as for train, or tracks, or door. This tests the shipped model or --model; with --method it cross-validates
    that method instead. Without an index, life, gait-id and heart-id run on the simulator.
    """
    from ..plots.evaluation import draw
    from ..plots.painter import Painter

    module, rows, settings = _prepare(task, index, model_path, reading, given)
    with Painter(draw, plot, 1, force) as painter:
        _show(task, module.evaluate(rows, settings), as_json, painter)


@click.command(cls=Sectioned, epilog=example("models", "models mine.tflite"))
@click.argument("files", metavar="[MODEL]...", nargs=-1, type=FILE)
@json_option
def models(files: tuple[Path, ...], as_json: bool) -> None:
    """Show what each model was trained on, and how well it does."""
    from lifesign.edge.models import load_model, shipped_paths

    from ..learning.shared.text import card_lines

    for path in files or shipped_paths().values():
        model = load_model(path)
        say_json({"source": path.name, "task": model.task, "method": model.method, **model.card}) if as_json else say(
            *card_lines(path, model)
        )
