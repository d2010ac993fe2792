"""Mending an echo before it is judged: gaps, spikes, and what leaks in from outside the range of interest."""

import numpy as np

from ..dsp.smoothing import median_of_five, running_mean

_LEAKS = 4


def fill_gaps(iq: np.ndarray) -> np.ndarray:
    """Bridge NaN between smoothed neighbours; a line between two noisy samples would add slow noise."""
    filled, times = iq.copy(), np.arange(len(iq))
    for column in np.flatnonzero(np.isnan(iq).any(0)):
        good = ~np.isnan(iq[:, column])
        smooth = median_of_five(iq[good, column, None])[:, 0] if good.sum() > 4 else None
        filled[~good, column] = 0 if smooth is None else np.interp(times[~good], times[good], smooth)
    return filled


def without_spikes(iq: np.ndarray) -> np.ndarray:
    """Replace single samples that dropped out or flipped. Fast motion is kept: there the neighbours disagree too."""
    cleaned, usual_step = iq.copy(), np.median(np.abs(np.diff(iq, axis=0)), 0)
    for stride, ratio in ((1, 3), (2, 5)):  # the second round is for spikes that come several in a row
        median = median_of_five(cleaned, stride)
        distance = np.abs(cleaned - median)
        rows, columns = np.nonzero(distance > ratio * usual_step)
        mirrored = np.pad(np.arange(len(iq)), 2 * stride, "reflect")
        near = cleaned[mirrored[rows[:, None] + stride * np.arange(5)], columns[:, None]]
        lone = distance[rows, columns] > ratio * np.median(np.abs(near - median[rows, columns, None]), 1)
        cleaned[rows[lone], columns[lone]] = median[rows[lone], columns[lone]]
    return cleaned


def without_leaks(iq: np.ndarray, wanted: np.ndarray, rate_hz: float) -> np.ndarray:
    """Take out of the `wanted` bins the sidelobes of what moves more strongly in the others."""
    cleaned = iq - iq.mean(0)
    for _ in range(0 if wanted.all() else _LEAKS):
        steps = np.diff(running_mean(cleaned, round(0.2 * rate_hz)), axis=0)
        smooth, lag = running_mean(cleaned, round(0.5 * rate_hz)), max(1, round(0.7 * rate_hz))
        strides = smooth[lag:] - smooth[:-lag]  # breathing stands further above the noise in these
        quick, slow = ((np.abs(changes) ** 2).sum(0) + 1e-300 for changes in (steps, strides))
        liveliness = np.where(wanted, 0, np.maximum(quick / np.median(quick), slow / np.median(slow)))
        source = int(liveliness.argmax())
        if liveliness[source] < 4:
            break
        share = strides[:, source].conj() @ strides / slow[source]
        cleaned -= cleaned[:, [source]] * np.where(wanted & (np.abs(share) > 0.9), 0, share)
    return cleaned + iq.mean(0)
