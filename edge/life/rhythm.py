"""The search for a breathing rhythm: a narrow band that stands above the floor in some view of some bin."""

from dataclasses import dataclass

import numpy as np

from ..dsp.vectors import TINY, largest, log_sum
from .bayes import Spectra, excess_evidence
from .stretch import Stretch
from .views import DIRECTIONS

_SHORTLIST = 4  # bins by each of two measures; leaving the others out can only lower the evidence
_LEAST_PROMISE = 3.0  # a bin with less has no chance, and is not worth the exact evidence
_PAIRS_FOR_A_BIN = 10  # of a band and a view
_EVEN_PRIOR = 0.5  # the rest of the prior goes to where most moves
_QUIET_BONUS = 0.6  # in plain noise the floor is exact, so more of the slack in the threshold can be used
_QUIET_RATIO = 2.0  # of the floor under the band, over the white noise
_COMPANIONS = 3  # the most other bins whose evidence is added
_HARMONIC_PRIOR = 0.3
_MOST_PULL = 10.0  # how far the other bins can sway the choice of the band
_ELSEWHERE_ODDS = 0.15  # that some other bin shows the same motion along a given line
_NEIGHBOUR_ODDS, _BODY_BINS = 0.075, 2  # and that each one nearby does
_MOST_CORRELATION = 0.3  # bins whose noise is more alike than this would count the same evidence twice


@dataclass(frozen=True)
class Rhythm:
    bin: int
    rate_hz: float
    log_evidence: float
    view: int = 0
    band: int = 0


def find_rhythms(stretch: Stretch) -> list[Rhythm]:
    """The best of each promising bin, the clearest first. None if the stretch is too short for the band."""
    if not len(stretch.promise):
        return []
    rhythms = [_best_in(stretch, int(index)) for index in _shortlist(stretch)]
    return sorted(rhythms, key=lambda rhythm: -rhythm.log_evidence)


def _shortlist(stretch: Stretch) -> np.ndarray:
    wanted = stretch.scene.wanted
    promise = np.where(wanted, (stretch.promise + stretch.bands.log_priors[:, None]).max(0), -np.inf)
    promising = _best_peaks(promise)
    promising = promising[promise[promising] >= min(_LEAST_PROMISE, promise.max())]
    moving = _best_peaks(stretch.motion)
    bins = np.union1d(promising, moving[stretch.is_lively[moving]])
    return bins[wanted[bins]]


def _best_peaks(values: np.ndarray) -> np.ndarray:
    """The highest bins, and the highest local peaks, so that one broad echo cannot fill the list."""
    padded = np.r_[-np.inf, values, -np.inf]
    peaks = np.where((values >= padded[:-2]) & (values >= padded[2:]), values, -np.inf)
    return np.union1d(largest(values, _SHORTLIST - 1), largest(peaks, _SHORTLIST))


def _best_in(stretch: Stretch, index: int) -> Rhythm:
    # The exact evidence is worked out only for the most promising pairs of a band and a view.
    spectra, log_priors = stretch.views_of(index), stretch.bands.log_priors
    promise = spectra.promise(stretch.bands) + log_priors[:, None]
    bands, views = np.unravel_index(largest(promise.ravel(), _PAIRS_FOR_A_BIN), promise.shape)
    masks = spectra.masks(stretch.bands, bands)
    evidence = spectra.evidence(views, masks) + log_priors[bands] - np.log(promise.shape[1])
    best = int(evidence.argmax())

    # Other bins may show the same band.
    elsewhere = np.maximum(stretch.promise[bands] - _LEAST_PROMISE, 0) * stretch.scene.wanted
    pull = np.minimum(elsewhere.sum(1) - elsewhere[:, index], _MOST_PULL)
    shared = int((evidence + pull).argmax())
    total = log_sum(evidence) + _from_other_bins(stretch, index, bands[shared], masks[shared])

    total += _log_prior(stretch, index) - _roundness(stretch, np.array([index]), masks[best])[0]
    total += _QUIET_BONUS * _is_quiet(stretch, index, masks[best])
    rate_hz = np.average(stretch.rates_hz[masks[best]], weights=spectra.whitened[masks[best], views[best]] ** 2)
    total += _from_the_harmonic(stretch, spectra, rate_hz) if stretch.is_lively[index] else 0
    return Rhythm(index, float(rate_hz), float(total), int(views[best]), int(bands[best]))


def _from_other_bins(stretch: Stretch, index: int, band: int, mask: np.ndarray) -> float:
    """One chest shows in several bins, by its size and by other paths. Their evidence for the same band adds up."""
    promise, lines = stretch.promise[band], stretch.lines
    others = np.flatnonzero(stretch.scene.wanted & (np.arange(len(promise)) != index))
    companions = others[largest(promise[others], _COMPANIONS)]
    bins = np.r_[index, companions[promise[companions] > _LEAST_PROMISE]]
    if len(bins) == 1:
        return 0.0
    directions = lines.whitened[mask].sum(0).reshape(-1, DIRECTIONS)[bins].argmax(1)
    series = bins * DIRECTIONS + directions
    noise = (lines.coefficients[:, series] / np.sqrt(lines.floor[:, series]))[~mask]
    noise /= np.linalg.norm(noise, axis=0) + TINY
    is_apart = np.tril(np.abs(noise.T @ noise), -1).max(1) < _MOST_CORRELATION
    evidence = lines.evidence(series, np.tile(mask, (len(series), 1))) - _roundness(stretch, bins, mask)
    odds = _ELSEWHERE_ODDS / len(others) + _NEIGHBOUR_ODDS * (np.abs(bins - index) <= _BODY_BINS)
    return float(np.logaddexp(0, evidence + np.log(odds))[is_apart][1:].sum())


def _from_the_harmonic(stretch: Stretch, spectra: Spectra, rate_hz: float) -> float:
    """No breath is a pure sine, and an arc bends it further."""
    mask, views = stretch.near(2 * rate_hz), np.arange(spectra.coefficients.shape[1])
    if not mask.any() or (mask & stretch.near(rate_hz)).any():
        return 0.0
    evidence = log_sum(spectra.evidence(views, np.tile(mask, (len(views), 1)))) - np.log(len(views))
    return float(np.logaddexp(np.log(1 - _HARMONIC_PRIOR), np.log(_HARMONIC_PRIOR) + evidence))


def _roundness(stretch: Stretch, bins: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """Evidence against a faint chest, which moves along a line. Another radio's carrier goes round in a circle."""
    band = stretch.coefficients[mask][:, bins]
    across = ((np.abs(band) ** 2).mean(0) - np.abs((band**2).mean(0))) / 2
    floor = stretch.lines.floor[mask].mean(0).reshape(-1, DIRECTIONS)[bins].max(1)
    return excess_evidence(across / floor, mask.sum()) * ~stretch.is_lively[bins]


def _log_prior(stretch: Stretch, index: int) -> float:
    """A person is likelier where most moves, but a faint one may lie beside a machine."""
    wanted = stretch.scene.wanted
    weights = (stretch.motion / (stretch.motion.max() + TINY)) ** 4 + TINY * wanted
    return float(np.log(_EVEN_PRIOR / wanted.sum() + (1 - _EVEN_PRIOR) * weights[index] / weights.sum()))


def _is_quiet(stretch: Stretch, index: int, mask: np.ndarray) -> bool:
    floor = stretch.lines.floor[:, index * DIRECTIONS : (index + 1) * DIRECTIONS].mean(1)
    return not stretch.is_lively[index] and bool(floor[mask].mean() < _QUIET_RATIO * floor[-1])
