"""The search for rhythms: narrow bands that stand above the floor in a source, or in what the sources leave."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ...dsp.smoothing import running_mean
from ...dsp.vectors import TINY, by_columns, largest, log_sum
from ..stretch import Stretch
from .bayes import Bands, Spectra, floors_for, overlapping_runs
from .views import DIRECTIONS, body_views, lines

USUAL_HZ = (0.14, 0.56)
"""8 to 34 breaths a minute."""
_UNUSUAL_WEIGHT = 0.06  # the prior of any other rate
_LEAST_BREATHS = 2.4
_WIDTHS = np.unique(np.round(2 * 1.5 ** np.arange(14)).astype(int))  # in coefficients
_STEADY_WIDTH = 3  # even a steady rate fills this many
_WIDEST_SHARE = 0.6  # a wandering rate may fill this much more, of itself
_WIDEST_HZ = 0.15  # and this much at most
_SHORT_WIDEST = 14  # or this many coefficients of a short stretch
_SHORTLIST = 4  # bins; leaving the others out can only lower the evidence
_LEAST_PROMISE = 3.0  # a series with less has no chance, and is not worth the exact evidence
_PAIRS = 10  # of a band and a view, for which it is worked out
_UNMIXING_COST = 1.0  # for each further source: unmixing has that much freedom to make a line by chance
_QUIET_BONUS = 0.6  # in plain noise the floor is exact, so more of the slack in the threshold can be used
_QUIET_RATIO = 2.0  # of the floor under the band, over the white noise
_COMPANIONS = 3  # the most other bins whose evidence is added
_ELSEWHERE_ODDS = 0.15  # that some other bin shows the same motion along a given line
_NEIGHBOUR_ODDS = 0.075  # and that each one nearby does
_MOST_CORRELATION = 0.3  # bins whose noise is more alike than this would count the same evidence twice
_OWN_SHARE = 0.2  # of its rate, to each side: where a rhythm leaves no room for another


@dataclass(frozen=True)
class Rhythm:
    views: Spectra
    """Of one source, or of one bin."""
    view: int
    band: int
    rate_hz: float
    log_evidence: float
    arc: int | None = None
    """The bin, if its echo may run round an arc. Otherwise the view is the motion itself."""

    @property
    def motion(self) -> np.ndarray:
        return self.views.coefficients[:, self.view]


def find_rhythms(stretch: Stretch) -> list[Rhythm]:
    """The clearest first. There are none if the stretch is too short for the band."""
    if not len(bands_of(stretch).starts):
        return []
    rhythms = _in_the_sources(stretch) + _on_arcs(stretch) + _in_the_rest(stretch)
    return sorted(rhythms, key=lambda rhythm: -rhythm.log_evidence)


def bands_of(stretch: Stretch) -> Bands:
    return _bands(len(stretch.scene.iq), stretch.scene.rate_hz, stretch.band_hz)


@lru_cache(maxsize=32)
def _bands(count: int, rate_hz: float, band_hz: tuple[float, float]) -> Bands:
    rates_hz, step_hz = floors_for(count, rate_hz, band_hz[1]).rates_hz, rate_hz / (2 * count)
    starts, widths, strides = overlapping_runs(len(rates_hz), _WIDTHS)
    centres_hz = rates_hz[starts] + (widths - 1) / 2 * step_hz
    kept = (centres_hz >= band_hz[0] - step_hz) & (centres_hz <= band_hz[1] + step_hz)
    kept &= centres_hz * count / rate_hz >= _LEAST_BREATHS
    kept &= (widths - _STEADY_WIDTH) * step_hz <= _WIDEST_SHARE * centres_hz
    kept &= (widths <= _SHORT_WIDEST) | (widths * step_hz <= _WIDEST_HZ)
    is_usual = (centres_hz >= USUAL_HZ[0]) & (centres_hz <= USUAL_HZ[1])
    weights = (np.where(is_usual, 1, _UNUSUAL_WEIGHT) * strides / np.sqrt(widths))[kept]
    return Bands(starts[kept], (starts + widths)[kept], np.log(weights / (weights.sum() + TINY)))


def clearest_rhythm(stretch: Stretch, views: Spectra, log_prior: float) -> Rhythm:
    bands = bands_of(stretch)
    promise = views.promise(bands) + bands.log_priors[:, None]
    tried, viewed = np.unravel_index(largest(promise.ravel(), _PAIRS), promise.shape)
    masks = views.masks(bands, tried)
    evidence = views.evidence(viewed, masks) + bands.log_priors[tried] - np.log(promise.shape[1])
    best = int(evidence.argmax())
    # A wide band may hold two lines. The rate is that of the stronger.
    power = views.whitened[:, [viewed[best]]] * masks[best, :, None]
    line = stretch.near(stretch.rates_hz[running_mean(power, _STEADY_WIDTH).argmax()], _OWN_SHARE, 2 * _STEADY_WIDTH)
    rate_hz = np.average(stretch.rates_hz[line], weights=power[line, 0] ** 2)
    return Rhythm(views, int(viewed[best]), int(tried[best]), float(rate_hz), float(log_sum(evidence) + log_prior))


def second_rhythm(stretch: Stretch, first: Rhythm) -> Rhythm:
    """In the same motion. Two people who move the echo along the same line are one source."""
    own = np.any([stretch.near(multiple * first.rate_hz, _OWN_SHARE / multiple**0.5, 6) for multiple in (1, 2, 3)], 0)
    limit = np.median(np.abs(first.motion))
    motion = np.where(own, np.clip(first.motion, -limit, limit), first.motion)
    second = clearest_rhythm(stretch, Spectra(motion[:, None], stretch.floors), 0)
    return replace(second, views=first.views, view=first.view)


def evidence_at(stretch: Stretch, views: Spectra, rate_hz: float) -> np.ndarray:
    """In each view, for a rhythm whose rate is known."""
    series = np.arange(views.coefficients.shape[1])
    return views.evidence(series, np.tile(stretch.near(rate_hz), (len(series), 1)))


def _in_the_sources(stretch: Stretch) -> list[Rhythm]:
    motions, bands = stretch.sources.motions, bands_of(stretch)
    promise = (Spectra(motions, stretch.floors).promise(bands) + bands.log_priors[:, None]).max(0)
    cost = _UNMIXING_COST * (motions.shape[1] - 1)
    promising = largest(promise, _SHORTLIST + 1)
    return [clearest_rhythm(stretch, Spectra(motions[:, [index]], stretch.floors), -cost) for index in promising]


def _on_arcs(stretch: Stretch) -> list[Rhythm]:
    winding = stretch.winding * stretch.scene.wanted
    return [on_an_arc(stretch, int(index)) for index in _best_peaks(winding) if winding[index]]


def on_an_arc(stretch: Stretch, index: int) -> Rhythm:
    """A large motion is one source, though its I and Q move differently. It is likeliest where most moves."""
    turning = stretch.transformed(body_views(stretch.scene.iq[:, index], stretch.scene.rate_hz))
    views = Spectra(np.c_[lines(stretch.coefficients[:, index]), turning], stretch.floors)
    weights = (stretch.winding / stretch.winding.max()) ** 4
    rhythm = clearest_rhythm(stretch, views, np.log((1 / len(weights) + weights[index] / weights.sum()) / 2))
    return replace(rhythm, arc=index)


def views_along_lines(stretch: Stretch, coefficients: np.ndarray) -> Spectra:
    """Each bin's, side by side."""
    return Spectra(lines(coefficients).reshape(len(coefficients), -1), stretch.floors)


def _in_the_rest(stretch: Stretch) -> list[Rhythm]:
    """What is too faint to be a source. An arc leaves its own harmonics there, so its bins are left out."""
    bands, rest, wanted = bands_of(stretch), stretch.sources.rest, stretch.scene.wanted
    promise = by_columns(lambda block: views_along_lines(stretch, block).promise(bands, DIRECTIONS), rest) * wanted
    best = np.where(
        wanted & (stretch.winding == 0), (promise + bands.log_priors[:, None].astype(np.float32)).max(0), -np.inf
    )
    rhythms = []
    for index in _best_peaks(best):
        if best[index] >= min(_LEAST_PROMISE, best.max()) > -np.inf:
            rhythm = clearest_rhythm(stretch, views_along_lines(stretch, rest[:, [index]]), -np.log(wanted.sum()))
            floor = rhythm.views.floor[:, rhythm.view]
            bonus = _QUIET_BONUS * (floor[bands.starts[rhythm.band]] < _QUIET_RATIO * floor[-1])
            bonus += _from_other_bins(stretch, rhythm, index, promise[rhythm.band])
            rhythms.append(replace(rhythm, log_evidence=rhythm.log_evidence + bonus))
    return rhythms


def _best_peaks(values: np.ndarray) -> np.ndarray:
    """The highest bins, and the highest local peaks, so that one broad echo cannot fill the list."""
    padded = np.r_[-np.inf, values, -np.inf]
    peaks = np.where((values >= padded[:-2]) & (values >= padded[2:]), values, -np.inf)
    return np.union1d(largest(values, _SHORTLIST - 1), largest(peaks, _SHORTLIST))


def _from_other_bins(stretch: Stretch, rhythm: Rhythm, index: int, promise: np.ndarray) -> float:
    """One chest shows in several bins, by its size and by other paths. Their evidence for the same band adds up."""
    bins = largest(np.where(np.arange(len(promise)) == index, 0, promise), _COMPANIONS)
    bins = np.r_[index, bins[(promise[bins] > _LEAST_PROMISE) & (bins != index)]]
    if len(bins) == 1:
        return 0.0
    views = views_along_lines(stretch, stretch.sources.rest[:, bins])
    mask = views.masks(bands_of(stretch), np.array([rhythm.band]))[0]
    series = np.arange(len(bins)) * DIRECTIONS + views.whitened[mask].sum(0).reshape(-1, DIRECTIONS).argmax(1)
    noise = (views.coefficients[:, series] / np.sqrt(views.floor[:, series]))[~mask]
    noise /= np.linalg.norm(noise, axis=0) + TINY
    is_apart = np.tril(np.abs(noise.T @ noise), -1).max(1) < _MOST_CORRELATION
    odds = _ELSEWHERE_ODDS / stretch.scene.wanted.sum() + _NEIGHBOUR_ODDS * (
        np.abs(bins - index) <= stretch.body_bins + 1
    )
    evidence = views.evidence(series, np.tile(mask, (len(series), 1))) + np.log(odds)
    return float(np.logaddexp(0, evidence)[is_apart][1:].sum())
