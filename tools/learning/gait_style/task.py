"""Gait style: a discriminant on a walk's kinematics, stride or shape, the subspaces of Seifert et al., or a network."""

from dataclasses import replace

import numpy as np

from lifesign.edge.frontend import whole_spectrogram
from lifesign.edge.gait import analyse
from lifesign.edge.gait.judging import NO_STYLE, nearest, project
from lifesign.edge.gait.stride import shows_feet
from lifesign.edge.gait.style import style_input
from lifesign.edge.gait.walk import Walk, find_walk
from lifesign.edge.models import Model, shipped
from lifesign.edge.sim.people import STYLES

from ...output import progress
from ..shared.classifying import seen_in_training, summary
from ..shared.index import Row, folds, load_all
from ..shared.task import Report, Settings, cross_validate, share
from . import network, trials
from .captures import healthy_walks, is_capture
from .scenes import drawn_walk

METHODS = ("kinematics", "stride", "shape", "pca", "2d-pca", "2d2d-pca", "network")
COLUMNS = ("label", "person")
_AXES, _COMPONENTS, _RANDOM_SPLITS = 5, 18, 20
_PACES = (1.0, 0.87, 1.15)  # the same style, walked slower and faster
_DISCRIMINANTS = ("kinematics", "stride", "shape")
_SEEING_PACE = ("kinematics", "shape")
_WITH_REACH = ("kinematics", "stride")
_SHRINKAGES, _SHAPE_AXES = (0.55, 0.3, 0.1), 24  # the first, unless the training people show another to be better
_INNER_FOLDS = 4
_REACHED_SHARE = 0.98  # of the walks of people who are new to a model


class _Walks:
    def __init__(self, rows: list[Row], settings: Settings, method: str, kind: str | None) -> None:
        if any(map(is_capture, rows)):
            raise ValueError("only the network learns from motion capture; add --method network")
        walks = load_all(rows, settings.options, lambda source: find_walk(whole_spectrogram(source)))
        extra = [Row("", style, f"simulated {number}") for number in range(settings.simulated or 0) for style in STYLES]
        rng = np.random.default_rng(settings.seed)
        walks += [
            find_walk(drawn_walk(rng, 1000 + index // len(STYLES), row.label))
            for index, row in enumerate(progress(extra, "simulating"))
        ]
        self.method, self.kind = method, method if method in _DISCRIMINANTS else kind or "cvd"
        self.found = np.array([walk is not None for walk in walks])
        self.legible = np.array([walk is not None and (self.kind != "stride" or shows_feet(walk)) for walk in walks])
        self.labels, self.people = (
            np.array([getattr(row, name) for row in rows + extra]) for name in ("label", "person")
        )
        if not self.found.any():
            raise ValueError("no recording holds a walk; check them with `lifesign gait --plot`")
        paces = _PACES if method in _SEEING_PACE else _PACES[:1]
        inputs = np.array([[style_input(_at_pace(walk, pace), self.kind) for pace in paces] for walk in walks if walk])
        self.inputs = np.zeros((len(walks), *inputs.shape[1:]))
        self.inputs[self.found] = inputs

    def fit(self, chosen: np.ndarray) -> Model:
        """A method with a reach chooses it, and its shrinkage, by leaving out some of these people in turn."""
        chosen = chosen[self.legible[chosen]]
        people = self.people[chosen]
        if self.method not in _WITH_REACH:
            return self._fit(chosen, _SHRINKAGES[0])
        groups = people if len(set(people)) > 1 else np.arange(len(chosen)).astype(str)
        held_outs = [held for held in folds(groups, _INNER_FOLDS, 1) if len(set(self.labels[chosen[~held]])) > 1]
        if not held_outs:
            return self._fit(chosen, _SHRINKAGES[0])
        trials = {shrinkage: self._held_out(chosen, held_outs, shrinkage) for shrinkage in _SHRINKAGES}
        shrinkage = max(trials, key=lambda each: trials[each][0])
        model = self._fit(chosen, shrinkage)
        model.card["reach"] = float(np.quantile(trials[shrinkage][1], _REACHED_SHARE))
        return model

    def _held_out(self, chosen: np.ndarray, held_outs: list[np.ndarray], shrinkage: float) -> tuple[int, list[float]]:
        """How many walks were named rightly, and each one's distance."""
        hits, distances = 0, list[float]()
        for held in held_outs:
            styles, found = nearest(self._fit(chosen[~held], shrinkage), self.inputs[chosen[held], 0])
            hits, distances = hits + int((styles == self.labels[chosen[held]]).sum()), [*distances, *found]
        return hits, distances

    def _fit(self, chosen: np.ndarray, shrinkage: float) -> Model:
        classes, labels = np.unique(self.labels[chosen].repeat(self.inputs.shape[1]), return_inverse=True)
        if len(classes) < 2:
            raise ValueError("training needs walks of at least two labels; add recordings of another")
        inputs = np.concatenate(self.inputs[chosen])
        mean = inputs.mean(0)
        if self.method in _DISCRIMINANTS:
            whitener = _whitener(inputs, labels, shrinkage)
            inputs, labels = _prototypes(inputs, labels, self.people[chosen].repeat(self.inputs.shape[1]))
            left, right = np.ones((1, 1)), whitener
            if self.method == "shape":  # its several hundred features would make a large model
                right = whitener @ _main_axes((inputs - mean) @ whitener, _SHAPE_AXES)
        else:
            left, right = _subspace(self.method, inputs - mean)
        card = {"input": self.kind, "classes": classes.tolist(), "people": sorted(set(self.people[chosen].tolist()))}
        model = Model("gait-style", self.method, card, {"mean": mean, "left": left, "right": right})
        arrays = model.arrays | {"examples": project(model, inputs)}
        return replace(
            model, arrays={name: array.astype(np.float32) for name, array in arrays.items()} | {"labels": labels}
        )

    def answers(self, model: Model, chosen: np.ndarray) -> np.ndarray:
        styles = np.where(self.legible[chosen], nearest(model, self.inputs[chosen, 0])[0], NO_STYLE)
        return np.where(self.found[chosen], styles, "no walk")


def _at_pace(walk: Walk, pace: float) -> Walk:
    stretch, part = walk.longest, walk.longest.spectrogram
    faster = replace(part, column_s=part.column_s / pace, velocity_mps=part.velocity_mps * pace)
    stretch = replace(
        stretch, spectrogram=faster, trunk_mps=stretch.trunk_mps * pace, limbs_mps=stretch.limbs_mps * pace
    )
    rates = {name: getattr(walk, name) * pace for name in ("steps_per_s", "strongest_hz", "beats_per_s")}
    return replace(walk, stretches=[stretch], **rates)


def _main_axes(rows: np.ndarray, count: int) -> np.ndarray:
    return np.linalg.svd(rows, full_matrices=False)[2][:count].T


def _subspace(method: str, centred: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if method == "pca":
        return np.ones((1, 1)), _main_axes(centred.reshape(len(centred), -1), _COMPONENTS)
    right = _main_axes(np.concatenate(centred), _AXES)
    return np.eye(centred.shape[1]) if method == "2d-pca" else _main_axes(np.hstack(list(centred)).T, _AXES).T, right


def _class_means(inputs: np.ndarray, labels: np.ndarray) -> np.ndarray:
    return np.array([inputs[labels == label].mean(0) for label in range(labels.max() + 1)])


def _whitener(inputs: np.ndarray, labels: np.ndarray, shrinkage: float) -> np.ndarray:
    deviation = inputs.std(0) + 1e-6
    within = np.cov(((inputs - _class_means(inputs, labels)[labels]) / deviation).T)
    within = (1 - shrinkage) * within + (shrinkage * np.diag(within).mean() + 1e-9) * np.eye(len(within))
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
        "no_style": share(answers == NO_STYLE),
        "random_split_accuracy": share(hits),
    }
    report.notes.append(
        "random 80/20 splits, as in the paper, have the same people on both sides; the matrix is for unseen people"
    )
    return report


def train(rows: list[Row], settings: Settings) -> tuple[Model, Report]:
    if settings.method == "network":
        return network.train(rows, settings)
    walks = _Walks(rows, settings, settings.method or METHODS[0], settings.input)
    model = walks.fit(np.arange(len(walks.labels)))
    model.card["simulated_only"] = all(row.source.startswith("sim://") for row in rows)
    return model, _validate(walks, settings) if settings.folds else Report()


def evaluate(rows: list[Row], settings: Settings) -> Report:
    if settings.method == "network" and not settings.model:
        return network.train(rows, replace(settings, folds=settings.folds or 5))[1]
    is_network = settings.model and settings.model.method == "network"
    if is_network or (any(map(is_capture, rows)) and not settings.method):
        model = settings.model or shipped("gait-style")
        walks_tried = trials.trials(trials.recorded(rows, settings), healthy_walks(rows), settings)
        report = trials.report([(trial, analyse(trial.spectrogram, model)) for trial in walks_tried])
        report.notes += seen_in_training(model, [row.person for row in rows])
        return report
    if not settings.model:
        return _validate(_Walks(rows, settings, settings.method or METHODS[0], settings.input), settings)
    walks = _Walks(rows, settings, settings.model.method, settings.model.card["input"])
    report = summary(walks.labels, walks.answers(settings.model, np.arange(len(walks.labels))))
    report.figures["no_style"] = share(np.array(report.answers) == NO_STYLE)
    report.notes += seen_in_training(settings.model, walks.people.tolist())
    return report
