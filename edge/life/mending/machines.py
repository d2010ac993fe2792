"""Taking out machines that shake faster than anyone breathes."""

import numpy as np

from ...dsp.smoothing import middle
from ...dsp.spectra import demodulated
from ...dsp.vectors import TINY

_MOST_MACHINES = 2
_TRIED_LINES = 3  # a large shake is strongest at a harmonic, so more than its highest line is tried
_LINE_RATIO = 12.0  # over the median power of the fast part; noise reaches that once in a million lines
_DRIFT_HZ = 0.13  # slower lines may be drift
_WANDER_HZ = 0.15  # how closely a machine's speed is followed
_HARMONICS = 8
_DISTINCT_WAVES = 1e-3  # folded harmonics may coincide
_LEAST_EXPLAINED = 2 / 3  # of the fast motion. A deep breath has many fast lines too, but none explains the others.


def without_machines(iq: np.ndarray, rate_hz: float, top_hz: float) -> np.ndarray:
    """A machine's harmonics fold down to any rate. They keep step with its line above `top_hz`, and go with it."""
    for _ in range(_MOST_MACHINES):
        if (harmonics := _machine(iq, rate_hz, top_hz)) is None:
            break
        iq = _without(iq, harmonics)
    return iq


def _without(iq: np.ndarray, waves: np.ndarray) -> np.ndarray:
    return iq - waves @ np.linalg.lstsq(waves, iq - iq.mean(0), rcond=_DISTINCT_WAVES)[0]


def _fast_power(iq: np.ndarray, rate_hz: float, top_hz: float) -> tuple[np.ndarray, np.ndarray]:
    """Rates above `top_hz`, and the power (rates, bins) at each, in both senses of rotation."""
    power = np.abs(np.fft.fft((iq - iq.mean(0)) * np.hanning(len(iq))[:, None], axis=0)) ** 2
    rows = np.arange(int(top_hz * len(iq) / rate_hz) + 1, len(iq) // 2 + 1)
    return rows * rate_hz / len(iq), power[rows] + power[-rows]


def _machine(iq: np.ndarray, rate_hz: float, top_hz: float) -> np.ndarray | None:
    """(time, waves) that make up the strongest fast machine; None if there is none."""
    if 2 * (top_hz + 2 * _WANDER_HZ) > rate_hz:
        return None
    rates_hz, power = _fast_power(iq, rate_hz, top_hz)
    floor = middle(power) + TINY
    floor = np.maximum(floor, np.median(floor))  # among many bins, some seem quiet by chance
    index = int((power.max(0) / floor).argmax())
    own, floor = power[:, index].copy(), floor[index]
    slower_hz, slower = _fast_power(iq[:, [index]], rate_hz, _DRIFT_HZ)
    if own.max() < max(_LINE_RATIO * floor, slower[slower_hz <= top_hz].max(initial=0)):
        return None  # a line weaker than one in the band may be a breath's own harmonic
    offsets, excess = iq[:, [index]] - iq[:, index].mean(), (own - floor).sum()
    best, least_left = None, 1 - _LEAST_EXPLAINED
    for _ in range(_TRIED_LINES):
        if own.max() < _LINE_RATIO * floor:
            break
        line_hz = rates_hz[own.argmax()]
        harmonics = _harmonics(offsets[:, 0], rate_hz, line_hz)
        rest = _without(offsets, harmonics)
        left = (_fast_power(rest, rate_hz, top_hz)[1] - floor).sum() / excess
        if left < least_left:
            best, least_left = harmonics, left
        own[np.abs(rates_hz - line_hz) < _WANDER_HZ] = 0
    return best


def _harmonics(offsets: np.ndarray, rate_hz: float, line_hz: float) -> np.ndarray:
    """They follow the line's own changes of speed and strength."""
    turn = np.exp(2j * np.pi * line_hz * np.arange(len(offsets)) / rate_hz)
    parts = demodulated(np.stack([offsets.real, offsets.imag], 1), line_hz / rate_hz, _WANDER_HZ / rate_hz)
    line = np.linalg.svd(parts, full_matrices=False)[0][:, 0] * turn
    waves = np.abs(line)[:, None] * np.exp(1j * np.outer(np.angle(line), np.arange(1, _HARMONICS + 1)))
    return np.c_[waves.real, waves.imag]
