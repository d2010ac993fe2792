"""Telling a pump or a dripping pipe from a chest, as far as a rhythm allows."""

import numpy as np

from ...dsp.smoothing import detrended
from ...dsp.vectors import TINY

_LEAST_CYCLES = 7
_SIDEBAND_SHARE = 0.4  # of its rate: how far from the line a chest's unevenness reaches
_SIDEBAND_HZ = 0.12  # and how far at most
_FLOOR_HZ = 0.6
_FINE_STEPS = 64
_RATE_DOUBT = 0.05
_STEADY_SPREAD = 0.07  # someone who breathes to a metronome has about twice this, or more
_NOISE_ALLOWANCE = 1.7
_MOST_NOISE = 0.2  # a noisier rhythm cannot be shown to be steadier than a chest
_EVEN_SPREAD = 0.85  # drops that fall within 3% of their time have less
_HARMONICS = 4
_KEPT_HZ = 2.0  # a motion holds no faster rates
_CHANCE = 2.0  # times the noise, by which three harmonics may exceed it
_SHARP_SHARE = 0.13  # of the fundamental's power, in those; a breath has up to a tenth


def is_even(iq: np.ndarray, rate_hz: float, rhythm_hz: float) -> bool:
    """Whether it keeps time as well as a drip does. Many chests do too."""
    spread, noise = _unsteadiness(iq, rate_hz, rhythm_hz)
    return bool(spread**2 < _EVEN_SPREAD**2 + noise**2)


def is_sharp(motion: np.ndarray, rate_hz: float, turning: np.ndarray) -> bool:
    """Whether a motion along a line comes in jerks: it then has strong harmonics, in step with its line `turning`."""
    offsets = detrended(motion[:, None], 2)[:, 0]
    turns = (turning / (np.abs(turning) + TINY))[:, None] ** np.arange(1, _HARMONICS + 1)
    power = np.abs(offsets @ turns.conj()) ** 2
    noise = np.median(np.abs(np.fft.rfft(offsets))[: round(_KEPT_HZ * len(motion) / rate_hz)] ** 2) / np.log(2)
    return bool((power[1:] - noise).sum() - _CHANCE * noise > _SHARP_SHARE * power[0])


def is_too_steady(iq: np.ndarray, rate_hz: float, rhythm_hz: float, limit: float = _STEADY_SPREAD) -> bool:
    """Whether a motion repeats, cycle after cycle, more exactly than a chest can."""
    if len(iq) / rate_hz * rhythm_hz < _LEAST_CYCLES:
        return False
    spread, noise = _unsteadiness(iq, rate_hz, rhythm_hz)
    return bool(noise < _MOST_NOISE and spread**2 < limit**2 + _NOISE_ALLOWANCE * noise**2)


def _strongest_line_hz(iq: np.ndarray, rate_hz: float, rhythm_hz: float) -> float:
    """Of a rhythm's harmonics in one bin."""
    offsets, size = detrended(iq[:, None]), _FINE_STEPS * len(iq)
    power = (np.abs(np.fft.rfft(np.c_[offsets.real, offsets.imag], size, 0)) ** 2).sum(1)
    grid_hz = np.fft.rfftfreq(size, 1 / rate_hz)
    multiple = np.maximum(1, np.round(grid_hz / rhythm_hz))
    return float(grid_hz[np.where(np.abs(grid_hz / multiple / rhythm_hz - 1) < _RATE_DOUBT, power, 0).argmax()])


def _unsteadiness(iq: np.ndarray, rate_hz: float, rhythm_hz: float) -> tuple[float, float]:
    """The sidebands of the strongest harmonic, and what noise alone would put there, as shares of its amplitude.

    A change of depth or of timing puts sidebands beside a line, so these measure both.
    """
    offsets = detrended(iq[:, None])
    parts = np.c_[offsets.real, offsets.imag]
    line_hz, time_s = _strongest_line_hz(iq, rate_hz, rhythm_hz), np.arange(len(iq)) / rate_hz
    wave = np.exp(2j * np.pi * line_hz * time_s)
    waves = np.c_[wave.real, wave.imag]
    amplitudes = np.linalg.lstsq(waves, parts, rcond=None)[0]
    axis = np.linalg.svd(amplitudes)[2][0]
    line = waves @ amplitudes @ axis
    rest = np.abs(np.fft.rfft((parts @ axis - line) * np.hanning(len(iq)) ** 0.5)) ** 2 / np.hanning(len(iq)).sum()
    rest_hz = np.fft.rfftfreq(len(iq), 1 / rate_hz)
    beside = np.abs(rest_hz - line_hz) < np.clip(_SIDEBAND_SHARE * rhythm_hz, 2.1 * rest_hz[1], _SIDEBAND_HZ)
    around = ~beside & (np.abs(rest_hz - line_hz) < _FLOOR_HZ)
    energy = (line**2).sum() / 2 + TINY
    floor = np.median(rest[around]) / np.log(2)
    return float(np.sqrt(rest[beside].sum() / energy)), float(np.sqrt(floor * beside.sum() / energy))
