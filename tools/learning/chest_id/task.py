"""The chest-id task: verify people unseen in training, enrolled on one day and tested on the others."""

from dataclasses import replace

import numpy as np

from lifesign.edge.chest.frames import FRAME_S
from lifesign.edge.chest.pulse import pulse_strengths
from lifesign.edge.identity.chest_matching import STRANGERS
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
from .trials import ADVISED_S, DURATIONS_S, Scores, first_days, model_methods, score_all
from .wearing import BACKGROUNDS, ENROLMENTS, USUAL, margins

METHODS = ("fusion", "templates", "published", *chest_paper.NETWORKS)
COLUMNS = ("person", "session")
Sides = dict[tuple[str, int], tuple[np.ndarray, np.ndarray]]
"""Scores, over all folds."""
Folds = list[tuple[Model, list[Recording]]]
_UNSEEN = "on people unseen in training; the threshold is set on these same impostors"


def train(rows: list[Row], settings: Settings) -> tuple[Model, Report]:
    """The folds always run, because the threshold comes from people whom the model has not seen."""
    if settings.method in chest_paper.NETWORKS:
        raise ValueError(f"the method `{settings.method}` is for `evaluate` only; choose {', '.join(METHODS[:3])}")
    recordings, gate = _load(rows, settings)
    sides, folds = _cross_validated(recordings, settings)
    model = fit_chest_model(recordings, settings)
    gate.notes.append(_UNSEEN)
    return _calibrated(model, sides), _report(sides, model.method, folds, gate, settings.seed)


def evaluate(rows: list[Row], settings: Settings) -> Report:
    recordings, gate = _load(rows, settings)
    if settings.method:
        sides, folds = _cross_validated(recordings, settings)
        gate.notes += [_UNSEEN, *chest_paper.notes(settings)]
        return _report(sides, settings.method, folds, gate, settings.seed)
    model = settings.model or shipped("chest-id")
    methods = model_methods(model, recordings) | chest_paper.plain_methods(first_days(recordings), [])
    gate.notes += seen_in_training(model, [each.person for each in recordings])
    return _report(_merged([score_all(methods, recordings)]), model.method, [(model, recordings)], gate, settings.seed)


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


def _cross_validated(recordings: list[Recording], settings: Settings) -> tuple[Sides, Folds]:
    folds: Folds = []

    def run(training: np.ndarray, test: np.ndarray) -> Scores:
        cohort, tested = [recordings[index] for index in training], [recordings[index] for index in test]
        enrolled = first_days(tested)
        if settings.method in chest_paper.NETWORKS:
            return score_all(chest_paper.network_methods(enrolled, cohort, settings), tested)
        model = fit_chest_model(cohort, settings)
        folds.append((model, tested))
        return score_all(model_methods(model, tested) | chest_paper.plain_methods(enrolled, cohort), tested)

    sides = _merged([scores for _, scores in cross_validate([each.person for each in recordings], settings, run)])
    return sides, [(_calibrated(model, sides), tested) for model, tested in folds]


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


def _report(sides: Sides, method: str, folds: Folds, gate: Report, seed: int) -> Report:
    """The papers' methods have no `folds` and no threshold, so theirs is set on the impostors' scores."""
    genuine, impostor = sides[method, min(ADVISED_S, _durations_s(sides, method)[-1])]
    level = np.quantile(impostor, 1 - STRANGERS)
    trials = {USUAL: (genuine - level, impostor - level)}
    trials |= {name: (np.array(own), np.array(others)) for name, (own, others) in margins(folds, seed).items()}

    def rates(name: str, ending: str) -> dict[str, float | None]:
        own, others = trials[name]
        return {f"impostors_admitted{ending}": share(others > 0), f"wearers_refused{ending}": share(own <= 0)}

    table: dict[str, dict[str, float]] = {}
    for (name, seconds), (genuine, impostor) in sides.items():
        table.setdefault(name, {})[f"{seconds} s"] = error_rates(genuine, impostor)["equal_error_rate"]
    notes = ["enrolled on each person's first day, and tested on the others", *gate.notes]
    report = Report({"equal_error_rate": table, **rates(USUAL, "_at_20_s"), **gate.figures}, notes)
    if folds:
        report.figures["people_in_the_background"] = {name: rates(name, "") for name in BACKGROUNDS if name in trials}
    if enrolments := {
        name: error_rates(*trials[name]) | rates(name, "_at_20_s") for name in ENROLMENTS if name in trials
    }:
        report.figures["enrolled_on"] = enrolments
        report.notes.append("enrolled on: the people with four days or more, tested from their fourth day on")
    return report


def _calibrated(model: Model, sides: Sides) -> Model:
    """With how wearers and impostors score for each length of probe, from which `verify` takes its prior."""
    method = model.method
    durations_s = _durations_s(sides, method)
    genuine, impostor = zip(*(sides[method, seconds] for seconds in durations_s), strict=True)
    arrays = {
        "frames": np.array(durations_s) - FRAME_S + 1,
        "genuine_means": np.array([scores.mean() for scores in genuine]),
        "impostors": np.array([np.quantile(scores, np.linspace(0, 1, 1001)) for scores in impostor], np.float32),
    }
    return replace(model, arrays=model.arrays | arrays)
