"""Blind separation: the echo as a few sources, each with one motion and one spread over range.

Sources that move independently differ in their spectra. So the directions in which the echo moves more than its noise
are turned until each holds a spectrum of its own (Pham and Garat, IEEE Trans. Signal Processing 45, 1997).
"""

from dataclasses import dataclass

import numpy as np

from ...dsp.smoothing import middle, running_mean
from ...dsp.vectors import TINY

_MOST_SOURCES = 12  # a hover has five, and their products
_TELLING_HZ = (0.1, 1.0)  # sources are chosen by their power at the rates of breathing
_ABOVE_CHANCE = 1.3
_SMOOTHING_HZ, _LEAST_SMOOTHED = 0.07, 7  # a spectrum is a mean over this span, and over this many coefficients
_TURNS = 15
_ALIKE = 0.1  # keeps the step finite for two sources with the same spectrum
_SQUARED_NORMAL_MEDIAN = 0.455


@dataclass(frozen=True)
class Sources:
    motions: np.ndarray
    """(rates, sources): the DCT of each"""
    spreads: np.ndarray
    """(sources, bins), complex"""
    rest: np.ndarray
    """(rates, bins), complex: the echo with the sources taken out, down to the noise"""


def separate(coefficients: np.ndarray, rates_hz: np.ndarray, fast: np.ndarray, noise: np.ndarray) -> Sources:
    """`fast` holds coefficients at rates so high that they show the noise, whose power in each bin is `noise`."""
    scale = np.sqrt(noise / 2)
    parts, fast_parts = (np.ascontiguousarray(each / scale).view(float) for each in (coefficients, fast))
    weights = (rates_hz / np.hypot(rates_hz, _TELLING_HZ[0]) / np.hypot(1, rates_hz / _TELLING_HZ[1]))[:, None]
    weights /= np.linalg.norm(weights)
    power, axes = _main_axes(parts * weights)
    floor = np.maximum(middle((fast_parts @ axes) ** 2) / _SQUARED_NORMAL_MEDIAN, 1)  # more, where bins share noise
    # The edge of Marchenko and Pastur. With far more bins than rates, it is set by the weightiest rate.
    by_chance = 1 + 2 * np.sqrt(parts.shape[1] * (weights**4).sum()) + parts.shape[1] * weights.max() ** 2
    moves = power > _ABOVE_CHANCE * by_chance * floor
    mixed = parts @ axes[:, moves]
    motions = _unmixed(mixed / np.sqrt(power[moves]), max(_LEAST_SMOOTHED, round(_SMOOTHING_HZ / np.ptp(rates_hz[:2]))))
    spreads = np.linalg.pinv(motions * weights) * weights.T @ coefficients
    parts -= mixed * (1 - floor[moves] / power[moves]) @ axes[:, moves].T
    return Sources(motions, spreads, parts.view(complex) * scale)


def _main_axes(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The largest eigenvalues of their product with themselves, and the eigenvectors, by way of the smaller side."""
    is_wide = rows.shape[1] > len(rows)
    power, axes = np.linalg.eigh(rows @ rows.T if is_wide else rows.T @ rows)
    power, axes = np.maximum(power[-_MOST_SOURCES:], TINY), axes[:, -_MOST_SOURCES:]
    return power, rows.T @ axes / np.sqrt(power) if is_wide else axes


def _unmixed(motions: np.ndarray, smoothed: int) -> np.ndarray:
    """Newton's steps on the Whittle likelihood, for each pair of sources."""
    for _ in range(_TURNS * (motions.shape[1] > 1)):
        motions = motions / np.linalg.norm(motions, axis=0)
        spectra = running_mean(motions**2, smoothed) + 1e-14
        slope = (motions / spectra).T @ motions / len(motions)
        bend = (1 / spectra).T @ spectra / len(motions)
        step = (bend.T * slope - slope.T) / (bend * bend.T - 1 + _ALIKE)
        np.fill_diagonal(step, 0)
        motions = motions - motions @ step.T / max(1, 2 * np.abs(step).sum(1).max())
    return motions
