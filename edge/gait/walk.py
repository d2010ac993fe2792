"""Finding the stable phase of a walk, and its rhythm."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..dsp.pictures import linear_power, motion_curve, noise_power
from ..dsp.runs import true_runs
from ..dsp.smoothing import running_mean
from ..dsp.spectra import peak_position
from ..signals import Spectrogram

STEP_HZ = (0.6, 3.2)
_SLOWEST_MPS, _SHORTEST_S, _SHORTEST_M = 0.17, 1.6, 0.9  # a shuffle of about two steps
_STABLE_SHARE, _USUAL_QUANTILE = 0.7, 0.8  # the stable phase keeps this share of the walk's usual speed
_CLUTTER_MPS, _WIDEST_CLUTTER_MPS = 0.12, 0.5
_FEWEST_ROWS, _LONGEST_COLUMN_S = 8, 0.15  # a coarser picture shows no steps
_STRIDE_S, _TREND_S = 1.0, 1.6  # over the first, a trunk's surging evens out; the second is longer than any step
_TURN_SHARE = 0.4  # of the top speed; without direction, a turn shows only as a dip below this
_LIMBS_SPAN, _LIMBS_QUANTILE = 1e3, 0.93  # limbs are up to 30 dB weaker than the trunk, and lie at the fast edge
_LEAST_SWING_MPS, _LEAST_LEAD_MPS = 0.015, 0.25  # of the limbs; a trolley has none
_FFT_SIZE = 4096
_LEAST_RHYTHM, _LEAST_PEAK = 0.2, 10  # the share of variance in one line, and the height that noise does not reach
# A limp surges once in a stride, legs flash twice, and a cane that is set down on its own makes it three times.
_STRIDE_HARMONICS, _HARMONIC_WEIGHTS = (1, 2, 3, 4), (0.55, 1.0, 0.7, 0.2)  # chosen on simulated walks
_USUAL_STEPS_PER_S = 1.6  # at 1 m/s. It grows as the root of the speed, after Boulic et al.
_SLOWER_SPREAD, _QUICKER_SPREAD = 0.4, 0.9  # of its logarithm: legs limit a step's length, but anyone can shuffle


@dataclass(frozen=True)
class Stretch:
    """Part of a walk at a steady speed, turned so that the walker moves up the velocity axis."""

    start_s: float
    sign: int
    """1 for a walk away from the radar, -1 towards it."""
    spectrogram: Spectrogram
    trunk_mps: np.ndarray
    limbs_mps: np.ndarray
    """The fastest part at each moment."""


@dataclass(frozen=True)
class Walk:
    stretches: list[Stretch]
    steps_per_s: float
    strongest_hz: float
    """The strongest rhythm of trunk and limbs: the step's, or in a limp often the stride's. Stored models use it."""
    beats_per_s: float
    """The repetition frequency of the limbs' flashes, which a cane can raise above the step rate."""
    rhythm_is_clear: bool

    @property
    def longest(self) -> Stretch:
        return max(self.stretches, key=lambda stretch: len(stretch.trunk_mps))


def smoothed(curve: np.ndarray, seconds: float, column_s: float) -> np.ndarray:
    return running_mean(curve[:, None], min(len(curve), round(seconds / column_s)))[:, 0]


def quantile_mps(weights: np.ndarray, velocity_mps: np.ndarray, share: float) -> np.ndarray:
    sums = np.cumsum(weights + 1e-20, 0)
    wanted, columns = share * sums[-1], np.arange(weights.shape[1])
    rows = (sums >= wanted).argmax(0)
    excess = (sums[rows, columns] - wanted) / (weights[rows, columns] + 1e-20)
    return velocity_mps[rows] + (0.5 - np.clip(excess, 0, 1)) * np.gradient(velocity_mps)[rows]


def _moving_power(spectrogram: Spectrogram) -> np.ndarray:
    power, velocity_mps = linear_power(spectrogram).astype(float), spectrogram.velocity_mps
    wanted = (np.abs(velocity_mps) if spectrogram.directional else velocity_mps) > _CLUTTER_MPS
    # A module with one channel has no clutter filter, and its slow echoes fall off about as 1 / velocity.
    weight = wanted * (1 if spectrogram.directional else np.minimum(velocity_mps, 1.5))
    # Clutter spreads as far to one side of zero as to the other, and a walker keeps to one.
    mirrored = power[np.abs(velocity_mps[:, None] + velocity_mps).argmin(1)]
    clutter = np.minimum(power, mirrored) * spectrogram.directional
    clutter *= (np.abs(velocity_mps) < _WIDEST_CLUTTER_MPS)[:, None]
    return np.maximum(power - clutter - max(3 * noise_power(power), power.min()), 0) * weight[:, None]


def find_walk(spectrogram: Spectrogram) -> Walk | None:
    """None unless something keeps a steady speed for a metre or so, with limbs that swing."""
    column_s, velocity_mps = spectrogram.column_s, spectrogram.velocity_mps
    if spectrogram.duration_s < _SHORTEST_S or len(velocity_mps) < _FEWEST_ROWS or column_s > _LONGEST_COLUMN_S:
        return None
    power = _moving_power(spectrogram)
    # Weighting by the square of the power lets the trunk, the strongest echo, decide.
    trunk_mps = quantile_mps(power**2 / (power.max(0) ** 2 + 1e-40), velocity_mps, 0.5)
    steady_mps = smoothed(np.where(motion_curve(spectrogram) > 0, trunk_mps, 0), _STRIDE_S, column_s)
    turning_mps = 0 if spectrogram.directional else _TURN_SHARE * np.quantile(steady_mps, 0.95)
    stretches = []
    for sign in (1, -1):
        for start, stop in _stable_phases(sign * steady_mps, max(_SLOWEST_MPS, turning_mps), column_s):
            turned = facing(spectrogram.between(start * column_s, stop * column_s), sign)
            limbs_mps = _limbs_mps(power[::sign, start:stop], turned.velocity_mps)
            stretches.append(Stretch(start * column_s, sign, turned, sign * trunk_mps[start:stop], limbs_mps))
    return _with_rhythm(sorted(stretches, key=lambda stretch: stretch.start_s), column_s) if stretches else None


def last_approach(spectrogram: Spectrogram) -> tuple[float, float] | None:
    """When the last stretch of steady walking began and ended, in seconds, if it came towards the radar."""
    walk = find_walk(spectrogram)
    if not walk or (last := walk.stretches[-1]).sign > 0:
        return None
    return last.start_s, last.start_s + last.spectrogram.duration_s


def _stable_phases(speeds_mps: np.ndarray, slowest_mps: float, column_s: float) -> Iterator[tuple[int, int]]:
    """In columns: each run of motion, without its speeding up and slowing down."""
    for first, end in true_runs(speeds_mps > slowest_mps):
        run_mps = speeds_mps[first:end]
        fast = first + np.flatnonzero(run_mps >= _STABLE_SHARE * np.quantile(run_mps, _USUAL_QUANTILE))
        start, stop = fast[0], fast[-1] + 1
        if (stop - start) * column_s >= _SHORTEST_S and speeds_mps[start:stop].sum() * column_s >= _SHORTEST_M:
            yield start, stop


def _limbs_mps(power: np.ndarray, velocity_mps: np.ndarray) -> np.ndarray:
    ahead = power * (velocity_mps > 0)[:, None]
    loudness = np.log1p(_LIMBS_SPAN * ahead / (np.median(ahead.max(0)) + 1e-30))
    return quantile_mps(loudness, velocity_mps, _LIMBS_QUANTILE)


def facing(spectrogram: Spectrogram, sign: int) -> Spectrogram:
    velocity_mps = sign * spectrogram.velocity_mps[::sign]
    return replace(spectrogram, power_db=spectrogram.power_db[::sign], velocity_mps=velocity_mps)


def _with_rhythm(stretches: list[Stretch], column_s: float) -> Walk | None:
    """From the spectra of the trunk's and the limbs' speed. None if no limbs swing."""
    grid_hz = np.fft.rfftfreq(_FFT_SIZE, column_s)
    spectra = np.sum([_swing_spectra(stretch, column_s) for stretch in stretches], 0)
    is_step = (grid_hz >= STEP_HZ[0]) & (grid_hz <= STEP_HZ[1])
    together, limbs = spectra.sum(0) * is_step, spectra[1] * is_step
    if not together.any():
        return None
    speed_mps = np.abs(np.concatenate([stretch.trunk_mps for stretch in stretches])).mean()
    steps_hz = _steps_per_s(spectra.sum(0), grid_hz, grid_hz[is_step], speed_mps)
    strongest_hz, beats_hz = (peak_position(each, int(each.argmax())) * grid_hz[1] for each in (together, limbs))
    columns = sum(min(_FFT_SIZE, len(stretch.trunk_mps)) for stretch in stretches)
    is_clear = bool(together.max() > max(_LEAST_RHYTHM * columns, _LEAST_PEAK))
    return Walk(stretches, steps_hz, float(strongest_hz), float(beats_hz), is_clear)


def _steps_per_s(spectrum: np.ndarray, grid_hz: np.ndarray, rates_hz: np.ndarray, speed_mps: float) -> float:
    """Two for each stride: the one whose harmonics hold most of the spectrum, and that suits the speed."""
    held = np.interp(np.outer(rates_hz / 2, _STRIDE_HARMONICS), grid_hz, spectrum) @ _HARMONIC_WEIGHTS
    oddness = np.log(rates_hz / (_USUAL_STEPS_PER_S * np.sqrt(speed_mps)))
    suits = np.exp(-0.5 * (oddness / np.where(oddness < 0, _SLOWER_SPREAD, _QUICKER_SPREAD)) ** 2)
    is_peak = (held >= np.roll(held, 1)) & (held >= np.roll(held, -1))  # the speed picks a peak, and moves none
    return float(rates_hz[0] + peak_position(held, int(np.argmax(held * suits * is_peak))) * grid_hz[1])


def _swing_spectra(stretch: Stretch, column_s: float) -> np.ndarray:
    """(trunk and limbs, rates). A peak is the share of variance that a sine there explains, times the columns."""
    curves = np.stack([stretch.trunk_mps, stretch.limbs_mps], 1)[:_FFT_SIZE]
    swings = curves - running_mean(curves, min(len(curves), round(_TREND_S / column_s)))
    swings = np.clip(swings, *np.outer([-2, 2], swings.std(0)))  # a stray column must not decide
    swings *= np.hanning(len(swings) + 2)[1:-1, None] ** 0.5
    leads = stretch.limbs_mps.mean() > stretch.trunk_mps.mean() + _LEAST_LEAD_MPS
    has_limbs = leads and swings[:, 1].std() > _LEAST_SWING_MPS
    power = np.abs(np.fft.rfft(swings, _FFT_SIZE, axis=0)) ** 2
    return has_limbs * (2 * power / ((swings**2).sum(0) + 1e-6)).T
