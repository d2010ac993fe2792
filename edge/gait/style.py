"""What a style model sees of a walk. The cadence-velocity diagram is after Seifert et al."""

import numpy as np
from scipy import ndimage

from ..dsp.pictures import picture
from ..dsp.spectra import autocorrelation
from .kinematics import kinematics
from .measures import step_starts
from .stride import stride_shape
from .walk import Walk

# Stored models depend on every number here.
_ROWS, _COLUMNS = 50, 64
_FINE_S = 0.025
_PEAK_LEVEL = 0.75  # where the trunk's echo is put, with room above it for flashes
_TOP_QUANTILE, _TOP_MARGIN = 0.95, 1.1  # the picture ends a little above the fastest limb
_LOWEST_SHARE = 0.06  # of that speed; below it lies clutter
_STEPS_SHOWN, _HARMONICS_SHOWN = 4, 5
_STEP_MULTIPLES = np.array([1 / 3, 1 / 2, 1, 2])  # a cane out of step, a limp, the step, and its harmonic
_CADENCES_HZ = np.geomspace(0.4, 6, 48)  # from a slow stride to a quick step's harmonic; pooled into 12 bands
_TEXTURE_SCALES = ((1, 1.5), (2, 3), (3, 6), (3, 12))  # in rows and columns: from a foot's flash to a step
_TEXTURE_ORDERS = ((0, 1), (1, 0), (0, 2), (1, 1), (2, 0))  # of the derivative along each
_OUTLINE_LEVELS = (0.2, 0.45)  # the limbs' edge, and the trunk's
_OUTLINE_LAGS = [3, 6, 10, 14, 18, 24, 30, 38, 48, 60]  # in columns: up to a slow stride


def _drawn(walk: Walk, velocity_mps: np.ndarray) -> np.ndarray:
    """The stable phase, with the walker's fading over range taken out."""
    part = walk.longest.spectrogram
    drawn = picture(part, velocity_mps, np.arange(0, part.duration_s, _FINE_S))
    trend = np.polynomial.Polynomial.fit(np.arange(drawn.shape[1]), drawn.max(0), 2)(np.arange(drawn.shape[1]))
    return np.where(drawn > 0, np.maximum(drawn + _PEAK_LEVEL - trend, 0), 0)


def cadence_velocity(drawn: np.ndarray, column_s: float, cadence_hz: np.ndarray) -> np.ndarray:
    """(velocity, cadence): the strength with which each velocity recurs at each rate."""
    taper = np.hanning(drawn.shape[1] + 2)[1:-1] ** 0.5
    waves = taper[:, None] * np.exp(-2j * np.pi * np.outer(np.arange(drawn.shape[1]) * column_s, cadence_hz))
    return np.abs((drawn - drawn.mean(1, keepdims=True)) @ waves) / taper.sum()


def style_input(walk: Walk, kind: str) -> np.ndarray:
    """Two-dimensional for `cvd` and `aligned`, which are normalised by the top speed and the repetition frequency."""
    if kind == "kinematics":
        return kinematics(walk)
    if kind == "stride":
        return stride_shape(walk)
    stretch = walk.longest
    fastest_mps = _TOP_MARGIN * float(np.quantile(stretch.limbs_mps, _TOP_QUANTILE))
    drawn = _drawn(walk, np.linspace(_LOWEST_SHARE, 1, _ROWS) * fastest_mps)
    if kind == "aligned":
        start_s = step_starts(stretch, walk.beats_per_s)[0] * stretch.spectrogram.column_s
        period_s = 1 / walk.beats_per_s
        whole_s = max(1, int((stretch.spectrogram.duration_s - start_s) / period_s)) * period_s
        columns = (start_s + np.linspace(0, _STEPS_SHOWN * period_s, _COLUMNS, endpoint=False) % whole_s) / _FINE_S
        return drawn[:, np.minimum(columns.round().astype(int), drawn.shape[1] - 1)]
    diagram = cadence_velocity(drawn, _FINE_S, np.linspace(0, _HARMONICS_SHOWN, _COLUMNS) * walk.beats_per_s)
    return diagram / (diagram.max() + 1e-9) if kind == "cvd" else _shape(walk, drawn, fastest_mps)


def _shape(walk: Walk, drawn: np.ndarray, fastest_mps: float) -> np.ndarray:
    """How fast, how often, how even from left to right, and how the echo spreads over velocity."""
    stretch = walk.longest
    column_s, bands = stretch.spectrogram.column_s, drawn.reshape(10, -1, drawn.shape[1]).mean(1)
    curves = np.stack([stretch.trunk_mps, stretch.limbs_mps])
    multiples_hz = _STEP_MULTIPLES * walk.beats_per_s
    strengths = [
        cadence_velocity(curves, column_s, multiples_hz),
        cadence_velocity(bands[::2] + bands[1::2], _FINE_S, multiples_hz),
        cadence_velocity(curves, column_s, _CADENCES_HZ).reshape(2, 12, -1).mean(2),
        cadence_velocity(bands, _FINE_S, _CADENCES_HZ).reshape(2, 5, 12, -1).mean((1, 3)),
    ]
    absolute = _drawn(walk, np.linspace(-1.2, 3, 15))
    speeds_mps = np.r_[np.abs(np.quantile(curves, [0.1, 0.5, 0.9], 1)).ravel(), curves.std(1), fastest_mps]
    logs = np.log(np.r_[speeds_mps, walk.strongest_hz, np.concatenate([part.ravel() for part in strengths])] + 0.005)
    spreads = np.r_[bands.mean(1), bands.std(1), absolute.mean(1), absolute.std(1)]
    return np.r_[logs, spreads, _texture(walk), _outlines(walk)]


def _texture(walk: Walk) -> np.ndarray:
    """How strong and how lopsided the picture's edges and ridges are, at four scales."""
    drawn, features = _drawn(walk, np.linspace(-1, 3, 64)), []
    for scale in _TEXTURE_SCALES:
        for order in _TEXTURE_ORDERS:
            response = ndimage.gaussian_filter(drawn, scale, order).reshape(4, -1)
            spread = response.std(1) + 1e-5
            features += [np.log(spread), np.tanh((response**3).mean(1) / spread**3)]
    return np.concatenate(features)


def _outlines(walk: Walk) -> np.ndarray:
    """The size, skew and self-likeness of five curves: two centroids, two widths, and the peak."""
    velocity_mps = np.linspace(0.15, 3, 58)
    drawn, features = _drawn(walk, velocity_mps), []
    curves = [(velocity_mps @ drawn**power + 1e-9) / ((drawn**power).sum(0) + 1e-6) for power in (2, 8)]
    for raw in [*curves, *(0.05 * (drawn > level).sum(0) for level in _OUTLINE_LEVELS), drawn.max(0)]:
        curve = ndimage.gaussian_filter1d(raw, 1.5)
        swing = curve - ndimage.gaussian_filter1d(curve, 30)
        slope = np.diff(ndimage.gaussian_filter1d(swing, 2))
        level, size, steepness = curve.mean() + 1e-3, swing.std() + 1e-6, slope.std() + 1e-6
        likeness = np.pad(autocorrelation(swing), (0, _OUTLINE_LAGS[-1] + 1)) / len(swing) / size**2
        skews = np.array([(swing**3).mean() / size**3, (slope**3).mean() / steepness**3])
        features += [np.log([level, size, size / level, steepness]), skews, likeness[_OUTLINE_LAGS]]
    return np.concatenate(features)
