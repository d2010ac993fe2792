"""How strongly a series shows a breathing rhythm, whatever its noise, drift and gain.

White noise and a random walk both have independent DCT coefficients, so a series is judged by those. Without a person
their variance is a smooth floor of unknown level and shape. With one, a narrow band stands above that floor. The
evidence is the Bayes factor between the two, with level, shape, rate, width and strength all averaged out. A floor that
is poorly known therefore costs evidence, instead of raising false alarms.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..dsp.spectra import cosine_transform
from ..dsp.vectors import log_sum

BREATHING_HZ = (0.08, 1.0)
_USUAL_HZ = (0.15, 0.56)
_FLOOR_HZ = (0.01, 1.2)
_WIDTHS = np.array([2, 3, 4, 6, 9, 14])  # in coefficients; a wandering rate takes more
_STRENGTHS = np.array([4, 12, 40, 200, 3000.0])
_BANDS_PER_SERIES = 8
_HARMONIC_PRIOR = 0.2


@dataclass(frozen=True)
class _Model:
    rows: slice
    rates_hz: np.ndarray
    whiteners: np.ndarray  # (shapes, coefficients): 1 / floor, with a geometric mean of 1
    shape_priors: np.ndarray  # logarithms, like the band priors
    bands: np.ndarray  # (bands, coefficients): 1 inside a band
    fundamentals: np.ndarray  # the same without second harmonics
    band_priors: np.ndarray


@lru_cache(maxsize=16)
def _model(count: int, rate_hz: float) -> _Model:
    all_hz = np.arange(count) * rate_hz / (2 * count)
    rows = slice(*np.searchsorted(all_hz, _FLOOR_HZ))
    rates_hz = all_hz[rows]
    warped_hz = np.sin(np.pi * rates_hz / rate_hz) * rate_hz / np.pi  # exact for a sampled random walk
    shapes = [(0.0, 2, 0.0, 8.0)] + [
        (knee_hz, slope, corner_hz, weight * corner_weight)
        for knee_hz in (*np.geomspace(0.05, 3.2, 13), 6, 30)
        for slope, weight in ((1, 0.3), (2, 1), (3, 0.03), (4, 0.03))
        for corner_hz, corner_weight in ((0, 1), (0.1, 0.01), (0.25, 0.003), (0.6, 0.003))
        if corner_hz < knee_hz
    ]
    knee_hz, slope, corner_hz, weight = np.array(shapes).T[..., None]
    floors = np.log1p((knee_hz / np.hypot(warped_hz, corner_hz)) ** slope)

    starts, widths = (grid.ravel() for grid in np.meshgrid(np.arange(len(rates_hz)), _WIDTHS))
    step_hz = all_hz[1]
    centres_hz = rates_hz[0] + (starts + (widths - 1) / 2) * step_hz
    narrow = (widths - 3) * step_hz <= 0.6 * centres_hz
    breaths = centres_hz * count / rate_hz
    keep = narrow & (centres_hz >= BREATHING_HZ[0]) & (centres_hz <= BREATHING_HZ[1]) & (breaths >= 2.4)
    keep &= starts + widths <= len(rates_hz)
    usual = (centres_hz >= _USUAL_HZ[0]) & (centres_hz <= _USUAL_HZ[1])
    band_weight = (np.where(usual, 1, 0.1) / np.sqrt(widths))[keep]
    centres_hz, reach_hz = centres_hz[keep, None], widths[keep, None] * step_hz / 2
    plain = np.abs(rates_hz - centres_hz) < reach_hz
    second = np.abs(rates_hz - 2 * centres_hz) < reach_hz + 0.1 * step_hz
    paired = usual[keep] & (widths[keep] <= 6)
    band_weight = np.r_[band_weight, _HARMONIC_PRIOR * band_weight[paired]]
    return _Model(
        rows,
        rates_hz,
        np.exp(floors.mean(1, keepdims=True) - floors),
        np.log(weight[:, 0] / weight.sum()),
        np.r_[plain, (plain | second)[paired]].astype(float),
        np.r_[plain, plain[paired]],
        np.log(band_weight / band_weight.sum()),
    )


class Spectra:
    """Real series (time, series), each with the noise floor that fits it best."""

    def __init__(self, series: np.ndarray, rate_hz: float) -> None:
        self._model = model = _model(len(series), rate_hz)
        self.rows, self.rates_hz = model.rows, model.rates_hz
        everything = cosine_transform(series - series.mean(0))
        self.coefficients = everything[model.rows]
        self.fastest_power = (everything[model.rows.stop :] ** 2).max(0, initial=0)
        """Of the strongest line above the rates that are modelled."""
        power = self.coefficients**2
        scale = power.mean(0) + 1e-300
        self._power = power / scale + 1e-10  # rounding errors must not count as a rhythm
        self._totals = model.whiteners @ self._power
        self._fits = model.shape_priors[:, None] - len(power) / 2 * np.log(self._totals)
        best = self._fits.argmax(0)
        relative_floor = self._totals[best, np.arange(len(best))] / len(power) / model.whiteners[best].T
        self.floor, self.whitened = relative_floor * scale, self._power / relative_floor

    def promise(self) -> np.ndarray:
        """A quick stand-in for the evidence, (bands, series), that takes the best floor for certain."""
        widths = self._model.bands.sum(1, keepdims=True)
        mean = np.maximum(self._model.bands @ self.whitened / widths, 1)
        return widths / 2 * (mean - 1 - np.log(mean)) + self._model.band_priors[:, None]

    def evidence(self, most: int = 12) -> tuple[np.ndarray, np.ndarray]:
        """For each series, the natural logarithm of the Bayes factor, and the rate of its best band in Hz.

        Only the likeliest bands of the `most` likeliest series are added up, so this errs on the low side.
        """
        model, (count, series) = self._model, self._power.shape
        promise = self.promise().T
        chosen = np.argsort(-promise.max(1))[:most]
        bands = np.argsort(-promise[chosen], 1)[:, :_BANDS_PER_SERIES]
        inside = model.bands[bands]  # (series, bands, coefficients)
        share = (inside * self._power.T[chosen, None]) @ model.whiteners.T / self._totals.T[chosen, None]
        posterior = (self._fits - log_sum(self._fits, 0)).T[chosen, None]
        by_strength = [
            log_sum(posterior - count / 2 * np.log1p(-share * (strength / (1 + strength))), 2)
            - inside.sum(2) / 2 * np.log1p(strength)
            for strength in _STRENGTHS
        ]
        by_band = log_sum(np.array(by_strength), 0) - np.log(len(_STRENGTHS)) + model.band_priors[bands]
        weights = self.whitened.T[chosen] * model.fundamentals[bands[np.arange(len(chosen)), by_band.argmax(1)]]
        log_factors, rates_hz = np.full(series, -20.0), np.full(series, np.nan)
        log_factors[chosen], rates_hz[chosen] = log_sum(by_band, 1), weights @ self.rates_hz / weights.sum(1)
        return log_factors, rates_hz
