"""From an echo to what moves at each range: gaps mended, and the radar's own doings taken out."""

from dataclasses import dataclass, replace

import numpy as np

from ..dsp.runs import true_runs
from ..dsp.smoothing import median_of_five, middle, running_mean
from ..dsp.vectors import TINY
from ..signals import Echo
from . import interference, sway
from .health import Health
from .machines import without_machines
from .settings import Settings

_OUTAGE_S = 1.0  # a longer gap is cut out: a long flat bridge would make plain noise look like a rhythm
_SPIKE_RATIOS = {1: 3, 2: 5}  # by the neighbours' stride; the second round is for spikes that come several in a row
_GLITCHY_SHARE = 0.003  # with fewer spikes than this, none come in a row
_PLAIN_JUMP, _FAINT_JUMP = 12.0, 2.0  # sway can make steps like the faint ones
_MOST_LEAKS = 4
_LEAKING_RATIO = 4  # a bin outside the range leaks if it moves this much more than the usual bin
_STRONGEST_SIDELOBE = 0.9
_SMOOTHING_S, _STRIDE_S = 0.5, 0.7  # breathing stands furthest above the noise in such changes


@dataclass(frozen=True)
class Scene:
    """The bins that work, with a largest value of about 1."""

    iq: np.ndarray
    """(time, bins), for the search for a rhythm: without spikes and fast machines"""
    shaking: np.ndarray
    """The same with the machines left in."""
    spikes: np.ndarray
    """What was taken out as spikes."""
    rate_hz: float
    bins: np.ndarray
    """Their numbers in the echo."""
    wanted: np.ndarray
    range_m: np.ndarray | None
    radar_motion: np.ndarray | None
    """(time,): the change of gain (real, in nepers) and phase (imaginary) that was cancelled"""
    jammed_share: float
    end_s: float
    carrier_hz: float | None

    @property
    def duration_s(self) -> float:
        return len(self.iq) / self.rate_hz

    def tail(self, seconds: float) -> "Scene":
        rows = slice(-round(seconds * self.rate_hz), None)
        motion = None if self.radar_motion is None else self.radar_motion[rows]
        return replace(
            self, iq=self.iq[rows], shaking=self.shaking[rows], spikes=self.spikes[rows], radar_motion=motion
        )

    def as_echo(self) -> Echo:
        return Echo(self.iq, self.rate_hz, self.range_m, self.carrier_hz)

    def metres(self, position: float) -> float | None:
        return None if self.range_m is None else float(np.interp(position, np.arange(len(self.bins)), self.range_m))


def clean(echo: Echo, end_s: float, wanted: np.ndarray, health: Health, settings: Settings) -> Scene:
    bins, rate_hz = np.flatnonzero(health.works), echo.rate_hz
    range_m = None if echo.range_m is None else echo.range_m[bins]
    iq = np.where(health.lost, np.nan, echo.iq)[_outside_outages(health.lost_rows, rate_hz)][:, bins]
    iq = fill_gaps(iq / np.nanmax(np.abs(iq)))

    # What moves every still reflector alike is the radar itself. Bursts and spikes must not mislead that search.
    plain_jams = interference.jammed_rows(iq, rate_hz, range_m, _PLAIN_JUMP)
    smooth = without_spikes(_mended(iq, plain_jams))
    spikes = iq - smooth
    radar_motion = sway.radar_motion(smooth, rate_hz, settings.airborne)
    if radar_motion is not None:
        smooth, spikes = sway.cancel(smooth, radar_motion), spikes * np.exp(-radar_motion[:, None])

    # What hits every range at once is interference, or a glitch of the receiver.
    iq, is_noisy = interference.with_even_noise(smooth + spikes, rate_hz, range_m)
    jammed = interference.jammed_rows(iq, rate_hz, range_m, _FAINT_JUMP) | (plain_jams & ~is_noisy)
    if jammed.any() or is_noisy.any():
        kept = _outside_outages(jammed, rate_hz)
        iq = _mended(iq, jammed)[kept]
        smooth = without_spikes(iq)
        spikes, radar_motion = iq - smooth, None if radar_motion is None else radar_motion[kept]
    jammed_share = float(np.mean(jammed | is_noisy))

    smooth = without_leaks(smooth, wanted[bins], rate_hz)
    calm = without_machines(smooth, rate_hz, settings.band_hz[1])
    return Scene(
        calm, smooth, spikes, rate_hz, bins, wanted[bins], range_m, radar_motion, jammed_share, end_s, echo.carrier_hz
    )


def _mended(iq: np.ndarray, lost_rows: np.ndarray) -> np.ndarray:
    return fill_gaps(np.where(lost_rows[:, None], np.nan, iq)) if lost_rows.any() else iq


def _outside_outages(lost_rows: np.ndarray, rate_hz: float) -> np.ndarray:
    kept = np.ones(len(lost_rows), bool)
    for start, stop in true_runs(lost_rows):
        kept[start:stop] = start > 0 and stop < len(kept) and stop - start <= _OUTAGE_S * rate_hz
    return kept


def fill_gaps(iq: np.ndarray) -> np.ndarray:
    """Bridge NaN between smoothed neighbours; a line between two noisy samples would add slow noise."""
    lost = np.isnan(iq)
    filled, times = iq.copy(), np.arange(len(iq))
    for column in np.flatnonzero(lost.any(0)):
        good = ~lost[:, column]
        smooth = median_of_five(iq[good, column, None])[:, 0] if good.sum() > 4 else None
        filled[~good, column] = 0 if smooth is None else np.interp(times[~good], times[good], smooth)
    return filled


def without_spikes(iq: np.ndarray) -> np.ndarray:
    """Replace single samples that dropped out or flipped. Fast motion is kept: there the neighbours disagree too."""
    cleaned, usual_step = iq.copy(), middle(np.abs(np.diff(iq, axis=0)))
    for stride, ratio in _SPIKE_RATIOS.items():
        median = median_of_five(cleaned, stride)
        distance = np.abs(cleaned - median)
        rows, columns = np.nonzero(distance > ratio * usual_step)
        mirrored = np.pad(np.arange(len(iq)), 2 * stride, "reflect")
        near = cleaned[mirrored[rows[:, None] + stride * np.arange(5)], columns[:, None]]
        lone = distance[rows, columns] > ratio * np.median(np.abs(near - median[rows, columns, None]), 1)
        cleaned[rows[lone], columns[lone]] = median[rows[lone], columns[lone]]
        if lone.sum() < _GLITCHY_SHARE * iq.size:
            break
    return cleaned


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
