"""A tap, a gasp or a step: a moment that stands out from its bin's own minute, and from the other bins."""

import numpy as np

from ...dsp.smoothing import median_of_five, middle, running_mean
from ...dsp.vectors import TINY, by_columns
from ..mending.cleaning import Scene

_LENGTHS_S = [0.0, 0.3, 1.0]  # 0 is one sample
_GLITCHY_SHARE = 0.015  # more spikes than this are no taps
_LOCAL_RATIO = 10.0  # over the stiller bins at that moment, in power
_TAMED_RATIO = 3.0  # a change counts for no more than this times the median in the usual level
_MOST_SKEW = 0.9  # a real signal has no noise at all in one direction
_ROUNDING = 1e-14  # of the largest echo's power


def jolt_evidence(scene: Scene) -> np.ndarray:
    """For each bin, the log-likelihood ratio of its largest jolt, less the cost of trying every moment."""
    iq, lengths_s = scene.shaking + scene.spikes, _LENGTHS_S
    if np.mean(scene.spikes != 0) > _GLITCHY_SHARE:  # among many glitches, only what lasts can be told from them
        iq, lengths_s = median_of_five(median_of_five(scene.shaking), 2), _LENGTHS_S[-1:]
    return np.max([_largest_jolt(iq, max(1, round(seconds * scene.rate_hz)), scene) for seconds in lengths_s], 0)


def _largest_jolt(iq: np.ndarray, length: int, scene: Scene) -> np.ndarray:
    stride = max(1, length // 3)
    lag = round(length / stride)

    def jolts(block: np.ndarray) -> np.ndarray:
        smooth = running_mean(block, length)[::stride]
        return _whitened_power(smooth[lag:-lag] - (smooth[2 * lag :] + smooth[: -2 * lag]) / 2, scene)

    power = by_columns(jolts, iq)
    if power.shape[1] > 2:
        stiller = np.sort(power)[:, [power.shape[1] // 3]]
        power = np.where(power > _LOCAL_RATIO * stiller, power, 0)
    # With few independent moments the usual level is uncertain, which fattens the tail.
    moments = len(power) / lag / 2
    return moments * np.log1p(power.max(0) / moments) - np.log(len(power))


def _whitened_power(changes: np.ndarray, scene: Scene) -> np.ndarray:
    """With a mean of 1 in ordinary noise, even if that is stronger in one direction. A few jolts do not raise it."""
    size = np.abs(changes)
    tamed = changes * np.minimum(1, _TAMED_RATIO * middle(size) / (size + TINY))
    spread = (np.abs(tamed) ** 2).mean(0) + _ROUNDING
    if scene.gain is not None:  # the reference has lost half of its noise, but not its spikes
        return size**2 / (2 * spread)
    skew = _MOST_SKEW * (tamed**2).mean(0) / spread
    return (size**2 - (skew.conj() * changes**2).real) / (spread * (1 - np.abs(skew) ** 2))
