"""Finding and cancelling the radar's own motion, and the changes of its gain.

When the radar moves, the phase of every still reflector follows alike, and so does the level when its gain changes. A
chest moves alone. So one reflector is taken as the reference only if the witnesses at other ranges change as it does.
"""

import numpy as np

from ..dsp.arcs import unwrapped_phase_rad
from ..dsp.smoothing import detrended, middle, running_mean
from ..dsp.spectra import cosine_transform, inverse_cosine_transform
from ..dsp.vectors import TINY
from .bayes import Spectra, any_bands, clearest_band
from .reflectors import is_steady, lobe, still_echo, witnesses_of

_REFLECTORS, _CANDIDATES = 16, 6  # the strongest that are asked, and that are tried as the reference
_FALLBACKS = 3  # tried when the radar is known to hover, but the echo does not prove it
_VOTE, _MAJORITY = 6.0, 3.0  # log-likelihood ratios: the most that one witness can say, and what they need together
_MOST_UNEXPLAINED = 0.25  # of the reference's power, in a witness that agrees
_MOVERS_SIDELOBES = 0.15  # an echo weaker than this share of the largest motion may be that mover's own
_LEAST_MOTION = 20.0  # a reference's energy, over the noise of one sample
_ABOVE_NOISE = 3.0  # in power; what is weaker counts as noise
_ROUNDING_RAD2 = 1e-24
_SQUARED_NORMAL_MEDIAN = 0.455


def radar_motion(iq: np.ndarray, rate_hz: float, airborne: bool) -> np.ndarray | None:
    """The logarithm of what the radar multiplies each echo by; None if that is constant. `airborne` says it is not."""
    still, steady = still_echo(iq), is_steady(iq)
    largest_motion = iq[:, ~steady].std(0).max(initial=0)
    bins = np.flatnonzero(steady & (np.abs(still) > _MOVERS_SIDELOBES * largest_motion))
    bins = bins[np.argsort(-np.abs(still[bins]))][:_REFLECTORS]
    if len(bins) < (1 if airborne else 2):
        return None
    witnesses = np.array([witnesses_of(still, candidate)[bins] for candidate in bins[:_CANDIDATES]])
    leakage = lobe(still, 0)[bins] | (bins == 0)  # it moves with the radar, so it cannot speak against sway
    phases = unwrapped_phase_rad(iq[:, bins])
    phase_rad = _common(phases, rate_hz, witnesses, leakage)
    if phase_rad is None and airborne:
        phase_rad = _stillest(phases if leakage.all() else phases[:, ~leakage])
    gain = _common(np.log(np.abs(iq[:, bins]) + TINY), rate_hz, witnesses, np.zeros(len(bins), bool))
    if phase_rad is None and gain is None:
        return None
    return np.zeros(len(iq)) + (0 if gain is None else gain) + 1j * (0 if phase_rad is None else phase_rad)


def _stillest(phases: np.ndarray) -> np.ndarray:
    """Of the strongest reflectors. Sway moves them all, so one that moves more may share its range with a person."""
    offsets = (phases - phases.mean(0))[:, :_FALLBACKS]
    return offsets[:, offsets.var(0).argmin()]


def _common(series: np.ndarray, rate_hz: float, witnesses: np.ndarray, excused: np.ndarray) -> np.ndarray | None:
    """What the reflectors' `series` have in common, if the witnesses of one of them bear that out."""
    series = series - series.mean(0)
    spectra, noise, candidates = Spectra.of(series, rate_hz), _white_variance(series), len(witnesses)
    references = _without_noise(spectra.coefficients[:, :candidates], noise[:candidates])
    moves = (references**2).sum(0) > _LEAST_MOTION * noise[:candidates]
    if not moves.any():
        return None
    votes = _votes(spectra, references, noise)
    counted = witnesses & ~(excused & (votes < 0))
    tallies = moves * (votes * counted).sum(1)
    best = int(tallies.argmax())
    if tallies[best] < _MAJORITY:
        return None
    followers = (votes[best] > 0) | (np.arange(series.shape[1]) == best)
    group = series[:, followers]
    # A reflector that shares its range with a person strays from the others, and so counts for little.
    stray = (group - np.median(group, 1, keepdims=True)).var(0) + noise[followers] + _ROUNDING_RAD2
    return np.average(group, 1, weights=(stray.min() / stray) ** 2)


def _votes(spectra: Spectra, references: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """(references, reflectors): how much better each reflector is explained with the reference taken out."""
    weights = 1 / (spectra.floor + _ROUNDING_RAD2)
    left = (spectra.coefficients - references.T[..., None]) ** 2
    before, after = (spectra.coefficients**2 * weights).sum(0), (left * weights).sum(1)
    votes = np.clip(len(references) / 2 * np.log((before + TINY) / (after + TINY)), -_VOTE, _VOTE)
    # A witness must move as the reference does, and not just a little like it.
    moving = references.T != 0
    count = moving.sum(1, keepdims=True)
    by_chance = (count + 3 * np.sqrt(2 * count)) * (noise + noise[: len(moving), None])
    tolerated = by_chance + _MOST_UNEXPLAINED * (references**2).sum(0)[:, None]
    return np.where((left * moving[..., None]).sum(1) > tolerated, -_VOTE, votes)


def could_hide_a_person(motion: np.ndarray, rate_hz: float) -> bool:
    """Whether the radar's motion is more than drift."""
    spectra = Spectra.of(detrended(np.c_[motion.real, motion.imag]), rate_hz, family="noise")
    return clearest_band(spectra, any_bands(len(spectra.rates_hz)))[1] > _MAJORITY


def cancel(iq: np.ndarray, motion: np.ndarray) -> np.ndarray:
    """Only the raw motion is ever divided out, so that noise stays white. The denoised one steers."""
    smooth_gain, smooth_rad = _denoised(np.c_[motion.real, motion.imag]).T
    for raw, smooth in ((motion.real, smooth_gain), (1j * motion.imag, 1j * smooth_rad)):
        follows = (iq * np.exp(-smooth[:, None])).var(0) < iq.var(0)
        iq = np.where(follows, iq * np.exp(-raw[:, None]), iq)
    return _without_remains(iq, motion.imag, smooth_rad)


def _without_remains(iq: np.ndarray, sway_rad: np.ndarray, smooth_rad: np.ndarray) -> np.ndarray:
    """What remains is still a function of the sway: bins mix moving and fixed paths, and echoes slide across bins."""
    clarity = smooth_rad.var() / (_white_variance(sway_rad) + TINY)
    if clarity < _ABOVE_NOISE:
        return iq
    # Each further power of the sway is about ten times weaker, and is fitted only while it stands above the noise.
    span_rad = float(np.ptp(sway_rad))
    degree = int(np.clip(np.log10(clarity * span_rad**2), 1, 4 + min(2 * span_rad, 6)))
    basis, instruments = (_functions_of(phase_rad, span_rad, degree) for phase_rad in (sway_rad, smooth_rad))
    # Fitting with the denoised phase as an instrument keeps the reference's noise from biasing the fit.
    instruments = np.linalg.qr(instruments)[0].conj().T
    tied = basis @ (np.linalg.pinv(instruments @ basis, 1e-9) @ (instruments @ iq))
    tied -= tied.mean(0)
    power = np.pad((np.abs(iq) ** 2).mean(0), 1)
    most = 2 * np.exp(1j * sway_rad).var() * np.maximum.reduce([power[:-2], power[1:-1], power[2:]])
    return iq - tied * (tied.var(0) < most)  # more than that is not the sway's doing


def _functions_of(phase_rad: np.ndarray, span_rad: float, degree: int) -> np.ndarray:
    powers = np.polynomial.chebyshev.chebvander(2 * phase_rad / span_rad, degree)
    turns = [powers[:, :2] * np.exp(1j * count * phase_rad[:, None]) for count in (-2, -1, 1, 2) if span_rad > 3]
    return np.column_stack([powers, *turns])


def _white_variance(series: np.ndarray) -> np.ndarray:
    return middle(np.diff(series, 2, axis=0) ** 2) / (6 * _SQUARED_NORMAL_MEDIAN)


def _without_noise(coefficients: np.ndarray, noise: np.ndarray) -> np.ndarray:
    power = np.maximum(running_mean(coefficients**2, 5), TINY)
    return coefficients * np.maximum(0, 1 - _ABOVE_NOISE * noise / power)


def _denoised(series: np.ndarray) -> np.ndarray:
    return inverse_cosine_transform(_without_noise(cosine_transform(series), _white_variance(series)))
