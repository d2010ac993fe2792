"""Another radio reaches every range about evenly. An echo's sidelobes and side paths are far weaker than itself."""

import numpy as np

from ..dsp.runs import true_runs
from ..dsp.smoothing import middle, running_mean
from ..dsp.vectors import TINY

_LEAST_BINS, _BODY_M = 4, 1.0  # fewer bins, or a shorter span, may all hold one body
_WEAKEST_SHARE = 0.25  # of the bins; even these must show it
_EVEN_RATIO = 40.0  # of the strongest bin over those, in power
_BURST_RATIO = 3.5  # over a bin's median power
_SHOWS_RATIO = 3.5  # over the noise
_QUIET_QUANTILE = 0.15
_NOISE_BLOCK_S = 1.0
_NOISIER_RATIO, _CHANCE_RATIO = 4.0, 2.0  # of a block's noise over a quiet one's: plainly raised, and by chance
_BASELINE_S = 6.0  # several times the longest burst


def jammed_rows(iq: np.ndarray, rate_hz: float, range_m: np.ndarray | None, least_jump: float) -> np.ndarray:
    """The moments at which nearly every bin is off, after a step of `least_jump` times the usual one, in power."""
    jammed = np.zeros(len(iq), bool)
    if not _spans_many_ranges(iq.shape[1], range_m):
        return jammed
    steps = np.abs(np.diff(iq, axis=0, prepend=iq[:1])) ** 2
    is_sudden = _nearly_all(steps / (middle(steps) + TINY)) > least_jump
    if not is_sudden.any():
        return jammed
    offsets = np.ascontiguousarray(iq - iq.mean(0)).view(float)
    blocks = np.array_split(offsets, max(1, round(len(iq) / rate_hz / _BASELINE_S)))
    power = np.abs(np.concatenate([block - middle(block) for block in blocks]).view(complex)) ** 2
    level = _nearly_all(power / (middle(power) + TINY))
    is_off = (level > _BURST_RATIO) & _is_even(power)
    is_off |= (np.roll(is_off, 1) | np.roll(is_off, -1)) & (level > 1)  # a burst may begin or end within a sample
    for start, stop in true_runs(is_off):
        jammed[start:stop] = is_sudden[start : stop + 1].any()
    return jammed


def with_even_noise(iq: np.ndarray, rate_hz: float, range_m: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """Turned down where another radio raised the noise in nearly every bin, since uneven noise mimics rhythms.

    Also returns those moments.
    """
    length, unchanged = max(3, round(_NOISE_BLOCK_S * rate_hz)), (iq, np.zeros(len(iq), bool))
    if not _spans_many_ranges(iq.shape[1], range_m):
        return unchanged
    steps = np.abs(np.diff(iq, axis=0, prepend=iq[1:2])) ** 2
    level = _nearly_all(steps / (middle(steps) + TINY))[:, None]
    smooth = running_mean(level, length // 2)
    quiet = np.quantile(smooth, _QUIET_QUANTILE)
    # A low quantile of each block, so that single glitches do not count.
    whole = len(level) // length * length
    is_raised = np.sort(level[:whole].reshape(-1, length))[:, length // 4] > _NOISIER_RATIO * quiet
    if not quiet or not is_raised.any() or not _is_even(steps[:whole][is_raised.repeat(length)].mean(0)):
        return unchanged
    weights = np.minimum(1, np.sqrt(_CHANCE_RATIO * quiet / (smooth + TINY)))
    # The baseline leans on the quiet moments, too.
    span = min(len(iq), round(2 * _BASELINE_S * rate_hz))
    baseline = running_mean(iq * weights**2, span) / running_mean(weights**2, span)
    return baseline + (iq - baseline) * weights, smooth[:, 0] > _CHANCE_RATIO * _NOISIER_RATIO * quiet


def is_everywhere(power: np.ndarray, noise: np.ndarray, range_m: np.ndarray | None) -> bool:
    """Of one waveform, from its power in each bin."""
    if not _spans_many_ranges(len(power), range_m):
        return False
    weakest = np.sort(power / noise)[: _rank(len(power)) + 1]
    return bool(weakest.mean() > _SHOWS_RATIO and _is_even(power))


def _spans_many_ranges(bins: int, range_m: np.ndarray | None) -> bool:
    return bins >= _LEAST_BINS and (range_m is None or bool(np.ptp(range_m) > _BODY_M))


def _rank(bins: int) -> int:
    return max(1, int(_WEAKEST_SHARE * bins))


def _nearly_all(values: np.ndarray) -> np.ndarray:
    """What nearly all bins reach, along the last axis."""
    return np.sort(values)[..., _rank(values.shape[-1])]


def _is_even(power: np.ndarray) -> np.ndarray:
    by_chance = 1 + 4 / _rank(power.shape[-1]) ** 2  # among few bins, one or two may be far weaker
    return power.max(-1) < _EVEN_RATIO * by_chance * _nearly_all(power)
