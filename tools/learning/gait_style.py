"""Gait style: a discriminant on the walk's shape, or the subspaces of Seifert et al. with a nearest neighbour."""

from dataclasses import replace

import numpy as np

from lifesign.edge.frontend import whole_spectrogram
from lifesign.edge.gait.style import classify, project, style_input
from lifesign.edge.gait.walk import Walk, find_walk
from lifesign.edge.models import Model
from lifesign.edge.sim.people import STYLES

from .classifying import seen_in_training, summary
from .index import Row, load_all
from .simulated import light_radar
from .task import Report, Settings, cross_validate, share

METHODS = ("shape", "pca", "2d-pca", "2d2d-pca")
COLUMNS = ("label", "person")
_AXES, _COMPONENTS, _RANDOM_SPLITS = 5, 18, 20
_PACES = (1.0, 0.87, 1.15)  # the same style, walked slower and faster
_SHRINKAGE, _SHAPE_AXES = 0.55, 24


class _Walks:
    def __init__(self, rows: list[Row], settings: Settings, method: str, kind: str | None) -> None:
        extra = [
            Row(f"sim://walk?person={person}&seed={5 * person + seed}&style={style}", style, f"simulated {person}")
            for person in range(1000, 1000 + (settings.simulated or 0))
            for seed, style in enumerate(STYLES)
        ]
        walks = [
            walk
            for part, options in ((rows, settings.options), (extra, light_radar("gait")))
            for walk in load_all(part, options, lambda source: find_walk(whole_spectrogram(source)))
        ]
        self.method, self.kind = method, "shape" if method == "shape" else kind or "cvd"
        self.found = np.array([walk is not None for walk in walks])
        self.labels, self.people = (
            np.array([getattr(row, name) for row in rows + extra]) for name in ("label", "person")
        )
        if not self.found.any():
            raise ValueError("no recording holds a walk; check them with `lifesign gait --plot`")
        paces = _PACES if method == "shape" else _PACES[:1]
        inputs = np.array([[style_input(_at_pace(walk, pace), self.kind) for pace in paces] for walk in walks if walk])
        self.inputs = np.zeros((len(walks), *inputs.shape[1:]))
        self.inputs[self.found] = inputs

    def fit(self, chosen: np.ndarray) -> Model:
        chosen = chosen[self.found[chosen]]
        classes, labels = np.unique(self.labels[chosen].repeat(self.inputs.shape[1]), return_inverse=True)
        if len(classes) < 2:
            raise ValueError("training needs walks of at least two labels; add recordings of another")
        inputs = np.concatenate(self.inputs[chosen])
        mean = inputs.mean(0)
        if self.method == "shape":
            whitener = _whitener(inputs, labels)
            inputs, labels = _prototypes(inputs, labels, self.people[chosen].repeat(self.inputs.shape[1]))
            left, right = np.ones((1, 1)), whitener @ _main_axes((inputs - mean) @ whitener, _SHAPE_AXES)
        else:
            left, right = _subspace(self.method, inputs - mean)
        card = {"input": self.kind, "classes": classes.tolist(), "people": sorted(set(self.people[chosen].tolist()))}
        model = Model("gait-style", self.method, card, {"mean": mean, "left": left, "right": right})
        return replace(model, arrays=model.arrays | {"examples": project(model, inputs), "labels": labels})

    def answers(self, model: Model, chosen: np.ndarray) -> np.ndarray:
        return np.where(self.found[chosen], classify(model, self.inputs[chosen, 0]), "no walk")


def _at_pace(walk: Walk, pace: float) -> Walk:
    stretch, part = walk.longest, walk.longest.spectrogram
    faster = replace(part, column_s=part.column_s / pace, velocity_mps=part.velocity_mps * pace)
    stretch = replace(
        stretch, spectrogram=faster, trunk_mps=stretch.trunk_mps * pace, limbs_mps=stretch.limbs_mps * pace
    )
    return replace(walk, stretches=[stretch], steps_per_s=walk.steps_per_s * pace, beats_per_s=walk.beats_per_s * pace)


def _main_axes(rows: np.ndarray, count: int) -> np.ndarray:
    return np.linalg.svd(rows, full_matrices=False)[2][:count].T


def _subspace(method: str, centred: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if method == "pca":
        return np.ones((1, 1)), _main_axes(centred.reshape(len(centred), -1), _COMPONENTS)
    right = _main_axes(np.concatenate(centred), _AXES)
    return np.eye(centred.shape[1]) if method == "2d-pca" else _main_axes(np.hstack(list(centred)).T, _AXES).T, right


def _class_means(inputs: np.ndarray, labels: np.ndarray) -> np.ndarray:
    return np.array([inputs[labels == label].mean(0) for label in range(labels.max() + 1)])


def _whitener(inputs: np.ndarray, labels: np.ndarray) -> np.ndarray:
    deviation = inputs.std(0) + 1e-6
    within = np.cov(((inputs - _class_means(inputs, labels)[labels]) / deviation).T)
    within = (1 - _SHRINKAGE) * within + (_SHRINKAGE * np.diag(within).mean() + 1e-9) * np.eye(len(within))
    return np.linalg.cholesky(np.linalg.inv(within)) / deviation[:, None]


def _prototypes(inputs: np.ndarray, labels: np.ndarray, people: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each person's way of walking a style, drawn halfway to everyone's, so that it serves strangers too."""
    pairs = sorted(set(zip(labels, people, strict=True)))
    own = np.array([inputs[(labels == label) & (people == person)].mean(0) for label, person in pairs])
    own_labels = np.array([label for label, _ in pairs])
    return (own + _class_means(inputs, labels)[own_labels]) / 2, own_labels


def _validate(walks: _Walks, settings: Settings) -> Report:
    results = cross_validate(
        walks.people.tolist(), settings, lambda training, test: walks.answers(walks.fit(training), test)
    )
    tested, answers = (np.concatenate(part) for part in zip(*results, strict=True))
    report, rng, hits = summary(walks.labels[tested], answers), np.random.default_rng(settings.seed), []
    for _ in range(_RANDOM_SPLITS):
        test, training = np.split(rng.permutation(len(walks.labels)), [max(1, len(walks.labels) // 5)])
        hits += (walks.answers(walks.fit(training), test) == walks.labels[test]).tolist()
    report.figures = {
        "walks": len(tested),
        "unseen_person_accuracy": report.figures["accuracy"],
        "random_split_accuracy": share(hits),
    }
    report.notes.append(
        "random 80/20 splits, as in the paper, have the same people on both sides; the matrix is for unseen people"
    )
    return report


def train(rows: list[Row], settings: Settings) -> tuple[Model, Report]:
    walks = _Walks(rows, settings, settings.method or METHODS[0], settings.input)
    model = walks.fit(np.arange(len(walks.labels)))
    model.card["simulated_only"] = all(row.source.startswith("sim://") for row in rows)
    return model, _validate(walks, settings) if settings.folds else Report()


def evaluate(rows: list[Row], settings: Settings) -> Report:
    if not settings.model:
        return _validate(_Walks(rows, settings, settings.method or METHODS[0], settings.input), settings)
    walks = _Walks(rows, settings, settings.model.method, settings.model.card["input"])
    report = summary(walks.labels, walks.answers(settings.model, np.arange(len(walks.labels))))
    report.notes += seen_in_training(settings.model, walks.people.tolist())
    return report
