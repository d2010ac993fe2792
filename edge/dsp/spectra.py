"""Transforms, and the peaks in them."""

import numpy as np


def peak_position(values: np.ndarray, index: int) -> float:
    """The top of the parabola through the logarithms of a peak and its neighbours."""
    if not 0 < index < len(values) - 1:
        return float(index)
    left, middle, right = np.log(values[index - 1 : index + 2].astype(float) + 1e-300)
    bend = left - 2 * middle + right
    return index + (float(np.clip((left - right) / (2 * bend), -0.5, 0.5)) if bend < 0 else 0.0)


def cosine_transform(series: np.ndarray) -> np.ndarray:
    """The DCT-II along time, scaled to keep noise's size."""
    count = len(series)
    # Makhoul's order of the samples needs an FFT of only their own length.
    spectrum = np.fft.rfft(np.concatenate([series[::2], series[1::2][::-1]]).T)
    spectrum *= np.exp(-0.5j * np.pi * np.arange(spectrum.shape[-1]) / count) * np.sqrt(2 / count)
    return np.concatenate([spectrum.real, -spectrum.imag[..., (count - 1) // 2 : 0 : -1]], -1).T


def inverse_cosine_transform(coefficients: np.ndarray) -> np.ndarray:
    count = len(coefficients)
    spectrum = (coefficients.T * np.exp(0.5j * np.pi * np.arange(count) / count)).T * np.sqrt(2 * count)
    return np.fft.irfft(spectrum, 2 * count, axis=0)[:count]


def autocorrelation(series: np.ndarray) -> np.ndarray:
    """The sums of lagged products along the last axis, from lag 0."""
    count = series.shape[-1]
    power = np.abs(np.fft.rfft(series, 2 * count)) ** 2
    return np.fft.irfft(power)[..., :count]


def envelope(spectrum: np.ndarray) -> np.ndarray:
    """Half the envelope of a real series of even length, from its one-sided spectrum along the last axis."""
    return np.abs(np.fft.ifft(spectrum, 2 * (spectrum.shape[-1] - 1))).astype(np.float32)


def demodulated(series: np.ndarray, centre: float, width: float) -> np.ndarray:
    """The complex amplitude of (time, channels) at `centre`, in a Gaussian band. Both are in cycles a sample."""
    count = len(series)
    shifted = series * np.exp(-2j * np.pi * centre * np.arange(count))[:, None]
    band = np.exp(-0.5 * (np.fft.fftfreq(2 * count) / width) ** 2)[:, None]
    smooth = np.fft.ifft(np.fft.fft(np.c_[shifted, np.ones(count)], 2 * count, 0) * band, axis=0)[:count]
    return smooth[:, :-1] / smooth[:, -1:].real  # the ends see only half of the window
