"""The gait-id and heart-id tasks: enrol on each person's earlier sessions, and test on the later ones."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from lifesign.edge.identity import Recogniser, Sample, samples_of
from lifesign.edge.identity.sample import UnusableError, heart_sample
from lifesign.edge.models import Model, shipped
from lifesign.edge.signals import Echo, peek
from lifesign.edge.sim import simulate
from lifesign.edge.sim.scenes import stethoscope_scene
from lifesign.edge.sources import Source

from ..output import progress
from .backbone import Entry, fit_backbone
from .index import Row, load_all, natural_order
from .simulated import light_radar
from .task import Report, Settings, error_rates, share

log = logging.getLogger("lifesign")

METHODS = ("paper", "contrastive", "features")
COLUMNS = ("person",)
_VISITS, _TRAINING_PEOPLE_FROM = 4, 1000
Probe = tuple[str, list[Sample]]


def _sample(trait: str, source: Source) -> Sample | None:
    first, stream = peek(source)
    try:
        if trait == "heart" and isinstance(first, Echo) and not first.carrier_hz and not first.iq.imag.any():
            return heart_sample(stethoscope_scene(Echo.join(stream), light_radar("heart-sound").cfg).chunks)
        return next((sample for sample in samples_of(stream) if sample.trait == trait), None)
    except UnusableError:
        return None


def _samples(trait: str, rows: list[Row], settings: Settings) -> list[Sample | None]:
    samples = load_all(rows, settings.options, partial(_sample, trait))
    if rows and not any(samples):
        raise ValueError(f"no recording shows any {trait}; check them with `lifesign {trait}`")
    if unusable := samples.count(None):
        log.warning("%d of %d recordings show no %s; they cannot be enrolled or accepted", unusable, len(rows), trait)
    return samples


def simulated_sample(trait: str, person: int, visit: int) -> Sample | None:
    preset = "heart-sound" if trait == "heart" else "door" if person % 3 == 2 else "gait"
    scene = simulate(
        "walk" if trait == "gait" else "heart", light_radar(preset).cfg, person=person, seed=100 * person + visit
    )
    return _sample(trait, Source(scene.chunks))


def train(trait: str, rows: list[Row], settings: Settings) -> tuple[Model, Report]:
    method = settings.method or METHODS[0]
    if method == "features":
        raise ValueError("the method `features` is for `evaluate` only; choose paper or contrastive")
    rows = [
        row for row in rows if trait != "gait" or row.label in ("", "walk") or not any(r.label == "walk" for r in rows)
    ]
    samples = _samples(trait, rows, settings)
    extra = [
        (f"simulated {person}", "", sample)
        for person in progress(
            range(_TRAINING_PEOPLE_FROM, _TRAINING_PEOPLE_FROM + (settings.simulated or 0)), "simulating"
        )
        for visit in range(_VISITS)
        if (sample := simulated_sample(trait, person, visit))
    ]
    start = (settings.model or shipped(f"{trait}-id")) if method == "paper" else None

    def fit(entries: list[Entry]) -> Model:
        return fit_backbone(trait, entries + extra, settings, start)

    model = fit([(row.person, row.session, sample) for row, sample in zip(rows, samples, strict=True) if sample])
    if settings.folds and settings.simulated:
        return model, _on_simulated([trait], 18, [model])
    return model, _on_rows(rows, samples, lambda entries: [fit(entries)]) if settings.folds else Report()


def evaluate(trait: str, rows: list[Row], settings: Settings) -> Report:
    models = [settings.model] if settings.model else []
    if not rows:
        return _on_simulated(["gait", "heart"], settings.simulated or 18, models)
    if settings.method == "features":
        from .gait_features import evaluate_features

        return evaluate_features(rows, earlier_sessions(rows), settings)
    samples = _samples(trait, rows, settings)
    if settings.method:
        start = (settings.model or shipped(f"{trait}-id")) if settings.method == "paper" else None
        return _on_rows(rows, samples, lambda entries: [fit_backbone(trait, entries, settings, start)])
    return _on_rows(rows, samples, lambda entries: models)


def earlier_sessions(rows: list[Row]) -> np.ndarray:
    """The first half of each person's sessions, rounded up."""
    sessions = {
        row.person: sorted({r.session for r in rows if r.person == row.person}, key=natural_order) for row in rows
    }
    earlier = np.array([sessions[row.person].index(row.session) < len(sessions[row.person]) / 2 for row in rows])
    if earlier.all():
        raise ValueError(
            "nobody has two sessions, and halves of one recording prove nothing; fill in the session column"
        )
    return earlier


def _on_rows(rows: list[Row], samples: list[Sample | None], models_for: Callable[[list[Entry]], list[Model]]) -> Report:
    split = list(zip(rows, samples, earlier_sessions(rows), strict=True))
    entries = [(row.person, row.session, sample) for row, sample, is_earlier in split if is_earlier and sample]
    probes = [(row.person, [sample] if sample else []) for row, sample, is_earlier in split if not is_earlier]
    visitors = [(row.person, [sample] if sample else []) for row, sample, _ in split]
    report = _score(entries, probes, visitors, models_for(entries))
    report.notes.append(
        "enrolled on each person's earlier sessions and tested on the later; each is the stranger in turn"
    )
    return report


def _score(entries: list[Entry], probes: Sequence[Probe], visitors: Sequence[Probe], models: list[Model]) -> Report:
    recogniser = Recogniser(entries, models=models)
    answers = [recogniser.identify(samples) for _, samples in probes]
    truth = [person for person, _ in probes]
    pairs = [
        (name == person, score)
        for person, answer in zip(truth, answers, strict=True)
        for name, score in (answer.scores or {}).items()
    ]
    genuine, impostor = (np.array([score for same, score in pairs if same == wanted]) for wanted in (True, False))
    figures = {"people": len(recogniser.names), "recordings_tested": len(probes)}
    report = Report(figures, truth=truth, answers=[answer.best or "unusable" for answer in answers])
    report.figures["accuracy"] = share(np.array(report.answers) == truth)
    if not len(impostor) or not len(genuine):
        return report
    members, strangers = [], []
    for outsiders in progress(np.array_split(recogniser.names, min(7, len(recogniser.names))), "strangers"):
        others = Recogniser([entry for entry in entries if entry[0] not in outsiders], models=models)
        members += [others.identify(samples).name != person for person, samples in probes if person not in outsiders]
        strangers += [others.identify(samples).name is not None for person, samples in visitors if person in outsiders]
    report.figures |= error_rates(genuine, impostor) | {
        "strangers_admitted": share(strangers),
        "members_refused": share(members),
    }
    return report


def _on_simulated(traits: list[str], count: int, models: list[Model]) -> Report:
    """Four visits to enrol, and five to test."""
    visits = [
        (f"person {person}", visit, [sample for trait in traits if (sample := simulated_sample(trait, person, visit))])
        for person in progress(range(0, 3 * count, 3), "simulating")
        for visit in range(_VISITS + 5)
    ]
    table, report = {}, Report()
    for chosen in [[trait] for trait in traits] + [traits] * (len(traits) > 1):
        kept = [
            (name, visit, [sample for sample in samples if sample.trait in chosen]) for name, visit, samples in visits
        ]
        entries = [(name, "", sample) for name, visit, samples in kept if visit < _VISITS for sample in samples]
        probes = [(name, samples) for name, visit, samples in kept if visit >= _VISITS]
        report = _score(entries, probes, probes, models)
        table[" and ".join(chosen)] = report.figures
    return replace(
        report,
        figures={"simulated": table},
        notes=["simulated people, unseen in training, who vary from visit to visit"],
    )
