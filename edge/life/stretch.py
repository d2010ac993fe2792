"""One stretch of a scene, transformed for the search for a rhythm."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..dsp.smoothing import detrended, middle, running_mean
from ..dsp.spectra import cosine_transform
from ..dsp.vectors import TINY
from .bayes import Bands, Spectra, floors_for, overlapping_runs
from .cleaning import Scene
from .views import DIRECTIONS, body_views, lines

USUAL_HZ = (0.14, 0.56)
"""8 to 34 breaths a minute."""
_UNUSUAL_WEIGHT = 0.06  # the prior of any other rate
_LEAST_BREATHS = 2.4
_WIDTHS = np.unique(np.round(2 * 1.5 ** np.arange(14)).astype(int))  # in coefficients
_STEADY_WIDTH = 3  # even a steady rate fills this many
_WIDEST_SHARE, _WIDEST_HZ = 0.6, 0.15  # a wandering rate may fill this much more, of itself and at most
_SHORT_WIDEST = 14  # or this many coefficients of a short stretch
_WANDER_SHARE = 0.08  # of its rate, to each side, for most rhythms
_STROKE_S = 0.5
_ABOVE_NOISE, _ABOVE_OTHERS = 1.5, 1.5  # how much more a lively bin moves than its noise, and than the stiller bins
_WINDING_SHARE = 0.2  # of the mean echo: steps this large may be a phase that turns too fast to look smooth
_LONGEST_BODY_S = 65.0  # what stands above the noise needs no longer stretch


@dataclass(frozen=True)
class Stretch:
    scene: Scene
    band_hz: tuple[float, float]
    coefficients: np.ndarray
    """(rates, bins): the DCT of I, plus j times that of Q"""
    lines: Spectra
    """Each bin's views along lines, side by side."""
    bands: Bands
    promise: np.ndarray
    """(bands, bins), of each bin's best line"""
    motion: np.ndarray
    """How far each wanted bin usually moves in half a second."""
    is_lively: np.ndarray
    """Which bins move plainly, as a body near the radar does."""

    @property
    def rates_hz(self) -> np.ndarray:
        return self.lines.rates_hz

    def near(self, rate_hz: float) -> np.ndarray:
        """Which coefficients a rhythm at this rate fills."""
        return np.abs(self.rates_hz - rate_hz) <= max(_WANDER_SHARE * rate_hz, 1.01 / self.scene.duration_s)

    def transformed(self, series: np.ndarray) -> np.ndarray:
        return cosine_transform(detrended(series))[self.lines.floors.rows]

    def views_of(self, index: int) -> Spectra:
        coefficients = lines(self.coefficients[:, index])
        if self.is_lively[index] and self.scene.duration_s < _LONGEST_BODY_S:
            views = body_views(self.scene.iq[:, index], self.scene.rate_hz)
            coefficients = np.c_[coefficients, self.transformed(views)]
        return Spectra(coefficients, self.lines.floors)


def prepare(scene: Scene, band_hz: tuple[float, float]) -> Stretch:
    floors = floors_for(len(scene.iq), scene.rate_hz, band_hz[1])
    parts = cosine_transform(detrended(np.ascontiguousarray(scene.iq).view(float)))[floors.rows]
    coefficients = np.ascontiguousarray(parts).view(complex)
    spectra = Spectra(lines(coefficients).reshape(len(parts), -1), floors)
    bands = _breathing_bands(len(scene.iq), scene.rate_hz, band_hz)
    return Stretch(scene, band_hz, coefficients, spectra, bands, spectra.promise(bands, DIRECTIONS), *_motion(scene))


@lru_cache(maxsize=32)
def _breathing_bands(count: int, rate_hz: float, band_hz: tuple[float, float]) -> Bands:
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


def _motion(scene: Scene) -> tuple[np.ndarray, np.ndarray]:
    lag = max(1, round(_STROKE_S * scene.rate_hz))
    smooth = running_mean(scene.iq, 3)
    motion = middle(np.abs(smooth[lag::2] - smooth[:-lag:2]))
    noise = middle(np.abs(scene.iq[1::2] - scene.iq[:-1:2])) / np.sqrt(3)
    is_winding = noise > _WINDING_SHARE * np.abs(scene.iq.mean(0))
    stands_out = motion > _ABOVE_OTHERS * np.sort(motion)[len(motion) // 4] if len(motion) > 2 else True
    return motion * scene.wanted, stands_out & ((motion > _ABOVE_NOISE * noise) | is_winding)
