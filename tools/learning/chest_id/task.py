"""The chest-id task: verify people unseen in training, enrolled on one day and tested on the others."""

from dataclasses import replace

import numpy as np

from lifesign.edge.chest.frames import FRAME_S
from lifesign.edge.chest.pulse import pulse_strengths
from lifesign.edge.identity.deciding import DEFAULT_STRANGERS
from lifesign.edge.identity.sample import Sample, UnusableError, chest_sample
from lifesign.edge.models import Model, shipped
from lifesign.edge.sources import Source

from ..papers import chest as chest_paper
from ..posture.task import imu_track
from ..shared.classifying import seen_in_training
from ..shared.index import Row, load_all
from ..shared.task import Report, Settings, cross_validate, error_rates, share
from .batches import Recording
from .models import fit_chest_model
from .trials import (
    ADVISED_S,
    DURATIONS_S,
    ONE_DAY,
    TWO_DAYS,
    Scores,
    by_background,
    first_days,
    model_methods,
    score_all,
)

METHODS = ("fusion", "templates", "published", *chest_paper.NETWORKS)
COLUMNS = ("person", "session")
Sides = dict[tuple[str, int], tuple[np.ndarray, np.ndarray]]
"""Scores, over all folds."""


def train(rows: list[Row], settings: Settings) -> tuple[Model, Report]:
    """The folds always run, because the threshold comes from people whom the model has not seen."""
    if settings.method in chest_paper.NETWORKS:
        raise ValueError(f"the method `{settings.method}` is for `evaluate` only; choose {', '.join(METHODS[:3])}")
    recordings, gate = _load(rows, settings)
    sides = _cross_validated(recordings, settings)
    model = fit_chest_model(recordings, settings)
    report = _report(sides, model.method, None, gate)
    return replace(model, arrays=model.arrays | _calibration(sides, model.method)), report


def evaluate(rows: list[Row], settings: Settings) -> Report:
    recordings, gate = _load(rows, settings)
    if settings.method:
        report = _report(_cross_validated(recordings, settings), settings.method, None, gate)
        report.notes += chest_paper.notes(settings)
        return report
    model = settings.model or shipped("chest-id")
    methods = model_methods(model, recordings) | chest_paper.plain_methods(first_days(recordings), [])
    thresholds = np.quantile(model.arrays["impostors"], 1 - DEFAULT_STRANGERS["chest"], 1)
    threshold = float(np.interp(ADVISED_S - FRAME_S + 1, model.arrays["frames"], thresholds))
    report = _report(_merged([score_all(methods, recordings)]), model.method, threshold, gate)
    report.figures["people_in_the_background"] = by_background(model, recordings, settings.seed)
    report.notes += seen_in_training(model, [each.person for each in recordings])
    return report


def _load(rows: list[Row], settings: Settings) -> tuple[list[Recording], Report]:
    """The recordings that `enroll` would take, and what its test for a heartbeat turns away."""

    def read(source: Source) -> Sample | None:
        try:
            return chest_sample(imu_track(source))
        except UnusableError:
            return None

    samples = load_all(rows, settings.options, read)
    recordings = [
        Recording(row.person, row.session, sample.signatures.astype(np.float32))
        for row, sample in zip(rows, samples, strict=True)
        if sample and not sample.doubt
    ]
    if len({each.person for each in recordings}) < 2:
        raise ValueError("fewer than two people have a recording with a heartbeat; check them with `lifesign enroll`")
    strengths = [pulse_strengths(sample.signatures[::FRAME_S].astype(np.float32)) for sample in samples if sample]
    left_out = f"{len(rows) - len(recordings)} of {len(rows)} recordings show no heartbeat or are spoilt"
    figures = {"short_probes_without_heartbeat": share(np.concatenate(strengths) <= 1)}
    return recordings, Report(figures, [f"{left_out}, and are left out"])


def _cross_validated(recordings: list[Recording], settings: Settings) -> Sides:
    def run(training: np.ndarray, test: np.ndarray) -> Scores:
        cohort, tested = [recordings[index] for index in training], [recordings[index] for index in test]
        enrolled = first_days(tested)
        if settings.method in chest_paper.NETWORKS:
            return score_all(chest_paper.network_methods(enrolled, cohort, settings), tested)
        methods = model_methods(fit_chest_model(cohort, settings), tested)
        return score_all(methods | chest_paper.plain_methods(enrolled, cohort), tested)

    return _merged([scores for _, scores in cross_validate([each.person for each in recordings], settings, run)])


def _merged(folds: list[Scores]) -> Sides:
    merged = {}
    for key in sorted(set().union(*folds)):
        genuine, impostor = (np.concatenate([fold[key][side] for fold in folds if key in fold]) for side in (0, 1))
        if len(genuine) and len(impostor):
            merged[key] = genuine, impostor
    return merged


def _durations_s(sides: Sides, method: str) -> list[int]:
    durations_s = [seconds for seconds in DURATIONS_S if (method, seconds) in sides]
    if not durations_s:
        raise ValueError(
            "testing needs several people with two sessions each in every fold; add more, or use fewer --folds"
        )
    return durations_s


def _report(sides: Sides, method: str, threshold: float | None, gate: Report) -> Report:
    """Without a `threshold`, it is set on these impostors."""
    probe_s = min(ADVISED_S, _durations_s(sides, method)[-1])
    notes = ["enrolled on each person's first day, and tested on the others", *gate.notes]
    if threshold is None:
        threshold = float(np.quantile(sides[method, probe_s][1], 1 - DEFAULT_STRANGERS["chest"]))
        notes.append("on people unseen in training; the threshold is set on these same impostors")

    def rates(name: str) -> dict[str, float | None]:
        genuine, impostor = sides[name, probe_s]
        return {
            "impostors_admitted_at_20_s": share(impostor > threshold),
            "wearers_refused_at_20_s": share(genuine <= threshold),
        }

    table: dict[str, dict[str, float]] = {}
    for (name, seconds), (genuine, impostor) in sides.items():
        if name not in (ONE_DAY, TWO_DAYS):
            table.setdefault(name, {})[f"{seconds} s"] = error_rates(genuine, impostor)["equal_error_rate"]
    report = Report({"equal_error_rate": table, **rates(method), **gate.figures}, notes)
    if (TWO_DAYS, probe_s) in sides:
        enrolments = {name: error_rates(*sides[name, probe_s]) | rates(name) for name in (ONE_DAY, TWO_DAYS)}
        report.figures["enrolled_on"] = enrolments
        report.notes.append("enrolled on: the people with three days or more, tested from their third day on")
    return report


def _calibration(sides: Sides, method: str) -> dict[str, np.ndarray]:
    """How members and impostors score for each length of probe, from which `verify` takes its threshold."""
    durations_s = _durations_s(sides, method)
    genuine, impostor = zip(*(sides[method, seconds] for seconds in durations_s), strict=True)
    return {
        "frames": np.array(durations_s) - FRAME_S + 1,
        "genuine_means": np.array([scores.mean() for scores in genuine]),
        "impostors": np.array([np.quantile(scores, np.linspace(0, 1, 1001)) for scores in impostor], np.float32),
    }
