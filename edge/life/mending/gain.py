"""Large changes of the radar's gain and phase. They multiply every echo, so no subtraction can take them out."""

import numpy as np

from ...dsp.vectors import TINY, largest

_STEADY_SPREAD = 0.4  # a still reflector's level varies by less than this share
_REFLECTORS = 16
_SIDELOBES = 0.03  # an echo weaker than this share of another may be only its sidelobe
_OTHER_REFLECTOR = 0.2  # and one that is stronger than this is no side path to it
_APART = 0.2  # of the bins; a body may fill fewer
_LEAST_CHANGE = 0.1  # a smaller one adds to the echo as any other source does
_CALMED = 0.25  # of its variance, which is left to a reflector that follows the gain
_LEAST_FOLLOWERS = 2 / 3


def common_gain(iq: np.ndarray, range_m: np.ndarray | None) -> tuple[np.ndarray, np.ndarray] | None:
    """The gain, and the bins that follow it, if the still reflectors change alike. One alone may be a chest."""
    level = np.abs(iq).mean(0)
    level *= np.abs(iq).std(0) < _STEADY_SPREAD * level
    strongest = int(level.argmax())
    bins = largest(level, _REFLECTORS)
    bins = bins[level[bins] > _SIDELOBES * level[strongest]]
    is_leakage = range_m is not None and len(level) > 1 and range_m[strongest] <= 0
    apart = np.abs(np.arange(len(level)) - strongest) > max(1, _APART * len(level))
    if not level.any() or not (is_leakage or (level[apart] > _OTHER_REFLECTOR * level[strongest]).any()):
        return None
    ratios = iq[:, bins] / (level[bins] * np.exp(1j * np.angle(iq[:, strongest].conj() @ iq[:, bins])))
    # A reflector that shares its range with a person strays from the others, and so counts for little.
    stray = np.abs(ratios - np.median(ratios.real, 1)[:, None] - 1j * np.median(ratios.imag, 1)[:, None]) ** 2
    stray = stray.mean(0) + np.median(stray.mean(0)) + TINY
    gain = np.average(ratios, 1, weights=(stray.min() / stray) ** 2)[:, None]
    if gain.std() < _LEAST_CHANGE or not gain.all():
        return None
    before, after = iq.var(0), (iq / gain).var(0)
    if np.mean(after[bins] < _CALMED * before[bins]) < _LEAST_FOLLOWERS:
        return None
    return gain[:, 0], after * _CALMED < before  # the leakage does not sway
