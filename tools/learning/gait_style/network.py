"""The shipped style model: a small network on a stride's shape, which learns what differs between radars and bodies."""

import warnings
from collections import Counter
from collections.abc import Iterator

import numpy as np

from lifesign.edge.gait import analyse
from lifesign.edge.gait.stride import shows_feet, stride_shape
from lifesign.edge.gait.walk import find_walk
from lifesign.edge.models import Model
from lifesign.edge.signals import Spectrogram
from lifesign.edge.sim.people import STYLES

from ...output import progress
from ..shared.index import Row, folds
from ..shared.task import Report, Settings
from .captures import Capture, healthy_walks
from .scenes import captured_walk, drawn_walk, redrawn
from .trials import Trial, recorded, report, trials

_SCENES_A_CAPTURE = 32
_CAPTURED_STYLES = ("normal", "one_limp", "normal", "two_limps")  # half are healthy, as those must not be mistaken
_EVENING = 0.6  # a person's share of the scenes grows more slowly than their number of captures, by this power
_FIRST_DRAWN = 1000  # the walkers before are for tests
_DRAWN_WEIGHTS = {"two_limps": 4}  # the nearest style to a healthy walk, which would outweigh it
_SHORTEST_VIEW_S = 2.2  # four steps
_MEMBERS, _UNITS, _DECAY, _EPOCHS = 4, 48, 0.5, 40
# Calling a healthy person lame is the worse mistake. Both were chosen on motion capture of people left out in turn.
_LEAST_CHANCE_IF_NORMAL, _LEAST_CHANCE = 0.7, 0.97


def train(rows: list[Row], settings: Settings) -> tuple[Model, Report]:
    recordings, captures = recorded(rows, settings), healthy_walks(rows)
    rng = np.random.default_rng(settings.seed)
    examples = [
        (shape, style, person)
        for spectrogram, style, person, weight in _scenes(rng, recordings, captures, settings.simulated or 0)
        for shape in _shapes(rng, spectrogram).repeat(weight, 0)
    ]
    shapes, labels, people = (np.array([example[part] for example in examples]) for part in range(3))
    model = _fit(shapes, labels, settings)
    model.card["people"] = sorted({row.person for row in rows} & set(people.tolist()))
    model.card["simulated_only"] = not recordings or all(row.source.startswith("sim://") for row in rows)
    if not settings.folds:
        return model, Report()
    tried, results = list(trials(recordings, captures, settings)), []
    tried_people = np.array([trial.person for trial in tried])
    for held in progress(list(folds(tried_people, settings.folds, settings.seed))[: settings.tested_folds], "folds"):
        is_kept = ~np.isin(people, tried_people[held])
        without = _fit(shapes[is_kept], labels[is_kept], settings)
        results += [(tried[index], analyse(tried[index].spectrogram, without)) for index in np.flatnonzero(held)]
    tested = report(results)
    tested.notes.append("each person is judged by a model that never saw them, and no model saw a plain scene")
    return model, tested


def _scenes(
    rng: np.random.Generator, recordings: list[Trial], captures: list[Capture], drawn: int
) -> Iterator[tuple[Spectrogram, str, str, int]]:
    """With the style, the person, and how many times the scene counts."""
    yield from ((trial.spectrogram, trial.style, trial.person, 1) for trial in recordings)
    counts = Counter(capture.person for capture in captures)
    weights = np.array([counts[capture.person] ** -_EVENING for capture in captures])
    for number in progress(range(_SCENES_A_CAPTURE * len(captures)), "simulating captures"):
        capture = captures[rng.choice(len(captures), p=weights / weights.sum())]
        style = _CAPTURED_STYLES[number % len(_CAPTURED_STYLES)]
        yield captured_walk(rng, capture, style), style, capture.person, 1
    for person in progress(range(_FIRST_DRAWN, _FIRST_DRAWN + drawn), "simulating"):
        for style in STYLES:
            yield drawn_walk(rng, person, style), style, f"drawn {person}", _DRAWN_WEIGHTS.get(style, 1)


def _shapes(rng: np.random.Generator, spectrogram: Spectrogram) -> np.ndarray:
    """As it is, redrawn, and redrawn and cut short."""
    cut_s = rng.uniform(0, max(0, spectrogram.duration_s - _SHORTEST_VIEW_S))
    start_s = rng.uniform(0, cut_s)
    short = spectrogram.between(start_s, start_s + spectrogram.duration_s - cut_s)
    walks = map(find_walk, (spectrogram, redrawn(rng, spectrogram), redrawn(rng, short)))
    return np.array([stride_shape(walk) for walk in walks if walk and walk.rhythm_is_clear and shows_feet(walk)])


def _fit(shapes: np.ndarray, labels: np.ndarray, settings: Settings) -> Model:
    """Several networks side by side, with their scores averaged: where they disagree, none is sure."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPClassifier

    classes = np.unique(labels)
    if len(classes) < 2:
        raise ValueError("training needs clear walks of at least two labels; add recordings, or --simulated 100")
    mean, deviation = shapes.mean(0), shapes.std(0) + 1e-6
    scaled = ((shapes - mean) / deviation).astype(np.float32)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # stopping early is meant
        members = [
            MLPClassifier(_UNITS, alpha=_DECAY, max_iter=settings.epochs or _EPOCHS, random_state=seed).fit(
                scaled, labels
            )
            for seed in range(settings.seed, settings.seed + _MEMBERS)
        ]
    hidden = np.hstack([member.coefs_[0] for member in members]) / deviation[:, None]
    output = np.vstack([member.coefs_[1] for member in members]) / _MEMBERS
    unscored = len(classes) - output.shape[1]  # of two classes, scikit-learn scores only the second
    arrays = {
        "hidden": hidden,
        "hidden_bias": np.concatenate([member.intercepts_[0] for member in members]) - mean @ hidden,
        "output": np.pad(output, ((0, 0), (unscored, 0))),
        "output_bias": np.pad(np.mean([member.intercepts_[1] for member in members], 0), (unscored, 0)),
        "least_chances": np.where(classes == "normal", _LEAST_CHANCE_IF_NORMAL, _LEAST_CHANCE),
    }
    card = {"input": "stride", "classes": classes.tolist()}
    return Model("gait-style", "network", card, {name: array.astype(np.float32) for name, array in arrays.items()})
