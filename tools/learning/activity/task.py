"""The activity task: a convolutional network, or the features and hierarchy of Li et al. (2020)."""

from collections.abc import Callable, Iterable

import numpy as np

from lifesign.edge.activity.crawls import CRAWL
from lifesign.edge.activity.range_maps import with_range_maps
from lifesign.edge.activity.window import TIME_S, VELOCITY_MPS, window_starts_s
from lifesign.edge.frontend import whole_spectrogram
from lifesign.edge.models import Model, shipped
from lifesign.edge.signals import Signal, Spectrogram

from ...output import progress
from ..shared.classifying import Windows, seen_in_training
from ..shared.index import Row, load_all
from ..shared.motion_scenes import simulated_motions, six_activities
from ..shared.task import Report, Settings, cross_validate
from . import trials
from .spliced_crawls import spliced_crawls
from .trials import Recording
from .windows import Strip, strip_of, training_window

METHODS = ("network", "paper")
COLUMNS = ("label", "person")
_EPOCHS, _BATCH = 70, 32
_CALIBRATION_BATCHES = 12
_SIMULATED_SHARE = 0.3  # of each batch
_CRAWLS_SHARE = 0.22  # against the simulated motions; with more, limps begin to pass for crawls
_WEIGHTS = {"drink": 2.0, "pick_up": 2.0, "fall": 2.2, "walk": 1.5}  # the first two look alike; the others must not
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
    report.notes += seen_in_training(model, [each.person for each in recordings])
    return report


def _load(rows: list[Row], settings: Settings) -> list[Recording]:
    is_paper = (settings.method or (settings.model and settings.model.method)) == "paper"
    spectrograms = load_all(rows, settings.options, _with_ranges if is_paper else whole_spectrogram)
    return [Recording(each, row.label, row.person) for each, row in zip(spectrograms, rows, strict=True)]


def _with_ranges(source: Iterable[Signal]) -> Spectrogram:
    return whole_spectrogram(with_range_maps(source))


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
    real = [strip_of(each.spectrogram, each.label) for each in recordings]
    simulated = list(map(strip_of, *simulated_motions(settings.simulated or 0, settings.seed)))
    classes = sorted({strip.label for strip in real + simulated})

    def fit(chosen: np.ndarray) -> Model:
        batch = _batches(networks.seeded(settings.seed), [real[index] for index in chosen], simulated, classes)
        network = networks.motion_net((len(VELOCITY_MPS), len(TIME_S)), len(classes), settings.width or 1)
        steps = (settings.epochs or _EPOCHS) * (len(chosen) + len(simulated)) // _BATCH + 1
        networks.fit(network, batch, networks.cross_entropy(), steps)
        examples = np.concatenate([batch()[0] for _ in range(_CALIBRATION_BATCHES)])
        people = sorted({recordings[index].person for index in chosen})
        card = {"input": _INPUT, "classes": classes, "people": people, "background_removed": True}
        return Model("activity", "network", card, {}, networks.export_int8(network, examples))

    return fit


def _batches(
    rng: np.random.Generator, real: list[Strip], simulated: list[Strip], classes: list[str]
) -> Callable[[], tuple[np.ndarray, np.ndarray]]:
    simulated = simulated + spliced_crawls(rng, real, round(_CRAWLS_SHARE * len(simulated)))
    strips = real + simulated
    weights = np.array([_WEIGHTS.get(strip.label, 1.0) for strip in real] + [1.0] * len(simulated))
    weights[len(real) :] *= (
        _SIMULATED_SHARE / (1 - _SIMULATED_SHARE) * weights[: len(real)].sum() / (len(simulated) or 1)
    )
    walks = [strip for strip in strips if strip.label == "walk"]
    others = [strip for strip in strips if strip.label not in ("walk", "fall", "other", CRAWL)]

    def batch() -> tuple[np.ndarray, np.ndarray]:
        chosen = [strips[index] for index in rng.choice(len(strips), _BATCH, p=weights / weights.sum())]
        pictures = np.array([training_window(rng, strip, walks, others) for strip in chosen])
        return pictures, np.array([classes.index(strip.label) for strip in chosen])

    return batch
