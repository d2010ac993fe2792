"""The same work by other libraries, each at its best: complex64, planned beforehand, with compiled glue."""

import contextlib
import importlib
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
import scipy.fft

Peers = dict[str, Callable[[], Any]]
_compiled = numba.njit(fastmath=True, nogil=True)


def _installed(name: str) -> Any:
    with contextlib.suppress(ImportError):
        return importlib.import_module(name)
    return None


@_compiled
def _convert(words: np.ndarray, window: np.ndarray, out: np.ndarray) -> None:
    for row in range(words.shape[0]):
        for column in range(words.shape[1]):
            out[row, column] = words[row, column] * window[column]


@_compiled
def _unpack(words: np.ndarray, window: np.ndarray, out: np.ndarray) -> None:
    """Two lanes, Q first; each chirp loses its mean."""
    for row in range(words.shape[0]):
        source, target, total_i, total_q = words[row], out[row], 0, 0
        for group in range(words.shape[1] // 4):
            total_q += source[4 * group] + source[4 * group + 1]
            total_i += source[4 * group + 2] + source[4 * group + 3]
        mean_i, mean_q = np.float32(2 * total_i / source.size), np.float32(2 * total_q / source.size)
        for group in range(words.shape[1] // 4):
            at = 4 * group
            target[at], target[at + 1] = (source[at + 2] - mean_i) * window[at], (source[at] - mean_q) * window[at]
            target[at + 2], target[at + 3] = (
                (source[at + 3] - mean_i) * window[at + 2],
                (source[at + 1] - mean_q) * window[at + 2],
            )


@_compiled
def _declutter(chirps: np.ndarray, window: np.ndarray, mean: np.ndarray) -> None:
    mean[:] = 0
    for loop in range(chirps.shape[0]):
        for column in range(chirps.shape[1]):
            mean[column] += chirps[loop, column]
    share = np.float32(1 / chirps.shape[0])
    for loop in range(chirps.shape[0]):
        for column in range(chirps.shape[1]):
            chirps[loop, column] = (chirps[loop, column] - mean[column] * share) * window[loop]


@_compiled
def _column(cube: np.ndarray, reach: int, out: np.ndarray) -> None:
    """From (antennas, bins, 2 x Doppler bins)."""
    best, most = 0, np.float32(-1)
    for index in range(cube.shape[1]):
        energy = np.float32(0)
        for antenna in range(cube.shape[0]):
            for point in range(cube.shape[2]):
                energy += cube[antenna, index, point] ** 2
        if energy > most:
            best, most = index, energy
    out[:] = 0
    for antenna in range(cube.shape[0]):
        for index in range(max(0, best - reach), min(cube.shape[1], best + reach + 1)):
            for point in range(out.size):
                out[point] += cube[antenna, index, 2 * point] ** 2 + cube[antenna, index, 2 * point + 1] ** 2


def _zeros(*shape: int) -> np.ndarray:
    from lifesign.kernels.buffers import aligned

    return aligned(int(np.prod(shape)), np.complex64).reshape(shape)


def _fftw(source: np.ndarray, target: np.ndarray, axis: int = -1) -> Callable[[], Any]:
    return _installed("pyfftw").FFTW(source, target, (axis,), flags=("FFTW_MEASURE",)).execute


def range_fft(adc: np.ndarray, window: np.ndarray, size: int) -> Peers:
    words, doubled = adc.reshape(-1, 2 * len(window)), window.repeat(2).astype(np.float32)
    staged, out = _zeros(len(words), size), _zeros(len(words), size)
    transforms = {"SciPy": lambda: scipy.fft.fft(staged)}
    if _installed("pyfftw"):
        transforms["pyFFTW"] = _fftw(staged, out)
    if mkl := _installed("mkl_fft"):
        transforms["MKL"] = lambda: mkl.fft(staged, out=out)
    staged[:] = 0  # planning scribbles on it
    floats = staged.view(np.float32)
    peers: Peers = {name: lambda run=run: (_convert(words, doubled, floats), run()) for name, run in transforms.items()}  # type: ignore[misc]
    if (cmsis := _installed("cmsisdsp")) and size == len(window):
        instance, window_q15 = cmsis.arm_cfft_instance_q15(), (32767 * doubled).astype(np.int16)
        cmsis.arm_cfft_init_q15(instance, size)
        peers["CMSIS-DSP"] = lambda: [
            cmsis.arm_cfft_q15(instance, cmsis.arm_mult_q15(row, window_q15), 0, 1) for row in words
        ]
    return peers


def wire_to_doppler(wire: np.ndarray, shape: tuple[int, ...], size: int, doppler_size: int, reach: int) -> Peers:
    loops, antennas, samples, _ = shape
    fast, slow = np.hanning(samples).astype(np.float32), np.hanning(loops).astype(np.float32)

    def by_numpy() -> np.ndarray:
        groups = wire.reshape(-1, 2, 2)
        chirps = np.empty((loops, antennas, samples), np.complex64)
        chirps.real, chirps.imag = groups[:, 1].reshape(chirps.shape), groups[:, 0].reshape(chirps.shape)
        ranges = np.fft.fft((chirps - chirps.mean(2, keepdims=True)) * fast, size)
        cube = np.fft.fft((ranges - ranges.mean(0)) * slow[:, None, None], doppler_size, 0)
        power = (cube.real**2 + cube.imag**2).sum(1)
        best = power.sum(0).argmax()
        return power[:, max(0, best - reach) : best + reach + 1].sum(1)

    if not _installed("pyfftw") or samples % 2:
        return {"NumPy": by_numpy}
    staged, ranges, cube = (
        _zeros(loops * antennas, size),
        _zeros(doppler_size, antennas * size),
        _zeros(antennas * size, doppler_size),
    )
    over_range, over_loops = _fftw(staged, ranges[:loops].reshape(staged.shape)), _fftw(ranges, cube.T, 0)
    staged[:] = ranges[:] = 0
    words, doubled, mean, column = (
        wire.reshape(len(staged), -1),
        fast.repeat(2),
        np.zeros(2 * antennas * size, np.float32),
        np.zeros(doppler_size, np.float32),
    )
    staged_floats, chirp_floats, cube_floats = (
        staged.view(np.float32),
        ranges[:loops].view(np.float32),
        cube.view(np.float32).reshape(antennas, size, -1),
    )

    def by_fftw() -> np.ndarray:
        _unpack(words, doubled, staged_floats)
        over_range()
        _declutter(chirp_floats, slow, mean)
        over_loops()
        _column(cube_floats, reach, column)
        return column

    return {"NumPy": by_numpy, "pyFFTW": by_fftw}
