"""The gait-id and heart-id tasks: enrol on each person's earlier sessions, and test on the later ones."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from lifesign.edge.identity import Recogniser, Sample, samples_of
from lifesign.edge.identity.advice import ENOUGH_VISITS
from lifesign.edge.identity.gallery import Entry
from lifesign.edge.identity.sample import UnusableError, heart_sample
from lifesign.edge.models import Model, shipped
from lifesign.edge.signals import Echo, peek
from lifesign.edge.sim.scenes import stethoscope_scene
from lifesign.edge.sources import Source

from ...output import progress
from ..gait_style.captures import healthy_walks
from ..papers import closed_set
from ..shared.index import Row, load_all, natural_order, read_index
from ..shared.simulated import light_radar
from ..shared.task import Report, Settings, error_rates, share
from .backbone import SIMULATED, fit_backbone
from .households import Visits, households
from .simulated_people import captured_sample, simulated_sample

log = logging.getLogger("lifesign")

METHODS = ("paper", "contrastive", "distilled", "closed-set", "features")
COLUMNS = ("person",)
_TRAINING_VISITS, _TRAINING_PEOPLE_FROM = 3, 1000
_TEST_VISITS, _TEST_PEOPLE, _TEST_PEOPLE_FROM = 8, 18, 200
_TRAINING_RADARS = {
    "gait": ("door-18xx", "gait-18xx", "door-68xx"),
    "heart": ("door-18xx", "heart-sound-18xx", "door-68xx"),
}
_GALLERIES_A_FOLD = 6
Probe = tuple[str, list[Sample]]


def _all_traits(source: Source) -> list[Sample]:
    first, stream = peek(source)
    try:
        if isinstance(first, Echo) and not first.carrier_hz and not first.iq.imag.any():
            return [heart_sample(stethoscope_scene(Echo.join(stream), light_radar("heart-sound").cfg).chunks)]
        return samples_of(stream)
    except UnusableError:
        return []


def _sample(trait: str, source: Source) -> Sample | None:
    return next((sample for sample in _all_traits(source) if sample.trait == trait), None)


def _samples(trait: str, rows: list[Row], settings: Settings) -> list[Sample | None]:
    samples = load_all(rows, settings.options, partial(_sample, trait))
    if rows and not any(samples):
        raise ValueError(f"no recording shows any {trait}; check them with `lifesign {trait}`")
    if unusable := samples.count(None):
        log.warning("%d of %d recordings show no %s; they cannot be enrolled or accepted", unusable, len(rows), trait)
    return samples


def train(trait: str, rows: list[Row], settings: Settings) -> tuple[Model, Report]:
    method = settings.method or METHODS[0]
    if method in ("closed-set", "features"):
        raise ValueError(f"the method `{method}` is for `evaluate` only; choose {', '.join(METHODS[:3])}")
    rows = [
        row for row in rows if trait != "gait" or row.label in ("", "walk") or not any(r.label == "walk" for r in rows)
    ]
    samples = _samples(trait, rows, settings)
    extra = _training_people(trait, settings)
    start = (settings.model or shipped(f"{trait}-id")) if method == "paper" else None

    def fit(entries: list[Entry]) -> Model:
        return fit_backbone(trait, entries + extra, settings, start)

    model = fit([(row.person, row.session, sample) for row, sample in zip(rows, samples, strict=True) if sample])
    if settings.folds and settings.simulated:
        return model, _on_simulated([trait], _TEST_PEOPLE, [model], settings)
    return model, _on_rows(rows, samples, lambda entries: [fit(entries)], settings) if settings.folds else Report()


def _training_people(trait: str, settings: Settings) -> list[Entry]:
    """Motion capture drives every second one."""
    captures = healthy_walks(read_index(settings.motion, "label", "person")) if settings.motion else []
    subjects = [[each for each in captures if each.person == name] for name in sorted({c.person for c in captures})]
    entries = []
    for person in progress(range(_TRAINING_PEOPLE_FROM, _TRAINING_PEOPLE_FROM + (settings.simulated or 0)), "people"):
        make = partial(simulated_sample, trait)
        if subjects and person % 2:
            make = partial(captured_sample, subjects[person // 2 % len(subjects)])
        samples = (make(person, visit, _TRAINING_RADARS[trait][person % 3]) for visit in range(_TRAINING_VISITS))
        entries += [(f"{SIMULATED}{person}", "", sample) for sample in samples if sample]
    return entries


def evaluate(trait: str, rows: list[Row], settings: Settings) -> Report:
    models = [settings.model] if settings.model else []
    if settings.method == "closed-set":
        return closed_set.evaluate(*_earlier_and_later(rows, settings), settings)
    if not rows:
        return _on_simulated(["gait", "heart"], settings.simulated or _TEST_PEOPLE, models, settings)
    if settings.method == "features":
        from ..papers.gait_features import evaluate_features

        return evaluate_features(rows, earlier_sessions(rows), settings)
    samples = _samples(trait, rows, settings)
    if settings.method:
        start = (settings.model or shipped(f"{trait}-id")) if settings.method == "paper" else None
        return _on_rows(rows, samples, lambda entries: [fit_backbone(trait, entries, settings, start)], settings)
    return _on_rows(rows, samples, lambda entries: models, settings)


def _earlier_and_later(rows: list[Row], settings: Settings) -> tuple[Visits, Visits]:
    """With every trait that the recordings show. Without rows, of simulated people."""
    if not rows:
        visits = _simulated_visits(["gait", "heart"], settings.simulated or _TEST_PEOPLE)
        parts = (slice(ENOUGH_VISITS), slice(ENOUGH_VISITS, None))
        earlier, later = ({person: own[part] for person, own in visits.items()} for part in parts)
        return earlier, later
    split = list(zip(rows, load_all(rows, settings.options, _all_traits), earlier_sessions(rows), strict=True))
    earlier, later = (
        _visits([(row, each) for row, samples, side in split if side == is_earlier for each in samples])
        for is_earlier in (True, False)
    )
    return earlier, later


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


def _on_rows(
    rows: list[Row], samples: list[Sample | None], models_for: Callable[[list[Entry]], list[Model]], settings: Settings
) -> Report:
    split = list(zip(rows, samples, earlier_sessions(rows), strict=True))
    entries = [(row.person, row.session, sample) for row, sample, is_earlier in split if is_earlier and sample]
    probes = [(row.person, [sample] if sample else []) for row, sample, is_earlier in split if not is_earlier]
    later = _visits([(row, sample) for row, sample, is_earlier in split if not is_earlier])
    models, visits = models_for(entries), _visits(list(zip(rows, samples, strict=True)))
    report = _score(entries, probes, later, visits, models)
    report.notes.append(
        "enrolled on each person's earlier sessions. Accuracy is over the later recordings; admission is over whole "
        "sessions, with each person as the stranger in turn"
    )
    if models and {person for person, _ in probes} <= set(models[0].card.get("classes", ())):
        hits = [closed_set.named(models[0], sample) == person for person, some in probes for sample in some]
        report.figures["closed_set_accuracy"] = share(hits)
    if (same := _same_session(rows, samples, models)) is not None:
        report.figures["accuracy_within_a_session"] = same
    # A network that was trained on these people would flatter galleries in which they are the strangers.
    if not settings.method and (table := households(visits, models, _galleries(settings), settings.seed)):
        report.figures["households"] = table
        report.notes.append(f"households: {_galleries(settings)} random galleries a row, from three sessions a person")
    return report


def _galleries(settings: Settings) -> int:
    return _GALLERIES_A_FOLD * (settings.tested_folds or settings.folds or 5)


def _visits(recordings: Sequence[tuple[Row, Sample | None]]) -> Visits:
    """A session's recordings of one trait count as one sample."""
    found: dict[str, dict[str, dict[str, list[np.ndarray]]]] = {}
    for row, sample in recordings:
        if sample and sample.trait != "chest":
            session = found.setdefault(row.person, {}).setdefault(row.session, {})
            session.setdefault(sample.trait, []).append(sample.signatures)
    return {
        person: [
            [Sample(trait, np.concatenate(parts)) for trait, parts in own[session].items()]
            for session in sorted(own, key=natural_order)
        ]
        for person, own in found.items()
    }


def _same_session(rows: list[Row], samples: list[Sample | None], models: list[Model]) -> float | None:
    """For hearts, where a session is a posture: its first recording enrols, and its others test."""
    hits = []
    for session in {
        row.session for row, sample in zip(rows, samples, strict=True) if sample and sample.trait == "heart"
    }:
        own = [(row.person, each) for row, each in zip(rows, samples, strict=True) if each and row.session == session]
        first = dict(reversed(own))
        recogniser = Recogniser([(person, session, sample) for person, sample in first.items()], models=models)
        hits += [recogniser.identify([sample]).best == person for person, sample in own if sample is not first[person]]
    return share(hits)


def _score(entries: list[Entry], probes: Sequence[Probe], later: Visits, visits: Visits, models: list[Model]) -> Report:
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
        for person in recogniser.names:
            if person in outsiders:
                strangers += [others.identify(samples).name is not None for samples in visits[person]]
            else:
                members += [others.identify(samples).name != person for samples in later.get(person, ())]
    report.figures |= error_rates(genuine, impostor) | {
        "strangers_admitted": share(strangers),
        "members_refused": share(members),
    }
    return report


def _simulated_visits(traits: list[str], count: int) -> Visits:
    return {
        f"person {person}": [
            [sample for trait in traits if (sample := simulated_sample(trait, person, visit))]
            for visit in range(_TEST_VISITS)
        ]
        for person in progress(range(_TEST_PEOPLE_FROM, _TEST_PEOPLE_FROM + count), "simulating")
    }


def _on_simulated(traits: list[str], count: int, models: list[Model], settings: Settings) -> Report:
    """Three visits to enrol, and five to test."""
    everything = _simulated_visits(traits, count)
    table, report = {}, Report()
    for chosen in [[trait] for trait in traits] + [traits] * (len(traits) > 1):
        visits = {
            name: [[sample for sample in samples if sample.trait in chosen] for samples in own]
            for name, own in everything.items()
        }
        later = {name: own[ENOUGH_VISITS:] for name, own in visits.items()}
        entries = [
            (name, "", each) for name, own in visits.items() for samples in own[:ENOUGH_VISITS] for each in samples
        ]
        report = _score(
            entries, [(name, samples) for name, own in later.items() for samples in own], later, later, models
        )
        table[" and ".join(chosen)] = report.figures
    figures = {"simulated": table, "households": households(everything, models, _galleries(settings), settings.seed)}
    notes = ["simulated people, unseen in training, who vary from visit to visit"]
    notes.append(f"households: {_galleries(settings)} random galleries a row, by {' and '.join(traits)}")
    return replace(report, figures=figures, notes=notes)
