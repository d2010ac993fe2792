"""The method of Li et al., Remote Sensing 2020, 12, 2237: hand-made features and a hierarchy of classifiers.

A `Spectrogram` keeps the followed range and not the whole range profile, so the range-time and range-Doppler pictures
are drawn from that track. They exist only where the radar measures range.
"""

import logging
import warnings
from collections.abc import Sequence

import numpy as np

from ..dsp.pictures import SPAN_DB, resampling
from ..extras import optional
from ..models import Model
from ..signals import Spectrogram
from .window import TIME_S, VELOCITY_MPS, plain_picture

_RANGE_M = np.linspace(-3, 3, 48)
TABLE_1 = (
    "entropy",
    *(f"energy_{name}" for name in ("mean", "variance", "integral")),
    *(f"{curve}_{name}" for curve in ("centroid", "bandwidth") for name in ("mean", "variance")),
    "binary",
    "skewness",
    "repetition",
    "repetition_band_high",
    "repetition_band_low",
    *(f"svd_{side}{index}_{name}" for side in "uv" for index in (1, 2, 3) for name in ("mean", "variance")),
)


def table_1_features(drawn: np.ndarray, axis: np.ndarray) -> np.ndarray:
    """The 25 features of one picture, whose rows lie at `axis`."""
    power = np.where(drawn > 0, 10 ** (SPAN_DB * (drawn - 1) / 20), 0) + 1e-9
    share, energy = power.sum(1) / power.sum(), power.sum(0)
    centroid = axis @ power / energy
    bandwidth = np.sqrt(((axis[:, None] - centroid) ** 2 * power).sum(0) / energy)
    cadence = np.abs(np.fft.rfft(drawn - drawn.mean(1, keepdims=True), 4 * drawn.shape[1]))
    peak = int(cadence.sum(0).argmax())
    band = axis[cadence[:, peak] >= cadence[:, peak].max() / 2]
    left, _, right = np.linalg.svd(power, full_matrices=False)
    vectors = [vector * np.sign(vector[np.abs(vector).argmax()]) for vector in (*left.T[:3], *right[:3])]
    return np.array(
        [
            -share @ np.log2(share),
            energy.mean(),
            energy.var(),
            energy.sum() - (energy[0] + energy[-1]) / 2,
            *(value for curve in (centroid, bandwidth) for value in (curve.mean(), curve.var())),
            np.mean(drawn > 0.25),
            ((drawn - drawn.mean()) ** 3).mean() / (drawn.std() + 1e-9) ** 3,
            peak,
            band.max(),
            band.min(),
            *(value for vector in vectors for value in (vector.mean(), vector.var())),
        ]
    )


def named_features(spectrogram: Spectrogram, start_s: float, with_tsfresh: bool) -> dict[str, float]:
    doppler = plain_picture(spectrogram, start_s)
    domains = {"doppler": (doppler, VELOCITY_MPS)}
    if spectrogram.range_m is not None:
        track_m = np.interp(
            start_s + TIME_S, spectrogram.column_s * np.arange(len(spectrogram.range_m)), spectrogram.range_m
        )
        offset_m = track_m - np.average(track_m, weights=doppler.sum(0) + 1e-9)
        over_time = np.exp(-(((_RANGE_M[:, None] - offset_m) / 0.3) ** 2))
        crossed = over_time @ doppler.T @ resampling(VELOCITY_MPS, np.linspace(-4, 4, 64)).T
        domains |= {
            "range_time": (over_time * doppler.max(0), _RANGE_M),
            "range_doppler": (crossed / (crossed.max() + 1e-9), _RANGE_M),
        }
    features = {
        f"{domain}.{name}": float(value)
        for domain, drawn in domains.items()
        for name, value in zip(TABLE_1, table_1_features(*drawn), strict=True)
    }
    return features | (_tsfresh_features(doppler.sum(0)) if with_tsfresh else {})


def _tsfresh_features(energy: np.ndarray) -> dict[str, float]:
    extraction = optional("tsfresh.feature_extraction")
    table = optional("pandas").DataFrame({"id": 0, "energy": energy.astype(float)})
    logging.getLogger("tsfresh").setLevel(logging.ERROR)  # it names a missing option on every call
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        settings = extraction.EfficientFCParameters()
        row = extraction.extract_features(table, settings, column_id="id", n_jobs=0, disable_progressbar=True).iloc[0]
    return {f"tsfresh.{name}": float(value) if np.isfinite(value) else 0.0 for name, value in row.items()}


def paper_features(spectrogram: Spectrogram, start_s: float, names: Sequence[str]) -> np.ndarray:
    features = named_features(spectrogram, start_s, any(name.startswith("tsfresh.") for name in names))
    if missing := set(names) - set(features):
        raise ValueError(f"the model needs {min(missing)}, which this source lacks; train it on this kind of source")
    return np.array([features[name] for name in names])


def hierarchy_scores(model: Model, features: np.ndarray) -> np.ndarray:
    """(examples, classes). Each stage claims its own class, or passes the example on; it is a kernel machine."""
    arrays, classes = model.arrays, model.card["classes"]
    standard = (features - arrays["means"]) / arrays["deviations"]
    margins = np.zeros((len(features), len(classes)))
    undecided = np.ones(len(features), bool)
    for index, (label, kernel) in enumerate(model.card["stages"]):
        x, support = standard[:, arrays[f"columns_{index}"]], arrays[f"support_{index}"]
        products = x @ support.T / x.shape[1]
        distances = (x**2).mean(1)[:, None] + (support**2).mean(1) - 2 * products
        likeness = {"linear": products, "cubic": (1 + products) ** 3, "gaussian": np.exp(-distances)}[kernel]
        margin = likeness @ arrays[f"weights_{index}"] + arrays[f"bias_{index}"]
        margins[:, classes.index(label)] = np.where(undecided, margin, -np.abs(margin))
        margins[:, classes.index(model.card["last"])] = np.where(undecided, -margin, -np.abs(margin))
        undecided &= margin <= 0
    powers = np.exp(np.clip(2 * margins, -30, 30))
    return powers / powers.sum(1, keepdims=True)
