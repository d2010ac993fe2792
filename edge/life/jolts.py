"""A tap, a gasp or a step: a moment that stands out from its bin's own minute, and from the other bins."""

import numpy as np

from ..dsp.smoothing import median_of_five, middle, running_mean
from ..dsp.vectors import TINY
from .cleaning import Scene

_LENGTHS_S = [0.0, 0.3, 1.0]  # 0 is one sample
_GLITCHY_SHARE = 0.015  # more spikes than this are no taps
_LOCAL_RATIO = 10.0  # over the stiller bins at that moment, in power
_DENIAL = 3.0  # the log-likelihood ratio with which the witnesses must deny a spike
_TAMED_RATIO = 3.0  # a change counts for no more than this times the median in the usual level
_MOST_SKEW = 0.9  # a real signal has no noise at all in one direction
_ROUNDING = 1e-14  # of a bin's power


def jolt_evidence(scene: Scene) -> np.ndarray:
    """For each bin, the log-likelihood ratio of its largest jolt, less the cost of trying every moment."""
    if len(scene.bins) > 1:
        iq, lengths_s = scene.shaking + _own_spikes(scene), _LENGTHS_S
    elif np.mean(scene.spikes != 0) > _GLITCHY_SHARE:  # without a witness, a spike cannot be told from a glitch
        iq, lengths_s = median_of_five(median_of_five(scene.shaking), 2), _LENGTHS_S[-1:]
    else:
        iq, lengths_s = scene.shaking + scene.spikes, _LENGTHS_S
    return np.max([_largest_jolt(iq, max(1, round(seconds * scene.rate_hz)), scene) for seconds in lengths_s], 0)


def _own_spikes(scene: Scene) -> np.ndarray:
    """Those that belong to one range, as a tap does. A glitch of the receiver hits the other echoes in proportion."""
    iq, spikes = scene.shaking, scene.spikes
    noise = middle(np.abs(np.diff(iq, axis=0))) + TINY
    own = np.zeros_like(spikes)
    for row in np.flatnonzero(spikes.any(1)):
        source = int((np.abs(spikes[row]) / noise).argmax())
        around = iq[max(0, row - 2) : row + 3].mean(0)
        seen = (spikes[row] + iq[row] - around) / noise
        expected = spikes[row, source] * around / (around[source] or 1) / noise
        votes = np.delete(np.abs(seen) ** 2 - np.abs(seen - expected) ** 2, source)
        has_no_witness = np.abs(np.delete(expected, source)).max() < 1
        own[row] = spikes[row] * (scene.wanted[source] and (has_no_witness or votes.sum() < -_DENIAL))
    return own


def _largest_jolt(iq: np.ndarray, length: int, scene: Scene) -> np.ndarray:
    stride = max(1, length // 3)
    smooth, lag = running_mean(iq, length)[::stride], round(length / stride)
    power = _whitened_power(smooth[lag:-lag] - (smooth[2 * lag :] + smooth[: -2 * lag]) / 2, scene)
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
    spread = (np.abs(tamed) ** 2).mean(0) + _ROUNDING * np.abs(scene.iq[0]) ** 2 + TINY
    if scene.radar_motion is not None:  # the reference has lost half of its noise, but not its spikes
        return size**2 / (2 * spread)
    skew = _MOST_SKEW * (tamed**2).mean(0) / spread
    return (size**2 - (skew.conj() * changes**2).real) / (spread * (1 - np.abs(skew) ** 2))
