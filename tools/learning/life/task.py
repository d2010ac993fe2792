"""The life task: our detector beside the paper's, and the paper's SVM fitted to a team's own site."""

import logging
import multiprocessing
import os
import zlib
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from typing import Any, get_args

import numpy as np

from lifesign.edge.frontend import echoes
from lifesign.edge.life import LifeResult, Person, detect
from lifesign.edge.life.mending.health import examine, wanted_bins
from lifesign.edge.life.paper import FEATURES, bin_features, detect_by_paper, first_minute, svm_scores
from lifesign.edge.life.result import Verdict
from lifesign.edge.life.schedule import MINUTE_S
from lifesign.edge.models import Model
from lifesign.edge.signals import Echo, first_seconds
from lifesign.edge.sim import trials
from lifesign.edge.sim.radars import COMB
from lifesign.edge.sim.rubble import piles

from ...output import progress
from ..shared.index import Row, load_all
from ..shared.task import Report, Settings, cross_validate, share
from . import causes

METHODS = ("paper", "causes")
COLUMNS = ("label",)
_MOST_SESSIONS = 6  # that get a row each
_MOST_BY_PAPER = 20  # scenes of each kind; its wavelets take several times as long as the whole detector
_SAME_RATE = 0.15
_KEPT_FEATURES = 4
_DEFAULT_TRIALS = 200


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
        results = load_all(
            rows,
            settings.options,
            lambda source: _both(Echo.join(first_seconds(echoes(source), MINUTE_S)), settings.model),
        )
        stated = np.array([row.breaths_per_min for row in rows], float)
        report.figures["recordings"] = {
            method: _recording_figures([pair[index] for pair in results], is_person, stated)
            for index, method in enumerate(methods)
        }
        sessions = np.array([row.session for row in rows])
        for session in sorted(set(sessions)) if 1 < len(set(sessions)) <= _MOST_SESSIONS else ():
            chosen = np.flatnonzero(sessions == session)
            report.figures["recordings"][f"default, {session}"] = _recording_figures(
                [results[index][0] for index in chosen], is_person[chosen], stated[chosen]
            )
        report.truth, report.answers = (
            np.where(is_person, "person", "empty").tolist(),
            [ours.verdict for ours, _ in results],
        )
        report.notes.append("the first 60 s of each recording; the matrix is the default method's")
    if count := (0 if rows else _DEFAULT_TRIALS) if settings.simulated is None else settings.simulated:
        report.notes += [f"the {methods[1]} judges only the first {_MOST_BY_PAPER} of each kind"] * (
            count > _MOST_BY_PAPER
        )
        report.figures["simulated"] = _simulated(count, settings, methods)
        report.notes.append(
            f"{count} simulated scenes of each kind, of 60 s unless its name says otherwise; "
            "piles and victims are seen by the comb, and the others by 5 bins at 10 Hz"
        )
    else:
        report.notes.append("add --simulated 200 for hard scenes of many kinds on the simulator")
    return report


def _recording_figures(results: Sequence[LifeResult], is_person: np.ndarray, stated: np.ndarray) -> dict[str, Any]:
    verdicts = np.array([result.verdict for result in results])
    found = verdicts == "person"
    rates = np.array([result.breaths_per_min or np.inf for result in results])
    return {
        "people": int(is_person.sum()),
        "found": share(found[is_person]),
        "found_or_moving": share((found | (verdicts == "movement"))[is_person]),
        "machine_like": share(np.array([bool(result.machine_like) for result in results])[is_person]),
        "empty_scenes": int((~is_person).sum()),
        "false_alarms": int(found[~is_person].sum()),
        "rates_within_1.5": share((np.abs(rates - stated) <= 1.5)[np.isfinite(stated) & is_person]),
    }


def is_right(result: LifeResult, victims: list[piles.Victim]) -> bool:
    """Each is listed once, within a bin of their range and near their rate. Anyone else is marked as a machine."""

    def fits(person: Person, victim: piles.Victim) -> bool:
        per_min = person.breaths_per_min or person.beats_per_min or 0
        is_near = abs((person.range_m or 0) - victim.range_m) < COMB.resolution_m
        return is_near and abs(per_min / victim.per_min - 1) < _SAME_RATE

    others = [person for person in result.people if not any(fits(person, victim) for victim in victims)]
    is_once = all(sum(fits(person, victim) for person in result.people) == 1 for victim in victims)
    return is_once and all(person.machine_like for person in others)


def _trial(job: tuple[str, int, int, Model | None]) -> tuple[LifeResult, bool, str | None]:
    kind, seed, number, model = job
    logging.disable(logging.WARNING)  # in a worker; a thousand scenes have a dead bin on purpose
    rng = np.random.default_rng([seed, number, zlib.crc32(kind.encode())])
    echo, victims = piles.KINDS[kind](rng) if kind in piles.KINDS else (trials.KINDS[kind](rng), [])
    theirs = detect_by_paper(echo, model).verdict if number < _MOST_BY_PAPER else None
    result = detect(echo)
    return replace(result, evidence=None), is_right(result, victims), theirs


def _simulated(count: int, settings: Settings, methods: tuple[str, str]) -> dict[str, dict[str, Any]]:
    table = {}
    with ProcessPoolExecutor(os.cpu_count(), multiprocessing.get_context("spawn")) as pool:
        for kind in progress([*trials.KINDS, *piles.KINDS], "kinds of scene"):
            jobs = [(kind, settings.seed, number, settings.model) for number in range(count)]
            ours, are_right, theirs = zip(*pool.map(_trial, jobs, chunksize=5), strict=True)
            row = {verdict: share([each.verdict == verdict for each in ours]) for verdict in get_args(Verdict)}
            if kind not in trials.EMPTY:
                row["machine_like"] = share([bool(each.machine_like) for each in ours])
                row["within_20_seconds"] = share(
                    [bool(each.people) and (each.decided_after_s or 0) <= 20 for each in ours]
                )
            if kind in piles.VICTIMS:
                row["right"] = share(are_right)
            table[kind] = row | {f"person_by_{methods[1]}": theirs.count("person") / min(count, _MOST_BY_PAPER)}
    return table


def train(rows: list[Row], settings: Settings) -> tuple[Model, Report]:
    if settings.method == "causes":
        return causes.train(settings)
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
    if fault := examine(window, wanted).fault:
        raise ValueError(fault.advice)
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
