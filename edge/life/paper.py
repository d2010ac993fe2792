"""The method of Shi et al., Sensors 2023, 23, 6771: nine features of each range bin, and a linear SVM.

It is here for comparison and for training on a team's own site. As published it mistakes drift for a person.

The paper leaves these open. A bin's signal is its main I/Q axis. The wavelet is a complex Morlet, and the ridge is its
largest coefficient. A scene's score is the mean over the five bins that move most.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..dsp.arcs import main_axis
from ..frontend import echoes
from ..models import Model
from ..signals import Echo, Signal, first_seconds, peek
from .mending.cleaning import fill_gaps
from .mending.health import examine, wanted_bins
from .result import LifeResult, Person, evidence_of
from .schedule import MINUTE_S, slowed

FEATURES = (
    "prominence_db",
    "ridge_std_hz",
    "fft_hz",
    "ridge_mean_hz",
    "ridge_mode_hz",
    "time_at_mean",
    "time_at_mode",
    "fft_to_mean",
    "fft_to_mode",
)
_BINS = 5
_RATES_HZ = np.linspace(0.08, 1.0, 93)
_WAVELET = "cmor1.5-1.0"

# Table 3: the features in order, their means and deviations, and for each size the scale, bias and weights.
_PUBLISHED = ("prominence_db", "ridge_mean_hz", "time_at_mode", "fft_to_mean")
_MEANS, _DEVIATIONS = (12.58, 0.40, 0.47, 0.67), (4.60, 0.14, 0.30, 0.49)
_SVMS = {
    2: (0.11, -0.17, (-0.09, 0.25)),
    3: (0.25, -0.62, (-0.19, 0.50, -0.26)),
    4: (0.43, -0.69, (-0.31, 0.79, -0.41, 0.18)),
}


def published_model(features: int = 4) -> Model:
    scale, bias, weights = _SVMS[features]
    values = {"means": _MEANS[:features], "deviations": _DEVIATIONS[:features], "weights": np.divide(weights, scale)}
    arrays = {name: np.array(value) for name, value in values.items()} | {"bias": np.array(bias)}
    return Model("life", "paper", {"features": _PUBLISHED[:features]}, arrays)


def svm_scores(model: Model, features: np.ndarray) -> np.ndarray:
    """Equation 17, on rows of all nine features. Negative means a person."""
    chosen, arrays = features[:, [FEATURES.index(name) for name in model.card["features"]]], model.arrays
    return (chosen - arrays["means"]) / arrays["deviations"] @ arrays["weights"] + arrays["bias"]


def first_minute(source: Signal | Iterable[Signal]) -> Echo:
    echo = Echo.join(peek(slowed(first_seconds(echoes(source), MINUTE_S)))[1])
    return replace(echo, iq=echo.iq.astype(complex))


def bin_features(window: Echo, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The bins that move most, and their features (bins, 9)."""
    from lifesign.kernels import BandPass  # these are slow to import, and the default method does without

    from ..dsp import filters

    iq = fill_gaps(window.iq)
    iq -= iq.mean(0)
    lines = (iq / main_axis(iq)).real
    counts = (lines * 2**26 / (np.abs(lines).max() + 1e-290)).astype(np.int32)
    lines = BandPass(filters.drift(window.rate_hz), counts.shape[1])(counts).astype(float)
    bins = np.argsort(-np.where(wanted, lines.var(0), -1))[: min(_BINS, wanted.sum())]
    return bins, np.array([_features(lines[:, index], window.rate_hz) for index in bins])


def _features(line: np.ndarray, rate_hz: float) -> list[float]:
    import pywt

    grid_hz = np.fft.rfftfreq(len(line), 1 / rate_hz)
    band = (grid_hz >= _RATES_HZ[0]) & (grid_hz <= _RATES_HZ[-1])
    power = np.abs(np.fft.rfft(line))[band] ** 2 + 1e-9
    fft_hz, prominence = grid_hz[band][power.argmax()], power.max() / np.delete(power, power.argmax()).mean()
    ridge = np.abs(pywt.cwt(line, rate_hz / _RATES_HZ, _WAVELET, method="fft")[0]).argmax(0)
    ridge_hz, mode_hz = _RATES_HZ[ridge], _RATES_HZ[np.bincount(ridge).argmax()]
    centres_hz = (ridge_hz.mean(), mode_hz)
    return [
        10 * np.log10(prominence),
        ridge_hz.std(),
        fft_hz,
        *centres_hz,
        *(np.mean(np.abs(ridge_hz - centre_hz) <= 0.0501) for centre_hz in centres_hz),
        *(2 * abs(fft_hz - centre_hz) / (fft_hz + centre_hz) for centre_hz in centres_hz),
    ]


def detect_by_paper(
    source: Signal | Iterable[Signal], model: Model | None = None, *, range_m: tuple[float, float] | None = None
) -> LifeResult:
    """The detector of Shi et al., on the first minute. Its score is negated, so that higher is more like a person."""
    model, window = (model or published_model()).require("life"), first_minute(source)
    wanted = wanted_bins(window, range_m)
    if fault := examine(window, wanted).fault:
        return LifeResult("inconclusive", fault.advice, observed_s=window.duration_s, cause=fault.cause)
    bins, features = bin_features(window, wanted)
    scores = -svm_scores(model, features)
    result = LifeResult(
        "none",
        "the paper's classifier finds no breathing; this does not prove that nobody is there",
        float(scores.mean()),
        0.0,
    )
    end_s, filled = window.duration_s, replace(window, iq=fill_gaps(window.iq))
    evidence = evidence_of(filled, int(bins[(scores > 0).argmax()]), end_s, [(end_s, float(scores.mean()))])
    result = replace(result, decided_after_s=end_s, observed_s=end_s, evidence=evidence)
    if scores.mean() <= 0:
        return result
    where_m = None if window.range_m is None else float(window.range_m[bins[(scores > 0).argmax()]])
    person = Person(
        where_m, 60 * float(features[scores.argmax(), FEATURES.index("ridge_mode_hz")]), None, rhythm="breathing"
    )
    return replace(result, verdict="person", reason="the SVM says so", people=(person,), **vars(person))
