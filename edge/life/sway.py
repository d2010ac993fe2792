"""Finding and cancelling the radar's own motion.

When the radar moves, the phase of every still reflector follows it alike. A breathing chest moves alone. So a strong
reflector is taken as the reference only if reflectors at other ranges bear it out.
"""

import numpy as np

from ..dsp.arcs import unwrapped_phase_rad
from ..dsp.smoothing import running_mean
from ..dsp.spectra import cosine_transform, inverse_cosine_transform
from .rhythm import Spectra

_REFLECTORS, _CANDIDATES = 16, 6
_VOTE, _MAJORITY = 6.0, 3.0  # log-likelihood ratios: the most that one reflector can say, and what they need together
_SIDELOBES = 0.03


def platform_phase_rad(iq: np.ndarray, rate_hz: float, airborne: bool) -> np.ndarray | None:
    """The phase that the radar's motion adds to everything; None if it stands still. `airborne` says it does not."""
    magnitude = np.abs(iq)
    level = magnitude.mean(0)
    steady = np.flatnonzero((magnitude.std(0) < 0.4 * level) & (iq.std(0) > 1e-12))
    bins = steady[np.argsort(-level[steady])][:_REFLECTORS]
    if len(bins) < 2 - airborne:
        return None
    phases = unwrapped_phase_rad(iq[:, bins])
    phases -= phases.mean(0)
    spectra = Spectra(phases, rate_hz)
    motions = cosine_transform(_denoised(phases[:, :_CANDIDATES]))[spectra.rows]
    own = (spectra.coefficients**2 / (spectra.floor + 1e-24)).sum(0) + 1e-9
    still = level * np.exp(1j * np.angle(iq.T @ iq[:, bins[0]].conj()))
    leakage = (_lobe(still, 0) | (np.arange(len(level)) == 0))[bins]  # moves with the radar, so it cannot object

    tallies, followers = [], []
    for candidate, motion in enumerate(motions.T):
        left = ((spectra.coefficients - motion[:, None]) ** 2 / (spectra.floor + 1e-24)).sum(0) + 1e-9
        votes = np.clip(len(motion) / 2 * np.log(own / left), -_VOTE, _VOTE)
        witness = ~_lobe(still, bins[candidate])[bins] & (level[bins] > _SIDELOBES * level[bins[candidate]])
        moves = (motion**2).sum() > 20 * _white_variance(phases[:, candidate])
        tallies.append(moves * votes[witness & ~(leakage & (votes < 0))].sum())
        followers.append((votes > 0) | (np.arange(len(bins)) == candidate))
    best = int(np.argmax(tallies))
    if tallies[best] < _MAJORITY:
        return phases[:, leakage.argmin()] if airborne else None
    group = phases[:, followers[best]]
    # A reflector that shares its range with a person strays from the others, and so counts for little.
    stray = (group - np.median(group, 1, keepdims=True)).var(0) + _white_variance(group) + 1e-24
    return np.average(group, 1, weights=(stray.min() / stray) ** 2)


def cancel(iq: np.ndarray, platform_rad: np.ndarray) -> np.ndarray:
    """Only the raw phase is ever subtracted, so that noise stays white. The denoised phase steers."""
    smooth_rad = _denoised(platform_rad[:, None])[:, 0]
    follows = (iq * np.exp(-1j * smooth_rad[:, None])).var(0) < iq.var(0)
    turned = np.where(follows, iq * np.exp(-1j * platform_rad[:, None]), iq)
    clarity = smooth_rad.var() / (_white_variance(platform_rad) + 1e-280)
    if clarity < 3:
        return turned
    # What remains is still a function of the sway: bins mix moving and fixed paths, and echoes slide across bins.
    # Fitting it with the denoised phase as an instrument keeps the reference's noise from biasing the fit.
    span_rad = float(np.ptp(platform_rad))
    degree = int(np.clip(np.log10(clarity * span_rad**2), 1, 4 + min(2 * span_rad, 6)))
    basis, instruments = (_functions_of(phase_rad, span_rad, degree) for phase_rad in (platform_rad, smooth_rad))
    instruments = np.linalg.qr(instruments)[0].conj().T
    tied = basis @ (np.linalg.pinv(instruments @ basis, 1e-9) @ (instruments @ turned))
    tied -= tied.mean(0)
    power = np.pad((np.abs(iq) ** 2).mean(0), 1)
    most = 2 * np.exp(1j * platform_rad).var() * np.maximum.reduce([power[:-2], power[1:-1], power[2:]])
    return turned - tied * (tied.var(0) < most)  # more than that is not the sway's doing


def _functions_of(phase_rad: np.ndarray, span_rad: float, degree: int) -> np.ndarray:
    powers = np.polynomial.chebyshev.chebvander(2 * phase_rad / span_rad, degree)
    turns = [powers[:, :2] * np.exp(1j * count * phase_rad[:, None]) for count in (-2, -1, 1, 2) if span_rad > 3]
    return np.column_stack([powers, *turns])


def _white_variance(series: np.ndarray) -> np.ndarray:
    return np.median(np.diff(series, 2, axis=0) ** 2, 0) / (6 * 0.455)  # 0.455 is the median of a squared normal


def _denoised(series: np.ndarray) -> np.ndarray:
    coefficients = cosine_transform(series)
    power = np.maximum(running_mean(coefficients**2, 5), 1e-280)
    return inverse_cosine_transform(coefficients * np.maximum(0, 1 - 3 * _white_variance(series) / power))


def _lobe(still: np.ndarray, start: int) -> np.ndarray:
    """The bins that one reflector may spread over: up to its peak, and down both sides."""
    level = np.abs(still)
    while level[peak := max(0, start - 1) + int(level[max(0, start - 1) : start + 2].argmax())] > level[start]:
        start = peak
    low = high = start
    while low > 0 and level[low - 1] <= level[low]:
        low -= 1
    while high + 1 < len(level) and level[high + 1] <= level[high]:
        high += 1
    # Among few bins a slope may be chance. One reflector also turns its phase evenly from bin to bin.
    strong = still[low : high + 1][level[low : high + 1] > _SIDELOBES * level[start]]
    if len(still) <= _REFLECTORS and (np.abs(np.sin(np.diff(np.angle(strong), 2))) > 0.15).any():
        low = high = start
    return (np.arange(len(level)) >= low) & (np.arange(len(level)) <= high)
