"""The activity task: a convolutional network, or the features and hierarchy of Li et al. (2020)."""

from collections import Counter
from collections.abc import Callable, Iterable

import numpy as np

from lifesign.edge.activity.range_maps import with_range_maps
from lifesign.edge.activity.slices import CRAWL
from lifesign.edge.activity.window import TIME_S, VELOCITY_MPS, window_starts_s
from lifesign.edge.frontend import whole_spectrogram
from lifesign.edge.models import Model, shipped
from lifesign.edge.signals import Signal, Spectrogram

from ...output import progress
from ..shared.classifying import Windows, seen_in_training
from ..shared.index import Row, load_all
from ..shared.task import Report, Settings, cross_validate
from . import trials
from .examples import NO_FALL, SIMULATED_CLASSES, Example, recorded_examples, story_examples
from .scenes import Captures, read_captures, simulated_scenes, six_activities
from .trials import Recording
from .windows import training_window

METHODS = ("network", "paper")
COLUMNS = ("label", "person")
_EPOCHS, _BATCH = 70, 32
_CALIBRATION_BATCHES = 12
_SIMULATED_SHARE = 0.42  # of each batch
# How often one recording is drawn. The first two look alike; the next two must not.
_WEIGHTS = {"drink": 2.0, "pick_up": 2.0, "fall": 1.9, "walk": 1.5, "beside a fall": 0.3}
# How often all simulated examples of a kind are drawn; 1 for the rest.
_SIMULATED_WEIGHTS = {"fall": 10, "walk": 9, "end of walk": 7, NO_FALL: 5, CRAWL: 4, "other": 3, "beside a fall": 2}
_HOW_IT_SEES = {"background_removed": True, "labels_the_middle": True}  # models of earlier releases lack these
_INPUT = "64 x 80 x 1: 4.8 s of micro-Doppler to ±4.5 m/s without clutter or noise, the top 40 dB as 0 to 1"


def train(rows: list[Row], settings: Settings) -> tuple[Model, Report]:
    recordings = _load(rows, settings)
    if settings.method == "paper":
        from ..papers import hierarchy

        return hierarchy.train(*_as_windows(recordings), settings)
    fit = _fitter(recordings, settings)
    report = _validate(recordings, fit, settings) if settings.folds else Report()
    return fit(np.arange(len(recordings))), report


def evaluate(rows: list[Row], settings: Settings) -> Report:
    recordings, model = _load(rows, settings), settings.model or shipped("activity")
    if settings.method == "network":
        return _validate(recordings, _fitter(recordings, settings), settings)
    if settings.method == "paper":
        from ..papers import hierarchy

        recordings += _simulated(settings.simulated or 0, settings.seed)
        return hierarchy.validate(*_as_windows(recordings), settings)
    report = trials.report(trials.run(model, recordings, settings.seed)) if recordings else Report()
    if settings.simulated:
        report.figures |= trials.at_the_door(model, settings.simulated, settings.seed)
        report.figures |= trials.in_stories(model, settings.simulated, settings.seed, _captures(settings))
    report.notes += seen_in_training(model, [each.person for each in recordings])
    return report


def _load(rows: list[Row], settings: Settings) -> list[Recording]:
    is_paper = (settings.method or (settings.model and settings.model.method)) == "paper"
    spectrograms = load_all(rows, settings.options, _with_ranges if is_paper else whole_spectrogram)
    return [Recording(each, row.label, row.person) for each, row in zip(spectrograms, rows, strict=True)]


def _with_ranges(source: Iterable[Signal]) -> Spectrogram:
    return whole_spectrogram(with_range_maps(source))


def _captures(settings: Settings) -> Captures | None:
    return read_captures(settings.motion) if settings.motion else None


def _simulated(count: int, seed: int) -> list[Recording]:
    """As raw frames, which no real set of ours has."""
    scenes = progress(list(six_activities(count, seed)), "simulating")
    return [Recording(_with_ranges(frames), label, f"simulated {person}") for person, label, frames in scenes]


def _as_windows(recordings: list[Recording]) -> tuple[list[Spectrogram], Windows]:
    owners = [index for index, each in enumerate(recordings) for _ in window_starts_s(each.spectrogram.duration_s)]
    labels, people = np.array([each.label for each in recordings]), np.array([each.person for each in recordings])
    return [each.spectrogram for each in recordings], Windows(np.zeros(len(owners)), np.array(owners), labels, people)


def _validate(recordings: list[Recording], fit: Callable[[np.ndarray], Model], settings: Settings) -> Report:
    def run(training: np.ndarray, test: np.ndarray) -> list[trials.Outcome]:
        return trials.run(fit(training), [recordings[index] for index in test], settings.seed)

    results = cross_validate([each.person for each in recordings], settings, run)
    report = trials.report([outcome for _, outcomes in results for outcome in outcomes])
    report.notes.append(f"int8, on people unseen in training: {len(results)} of {settings.folds or 5} folds by person")
    return report


def _fitter(recordings: list[Recording], settings: Settings) -> Callable[[np.ndarray], Model]:
    from ..shared import networks

    if len({each.label for each in recordings}) < 2:
        raise ValueError("training needs at least two labels; add recordings of another")
    real = [recorded_examples(each.spectrogram, each.label) for each in recordings]
    scenes = simulated_scenes(settings.simulated or 0, settings.seed, _captures(settings))
    simulated = [example for scene in scenes for example in story_examples(scene)]
    classes = sorted({each.label for each in recordings}.union(SIMULATED_CLASSES if simulated else ()))

    def fit(chosen: np.ndarray) -> Model:
        own = [example for index in chosen for example in real[index]]
        batch = _batches(networks.seeded(settings.seed), own, simulated, classes)
        network = networks.motion_net((len(VELOCITY_MPS), len(TIME_S)), len(classes), settings.width or 1)
        epoch = len(chosen) / (1 - _SIMULATED_SHARE * bool(simulated))
        networks.fit(network, batch, networks.any_of(), int((settings.epochs or _EPOCHS) * epoch / _BATCH) + 1)
        examples = np.concatenate([batch()[0] for _ in range(_CALIBRATION_BATCHES)])
        people = sorted({recordings[index].person for index in chosen})
        card = {"input": _INPUT, "classes": classes, "people": people, **_HOW_IT_SEES}
        return Model("activity", "network", card, {}, networks.export_int8(network, examples))

    return fit


def _batches(
    rng: np.random.Generator, real: list[Example], simulated: list[Example], classes: list[str]
) -> Callable[[], tuple[np.ndarray, np.ndarray]]:
    examples, counts = real + simulated, Counter(each.kind for each in simulated)
    of_real = np.array([_WEIGHTS.get(each.kind, 1.0) for each in real])
    of_simulated = np.array([_SIMULATED_WEIGHTS.get(each.kind, 1) / counts[each.kind] for each in simulated])
    weights = np.r_[
        (1 - _SIMULATED_SHARE) * of_real / of_real.sum(), _SIMULATED_SHARE * of_simulated / of_simulated.sum()
    ]
    is_right = np.array(
        [
            np.not_equal(classes, "fall") if NO_FALL in each.answers else np.isin(classes, each.answers)
            for each in examples
        ]
    )
    walks = [each for each in real if each.kind == "walk"]

    def batch() -> tuple[np.ndarray, np.ndarray]:
        chosen = rng.choice(len(examples), _BATCH, p=weights / weights.sum())
        pictures = [training_window(rng, examples[index], walks) for index in chosen]
        return np.array(pictures), is_right[chosen]

    return batch
