"""Another radio reaches every range about evenly. An echo's sidelobes and side paths are far weaker than itself."""

import numpy as np

from ...dsp.runs import true_runs
from ...dsp.smoothing import middle
from ...dsp.vectors import TINY

_LEAST_BINS, _BODY_M = 4, 1.0  # fewer bins, or a shorter span, may all hold one body
_WEAKEST_SHARE = 0.25  # of the bins; even these must show it
_EVEN_RATIO = 40.0  # of the strongest bin over those, in power
_BURST_RATIO = 3.5  # over a bin's median power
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
