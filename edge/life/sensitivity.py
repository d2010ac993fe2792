"""How faint a breather would have been found: trial breathers are added to the measured echo until they show."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from lifesign.firmware_cfg.geometry import LIGHT_MPS

from ..dsp.smoothing import detrended
from ..dsp.spectra import cosine_transform
from ..dsp.vectors import TINY, by_columns
from ..signals import Echo
from .result import Reach
from .rhythm.bayes import excess_evidence
from .rhythm.search import bands_of, views_along_lines
from .rhythm.views import DIRECTIONS
from .stretch import Stretch

_TRIALS = 48
_TRIAL_HZ = (10 / 60, 30 / 60)
_TRIAL_DEPTH_M = 0.005
_JITTER = 0.08  # of each breath's length
_IN_THE_LINE = 0.8  # of a breather's power; the rest is in harmonics, or across the nearest view
_FOUND = 0.9
_SPARE_EVIDENCE = 7.0  # the quick measure promises 3 more than the exact one, and a chest must be told from the rest
_FOR_EACH_SOURCE = 3.0  # among other things that move, that takes a clearer rhythm
_RATIOS = np.geomspace(1, 1e3, 200)


@dataclass(frozen=True)
class Limit:
    """Of one stretch, as amplitudes of the echo."""

    bins: np.ndarray
    faintest: np.ndarray
    """For each of those bins, the rms of a breather's changing echo."""
    strongest: float
    """Of the still echoes."""


def limit_of(stretch: Stretch, needed: float) -> Limit:
    """`needed` is the log evidence that a person needs."""
    scene = stretch.scene
    searched = scene.wanted & bool(len(bands_of(stretch).starts))
    faintest = _faintest(stretch, needed)[searched] if searched.any() else np.zeros(0)
    return Limit(scene.bins[searched], scene.scale * faintest, scene.scale * math.sqrt(stretch.still_power.max()))


def reaches(echo: Echo, limits: list[Limit]) -> tuple[Reach, ...]:
    """In each bin, the best of the limits."""
    faintest = np.full(echo.iq.shape[1], np.nan)
    for limit in limits:
        faintest[limit.bins] = np.fmin(faintest[limit.bins], limit.faintest)
    levels_db = 20 * np.log10(faintest / max((limit.strongest for limit in limits), default=1))
    ranges_m = [None] * len(faintest) if echo.range_m is None else echo.range_m.tolist()
    return tuple(map(Reach, ranges_m, (None if math.isnan(each) else round(each, 1) for each in levels_db.tolist())))


def _faintest(stretch: Stretch, needed: float) -> np.ndarray:
    bands, scene = bands_of(stretch), stretch.scene
    # At a short wavelength a breath runs round an arc, which spreads its power over many harmonics.
    swing_rad = 2 * np.pi * _TRIAL_DEPTH_M * (scene.carrier_hz or 0) / LIGHT_MPS
    trials = _trial_breathers(len(scene.iq), scene.rate_hz)[stretch.floors.rows] / np.hypot(1, swing_rad / 2)
    # Each would be found in the band that needs least of it.
    widths, sums = bands.stops - bands.starts, np.cumsum(np.pad(trials**2, ((1, 0), (0, 0))), 0)
    spare = _SPARE_EVIDENCE + _FOR_EACH_SOURCE * len(stretch.sources.spreads)
    wanted = needed + spare + np.log(scene.wanted.sum()) - bands.log_priors
    totals = widths * np.interp(wanted / widths, excess_evidence(_RATIOS, 1), _RATIOS)
    chosen = ((sums[bands.stops] - sums[bands.starts]) / (totals - widths + TINY)[:, None]).argmax(0)

    def faintest(coefficients: np.ndarray) -> np.ndarray:
        # With a breather of strength g, the power in a band over its floor is a g² + 2 b g + c.
        views = views_along_lines(stretch, coefficients)
        inside = views.masks(bands, chosen)
        a = (inside * trials.T**2) @ (1 / views.floor) + TINY
        b = (inside * trials.T) @ (views.coefficients / views.floor)
        lacking = np.maximum(totals[chosen, None] - inside @ views.whitened, 0)
        strength = (np.sqrt(b**2 + a * lacking) - b) / a
        by_bin = strength.reshape(_TRIALS, -1, DIRECTIONS).swapaxes(1, 2).reshape(_TRIALS * DIRECTIONS, -1)
        return np.quantile(by_bin, _FOUND, 0) + TINY

    return by_columns(faintest, stretch.coefficients)


@lru_cache(maxsize=8)
def _trial_breathers(count: int, rate_hz: float) -> np.ndarray:
    """(rates, trials): the DCT of the line that each makes, at a power of 1."""
    rng = np.random.default_rng(0)
    steps = np.linspace(*_TRIAL_HZ, _TRIALS) / rate_hz
    cycles = np.cumsum(steps + _JITTER * np.sqrt(steps) * rng.normal(size=(count, _TRIALS)), 0) + rng.random(_TRIALS)
    return cosine_transform(detrended(np.sqrt(2 * _IN_THE_LINE) * np.sin(2 * np.pi * cycles)))
