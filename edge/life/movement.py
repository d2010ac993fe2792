"""Whatever noise and drift do not explain. `none` is earned by passing all of these tests in every wanted bin.

Drift may have any spectrum, but the ranges share its strength, either as such or in proportion to their echoes. Each
test gives a log-likelihood ratio, less the cost of its search. Above 0, something moves.
"""

from dataclasses import dataclass

import numpy as np

from ..dsp.smoothing import detrended, running_mean, trend_terms
from ..dsp.spectra import cosine_transform
from ..dsp.vectors import TINY, largest
from .bayes import Spectra, any_bands, clearest_band, excess_evidence, floors_for
from .cleaning import Scene
from .jolts import jolt_evidence
from .views import DIRECTIONS, lines

# These were set on simulated noise and drift, for less than one needless `movement` in a hundred each.
_LEVEL_COST, _TREND_COST, _JOLT_COST, _SHAPE_COST = 4.5, 10.0, 6.5, 1.0
_LEAST_BINS = 3  # for the others to show what is usual
_USUAL_QUANTILE = 0.35  # below the median, so that a body may fill half of the bins
_TREND_S, _MOST_DEGREE = 11.9, 25  # a warming radar's trend takes one power of time for each such span
_BAND_EDGES_HZ = np.array([0.03, 0.065, 0.13, 0.3, 0.65, 1.5, 3.0, 6.0, 20.0])
_BAND_STEPS = (1, 2, 4)  # a band spans this many of those
_SLOW_HZ = 0.2
_WHITE_SPAN = (0.17, 0.8)  # of the highest rate; beyond it, filters begin to cut
_LINE_RATIO = 8.0  # a coefficient above this times the mean is a line, and no noise
_DRIFT_SPREAD = 20.0  # one bin may drift this much more than the usual one, in power
_HIDDEN_SPREAD = 3.0
_NOISE_SPREAD = 30.0  # and be this much noisier
_BLURRED_SHARE = 0.01  # of its echo's power; less may be the phase noise of a strong reflector
_WITNESSES = 5
_STILL_SHARE = 0.2  # an echo that varies by more than this share of its power is no still reflector's
_ROUNDING = 1e-14  # of a bin's power


@dataclass(frozen=True)
class Movement:
    bin: int
    log_evidence: float
    is_local: bool
    """Whether the other bins were shown to be stiller."""


def find_movement(scene: Scene) -> Movement:
    """In the wanted bin that moves most, of those that show any."""
    has_others = len(scene.bins) >= _LEAST_BINS
    evidence = jolt_evidence(scene) - _JOLT_COST
    if has_others:
        evidence = np.maximum(evidence, _above_the_others(scene))
    evidence = np.where(scene.wanted, evidence - np.log(scene.wanted.sum()), -np.inf)
    if evidence.max() <= 0:
        return _unlike_drift(scene, has_others)
    motion = detrended(running_mean(scene.shaking, 3)).std(0)
    return Movement(int(np.where(evidence > 0, motion, 0).argmax()), float(evidence.max()), has_others)


def _above_the_others(scene: Scene) -> np.ndarray:
    iq, count = np.ascontiguousarray(scene.shaking), len(scene.iq)
    degree = int(np.clip(scene.duration_s / _TREND_S, 1, _MOST_DEGREE))
    parts = cosine_transform(detrended(iq.view(float), degree))
    power = lines(np.ascontiguousarray(parts).view(complex)) ** 2
    echo_power = np.abs(iq.mean(0)) ** 2 + TINY
    still_power = np.where(iq.var(0) < _STILL_SHARE * echo_power, echo_power, TINY)
    fast = power[round(_WHITE_SPAN[0] * count) : round(_WHITE_SPAN[1] * count)]
    white = _mean_without_lines(fast) + _ROUNDING * echo_power[:, None] + TINY

    in_bands = _band_evidence(power, degree, white, len(fast), still_power, scene.duration_s) - _LEVEL_COST
    in_trend = _trend_evidence(iq, degree, white, still_power) - _TREND_COST
    # What moves too fast to follow looks like noise, but at one range only.
    noise = white.mean(1)
    is_blurred = (noise > _NOISE_SPREAD * _usual(noise)) & (noise > _BLURRED_SHARE * echo_power)
    in_noise = np.where(is_blurred, excess_evidence(noise / _usual(noise), 1), -np.inf)
    return np.maximum.reduce([in_bands, in_trend, in_noise])


def _band_evidence(
    power: np.ndarray, degree: int, white: np.ndarray, white_count: int, still_power: np.ndarray, duration_s: float
) -> np.ndarray:
    """Is there more `power` (coefficients, bins, directions) in some broad band than noise and drift allow?"""
    edges = np.unique(np.clip(np.round(2 * _BAND_EDGES_HZ * duration_s), degree + 1, len(power)).astype(int))
    starts = np.concatenate([edges[:-step] for step in _BAND_STEPS])
    stops = np.concatenate([edges[step:] for step in _BAND_STEPS])
    widths, sums = (stops - starts)[:, None], np.cumsum(power, 0)
    levels = (sums[stops - 1] - sums[starts - 1]) / widths[..., None]

    excess, doubt = levels.mean(2) - white.mean(1), white.mean(1) / np.sqrt(widths)
    shown = _DRIFT_SPREAD * np.maximum(excess - 1.3 * doubt, 0)
    # A random walk that shows in the slowest band goes on below the noise in the others.
    walk = (1 / (starts * stops))[:, None]
    shown = np.maximum(shown, shown[0] * walk / walk[0])
    # A strong echo may show a drift that the weaker ones have too, hidden in their noise. The slower, the likelier.
    is_slow = stops[:, None] < 2 * _SLOW_HZ * duration_s
    hidden = (np.maximum(excess, 0) + doubt / 2) * np.where(is_slow, _HIDDEN_SPREAD, 1)
    drift = _allowed(np.maximum(shown, hidden * is_slow), np.maximum(shown, hidden), still_power)
    # Without a still echo there is less to drift.
    drift = np.where(still_power > TINY, drift, _HIDDEN_SPREAD * _usual(np.maximum(excess, 0) + doubt))

    freedom = 1 / (1 / widths + 1.5 / white_count)  # the white level is only an estimate, too
    return excess_evidence((levels / (white + drift[..., None])).max(2), freedom).max(0)


def _trend_evidence(iq: np.ndarray, degree: int, white: np.ndarray, still_power: np.ndarray) -> np.ndarray:
    """A slow shift of one body bends its bin's trend, while the other bins have hardly any trend at all."""
    if degree < 2:
        return np.zeros(len(white))
    power, noise = lines(trend_terms(iq, degree)) ** 2, white.mean(1)
    trend = np.maximum(_DRIFT_SPREAD * (power.mean(2).sum(0) - (degree + 1) * noise), _HIDDEN_SPREAD * noise)
    drift = _allowed(trend, trend, still_power) / (degree - 1)
    return excess_evidence((power[1:].mean(0) / (white + drift[:, None])).max(1), degree - 1)


def _allowed(absolute: np.ndarray, proportional: np.ndarray, still_power: np.ndarray) -> np.ndarray:
    """The drift that each bin may have, from what all of them show."""
    relative = _usual((proportional / still_power)[..., largest(still_power, _WITNESSES)])
    return np.maximum(_usual(absolute), relative * still_power * (still_power > TINY))


def _usual(values: np.ndarray) -> np.ndarray:
    """Of the bins, along the last axis."""
    return np.sort(values)[..., [int(_USUAL_QUANTILE * values.shape[-1])]]


def _mean_without_lines(power: np.ndarray) -> np.ndarray:
    for _ in range(4):
        power = np.minimum(power, _LINE_RATIO * power.mean(0))
    return power.mean(0)


def _unlike_drift(scene: Scene, has_others: bool) -> Movement:
    """A hump or a line in a spectrum, where drift has neither. It needs no other bin to compare with."""
    bins = np.flatnonzero(scene.wanted)
    # Without other bins, this test alone must cover every rate, and cannot allow for coloured noise.
    top_hz, family = (0.0, "noise") if has_others else (scene.rate_hz / 2, "drift")
    floors = floors_for(len(scene.iq), scene.rate_hz, top_hz, family)
    parts = cosine_transform(detrended(np.ascontiguousarray(scene.shaking[:, bins]).view(float)))[floors.rows]
    spectra = Spectra(lines(np.ascontiguousarray(parts).view(complex)).reshape(len(parts), -1), floors)
    series, evidence = clearest_band(spectra, any_bands(len(parts)))
    return Movement(int(bins[series // DIRECTIONS]), evidence - _SHAPE_COST, is_local=False)
