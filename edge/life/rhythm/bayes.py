"""How strongly a series shows a band of rates above its floor, whatever its noise, drift and gain.

White noise and a random walk both have independent DCT coefficients, so a series is judged by those. In an empty scene
their variance is a smooth floor of unknown level and shape. A rhythm lifts a band above that floor. The evidence is the
Bayes factor between the two, with level, shape and strength averaged out. A floor that is poorly known therefore costs
evidence, instead of raising false alarms.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce

import numpy as np

from ...dsp.spectra import cosine_transform
from ...dsp.vectors import TINY, largest, log_sum

_LOWEST_HZ = 0.01  # slower change is a trend, which no floor fits
_HIGHEST_HZ = 2.0  # enough of the floor above the band to show its level
_ROUNDING = 1e-10  # of a series' power: below this, a rhythm is one of rounding errors
# A floor is white, plus drift that falls with a slope and meets the white at a knee. It may level off below a corner.
_KNEES_HZ = (*np.geomspace(0.04, 3.2, 12), 7, 30)
_WHITE_WEIGHT = 12.0
_SLOPE_WEIGHTS = {1: 0.3, 2: 1, 3: 0.03, 4: 0.03}  # flicker, a random walk, and smoother kinds
_CORNER_WEIGHTS = {0: 1, 0.1: 0.01, 0.25: 0.003, 0.6: 0.003}
# Each family of floors holds the one before: plain drift, coloured noise, and the smooth stirring of a body.
_STEEPEST_WITH_A_CORNER = {"drift": 0, "noise": 2, "stirring": 4}
_TRIED_PAIRS = 24
_STRENGTHS = np.array([1.5, 5, 15, 50, 300, 5000.0])  # of a band over its floor


@dataclass(frozen=True)
class Floors:
    rows: slice
    rates_hz: np.ndarray
    whiteners: np.ndarray
    """(shapes, coefficients): 1 / floor, with a geometric mean of 1"""
    log_priors: np.ndarray


@dataclass(frozen=True)
class Bands:
    """Runs of coefficients."""

    starts: np.ndarray
    stops: np.ndarray
    log_priors: np.ndarray


@lru_cache(maxsize=32)
def floors_for(count: int, rate_hz: float, top_hz: float = 0.0, family: str = "stirring") -> Floors:
    all_hz = np.arange(count) * rate_hz / (2 * count)
    rows = slice(*np.searchsorted(all_hz, (_LOWEST_HZ, max(_HIGHEST_HZ, 1.3 * top_hz))))
    rates_hz = all_hz[rows]
    warped_hz = np.sin(np.pi * rates_hz / rate_hz) * rate_hz / np.pi  # exact for a sampled random walk
    shapes = [(0.0, 2, 0.0, _WHITE_WEIGHT)] + [
        (knee_hz, slope, corner_hz, slope_weight * corner_weight)
        for knee_hz in _KNEES_HZ
        for slope, slope_weight in _SLOPE_WEIGHTS.items()
        for corner_hz, corner_weight in _CORNER_WEIGHTS.items()
        if corner_hz < knee_hz and (not corner_hz or slope <= _STEEPEST_WITH_A_CORNER[family])
    ]
    knee_hz, slope, corner_hz, weight = np.array(shapes).T[..., None]
    log_floors = np.log1p((knee_hz / np.hypot(warped_hz, corner_hz)) ** slope)
    whiteners = np.exp(log_floors.mean(1, keepdims=True) - log_floors)
    return Floors(rows, rates_hz, whiteners, np.log(weight[:, 0] / weight.sum()))


def overlapping_runs(count: int, sizes: Iterable[int]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The start and the width of each, and the step to the next of that width, which is a quarter of it."""
    runs = [
        (start, size, max(1, size // 4)) for size in sizes for start in range(0, count - size + 1, max(1, size // 4))
    ]
    starts, widths, strides = np.array(runs).T
    return starts, widths, strides


@lru_cache(maxsize=8)
def any_bands(count: int) -> Bands:
    """Of every width and place among `count` coefficients; the slow ones are the likelier."""
    starts, widths, _ = overlapping_runs(count - 1, [2**power for power in range(1, 11) if 2**power <= count / 2])
    starts += 1  # the slowest coefficient holds what is left of any trend
    weights = widths / (starts + widths) ** 1.5
    return Bands(starts, starts + widths, np.log(weights / weights.sum()))


def excess_evidence(ratio: np.ndarray, count: np.ndarray | float) -> np.ndarray:
    """The log-likelihood ratio that `count` coefficients, with `ratio` times the expected power, hold something."""
    ratio = np.maximum(ratio, 1)
    return count / 2 * (ratio - 1 - np.log(ratio))


class Spectra:
    """The DCT coefficients (coefficients, series) of real series, each with the floor that fits it best."""

    def __init__(self, coefficients: np.ndarray, floors: Floors) -> None:
        self.coefficients, self.floors, self.rates_hz = coefficients, floors, floors.rates_hz
        power = coefficients**2
        self._scale = power.mean(0) + TINY
        self._power = power / self._scale + _ROUNDING
        self._totals = floors.whiteners @ self._power
        self._fits = floors.log_priors[:, None] - len(power) / 2 * np.log(self._totals)

    @staticmethod
    def of(series: np.ndarray, rate_hz: float, family: str = "stirring") -> "Spectra":
        floors = floors_for(len(series), rate_hz, 0.0, family)
        return Spectra(cosine_transform(series - series.mean(0))[floors.rows], floors)

    @cached_property
    def floor(self) -> np.ndarray:
        best = self._fits.argmax(0)
        levels = self._totals[best, np.arange(len(best))] / len(self._power)
        return levels * self._scale / self.floors.whiteners[best].T

    @cached_property
    def whitened(self) -> np.ndarray:
        """Power over the floor."""
        return self._power * self._scale / self.floor

    def promise(self, bands: Bands, group: int = 1) -> np.ndarray:
        """(bands, groups): a quick stand-in for the evidence, which takes the best floor for certain.

        Of each `group` of neighbouring series, the best counts.
        """
        sums = np.zeros((len(self._power) + 1, self._power.shape[1]), np.float32)
        np.cumsum(self.whitened, 0, out=sums[1:])
        inside = sums[bands.stops] - sums[bands.starts]
        best = reduce(np.maximum, (inside[:, member::group] for member in range(group)))
        widths = (bands.stops - bands.starts).astype(np.float32)[:, None]
        return excess_evidence(best / widths, widths)

    def evidence(self, series: np.ndarray, inside: np.ndarray) -> np.ndarray:
        """The natural logarithm of the Bayes factor, for pairs of a series and a mask of the coefficients."""
        share = (inside * self._power.T[series]) @ self.floors.whiteners.T / self._totals.T[series]
        fits = self._fits.T[series]
        posterior = fits - log_sum(fits, 1)[:, None]
        strengths = _STRENGTHS[:, None, None]
        gain = -len(self._power) / 2 * np.log1p(-share * (strengths / (1 + strengths)))
        cost = inside.sum(1) / 2 * np.log1p(_STRENGTHS[:, None])
        return log_sum(log_sum(posterior + gain, 2) - cost, 0) - np.log(len(_STRENGTHS))

    def masks(self, bands: Bands, chosen: np.ndarray) -> np.ndarray:
        """(chosen bands, coefficients)"""
        index = np.arange(len(self._power))
        return (index >= bands.starts[chosen, None]) & (index < bands.stops[chosen, None])


def clearest_band(spectra: Spectra, bands: Bands) -> tuple[int, float]:
    """The series that shows one of the bands best, and the evidence for it less the cost of the search."""
    promise = spectra.promise(bands) + bands.log_priors[:, None].astype(np.float32)
    chosen, series = np.unravel_index(largest(promise.ravel(), _TRIED_PAIRS), promise.shape)
    evidence = spectra.evidence(series, spectra.masks(bands, chosen)) + bands.log_priors[chosen]
    return int(series[evidence.argmax()]), float(evidence.max() - np.log(promise.shape[1]))
