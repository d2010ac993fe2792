"""One stretch of a scene: its spectrum in every bin, its noise, and its sources."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..dsp.smoothing import detrended, middle, running_mean
from ..dsp.spectra import cosine_transform, inverse_cosine_transform
from ..dsp.vectors import TINY, by_columns, neighbours_likeness
from .mending.cleaning import Scene
from .rhythm.bayes import Floors, floors_for
from .separating.sources import Sources, separate

_NOISE_SPAN = (0.45, 0.8)  # of the highest rate; beyond it, filters begin to cut
_MOST_NOISE_ROWS = 400
_ROUNDING = 1e-12  # of the largest echo's power
_WANDER_SHARE = 0.08  # of its rate, to each side, for most rhythms
_HANN_LIKENESS = 2 / 3  # of the noise in neighbouring bins, where a bin is one cell of range
_BODY_M, _BODY_CELLS, _BODY_SHARE = 0.3, 1.5, 0.1  # to each side; the share is of the bins, if they have no range
_STROKE_S = 0.5
_ABOVE_NOISE, _ABOVE_OTHERS = 1.5, 1.5  # how much more a lively bin moves than its noise, and than the stiller bins
_WINDING_SHARE = 0.2  # of the mean echo: steps this large may be a phase that turns too fast to look smooth
_WINDS_FROM_HZ = 2.5e9  # below this carrier, a deep breath turns the phase by less than a radian
_LONGEST_BODY_S = 65.0  # what stands above the noise needs no longer stretch


@dataclass(frozen=True)
class Stretch:
    scene: Scene
    band_hz: tuple[float, float]
    floors: Floors
    coefficients: np.ndarray
    """(rates, bins): the DCT of I, plus j times that of Q"""
    noise: np.ndarray
    """(bins,): the power of one coefficient"""
    bins_per_cell: float
    """How many bins share their noise, as they do in a range profile that was padded."""
    sources: Sources

    @property
    def rates_hz(self) -> np.ndarray:
        return self.floors.rates_hz

    @cached_property
    def body_bins(self) -> float:
        """How far one body's echo reaches to each side."""
        range_m, count = self.scene.range_m, len(self.noise)
        has_range = range_m is not None and np.ptp(range_m) > 0
        size = _BODY_M * (count - 1) / np.ptp(range_m) if range_m is not None and has_range else _BODY_SHARE * count
        return float(max(size, _BODY_CELLS * self.bins_per_cell))

    @cached_property
    def still_power(self) -> np.ndarray:
        """Of each bin's mean echo."""
        return np.maximum(np.abs(self.scene.iq.mean(0)) ** 2, TINY)

    @cached_property
    def moving_power(self) -> np.ndarray:
        """Of all that changes in each bin, up to the fastest rate of interest."""
        return (np.abs(self.coefficients) ** 2).sum(0) / len(self.scene.iq) + TINY

    @cached_property
    def winding(self) -> np.ndarray:
        """For each bin whose echo may run round an arc, how far it usually moves in half a second; else 0."""
        scene = self.scene
        if scene.duration_s > _LONGEST_BODY_S or (scene.carrier_hz or np.inf) < _WINDS_FROM_HZ:
            return np.zeros(len(self.noise))
        lag, smooth = max(1, round(_STROKE_S * scene.rate_hz)), running_mean(scene.iq, 3)
        motion = middle(np.abs(smooth[lag::2] - smooth[:-lag:2]))
        noise = middle(np.abs(scene.iq[1::2] - scene.iq[:-1:2])) / np.sqrt(3)
        is_lively = (motion > _ABOVE_NOISE * noise) | (noise**2 > _WINDING_SHARE**2 * self.still_power)
        stands_out = motion > _ABOVE_OTHERS * np.sort(motion)[len(motion) // 4] if len(motion) > 2 else True
        return motion * (is_lively & stands_out)

    def near(self, rate_hz: float, share: float = _WANDER_SHARE, least: float = 2) -> np.ndarray:
        """Which coefficients a rhythm at this rate fills: a share of it to each side, and `least` of them at least."""
        return np.abs(self.rates_hz - rate_hz) <= max(share * rate_hz, 0.505 * least / self.scene.duration_s)

    def transformed(self, series: np.ndarray) -> np.ndarray:
        return cosine_transform(detrended(series))[self.floors.rows]

    def in_time(self, motion: np.ndarray) -> np.ndarray:
        """Of one real series' coefficients."""
        coefficients = np.zeros((len(self.scene.iq), 1))
        coefficients[self.floors.rows, 0] = motion
        return inverse_cosine_transform(coefficients)[:, 0]


def prepare(scene: Scene, band_hz: tuple[float, float]) -> Stretch:
    count = len(scene.iq)
    floors = floors_for(count, scene.rate_hz, band_hz[1])
    fast_rows = np.arange(
        round(_NOISE_SPAN[0] * count), round(_NOISE_SPAN[1] * count), 1 + count // (3 * _MOST_NOISE_ROWS)
    )
    rows = np.r_[np.arange(count)[floors.rows], fast_rows]
    both = by_columns(
        lambda iq: np.ascontiguousarray(cosine_transform(detrended(iq.view(float)))[rows]).view(complex), scene.iq
    )
    coefficients, fast = np.split(both, [len(floors.rates_hz)])
    noise = middle(np.abs(fast) ** 2) / np.log(2) + _ROUNDING
    sources = separate(coefficients, floors.rates_hz, fast, noise)
    return Stretch(scene, band_hz, floors, coefficients, noise, _bins_per_cell(fast), sources)


def _bins_per_cell(fast: np.ndarray) -> float:
    if fast.shape[1] < 3:
        return 1.0
    likeness = np.quantile(neighbours_likeness(fast), 0.25)  # a mover raises it in some bins
    cells = np.sqrt(np.log(np.clip(likeness, _HANN_LIKENESS, 0.999)) / np.log(_HANN_LIKENESS))
    return float(min(1 / cells, max(1, fast.shape[1] / 8)))
