"""The chest-id task: verify people unseen in training, enrolled on one day and tested on the others."""

from dataclasses import replace
from typing import Any

import numpy as np

from lifesign.edge.chest.frames import FRAME_S
from lifesign.edge.dsp.vectors import unit
from lifesign.edge.identity.chest_features import log_spectra
from lifesign.edge.identity.chest_matching import ChestMatcher
from lifesign.edge.identity.deciding import DEFAULT_STRANGERS
from lifesign.edge.identity.sample import Sample, UnusableError, chest_sample
from lifesign.edge.models import Model, shipped
from lifesign.edge.sources import Source

from .chest_models import Recording, fit_chest_model, parts_of, restricted
from .classifying import seen_in_training
from .index import Row, load_all, natural_order
from .posture import imu_track
from .task import Report, Settings, cross_validate, error_rates, share

METHODS = ("fusion", "templates")
COLUMNS = ("person", "session")
DURATIONS_S = (5, 10, 20, 40)
Scores = dict[tuple[str, int], tuple[list[float], list[float]]]
"""By method and duration: the genuine scores, and the impostors'."""


def _load(rows: list[Row], settings: Settings) -> tuple[list[Recording], list[str]]:
    def read(source: Source) -> Sample | None:
        try:
            return chest_sample(imu_track(source))
        except UnusableError:
            return None

    samples = load_all(rows, settings.options, read)
    recordings = [
        Recording(row.person, row.session, sample.signatures[:, :3].astype(np.float32))
        for row, sample in zip(rows, samples, strict=True)
        if sample and not sample.doubt
    ]
    if len({each.person for each in recordings}) < 2:
        raise ValueError("fewer than two people have a recording with a heartbeat; check them with `lifesign enroll`")
    return recordings, [
        f"{len(rows) - len(recordings)} of {len(rows)} recordings show no heartbeat or are spoilt, and are left out"
    ]


def _trials(recordings: list[Recording]) -> tuple[list[Recording], list[tuple[Recording, int, slice]]]:
    """Each person's first day, and the probes: side by side in every recording."""
    days = {
        each.person: sorted({r.session for r in recordings if r.person == each.person}, key=natural_order)
        for each in recordings
    }
    first = {
        each.person: each
        for each in recordings[::-1]
        if each.session == days[each.person][0] and len(days[each.person]) > 1
    }
    probes = [
        (each, seconds, slice(start, start + seconds - FRAME_S + 1))
        for each in recordings
        for seconds in DURATIONS_S
        for start in range(0, len(each.motion) - seconds + FRAME_S, max(seconds, 10))
    ]
    return list(first.values()), probes


def _score(model: Model, recordings: list[Recording], cohort: list[Recording]) -> Scores:
    """The fused score goes through the code that `verify` runs. The others show what each part adds."""
    enrolled, probes = _trials(recordings)
    matcher = ChestMatcher(model, [(each.person, "", Sample("chest", each.motion)) for each in enrolled], 0.01)
    frames = {id(each): _frame_scores(model, each, enrolled) for each in recordings}
    if cohort:
        machines = [_user_svm(each, cohort) for each in enrolled]
        for each in recordings:
            frames[id(each)]["per-user SVM"] = np.array(
                [svm.decision_function(_spectra(each.motion).reshape(len(each.motion), -1)) for svm in machines]
            ).T
    scores: Scores = {}
    for each, seconds, chosen in probes if enrolled else ():
        likeness = matcher.likeness(Sample("chest", each.motion[chosen]))
        rows = {name: values[chosen].mean(0) for name, values in frames[id(each)].items()}
        for name, row in (rows | {model.method: [likeness[owner.person] for owner in enrolled]}).items():
            genuine, impostor = scores.setdefault((name, seconds), ([], []))
            for owner, value in zip(enrolled, row, strict=True):
                if owner.person != each.person or owner.session != each.session:
                    (genuine if owner.person == each.person else impostor).append(float(value))
    return scores


def _spectra(motion: np.ndarray) -> np.ndarray:
    return log_spectra(motion)[:, :, ::4]  # neighbouring windows overlap by 90%


def _frame_scores(model: Model, probe: Recording, enrolled: list[Recording]) -> dict[str, np.ndarray]:
    """For each method, (frames, enrolled people)."""
    own = parts_of(model, probe)
    others = [parts_of(model, each) for each in enrolled]
    distances = [((own["spectrum"][:, None] - other["spectrum"]) ** 2).sum(2).min(1) ** 0.5 for other in others]
    scores = {"spectral distance": -np.array(distances).reshape(len(enrolled), len(probe.motion)).T}
    for name in ("wishnet-t", "wishnet-tf", "templates") if model.flatbuffer and enrolled else ():
        embed = restricted(model, name)
        scores[name] = embed(own) @ unit(np.array([embed(other).mean(0) for other in others])).T
    return scores


def _user_svm(user: Recording, cohort: list[Recording]) -> Any:
    from sklearn.svm import SVC

    others = np.concatenate([each.motion[len(each.motion) // 2 :][:1] for each in cohort])
    spectra = _spectra(np.concatenate([user.motion[::2], others]))
    return SVC(class_weight="balanced").fit(
        spectra.reshape(len(spectra), -1), np.arange(len(spectra)) < len(user.motion[::2])
    )


def _report(
    parts: list[Scores], method: str, threshold: float | None, notes: list[str]
) -> tuple[Report, dict[str, np.ndarray]]:
    merged = {
        key: [np.array([score for part in parts for score in part.get(key, ([], []))[side]]) for side in (0, 1)]
        for key in set().union(*parts)
    }
    merged = {key: sides for key, sides in merged.items() if len(sides[0]) and len(sides[1])}
    durations_s = [seconds for seconds in DURATIONS_S if (method, seconds) in merged]
    if not durations_s:
        raise ValueError(
            "testing needs several people with two sessions each in every fold; add more, or use fewer --folds"
        )
    table: dict[str, dict[str, float]] = {}
    for (name, seconds), sides in sorted(merged.items()):
        table.setdefault(name, {})[f"{seconds} s"] = error_rates(sides[0], sides[1])["equal_error_rate"]
    genuine, impostor = merged[method, min(20, durations_s[-1])]
    threshold = threshold or float(np.quantile(impostor, 1 - DEFAULT_STRANGERS["chest"]))
    figures = {
        "equal_error_rate": table,
        "impostors_admitted_at_20_s": share(impostor > threshold),
        "wearers_refused_at_20_s": share(genuine <= threshold),
    }
    calibration = {
        "frames": np.array(durations_s) - FRAME_S + 1,
        "genuine_means": np.array([merged[method, seconds][0].mean() for seconds in durations_s]),
        "impostors": np.array(
            [np.quantile(merged[method, seconds][1], np.linspace(0, 1, 1001)) for seconds in durations_s], np.float32
        ),
    }
    return Report(figures, ["enrolled on each person's first day, and tested on the others", *notes]), calibration


def _validate(
    recordings: list[Recording], settings: Settings, notes: list[str]
) -> tuple[Report, dict[str, np.ndarray]]:
    def run(training: np.ndarray, test: np.ndarray) -> Scores:
        cohort = [recordings[index] for index in training]
        return _score(fit_chest_model(cohort, settings), [recordings[index] for index in test], cohort)

    parts = [scores for _, scores in cross_validate([each.person for each in recordings], settings, run)]
    notes = [*notes, "on people unseen in training; the threshold is set on these same impostors"]
    return _report(parts, settings.method or METHODS[0], None, notes)


def train(rows: list[Row], settings: Settings) -> tuple[Model, Report]:
    """The folds always run, because the threshold comes from people whom the model has not seen."""
    recordings, notes = _load(rows, settings)
    report, calibration = _validate(recordings, settings, notes)
    model = fit_chest_model(recordings, settings)
    return replace(model, arrays=model.arrays | calibration), report


def evaluate(rows: list[Row], settings: Settings) -> Report:
    recordings, notes = _load(rows, settings)
    if settings.method:
        return _validate(recordings, settings, notes)[0]
    model = settings.model or shipped("chest-id")
    thresholds = np.quantile(model.arrays["impostors"], 1 - DEFAULT_STRANGERS["chest"], 1)
    threshold = float(np.interp(20 - FRAME_S + 1, model.arrays["frames"], thresholds))
    notes += seen_in_training(model, [each.person for each in recordings])
    return _report([_score(model, recordings, [])], model.method, threshold, notes)[0]
