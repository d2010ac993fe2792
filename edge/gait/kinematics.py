"""A walk as speeds, rates and rhythms: what the body does, and not how one radar draws it."""

import numpy as np

from ..dsp.pictures import resampled
from ..dsp.smoothing import running_mean
from .walk import Walk, quantile_mps

_VELOCITY_MPS = np.arange(0.2, 3.05, 0.08)  # clear of the clutter, and within what every radar reaches
_COLUMN_S = 0.05
_SPAN = 10**-2.5  # below this share of a moment's strongest echo, radars differ in their noise and leakage
_SHARES = (0.15, 0.5, 0.8, 0.95)  # from the standing leg, through the trunk, to the swinging foot
_CADENCES_HZ = np.geomspace(0.5, 4.5, 8)
_LAGS = (2, 4, 6, 9, 12, 16, 20, 26)  # in columns: up to a slow stride
_TREND_S = 1.8


def kinematics(walk: Walk) -> np.ndarray:
    """From five curves over time: four speeds, from the slowest parts to the fastest, and the strength of the echo."""
    part = walk.longest.spectrogram
    power = resampled(part, _VELOCITY_MPS, np.arange(_COLUMN_S / 2, part.duration_s, _COLUMN_S)).astype(float)
    power = running_mean(running_mean(power, 2).T, 2).T
    floor = np.maximum(_SPAN * running_mean(power.max(0)[:, None], 10)[:, 0], 2 * np.quantile(power, 0.1))
    amplitude = np.sqrt(np.maximum(power - floor, 0) / (power.max() + 1e-30))
    speeds_mps = np.stack([quantile_mps(amplitude, _VELOCITY_MPS, share) for share in _SHARES], 1)
    curves = np.c_[speeds_mps, np.log(amplitude.sum(0) + 1e-3) / 3]
    swings = curves - running_mean(curves, min(len(curves), round(_TREND_S / _COLUMN_S)))
    sizes, slopes = swings.std(0) + 1e-3, np.diff(swings, axis=0)
    swings, steepness = swings / sizes, slopes.std(0) + 1e-3
    typical_mps = np.median(speeds_mps, 0)
    shares = amplitude / (amplitude.sum(0) + 1e-9)
    groups = {
        "pace": np.log(np.r_[typical_mps, walk.strongest_hz]),
        "sizes": np.log(np.r_[sizes, steepness]),
        "skews": np.tanh(np.r_[(swings**3).mean(0), ((slopes / steepness) ** 3).mean(0)]),
        "cadences": np.log(_band_strengths(swings, _CADENCES_HZ, 0.16) + 0.01).ravel(),
        "harmonics": np.log(_band_strengths(swings, walk.strongest_hz * np.array([0.5, 1, 2]), 0.08) + 0.01).ravel(),
        "likeness": np.array([(swings[lag:] * swings[:-lag]).sum(0) / len(swings) for lag in _LAGS]).ravel(),
        "coupling": np.concatenate([_coupling(swings, lag) for lag in (0, 2, -2)]),
        "spread": np.sqrt(np.r_[shares.mean(1), shares.std(1)].reshape(-1, 4).mean(1)),
    }
    return np.concatenate(list(groups.values()))


def _band_strengths(swings: np.ndarray, centres_hz: np.ndarray, width: float) -> np.ndarray:
    """(bands, curves): the share of each curve's variance near each rate. `width` is relative."""
    size = max(256, len(swings))
    spectra = np.abs(np.fft.rfft(swings * np.hanning(len(swings) + 2)[1:-1, None] ** 0.5, size, 0)[1:]) ** 2
    bands = np.exp(-0.5 * (np.log(np.fft.rfftfreq(size, _COLUMN_S)[1:] / centres_hz[:, None]) / width) ** 2)
    return bands @ spectra / (spectra.sum(0) + 1e-9)


def _coupling(swings: np.ndarray, lag: int) -> np.ndarray:
    """How each pair of curves moves together, one of them `lag` columns later."""
    together = swings.T @ np.roll(swings, lag, 0) / len(swings)
    return together[np.triu_indices(swings.shape[1], 1)]
