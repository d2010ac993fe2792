"""The activity task: GoogLeNet-lite, or the features and hierarchy of Li et al. (2020)."""

from collections.abc import Callable
from typing import Any

import numpy as np

from lifesign.edge.activity.window import TIME_S, VELOCITY_MPS, WINDOW_S, window_picture, window_starts_s
from lifesign.edge.dsp.pictures import picture
from lifesign.edge.frontend import whole_spectrogram
from lifesign.edge.models import Model, shipped
from lifesign.edge.signals import Spectrogram

from . import classifying
from .augmenting import stretched
from .classifying import Windows
from .index import Row, load_all
from .simulated import light_radar
from .task import Report, Settings

METHODS = ("network", "paper")
COLUMNS = ("label", "person")
_EPOCHS, _BATCH = 60, 32
_INPUT = "64 x 80 x 1: 4.8 s of micro-Doppler to ±4.5 m/s, the top 40 dB as 0 to 1"


def train(rows: list[Row], settings: Settings) -> tuple[Model, Report]:
    spectrograms, windows = _load(rows, settings)
    if settings.method == "paper":
        from . import hierarchy

        return hierarchy.train(spectrograms, windows, settings)
    return classifying.train("activity", windows, _fitter(spectrograms, windows, settings), settings, _INPUT)


def evaluate(rows: list[Row], settings: Settings) -> Report:
    spectrograms, windows = _load(rows, settings)
    if settings.method == "network":
        return classifying.validate(windows, _fitter(spectrograms, windows, settings), settings)
    model = settings.model or shipped("activity")
    if "paper" not in (settings.method, model.method):
        return classifying.test(model, windows)
    from . import hierarchy

    return hierarchy.evaluate(spectrograms, windows, settings)


def _load(rows: list[Row], settings: Settings) -> tuple[list[Spectrogram], Windows]:
    spectrograms = load_all(rows, settings.options, whole_spectrogram)
    cuts = [(index, start_s) for index, each in enumerate(spectrograms) for start_s in window_starts_s(each.duration_s)]
    inputs = np.array([window_picture(spectrograms[index], start_s) for index, start_s in cuts])
    labels, people = np.array([row.label for row in rows]), np.array([row.person for row in rows])
    return spectrograms, Windows(inputs, np.array([index for index, _ in cuts]), labels, people)


def _simulated(count: int, settings: Settings) -> tuple[list[Spectrogram], list[str]]:
    """Walks and falls as a TI radar sees them, which keeps the network from learning one radar's look."""
    labels = ["walk", "fall"] * count
    rows = [Row(f"sim://{label}?person={1000 + seed}&seed={seed}") for seed, label in enumerate(labels)]
    return load_all(rows, light_radar("gait"), whole_spectrogram, "simulating"), labels


def _fitter(spectrograms: list[Spectrogram], windows: Windows, settings: Settings) -> Callable[[np.ndarray], Any]:
    from . import networks

    extra, extra_labels = (
        _simulated(settings.simulated or 0, settings) if {"walk", "fall"} <= set(windows.classes) else ([], [])
    )
    labels = np.array([windows.classes.index(label) for label in [*windows.labels, *extra_labels]])
    either_way = [windows.classes[label] in ("walk", "fall") for label in labels]
    weights = np.array([2.5 if windows.classes[label] in ("drink", "pick_up") else 1 for label in labels])  # look alike
    step_s, margin_s = TIME_S[1] - TIME_S[0], 1.5
    strips = [
        picture(each, VELOCITY_MPS, np.arange(-margin_s, max(each.duration_s, WINDOW_S) + margin_s, step_s))
        for each in [*spectrograms, *extra]
    ]

    def fit(recordings: np.ndarray) -> Any:
        rng, pool = networks.seeded(settings.seed), np.r_[recordings, np.arange(len(spectrograms), len(strips))]

        def batch() -> tuple[np.ndarray, np.ndarray]:
            chosen = rng.choice(pool, _BATCH, p=weights[pool] / weights[pool].sum())
            pictures = [_varied(rng, strips[index], either_way[index]) for index in chosen]
            return np.array(pictures), labels[chosen]

        network = networks.googlenet_lite(windows.inputs.shape[1:], len(windows.classes), settings.width or 1)
        networks.fit(network, batch, networks.cross_entropy(), (settings.epochs or _EPOCHS) * len(pool) // _BATCH + 1)
        return network

    return fit


def _varied(rng: np.random.Generator, strip: np.ndarray, either_way: bool) -> np.ndarray:
    """Shifted, faster or slower, and with less dynamic range. Sitting and standing up differ by their direction."""
    rows, columns, pace = len(VELOCITY_MPS), len(TIME_S), np.exp(rng.uniform(-0.2, 0.2))
    slack = max(0, strip.shape[1] - 50 - columns) / 2 + 11
    centre = strip.shape[1] / 2 + rng.uniform(-slack, slack)
    sign = -1 if either_way and rng.random() < 0.3 else 1
    source_rows = np.interp(
        sign * VELOCITY_MPS / (pace**0.5 * np.exp(rng.uniform(-0.1, 0.1))), VELOCITY_MPS, np.arange(rows)
    )
    drawn = stretched(stretched(strip.T, centre + pace * (np.arange(columns) - columns / 2)).T, source_rows)
    drawn = np.where(drawn > 0, drawn + 1 - drawn.max() + rng.normal(0, 0.05, (1, 1)) * (1 - drawn), 0)
    return np.clip(np.where(drawn > rng.uniform(0, 0.4) * (rng.random() < 0.3), drawn, 0), 0, 1)
