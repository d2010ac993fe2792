"""Finding the stable phase of a walk, and its rhythm."""

from dataclasses import dataclass, replace

import numpy as np

from ..dsp.pictures import linear_power, motion_curve, noise_power
from ..dsp.runs import true_runs
from ..dsp.smoothing import running_mean
from ..dsp.spectra import peak_position
from ..signals import Spectrogram

STEP_HZ = (0.6, 3.2)
_SLOWEST_MPS, _SHORTEST_S, _SHORTEST_M = 0.17, 1.6, 0.9
_STABLE_SHARE = 0.7
_CLUTTER_MPS, _WIDEST_CLUTTER_MPS = 0.12, 0.5
_LEAST_RHYTHM = 0.2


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
    clutter = np.minimum(power, _mirrored(power, velocity_mps)) * spectrogram.directional
    clutter *= (np.abs(velocity_mps) < _WIDEST_CLUTTER_MPS)[:, None]
    return np.maximum(power - clutter - max(3 * noise_power(power), power.min()), 0) * weight[:, None]


def _mirrored(power: np.ndarray, velocity_mps: np.ndarray) -> np.ndarray:
    return power[np.abs(velocity_mps[:, None] + velocity_mps).argmin(1)]


def find_walk(spectrogram: Spectrogram) -> Walk | None:
    """None unless something keeps a steady speed for a metre or so, with limbs that swing."""
    column_s, velocity_mps = spectrogram.column_s, spectrogram.velocity_mps
    if spectrogram.duration_s < _SHORTEST_S or len(velocity_mps) < 8 or column_s > 0.15:
        return None
    power = _moving_power(spectrogram)
    # Weighting by the square of the power lets the trunk, the strongest echo, decide.
    trunk_mps = quantile_mps(power**2 / (power.max(0) ** 2 + 1e-40), velocity_mps, 0.5)
    steady_mps = smoothed(np.where(motion_curve(spectrogram) > 0, trunk_mps, 0), 1.0, column_s)
    turning_mps = 0 if spectrogram.directional else 0.4 * np.quantile(steady_mps, 0.95)  # a turn shows only as a dip
    stretches = []
    for sign in (1, -1):
        for start, stop in true_runs(sign * steady_mps > max(_SLOWEST_MPS, turning_mps)):
            speeds = sign * steady_mps[start:stop]
            fast = start + np.flatnonzero(speeds >= _STABLE_SHARE * np.quantile(speeds, 0.8))
            start, stop = fast[0], fast[-1] + 1
            if (stop - start) * column_s < _SHORTEST_S or sign * steady_mps[start:stop].sum() * column_s < _SHORTEST_M:
                continue
            part = spectrogram.between(start * column_s, stop * column_s)
            turned = facing(part, sign)
            ahead = power[::sign, start:stop] * (turned.velocity_mps > 0)[:, None]
            limbs_mps = quantile_mps(
                np.log1p(1e3 * ahead / (np.median(ahead.max(0)) + 1e-30)), turned.velocity_mps, 0.93
            )
            stretches.append(Stretch(start * column_s, sign, turned, sign * trunk_mps[start:stop], limbs_mps))
    rates = _rhythm(stretches, column_s) if stretches else None
    return Walk(sorted(stretches, key=lambda stretch: stretch.start_s), *rates) if rates else None


def facing(spectrogram: Spectrogram, sign: int) -> Spectrogram:
    return replace(
        spectrogram, power_db=spectrogram.power_db[::sign], velocity_mps=sign * spectrogram.velocity_mps[::sign]
    )


def _rhythm(stretches: list[Stretch], column_s: float) -> tuple[float, float, bool] | None:
    """The strongest line in the trunk's and the limbs' speed together, and in the limbs' alone."""
    grid_hz = np.fft.rfftfreq(4096, column_s)
    spectra = np.zeros((2, len(grid_hz)))
    for stretch in stretches:
        curves = np.stack([stretch.trunk_mps, stretch.limbs_mps], 1)[:4096]
        curves = curves - running_mean(curves, min(len(curves), round(1.6 / column_s)))
        curves = np.clip(curves, *np.outer([-2, 2], curves.std(0))) * np.hanning(len(curves) + 2)[1:-1, None] ** 0.5
        if (
            curves[:, 1].std() > 0.015 and stretch.limbs_mps.mean() > stretch.trunk_mps.mean() + 0.25
        ):  # a trolley has no limbs
            # Each peak's height is the share of the curve's variance that a sine there explains.
            spectra += (2 * np.abs(np.fft.rfft(curves, 4096, axis=0)) ** 2 / ((curves**2).sum(0) + 1e-6)).T
    spectra *= (grid_hz >= STEP_HZ[0]) & (grid_hz <= STEP_HZ[1])
    columns = sum(min(4096, len(stretch.trunk_mps)) for stretch in stretches)
    if not spectra.any():
        return None
    steps, beats = (
        peak_position(spectrum, int(spectrum.argmax())) * grid_hz[1] for spectrum in (spectra.sum(0), spectra[1])
    )
    return float(steps), float(beats), bool(spectra.sum(0).max() > max(_LEAST_RHYTHM * columns, 10))
