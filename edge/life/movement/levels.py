"""Whatever noise and drift do not explain. `none` is earned by passing all of these tests in every wanted bin.

Drift may have any spectrum, but the ranges share its strength, either as such or in proportion to their echoes. Each
test gives a log-likelihood ratio, less the cost of its search. Above 0, something moves.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...dsp.smoothing import detrended, running_mean, running_median
from ...dsp.spectra import cosine_transform
from ...dsp.vectors import TINY, by_columns, largest, neighbours_likeness
from ..mending.cleaning import Scene
from ..rhythm.bayes import Spectra, any_bands, clearest_band, excess_evidence, floors_for
from ..rhythm.views import DIRECTIONS, lines
from .jolts import jolt_evidence
from .leaks import without_leaks

# These were set on simulated noise and drift, for less than one needless `movement` in a hundred each.
_LEVEL_COST, _JOLT_COST, _SHAPE_COST = 5.0, 6.5, 1.0
_LEAST_BINS = 3  # for the others to show what is usual
_USUAL_QUANTILE = 0.35  # below the median, so that a body may fill half of the bins
_WHITE_SPAN = (0.17, 0.8)  # of the highest rate; beyond it, filters begin to cut
_LINE_RATIO = 8.0  # a coefficient above this times the mean is a line, and no noise
_DRIFT_SPREAD = 20.0  # one bin may drift this much more than the usual one, in power
_NOISE_SPREAD = 30.0  # and be this much noisier
_LOCAL_SPREAD = 5.0  # or this much noisier than the bins around it
_AROUND_BINS = 4  # to each side
_BLURRED_EVIDENCE = 10.0  # at that limit, which outweighs the cost of any count of bins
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
    scene = replace(scene, shaking=without_leaks(scene.shaking, scene.wanted, scene.rate_hz))
    has_others = len(scene.bins) >= _LEAST_BINS
    evidence = jolt_evidence(scene) - _JOLT_COST
    if has_others:
        evidence = np.maximum(evidence, _above_the_others(np.ascontiguousarray(scene.shaking)))
    evidence = np.where(scene.wanted, evidence - np.log(scene.wanted.sum()), -np.inf)
    if evidence.max() <= 0:
        return _unlike_drift(scene, has_others)
    motion = detrended(running_mean(scene.shaking, 3)).std(0)
    return Movement(int(np.where(evidence > 0, motion, 0).argmax()), float(evidence.max()), has_others)


def _above_the_others(iq: np.ndarray) -> np.ndarray:
    """Is there more power in some broad band than the noise, and the drift of the other bins, allow?"""
    coefficients = np.ascontiguousarray(cosine_transform(detrended(iq.view(float)))).view(complex)
    echo_power = np.abs(iq.mean(0)) ** 2 + TINY
    fast = slice(*(round(share * len(iq)) for share in _WHITE_SPAN))
    white = by_columns(lambda block: _mean_without_lines(lines(block) ** 2).T, coefficients[fast]).T
    white += _ROUNDING * echo_power[:, None] + TINY
    noise = white.mean(1)

    # Bands of one, two and four octaves.
    edges = np.r_[2 ** np.arange(1, math.ceil(math.log2(len(iq)))), len(iq)]
    starts, stops = np.concatenate([np.c_[edges[:-octaves], edges[octaves:]] for octaves in (1, 2, 4)]).T
    widths = (stops - starts)[:, None]
    inside = (np.arange(len(iq)) >= starts[:, None]) & (np.arange(len(iq)) < stops[:, None])
    levels = np.tensordot(inside / widths, lines(coefficients) ** 2, 1)

    # A strong echo may show a drift that the weaker ones have too, hidden in their noise.
    excess, doubt = levels.mean(2) - noise, noise / np.sqrt(widths)
    drift = np.maximum(_DRIFT_SPREAD * (excess - doubt), 0)
    drift = np.maximum(drift, drift[0] * (starts[0] * stops[0] / (starts * stops))[:, None])  # as a random walk goes on
    still_power = np.where(iq.var(0) < _STILL_SHARE * echo_power, echo_power, TINY)
    relative = _usual(((drift + doubt) / still_power)[:, largest(still_power, _WITNESSES)])
    allowed = np.where(
        still_power > TINY, np.maximum(_usual(drift), relative * still_power), 3 * _usual(excess.clip(0) + doubt)
    )
    freedom = 1 / (1 / widths + 1.5 / len(coefficients[fast]))  # the white level is only an estimate, too
    evidence = excess_evidence((levels / (white + allowed[..., None])).max(2), freedom).max(0) - _LEVEL_COST

    blur = noise / _noise_ceiling(noise, coefficients[fast]) * (noise > _BLURRED_SHARE * echo_power)
    return np.where(blur > 1, np.maximum(evidence, _BLURRED_EVIDENCE * blur), evidence)


def _noise_ceiling(noise: np.ndarray, fast: np.ndarray) -> np.ndarray:
    """What moves too fast to follow looks like noise. But it fills few bins, or fills many with the same waveform."""
    unshared = 1 - np.pad(neighbours_likeness(fast) ** 2, (0, 1), "edge") + _ROUNDING
    around = running_median(noise * unshared, _AROUND_BINS) / np.median(unshared)
    return np.minimum(_LOCAL_SPREAD * around, _NOISE_SPREAD * _usual(noise))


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
    bands = any_bands(len(floors.rates_hz))

    def evidence_in(iq: np.ndarray) -> np.ndarray:
        parts = cosine_transform(detrended(iq.view(float)))[floors.rows]
        spectra = Spectra(lines(np.ascontiguousarray(parts).view(complex)).reshape(len(parts), -1), floors)
        series, evidence = clearest_band(spectra, bands)
        return np.where(
            np.arange(iq.shape[1]) == series // DIRECTIONS, evidence + np.log(iq.shape[1] / len(bins)), -np.inf
        )

    evidence = by_columns(evidence_in, scene.shaking[:, bins])
    return Movement(int(bins[evidence.argmax()]), float(evidence.max()) - _SHAPE_COST, is_local=False)


def is_more_than_drift(gain: np.ndarray, rate_hz: float) -> bool:
    """Of the radar's own gain and phase."""
    spectra = Spectra.of(detrended(np.c_[np.log(np.abs(gain)), np.unwrap(np.angle(gain))]), rate_hz, family="noise")
    return clearest_band(spectra, any_bands(len(spectra.rates_hz)))[1] > _SHAPE_COST
