"""Training and testing an int8 classifier on windows, with folds by person."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from lifesign.edge.models import Model
from lifesign.models_tflite import Network

from .task import Report, Settings, cross_validate, share


@dataclass(frozen=True)
class Windows:
    """The test windows of some recordings."""

    inputs: np.ndarray
    recordings: np.ndarray
    """For each window, the index of its recording in the two arrays below."""
    labels: np.ndarray
    people: np.ndarray

    @property
    def classes(self) -> list[str]:
        return sorted(set(self.labels.tolist()))

    @property
    def truth(self) -> np.ndarray:
        return self.labels[self.recordings]


Fit = Callable[[np.ndarray], Any]
"""From the indices of some recordings to a trained Keras network."""


def _export(network: Any, windows: Windows, recordings: np.ndarray) -> bytes:
    from . import networks

    inputs = windows.inputs[np.isin(windows.recordings, recordings)]
    return networks.export_int8(network, inputs[:: 1 + len(inputs) // 400])


def summary(truth: np.ndarray, answers: np.ndarray) -> Report:
    figures = {"windows": len(truth), "accuracy": share(truth == answers)}
    if "fall" in truth:
        figures["falls_found"] = share(answers[truth == "fall"] == "fall")
        figures["false_falls"] = share(answers[truth != "fall"] == "fall")
    return Report(figures, truth=truth.tolist(), answers=answers.tolist())


def validate(windows: Windows, fit: Fit, settings: Settings) -> Report:
    from . import networks

    def run(training: np.ndarray, test: np.ndarray) -> list[np.ndarray]:
        network, chosen = fit(training), np.isin(windows.recordings, test)
        outputs = Network(_export(network, windows, training))(windows.inputs[chosen])
        both = (outputs, networks.predict(network, windows.inputs[chosen]))
        return [windows.truth[chosen], *(np.array(windows.classes)[scores.argmax(1)] for scores in both)]

    results = [result for _, result in cross_validate(windows.people.tolist(), settings, run)]
    truth, int8, floats = (np.concatenate(parts) for parts in zip(*results, strict=True))
    report = summary(truth, int8)
    report.figures["float_accuracy"] = share(truth == floats)
    report.notes.append(f"int8, on people unseen in training: {len(results)} of {settings.folds or 5} folds by person")
    return report


def train(task: str, windows: Windows, fit: Fit, settings: Settings, described: str) -> tuple[Model, Report]:
    if len(windows.classes) < 2:
        raise ValueError("training needs at least two labels; add recordings of another")
    report = validate(windows, fit, settings) if settings.folds else Report()
    everything = np.arange(len(windows.labels))
    card = {"input": described, "classes": windows.classes, "people": sorted(set(windows.people.tolist()))}
    return Model(task, "network", card, {}, _export(fit(everything), windows, everything)), report


def test(model: Model, windows: Windows) -> Report:
    answers = np.array(model.card["classes"])[model.network(windows.inputs).argmax(1)]
    report = summary(windows.truth, answers)
    report.notes += seen_in_training(model, windows.people.tolist())
    return report


def seen_in_training(model: Model, people: list[str]) -> list[str]:
    seen = set(people) & set(model.card.get("people", ()))
    warning = f"{len(seen)} of these {len(set(people))} people were in the model's training data, which flatters it"
    return [f"{warning}; add --method to cross-validate, or see `lifesign models`"] if seen else []
