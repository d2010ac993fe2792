"""What stays the same in someone's chest vibration from day to day."""

from functools import cache
from itertools import pairwise

import numpy as np

from ..chest import FRAME_S, RATE_HZ
from ..dsp.spectra import envelope
from ..dsp.vectors import unit
from ..models import Model
from .chest_network import pooled_input, pooled_parts

TEMPLATES = {"spectrum": 0.8, "coherence": 0.7, "beat": 0.7, "beat_loudness": 0.5, "peaks": 0.5, "recoil": 0.5}
TEMPLATES |= {"cross_spectrum": 0.6, "beat_recoil": 0.6, "beat_bands": 0.45}
"""The weight of each in the fused score. They are whitened apart, which measures far better than together."""
_SOUNDS_FROM_HZ = 9  # the valves ring above this, and the recoil lies below
_RECOIL_TO_HZ = 10
# In samples around a beat: all that lies within 0.4 s of its loudest sound, coarser where the signal is slow.
_BEAT_LAGS, _LOUDNESS_LAGS = np.arange(-24, 25), np.arange(-26, 27, 2)
_PEAK_LAGS, _RECOIL_LAGS = np.arange(-12, 25), np.arange(-30, 31, 2)
_BAND_LAGS, _LOUDNESS_BANDS_HZ = np.arange(-24, 25, 3), (4, 9, 15, 28)
_BANDS_HZ = (1, 2, 3, 4, 5, 6, 7, 8.5, 10, 12, 14, 17, 20, 23, 27)
_LEAST_POWER = 0.02  # of a band's, so that an axis that hardly moves has no great logarithm
_SAMPLES = FRAME_S * RATE_HZ
_HZ = np.arange(_SAMPLES // 2 + 1, dtype=np.float32) / FRAME_S


def _standard(series: np.ndarray) -> np.ndarray:
    centred = series - series.mean(-1, keepdims=True)
    return centred / (np.sqrt((centred**2).mean(-1, keepdims=True)) + 1e-9)


def _around(series: np.ndarray, trigger: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """The mean of `series` (frames, axes, time) around the peaks of `trigger`: a beat template with no beat finder."""
    shifted = _standard(trigger)[:, (np.arange(_SAMPLES)[:, None] - lags) % _SAMPLES]
    return (series @ shifted).reshape(len(series), -1) / _SAMPLES


def waves(motion: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each axis at a deviation of 1, with its high notes lifted: the whole band, and the body's recoil alone."""
    lifted = np.fft.rfft(motion) * np.sqrt(_HZ)
    whole, recoil = (np.fft.irfft(each).astype(np.float32) for each in (lifted, lifted * (_HZ < _RECOIL_TO_HZ)))
    return _standard(whole), _standard(recoil)


def templates(motion: np.ndarray) -> dict[str, np.ndarray]:
    """Of frames (n, 3, 300)."""
    short, spectrum = short_spectra(motion), np.fft.rfft(motion)
    power = (short.real**2 + short.imag**2).mean(2) + 1e-7
    first, second = np.triu_indices(3, 1)
    coherence = (short[:, first] * short[:, second].conj()).mean(2) / np.sqrt(power[:, first] * power[:, second])
    loudness = _standard(envelope(spectrum * (_SOUNDS_FROM_HZ < _HZ)))
    beat = np.sqrt((np.maximum(loudness, 0) ** 2).sum(1))
    wave, slow = waves(motion)
    bands = np.concatenate([envelope(spectrum * band) for band in _bands(_LOUDNESS_BANDS_HZ)], 1)
    return {
        "spectrum": np.log(power).reshape(len(motion), -1),
        "coherence": np.ascontiguousarray(coherence, np.complex64).view(np.float32).reshape(len(motion), -1),
        "beat": _around(wave, beat, _BEAT_LAGS),
        "beat_loudness": _around(loudness, beat, _LOUDNESS_LAGS),
        "peaks": _around_peaks(wave, wave[:, 2], _PEAK_LAGS),
        "recoil": _around_peaks(slow, slow[:, 1], _RECOIL_LAGS),
        "cross_spectrum": _log_cross_spectrum(spectrum),
        "beat_recoil": _around(slow, beat, _RECOIL_LAGS),
        "beat_bands": _around(_standard(bands), beat, _BAND_LAGS),
    }


def _bands(edges_hz: tuple[float, ...]) -> list[np.ndarray]:
    return [(low <= _HZ) & (high > _HZ) for low, high in pairwise(edges_hz)]


def _log_cross_spectrum(spectrum: np.ndarray) -> np.ndarray:
    """The ellipse that the chest draws in each band, at any size. As matrix logarithms, they can be averaged."""
    crossed = np.stack(
        [spectrum[..., band] @ spectrum[..., band].conj().swapaxes(1, 2) for band in _bands(_BANDS_HZ)], 1
    )
    powers, axes = np.linalg.eigh(crossed)
    shares = powers / (powers.sum(2, keepdims=True) + 1e-12)
    logs = axes * np.log(shares + _LEAST_POWER)[:, :, None] @ axes.conj().swapaxes(2, 3)
    return (logs.real + logs.imag).reshape(len(spectrum), -1).astype(np.float32)


def _around_peaks(series: np.ndarray, axis: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """Around the peaks of one axis, and then around its dips."""
    return np.hstack([_around(series, np.maximum(sign * axis, 0) ** 2, lags) for sign in (1, -1)])


def network_input(motion: np.ndarray) -> np.ndarray:
    """For the published networks, (frames, 900 + 3075): the samples, and then the log spectra, both near ±3."""
    samples = np.clip(motion / (np.sqrt((motion**2).mean((1, 2), keepdims=True)) + 1e-9), -5, 5)
    spectra = np.clip((log_spectra(motion) + 5) / 2, -5, 5)
    return np.hstack([samples.reshape(len(motion), -1), spectra.reshape(len(motion), -1)]).astype(np.float32)


def raw_parts(model: Model, motion: np.ndarray) -> dict[str, np.ndarray]:
    parts = templates(motion)
    if "pool_scales" in model.arrays:
        parts |= pooled_parts(model, pooled_input(*waves(motion)))
    elif model.flatbuffer:
        outputs = model.network(network_input(motion))
        parts |= dict(zip(("wishnet-t", "wishnet-tf"), np.split(outputs, model.card["lengths"][:1], 1), strict=True))
    return parts


def embedding(model: Model, parts: dict[str, np.ndarray]) -> np.ndarray:
    """A dot product of two of these is the weighted mean of the parts' cosines. Centring normalises the score."""
    arrays = model.arrays
    whitened = (
        weight * unit((parts[name] - arrays[f"{name}.mean"]) @ arrays[f"{name}.whitener"])
        for name, weight in model.card["weights"].items()
    )
    vectors = np.hstack(list(whitened))
    if "common_axes" in arrays:  # many people are alike along these, so a likeness there says less
        vectors -= vectors @ arrays["common_axes"].T @ arrays["common_axes"]
    return unit(vectors)


def turned_odds(model: Model, parts: dict[str, np.ndarray]) -> float:
    """Above 0 if the sensor seems to be upside down on the chest, in units of a typical recording's evidence."""
    known = [name for name in TEMPLATES if f"{name}.turned" in model.arrays]
    return float(sum(parts[name].mean(0) @ model.arrays[f"{name}.turned"] for name in known))


@cache
def _windowed_waves() -> np.ndarray:
    waves = np.hamming(RATE_HZ)[:, None] * np.exp(
        -2j * np.pi * np.outer(np.arange(RATE_HZ), np.arange(1, 26)) / RATE_HZ
    )
    return np.ascontiguousarray(waves, np.complex64).view(np.float32)


def short_spectra(motion: np.ndarray) -> np.ndarray:
    """complex (frames, axes, 41, 25): 1 to 25 Hz, from 60 samples with a hop of 6"""
    windows = np.lib.stride_tricks.sliding_window_view(motion.astype(np.float32), RATE_HZ, 2)[:, :, ::6]
    return (np.ascontiguousarray(windows) @ _windowed_waves()).view(np.complex64)


def log_spectra(motion: np.ndarray) -> np.ndarray:
    """(frames, 25, 41, 3)"""
    return np.log(np.abs(short_spectra(motion)) ** 2 + 1e-6).transpose(0, 3, 2, 1)
