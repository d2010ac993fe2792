"""The wavelet scalogram of heart sounds, the beats in it, and the mean beat by which someone is recognised."""

from functools import lru_cache

import numpy as np

from ..dsp.smoothing import running_mean
from ..dsp.spectra import autocorrelation, peak_position

PITCH_HZ = np.geomspace(16, 80, 32)
COLUMN_S = 0.01
_CYCLES = 5.0  # the Morlet wavelet's centre frequency times its width, in radians
_PERIOD_S = (0.4, 1.5)
_LEAST_LIKENESS = 0.2
_BEFORE, _COLUMNS, _BEATS = 12, 64, 5
_SPAN_DB = 30.0


@lru_cache(maxsize=4)
def _wavelets(seconds: int) -> tuple[np.ndarray, np.ndarray]:
    """Analytic Morlet wavelets, each on the 100 Hz of spectrum that 100 columns a second can hold."""
    bins = np.arange(round(seconds / COLUMN_S)) + np.maximum(0, np.round((PITCH_HZ[:, None] - 50) * seconds)).astype(
        int
    )
    return bins, np.exp(-0.5 * (_CYCLES * (bins / seconds / PITCH_HZ[:, None] - 1)) ** 2).astype(np.float32)


def scalogram(sound: np.ndarray, rate_hz: float) -> np.ndarray:
    """Amplitude (pitch, time), a column every 10 ms."""
    seconds = 2 + int(len(sound) / rate_hz)
    bins, wavelets = _wavelets(seconds)
    length = round(seconds * rate_hz)
    spectrum = np.pad(np.fft.rfft(sound, length), (0, bins.max())).astype(np.complex64)
    amplitude = np.abs(np.fft.ifft(spectrum[bins] * wavelets)) * (2 * bins.shape[1] / length)
    return amplitude[:, : round(len(sound) / rate_hz / COLUMN_S)]


def beats(amplitude: np.ndarray) -> np.ndarray:
    """The columns of the first sounds; none if there is no rhythm."""
    loudness = np.sqrt(running_mean((amplitude**2).mean(0)[:, None], 5)[:, 0])
    loudness = np.minimum(loudness, np.quantile(loudness, 0.97))
    loudness = loudness - running_mean(loudness[:, None], min(150, len(loudness)))[:, 0]
    likeness = autocorrelation(loudness)
    likeness /= likeness[0] or 1
    lags = np.arange(*np.round(np.array(_PERIOD_S) / COLUMN_S).astype(int))
    # Beats vary, so a true period's peak is broad; and of two that fit, the shorter is right.
    fits = running_mean(likeness[:, None], 5)[lags, 0] * (1 - 0.25 * lags / lags[-1])
    period = peak_position(np.maximum(likeness, 1e-9), int(lags[fits.argmax()]))
    if likeness[round(period)] < _LEAST_LIKENESS:
        return np.zeros(0, int)
    systoles = np.arange(min(22, round(0.4 * period)), min(42, round(0.5 * period)) + 1)
    systole = systoles[likeness[systoles].argmax()]
    return _best_chain(loudness + np.pad(loudness[systole:], (0, systole)), period)


def _best_chain(fit: np.ndarray, period: float) -> np.ndarray:
    """The best-fitting columns that lie about a period apart, by dynamic programming."""
    gaps = np.arange(round(0.75 * period), round(1.3 * period) + 1)
    costs = 25 * fit.std() * np.log(gaps / period) ** 2
    totals, before = np.r_[np.zeros(gaps[-1]), fit], np.full(len(fit), -1)
    for start in range(0, len(fit), gaps[0]):  # columns nearer than the least gap do not depend on each other
        columns = np.arange(start, min(start + gaps[0], len(fit)))
        options = totals[gaps[-1] + columns[:, None] - gaps] - costs
        totals[gaps[-1] + columns] += options.max(1)
        before[columns] = columns - gaps[options.argmax(1)]
    chain = [len(fit) - round(period) + int(totals[-round(period) :].argmax())]
    while before[chain[-1]] >= 0:
        chain.append(before[chain[-1]])
    return np.array(chain[::-1])


def mean_beats(amplitude: np.ndarray, first_sounds: np.ndarray) -> np.ndarray:
    """(groups of five beats, 32, 64), the top 30 dB as 0 to 1."""
    starts = [start for start in first_sounds - _BEFORE if 0 <= start <= amplitude.shape[1] - _COLUMNS]
    cuts = np.array([amplitude[:, start : start + _COLUMNS] for start in starts])
    means = np.array([np.median(cuts[at : at + _BEATS], 0) for at in range(0, len(cuts) - _BEATS + 1, 2)])
    means = means.reshape(-1, len(PITCH_HZ), _COLUMNS) + 1e-30
    return np.clip(1 + 20 * np.log10(means / means.max((1, 2), keepdims=True)) / _SPAN_DB, 0, 1).astype(np.float16)
