"""The method of Li et al., Remote Sensing 2020, 12, 2237: hand-made features and a hierarchy of classifiers.

Its range-time and range-Doppler pictures exist only for raw frames and for echoes with ranges.
"""

import logging
import warnings
from collections.abc import Sequence

import numpy as np

from ..dsp.pictures import SPAN_DB, resampling
from ..extras import optional
from ..models import Model
from ..signals import Spectrogram
from .range_maps import RANGE_M
from .window import TIME_S, VELOCITY_MPS, drawn, plain_picture

RANGE_PICTURES = ("measured_range_time", "measured_range_doppler")
_TRACK_PICTURES = ("range_time", "range_doppler")  # stand-ins, which some stored models use
_AROUND_TRACK_M, _BODY_DEPTH_M = np.linspace(-3, 3, 48), 0.3
Pictures = dict[str, tuple[np.ndarray, np.ndarray]]
"""By name: a picture from 0 to 1, and where its rows lie."""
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


def table_1_features(picture: np.ndarray, axis: np.ndarray) -> np.ndarray:
    """The 25 features of one picture, whose rows lie at `axis`."""
    power = np.where(picture > 0, 10 ** (SPAN_DB * (picture - 1) / 20), 0) + 1e-9
    share, energy = power.sum(1) / power.sum(), power.sum(0)
    centroid = axis @ power / energy
    bandwidth = np.sqrt(((axis[:, None] - centroid) ** 2 * power).sum(0) / energy)
    cadence = np.abs(np.fft.rfft(picture - picture.mean(1, keepdims=True), 4 * picture.shape[1]))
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
            np.mean(picture > 0.25),
            ((picture - picture.mean()) ** 3).mean() / (picture.std() + 1e-9) ** 3,
            peak,
            band.max(),
            band.min(),
            *(value for vector in vectors for value in (vector.mean(), vector.var())),
        ]
    )


def named_features(spectrogram: Spectrogram, start_s: float, *, tsfresh: bool, track: bool = False) -> dict[str, float]:
    doppler = plain_picture(spectrogram, start_s)
    pictures = {"doppler": (doppler, VELOCITY_MPS)} | range_pictures(spectrogram, start_s)
    pictures |= _track_pictures(spectrogram, start_s, doppler) if track else {}
    features = {
        f"{domain}.{name}": float(value)
        for domain, picture in pictures.items()
        for name, value in zip(TABLE_1, table_1_features(*picture), strict=True)
    }
    return features | (_tsfresh_features(doppler.sum(0)) if tsfresh else {})


def range_pictures(spectrogram: Spectrogram, start_s: float) -> Pictures:
    """Range against time, and range against velocity over the whole window."""
    if spectrogram.range_maps_db is None:
        return {}
    columns = np.floor((start_s + TIME_S) / spectrogram.column_s).astype(int)
    is_inside = (columns >= 0) & (columns < len(spectrogram.range_maps_db))
    maps_db = spectrogram.range_maps_db.take(columns, 0, mode="clip").astype(np.float32)
    power = 10 ** ((maps_db - maps_db.max()) / 10) * is_inside[:, None, None]
    both = (power.sum(2).T, power.sum(0))
    return {
        name: (drawn(each / (each.max() + 1e-30)), RANGE_M) for name, each in zip(RANGE_PICTURES, both, strict=True)
    }


def _track_pictures(spectrogram: Spectrogram, start_s: float, doppler: np.ndarray) -> Pictures:
    """A Gaussian around the followed range."""
    if spectrogram.range_m is None:
        return {}
    columns_s = spectrogram.column_s * np.arange(len(spectrogram.range_m))
    track_m = np.interp(start_s + TIME_S, columns_s, spectrogram.range_m)
    offset_m = track_m - np.average(track_m, weights=doppler.sum(0) + 1e-9)
    over_time = np.exp(-(((_AROUND_TRACK_M[:, None] - offset_m) / _BODY_DEPTH_M) ** 2))
    crossed = over_time @ doppler.T @ resampling(VELOCITY_MPS, np.linspace(-4, 4, 64)).T
    both = (over_time * doppler.max(0), crossed / (crossed.max() + 1e-9))
    return {name: (each, _AROUND_TRACK_M) for name, each in zip(_TRACK_PICTURES, both, strict=True)}


def uses(names: Sequence[str], *domains: str) -> bool:
    return any(name.partition(".")[0] in domains for name in names)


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
    features = named_features(spectrogram, start_s, tsfresh=uses(names, "tsfresh"), track=uses(names, *_TRACK_PICTURES))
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
