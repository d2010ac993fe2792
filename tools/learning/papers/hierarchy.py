"""Training the hierarchy of Li et al. (2020), with forward selection inside each training fold."""

from typing import Any

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import BaggingClassifier
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

from lifesign.edge.activity.paper import RANGE_PICTURES, hierarchy_scores, named_features, uses
from lifesign.edge.activity.window import window_starts_s
from lifesign.edge.models import Model
from lifesign.edge.signals import Spectrogram

from ...output import progress
from ..shared.classifying import Windows, summary
from ..shared.index import folds
from ..shared.task import Report, Settings, cross_validate, share

# Table 6. Picking up is told from drinking last.
_STAGES = {"walk": "cubic", "fall": "discriminant", "sit_down": "linear", "stand_up": "gaussian", "pick_up": "cubic"}
_CANDIDATES, _MOST_FEATURES = 40, 12


def _classifier(kind: str, features: int) -> Any:
    if kind == "discriminant":
        return LinearDiscriminantAnalysis(solver="lsqr", shrinkage=0.01)
    return SVC(
        kernel={"cubic": "poly", "gaussian": "rbf", "linear": "poly"}[kind],
        degree=3 if kind == "cubic" else 1,
        gamma=1 / features,
        coef0=int(kind == "cubic"),
    )


def subspace_discriminant(seed: int) -> Any:
    """Thirty discriminants, each on a random half of the features."""
    return BaggingClassifier(_classifier("discriminant", 1), 30, max_features=0.5, bootstrap=False, random_state=seed)


def _forward_selection(x: np.ndarray, y: np.ndarray, people: np.ndarray, kind: str) -> list[int]:
    """Among the 40 features that differ most between the two sides, scored on people held out of this fold."""
    gaps = np.abs(x[y].mean(0) - x[~y].mean(0)) / (x[y].std(0) + x[~y].std(0) + 1e-6)
    candidates = np.argsort(-gaps)[:_CANDIDATES].tolist()
    inner = [held for held in folds(people, 3, 0) if 0 < y[~held].mean() < 1] if len(set(people)) > 1 else []

    def errors(columns: list[int]) -> int:
        part = x[:, columns]
        return sum(
            int((_classifier(kind, len(columns)).fit(part[~held], y[~held]).predict(part[held]) != y[held]).sum())
            for held in inner
        )

    chosen, fewest = list[int](), len(y) + 1
    while len(chosen) < min(_MOST_FEATURES, len(candidates)) and fewest:
        count, best = min(
            (errors([*chosen, column]), rank) for rank, column in enumerate(candidates) if column not in chosen
        )
        if count >= fewest:
            break
        chosen, fewest = [*chosen, candidates[best]], count
    return chosen


def _fit(x: np.ndarray, labels: np.ndarray, people: np.ndarray, names: list[str]) -> Model:
    classes = sorted(set(labels.tolist()))
    order = [label for label in _STAGES if label in classes] + [label for label in classes if label not in _STAGES]
    means, deviations = x.mean(0), x.std(0) + 1e-9
    standard, arrays, stages, selected = (x - means) / deviations, {}, [], []
    for index, label in enumerate(order[:-1]):
        rest, kind = np.isin(labels, order[index:]), _STAGES.get(label, "gaussian")
        selected.append(_forward_selection(standard[rest], labels[rest] == label, people[rest], kind))
        fitted = _classifier(kind, len(selected[-1])).fit(standard[rest][:, selected[-1]], labels[rest] == label)
        is_svm = kind != "discriminant"
        arrays[f"support_{index}"] = fitted.support_vectors_ if is_svm else fitted.coef_ * len(selected[-1])
        arrays[f"weights_{index}"], arrays[f"bias_{index}"] = (
            fitted.dual_coef_[0] if is_svm else np.ones(1),
            fitted.intercept_,
        )
        stages.append((label, kind if is_svm else "linear"))
    used = sorted(set().union(*selected))
    arrays |= {f"columns_{index}": np.searchsorted(used, columns) for index, columns in enumerate(selected)}
    card = {
        "classes": classes,
        "stages": stages,
        "last": order[-1],
        "features": [names[column] for column in used],
        "people": sorted(set(people.tolist())),
    }
    return Model("activity", "paper", card, arrays | {"means": means[used], "deviations": deviations[used]})


def _cuts(spectrograms: list[Spectrogram]) -> list[tuple[Spectrogram, float]]:
    return [(each, start_s) for each in spectrograms for start_s in window_starts_s(each.duration_s)]


def _features(spectrograms: list[Spectrogram], settings: Settings) -> tuple[np.ndarray, list[str], list[str]]:
    rows = [named_features(*cut, tsfresh=settings.tsfresh) for cut in progress(_cuts(spectrograms), "features")]
    names = [name for name in rows[0] if all(name in row for row in rows)]
    notes = [f"{len(names)} features" + ("" if settings.tsfresh else "; --tsfresh adds that library's")]
    if not uses(names, *RANGE_PICTURES):
        notes.append("the range pictures are left out, because not every recording is raw or an echo with ranges")
    return np.array([[row[name] for name in names] for row in rows]), names, notes


def _validate(x: np.ndarray, names: list[str], notes: list[str], windows: Windows, settings: Settings) -> Report:
    labels, people = windows.truth, windows.people[windows.recordings]
    handmade = [column for column, name in enumerate(names) if not name.startswith("tsfresh.")]
    doppler_only = [column for column, name in enumerate(names) if not uses([name], *RANGE_PICTURES)]

    def hierarchy(training: np.ndarray, test: np.ndarray, columns: list[int]) -> np.ndarray:
        model = _fit(x[training][:, columns], labels[training], people[training], [names[at] for at in columns])
        scores = hierarchy_scores(model, x[test][:, [names.index(name) for name in model.card["features"]]])
        return np.array(model.card["classes"])[scores.argmax(1)]

    def run(training: np.ndarray, test: np.ndarray) -> dict[str, np.ndarray]:
        staged = {"hierarchy": hierarchy(training, test, list(range(len(names))))}
        if len(doppler_only) < len(names):
            staged["hierarchy without the range pictures"] = hierarchy(training, test, doppler_only)
        standard = (x[:, handmade] - x[training][:, handmade].mean(0)) / (x[training][:, handmade].std(0) + 1e-9)
        flat = {
            "flat decision tree": DecisionTreeClassifier(max_leaf_nodes=101, random_state=settings.seed),
            "flat cubic SVM": _classifier("cubic", len(handmade)),
            "flat 10 neighbours": KNeighborsClassifier(min(10, len(training)), weights="distance"),
            "flat subspace discriminant": subspace_discriminant(settings.seed),
        }
        answers = {
            name: each.fit(standard[training], labels[training]).predict(standard[test]) for name, each in flat.items()
        }
        return staged | answers

    results = cross_validate(people.tolist(), settings, run)
    truth = np.concatenate([labels[test] for test, _ in results])
    answers = {name: np.concatenate([fold[name] for _, fold in results]) for name in results[0][1]}
    report = summary(truth, answers["hierarchy"])
    report.figures["methods"] = {name: {"accuracy": share(truth == given)} for name, given in answers.items()}
    report.notes += [*notes, "on people unseen in training; the flat classifiers use the hand-made features"]
    return report


def train(spectrograms: list[Spectrogram], windows: Windows, settings: Settings) -> tuple[Model, Report]:
    if len(windows.classes) < 2:
        raise ValueError("training needs at least two labels; add recordings of another")
    x, names, notes = _features(spectrograms, settings)
    report = _validate(x, names, notes, windows, settings) if settings.folds else Report(notes=notes)
    return _fit(x, windows.truth, windows.people[windows.recordings], names), report


def validate(spectrograms: list[Spectrogram], windows: Windows, settings: Settings) -> Report:
    return _validate(*_features(spectrograms, settings), windows, settings)
