"""The wavelet scalogram of heart sounds, the beats in it, and the mean beat by which someone is recognised."""

from functools import lru_cache

import numpy as np

from ..dsp.smoothing import running_mean
from ..dsp.spectra import autocorrelation, peak_position

PITCH_HZ = np.geomspace(16, 80, 32)
COLUMN_S = 0.01
_CYCLES = 5.0  # the Morlet wavelet's centre frequency times its width, in radians
_PERIOD_S = (0.24, 2.25)  # 220 to 30 a minute, and a tenth more for uneven beats
_LONGEST_EVEN_SYSTOLE_S = 0.4  # down to 75 a minute, systole can last as long as diastole
_LONGEST_SYSTOLE_S = 0.5  # at 30 a minute
_SECOND_SOUND_SHARE = 0.05  # of the louder sound's rise; the noise in a mean beat ripples by less
_PERIODS_TRIED = 6  # the true one is among the first few, with its multiples and its systole
_FADE_S = 6.0  # lags count less in proportion, so that a period is tried before its multiples
_BREVITY = 0.2  # two beats repeat as well as one, so a period twice as long must be 2**0.2 times as sure
_MOST_DRIFT = 0.1  # of a period: a chain that strays further has found another period's beats
_LEAD_SHARE = 0.2  # of a period: a beat starts this long before its first sound peaks
_BANDS = 4  # enough to tell the second sound's pitch from the first's
_LEAST_REPEAT = 0.3  # stray clicks mostly reach less, and faint real hearts more
_LEAST_LIKENESS = 0.25
_CHANCE_LIKENESS = 0.92  # over the root of the seconds heard: more than noise reaches at its best lag
_LEAST_BEATS = 4
_LEAST_CONTRAST = 0.5  # of the weaker beats' two sounds, over the usual loudness
_WHOLE_BEAT_S = 1.5  # most stretches this long hold a first sound, even at 30 a minute
_BURST_RATIO = 1.8  # of the usual beat; breathing changes a beat's loudness by less
_STRAY_RATIO, _STRAY_SHARE = 3.0, 0.5
_BURST_REACH = 21  # columns
_MOST_SPOILT = 0.5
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


def _loudness(amplitude: np.ndarray) -> np.ndarray:
    return np.sqrt(running_mean((amplitude**2).mean(0)[:, None], 5)[:, 0].clip(0))


def bursts(amplitude: np.ndarray, across: np.ndarray) -> np.ndarray:
    """Which columns hold interference: far louder than a beat, or nearly as loud `across` the arc as along it."""
    loudness, stray = _loudness(amplitude), _loudness(across)
    longest = round(_WHOLE_BEAT_S / COLUMN_S)
    usual_beat = np.median([part.max() for part in np.array_split(loudness, max(1, len(loudness) // longest))])
    is_stray = stray > np.maximum(_STRAY_RATIO * np.median(stray), _STRAY_SHARE * loudness)
    is_burst = (loudness > _BURST_RATIO * usual_beat) | is_stray
    return running_mean(is_burst[:, None].astype(float), _BURST_REACH)[:, 0] > 0.5 / _BURST_REACH


def beats(amplitude: np.ndarray, is_spoilt: np.ndarray) -> np.ndarray:
    """The columns of the first sounds, carried on through the spoilt ones; none if there is no sure heartbeat.

    Beats are chained at each likely period, and the chain wins in which each beat is most like the next."""
    none = np.zeros(0, int)
    if is_spoilt.mean() > _MOST_SPOILT:
        return none
    level = _loudness(amplitude)
    level = np.where(is_spoilt, level[~is_spoilt].mean(), np.minimum(level, np.quantile(level[~is_spoilt], 0.97)))
    loudness = level - running_mean(level[:, None], min(150, len(level)))[:, 0]
    likeness = autocorrelation(loudness)
    likeness /= likeness[0] or 1
    least_likeness = max(_LEAST_LIKENESS, _CHANCE_LIKENESS / np.sqrt(COLUMN_S * (~is_spoilt).sum()))
    best, best_score = none, 0.0
    for period in _likely_periods(likeness):
        if len(best) and _LONGEST_SYSTOLE_S / COLUMN_S < np.diff(best).mean() < period:
            continue  # sure beats too long to be halves are whole, however well a breath's worth of them repeats
        systoles = np.arange(min(22, round(0.4 * period)), min(42, round(0.5 * period)) + 1)
        systole = systoles[likeness[systoles].argmax()]
        fit = loudness + np.pad(loudness[systole:], (0, systole))
        chain = _best_chain(fit, period)
        heard = fit[chain[~is_spoilt[chain]]] / np.median(level)
        if len(heard) < _LEAST_BEATS or abs(np.diff(chain).mean() / period - 1) > _MOST_DRIFT:
            continue
        spans = chain[:, None] + np.arange(round(period)) - round(_LEAD_SHARE * period)
        spans = spans[(spans[:, 0] >= 0) & (spans[:, -1] < len(level))]
        repeat = _repeat(amplitude, spans, is_spoilt)
        score = np.arctanh(repeat) / period**_BREVITY  # Fisher's z, since 0.98 is far surer than 0.9
        if score > best_score:
            # Noise and stray clicks can be chained too, but then the sounds hardly stand out, or many are missing.
            stands_out = np.quantile(heard, 0.25) > _LEAST_CONTRAST
            repeats = repeat > _LEAST_REPEAT and likeness[round(period)] >= least_likeness
            # A doubtful winner leaves no answer, since the next best is a multiple or a part of it.
            best = chain if stands_out and repeats and not _may_be_half(level[spans].mean(0)) else none
            best_score = score
    return best


def _likely_periods(likeness: np.ndarray) -> list[float]:
    """In columns: the highest peaks of the autocorrelation, smoothed because beats vary."""
    lags = np.arange(*np.round(np.array(_PERIOD_S) / COLUMN_S).astype(int))
    fits = running_mean(likeness[:, None], 5)[lags, 0] * (1 - lags * COLUMN_S / _FADE_S)
    peaks = 1 + np.flatnonzero(fits[1:-1] > np.maximum(fits[:-2], fits[2:]).clip(0))
    highest = peaks[np.argsort(-fits[peaks])[:_PERIODS_TRIED]]
    return [peak_position(np.maximum(likeness, 1e-9), int(lag)) for lag in lags[highest]]


def _repeat(amplitude: np.ndarray, spans: np.ndarray, is_spoilt: np.ndarray) -> float:
    """The correlation of each span of columns with the next, in loudness and pitch, where neither is spoilt."""
    bands = running_mean(amplitude.reshape(_BANDS, -1, len(is_spoilt)).mean(1).T, 3)
    bands -= bands[~is_spoilt].mean(0)
    is_clean = ~is_spoilt[spans[:-1]] & ~is_spoilt[spans[1:]]
    earlier, later = bands[spans[:-1][is_clean]], bands[spans[1:][is_clean]]
    size = np.linalg.norm(earlier) * np.linalg.norm(later)
    return float(np.clip(np.vdot(earlier, later) / (size or 1), 0, 0.99))


def _may_be_half(beat: np.ndarray) -> bool:
    """Whether a mean beat is brief and holds one sound: a fast heart's only one, or either of a slower heart's two."""
    total_rise = np.abs(beat - np.roll(beat, 1)).sum() / 2
    has_second_sound = total_rise > (1 + _SECOND_SOUND_SHARE) * np.ptp(beat)
    return len(beat) * COLUMN_S < _LONGEST_EVEN_SYSTOLE_S and not has_second_sound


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


def mean_beats(amplitude: np.ndarray, first_sounds: np.ndarray, is_spoilt: np.ndarray) -> np.ndarray:
    """(groups of five beats, 32, 64), the top 30 dB as 0 to 1."""
    starts = [start for start in first_sounds - _BEFORE if 0 <= start <= amplitude.shape[1] - _COLUMNS]
    starts = [start for start in starts if not is_spoilt[start : start + _COLUMNS].any()]
    cuts = np.array([amplitude[:, start : start + _COLUMNS] for start in starts])
    means = np.array([np.median(cuts[at : at + _BEATS], 0) for at in range(0, len(cuts) - _BEATS + 1, 2)])
    means = means.reshape(-1, len(PITCH_HZ), _COLUMNS) + 1e-30
    return np.clip(1 + 20 * np.log10(means / means.max((1, 2), keepdims=True)) / _SPAN_DB, 0, 1).astype(np.float16)
