"""Keeping what moves outside the wanted range out of it."""

import numpy as np

from ...dsp.smoothing import running_mean
from ...dsp.vectors import TINY

_MOST_LEAKS = 4
_LEAKING_RATIO = 4  # a bin outside the range leaks if it moves this much more than the usual bin
_STRONGEST_SIDELOBE = 0.9
_SMOOTHING_S, _STRIDE_S = 0.5, 0.7  # breathing stands furthest above the noise in such changes


def without_leaks(iq: np.ndarray, wanted: np.ndarray, rate_hz: float) -> np.ndarray:
    """Take out of the `wanted` bins the sidelobes of what moves more strongly in the others."""
    if wanted.all():
        return iq
    cleaned = iq - iq.mean(0)
    for _ in range(_MOST_LEAKS):
        steps = np.diff(cleaned, axis=0)
        smooth, lag = running_mean(cleaned, round(_SMOOTHING_S * rate_hz)), max(1, round(_STRIDE_S * rate_hz))
        strides = smooth[lag:] - smooth[:-lag]
        quick, slow = ((np.abs(changes) ** 2).sum(0) + TINY for changes in (steps, strides))
        liveliness = np.where(wanted, 0, np.maximum(quick / np.median(quick), slow / np.median(slow)))
        source = int(liveliness.argmax())
        if liveliness[source] < _LEAKING_RATIO:
            break
        share = strides[:, source].conj() @ strides / slow[source]
        cleaned -= cleaned[:, [source]] * np.where(wanted & (np.abs(share) > _STRONGEST_SIDELOBE), 0, share)
    return cleaned + iq.mean(0)
