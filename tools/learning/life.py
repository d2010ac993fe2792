"""The life task: our detector beside the paper's, and the paper's SVM fitted to a team's own site."""

import multiprocessing
import os
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

from lifesign.edge.life import LifeResult, detect
from lifesign.edge.life.health import fault, wanted_bins
from lifesign.edge.life.paper import FEATURES, bin_features, detect_by_paper, first_minute, svm_scores
from lifesign.edge.models import Model
from lifesign.edge.signals import Echo
from lifesign.edge.sim import trials

from ..output import progress_bar
from .index import Row, load_all
from .task import Report, Settings, cross_validate, share

METHODS = ("paper",)
COLUMNS = ("label",)
_KEPT_FEATURES = 4
_DEFAULT_TRIALS = 1000


def _labelled(rows: list[Row]) -> tuple[list[Row], np.ndarray, list[str]]:
    kinds = [row.label.removeprefix("probably_") for row in rows]
    kept = [
        (row, kind == "person") for row, kind in zip(rows, kinds, strict=True) if kind in ("person", "empty", "none")
    ]
    if not kept:
        raise ValueError("no row is labelled person or empty; use those two labels")
    notes = [f"{len(rows) - len(kept)} recordings with other labels than person and empty are left out"] * (
        len(kept) < len(rows)
    )
    return [row for row, _ in kept], np.array([is_person for _, is_person in kept]), notes


def _both(echo: Echo, model: Model | None) -> tuple[LifeResult, LifeResult]:
    return detect(echo), detect_by_paper(echo, model)


def evaluate(rows: list[Row], settings: Settings) -> Report:
    report, methods = Report(), ("default", "model" if settings.model else "paper")
    if rows:
        rows, is_person, report.notes = _labelled(rows)
        results = load_all(rows, settings.options, lambda source: _both(first_minute(source), settings.model))
        stated = np.array([row.breaths_per_min for row in rows], float)
        report.figures["recordings"] = {
            method: _recording_figures([pair[index] for pair in results], is_person, stated)
            for index, method in enumerate(methods)
        }
        report.truth, report.answers = (
            np.where(is_person, "person", "empty").tolist(),
            [ours.verdict for ours, _ in results],
        )
        report.notes.append("the first 60 s of each recording; the matrix is the default method's")
    if count := (0 if rows else _DEFAULT_TRIALS) if settings.simulated is None else settings.simulated:
        report.figures["simulated"] = _simulated(count, settings, methods)
        report.notes.append(f"{count} simulated scenes of each kind: 5 bins at 10 Hz for 60 s")
    else:
        report.notes.append("add --simulated 1000 for the false alarms and the faint breather on simulated scenes")
    return report


def _recording_figures(results: Sequence[LifeResult], is_person: np.ndarray, stated: np.ndarray) -> dict[str, Any]:
    found = np.array([result.verdict == "person" for result in results])
    rates = np.array([result.breaths_per_min or np.inf for result in results])
    return {
        "people": int(is_person.sum()),
        "found": share(found[is_person]),
        "empty_scenes": int((~is_person).sum()),
        "false_alarms": int(found[~is_person].sum()),
        "rates_within_1.5": share((np.abs(rates - stated) <= 1.5)[np.isfinite(stated) & is_person]),
    }


def _trial(job: tuple[str, int, int, Model | None]) -> tuple[str, str, float | None]:
    kind, seed, number, model = job
    rng = np.random.default_rng([seed, number])
    echo = (
        trials.empty_scene(rng, kind)
        if kind in trials.EMPTY_KINDS
        else trials.faint_breather(rng, -12 if "faint" in kind else 10)[0]
    )
    ours, theirs = _both(echo, model)
    return ours.verdict, theirs.verdict, ours.decided_after_s


def _simulated(count: int, settings: Settings, methods: tuple[str, str]) -> dict[str, dict[str, Any]]:
    table = {}
    with ProcessPoolExecutor(os.cpu_count(), multiprocessing.get_context("spawn")) as pool:
        for kind in (*trials.EMPTY_KINDS, "faint breather, -12 dB", "clear breather, +10 dB"):
            jobs = [(kind, settings.seed, number, settings.model) for number in range(count)]
            ours, theirs, times_s = zip(
                *progress_bar(kind, pool.map(_trial, jobs, chunksize=10), total=count), strict=True
            )
            row = {"person": ours.count("person") / count, "none": ours.count("none") / count}
            if kind not in trials.EMPTY_KINDS:
                row["within_20_seconds"] = sum(time_s is not None and time_s <= 20 for time_s in times_s) / count
            table[kind] = row | {f"person_by_{methods[1]}": theirs.count("person") / count}
    return table


def train(rows: list[Row], settings: Settings) -> tuple[Model, Report]:
    rows, is_person, notes = _labelled(rows)
    if min(is_person.sum(), (~is_person).sum()) < 2:
        raise ValueError("training needs two recordings or more with a person, and as many without; add some")
    features = load_all(rows, settings.options, lambda source: _features(first_minute(source)))

    def fit(chosen: np.ndarray) -> Model:
        return _fit(
            np.concatenate([features[index] for index in chosen]),
            is_person[chosen].repeat([len(features[index]) for index in chosen]),
            settings.seed,
        )

    def run(training: np.ndarray, test: np.ndarray) -> list[bool]:
        model = fit(training)
        return [svm_scores(model, features[index]).mean() < 0 for index in test]

    model, report = fit(np.arange(len(rows))), Report(notes=notes)
    if settings.folds:
        tested, found = (
            np.concatenate(part)
            for part in zip(*cross_validate([row.source for row in rows], settings, run, "recordings"), strict=True)
        )
        report.figures = {
            "accuracy": share(found == is_person[tested]),
            "found": share(found[is_person[tested]]),
            "false_alarms": int(found[~is_person[tested]].sum()),
        }
        report.truth, report.answers = (
            np.where(flags, "person", "empty").tolist() for flags in (is_person[tested], found)
        )
    report.figures["ranks"] = {
        name: {key: model.card[key].index(name) + 1 for key in ("anova", "mrmr")} for name in model.card["mrmr"]
    }
    report.notes.append(
        f"each range bin is a virtual scene, and folds are by recording; "
        f"the SVM uses {', '.join(model.card['features'])}"
    )
    return model, report


def _features(window: Echo) -> np.ndarray:
    wanted = wanted_bins(window, None)
    if reason := fault(window, wanted):
        raise ValueError(reason)
    return bin_features(window, wanted)[1]


def _fit(features: np.ndarray, is_person: np.ndarray, seed: int) -> Model:
    """As in the paper, the features are the best of both rankings."""
    from sklearn.feature_selection import f_classif, mutual_info_classif, mutual_info_regression
    from sklearn.svm import SVC

    if is_person.all() or not is_person.any():
        raise ValueError("a fold holds recordings of one label only; add more, or use more --folds")
    means, deviations = features.mean(0), features.std(0) + 1e-9
    standard = (features - means) / deviations + np.random.default_rng(seed).normal(0, 1e-6, features.shape)
    anova = np.argsort(-f_classif(standard, is_person)[0]).tolist()
    neighbours = {"n_neighbors": min(3, len(features) - 2), "random_state": seed}
    relevance = mutual_info_classif(standard, is_person, **neighbours)
    shared = np.array([mutual_info_regression(standard, column, **neighbours) for column in standard.T])
    mrmr = [int(relevance.argmax())]
    while len(mrmr) < len(FEATURES):
        mrmr.append(
            max(set(anova) - set(mrmr), key=lambda index: relevance[index] / (shared[mrmr, index].mean() + 1e-3))
        )
    chosen = list(dict.fromkeys(index for pair in zip(anova, mrmr, strict=True) for index in pair))[:_KEPT_FEATURES]
    svm = SVC(kernel="linear", class_weight="balanced").fit(standard[:, chosen], ~is_person)
    card = {
        key: [FEATURES[index] for index in order]
        for key, order in (("features", chosen), ("anova", anova), ("mrmr", mrmr))
    }
    return Model(
        "life",
        "paper",
        card,
        {
            "means": means[chosen],
            "deviations": deviations[chosen],
            "weights": svm.coef_[0],
            "bias": svm.intercept_[0:1],
        },
    )
