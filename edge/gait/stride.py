"""One stride's shape, in units of the walker's own speed and step rate, so that slow is not taken for lame."""

from dataclasses import replace

import numpy as np

from ..dsp.pictures import resampled
from ..signals import Spectrogram
from .walk import Walk, smoothed

# Stored models depend on every number here.
_SPEED_RATIOS = np.linspace(0.2, 4.5, 15)  # to the trunk: from a leg that bears weight to a swinging foot
_IS_SWINGING = _SPEED_RATIOS > 1.6  # clear of the trunk, where each step is one clear flash
_COLUMN_S = 0.025
_SPAN = 1e3  # feet are up to 30 dB weaker than the trunk
_HARMONICS = np.arange(1, 5)  # of the stride. Odd ones show how left and right differ.
_BACKWARDS_MPS = -0.5  # no part of a walker moves backwards faster
_FOOT_RATIO = 3.4  # to the trunk, in mid-swing, as motion capture shows it. A foot that is cut off looks lame.


def stride_shape(walk: Walk) -> np.ndarray:
    """For each speed: how loud it is, how much that varies, and when in the stride."""
    time_s = np.arange(_COLUMN_S / 2, walk.longest.spectrogram.duration_s, _COLUMN_S)
    loudness = _loudness(walk, time_s)
    taper = np.hanning(len(time_s) + 2)[1:-1] ** 0.5
    taper /= taper.sum()
    means = loudness @ taper
    waves = np.exp(-2j * np.pi * np.outer(time_s, _HARMONICS * walk.steps_per_s / 2))
    harmonics = _from_the_higher_flash((loudness - means[:, None]) * taper @ waves).ravel()
    return np.r_[means, loudness.std(1), np.abs(harmonics), harmonics.real, harmonics.imag]


def shows_feet(walk: Walk) -> bool:
    stretch = walk.longest
    return bool(_unwrapped(stretch.spectrogram).velocity_mps[-1] >= _FOOT_RATIO * np.median(stretch.trunk_mps))


def _loudness(walk: Walk, time_s: np.ndarray) -> np.ndarray:
    """(speed, time), from 0 to about 1. It is against the whole echo over a stride, which takes out the range."""
    stretch = walk.longest
    speeds_mps = np.median(stretch.trunk_mps) * _SPEED_RATIOS
    power = resampled(_unwrapped(stretch.spectrogram), speeds_mps, time_s).astype(float)
    whole = smoothed(power.sum(0), 2 / walk.steps_per_s, _COLUMN_S)
    return np.log1p(_SPAN * power / (whole + 1e-30)) / np.log(_SPAN)


def _unwrapped(part: Spectrogram) -> Spectrogram:
    """A foot that outruns the radar's top speed shows at the bottom of the picture. This puts it back on top."""
    velocity_mps = part.velocity_mps
    is_wrapped = (velocity_mps < _BACKWARDS_MPS) & part.directional
    span_mps = np.ptp(velocity_mps) + velocity_mps[1] - velocity_mps[0]
    rows = np.argsort(is_wrapped, kind="stable")
    return replace(part, power_db=part.power_db[rows], velocity_mps=(velocity_mps + is_wrapped * span_mps)[rows])


def _from_the_higher_flash(harmonics: np.ndarray) -> np.ndarray:
    """(speed, harmonic), shifted in time so that it does not matter where, or on which foot, the walk began."""
    stride, step = harmonics[_IS_SWINGING, :2].sum(0)
    flashes_rad = np.angle(step) / 2 + np.array([0, np.pi])
    higher_rad = flashes_rad[(stride * np.exp(-1j * flashes_rad)).real.argmax()]
    return harmonics * np.exp(-1j * higher_rad * _HARMONICS)
