"""The same work by other libraries, each at its best: complex64, planned beforehand, with compiled glue."""

import contextlib
import importlib
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
import scipy.fft

from lifesign.edge.frontend.beams import steering
from lifesign.firmware_cfg import Geometry

Peers = dict[str, Callable[[], Any]]
Chain = Callable[[np.ndarray], np.ndarray]
"""From a frame's words, on two lanes with Q first, to its Doppler column."""
_POINT_RATIO = 10  # over the noise's quartile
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


@_compiled
def _unpack_moving(words: np.ndarray, window: np.ndarray, slow: np.ndarray, mean: np.ndarray, out: np.ndarray) -> None:
    """From (loops, antennas, words) on two lanes with Q first. Each word loses its mean over the loops."""
    loops, antennas, length = words.shape
    mean[:] = 0
    for loop in range(loops):
        for antenna in range(antennas):
            for word in range(length):
                mean[antenna, word] += words[loop, antenna, word]
    mean *= np.float32(1 / loops)
    for loop in range(loops):
        for antenna in range(antennas):
            source, still, target, weight = words[loop, antenna], mean[antenna], out[loop, antenna], slow[loop]
            for group in range(length // 4):
                at = 4 * group
                first, second = window[at] * weight, window[at + 2] * weight
                target[at], target[at + 1] = (source[at + 2] - still[at + 2]) * first, (source[at] - still[at]) * first
                target[at + 2] = (source[at + 3] - still[at + 3]) * second
                target[at + 3] = (source[at + 1] - still[at + 1]) * second


@_compiled
def _gather_followed(ranges: np.ndarray, reach: int, energy: np.ndarray, out: np.ndarray) -> None:
    """From (loops, antennas, 2 x bins) to (loops, antennas, 2 x followed bins), by Parseval."""
    energy[:] = 0
    for loop in range(ranges.shape[0]):
        for antenna in range(ranges.shape[1]):
            for part in range(energy.size):
                energy[part] += ranges[loop, antenna, part] ** 2
    best = (energy[::2] + energy[1::2]).argmax()
    start = min(2 * max(0, best - reach), energy.size - out.shape[2])
    for loop in range(ranges.shape[0]):
        for antenna in range(ranges.shape[1]):
            source, target = ranges[loop, antenna, start:], out[loop, antenna]
            for part in range(target.size):
                target[part] = source[part]


@_compiled
def _row_power(rows: np.ndarray, out: np.ndarray) -> None:
    for row in range(out.size):
        total = np.float32(0)
        for part in range(rows.shape[1]):
            total += rows[row, part] ** 2
        out[row] = total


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
    return peers


def _chirps(wire: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    groups, chirps = wire.reshape(-1, 2, 2), np.empty(shape, np.complex64)
    chirps.real, chirps.imag = groups[:, 1].reshape(shape), groups[:, 0].reshape(shape)
    return chirps


def wire_to_points(geometry: Geometry, doppler_size: int) -> Chain:
    """To each point's range bin, Doppler bin and beam. It spares itself the still echo, sidelobes and refinement."""
    fast, slow = np.hanning(geometry.samples).astype(np.float32), np.hanning(geometry.loops).astype(np.float32)
    beams = steering(geometry, np.outer(np.linspace(-1, 1, 33), [1, 0, 0])).conj().T.astype(np.complex64)
    delays = np.arange(geometry.antennas) // geometry.receivers / geometry.chirps_per_loop
    turns = np.exp(-2j * np.pi * np.outer(np.fft.fftfreq(doppler_size), delays)).astype(np.complex64)
    quarter = doppler_size // 4

    def by_numpy(wire: np.ndarray) -> np.ndarray:
        chirps = _chirps(wire, geometry.frame_shape[:3])
        ranges = np.fft.fft((chirps - chirps.mean(0)) * fast, geometry.fft_size)
        cube = np.fft.fft(ranges * slow[:, None, None], doppler_size, 0)
        power = (cube.real**2 + cube.imag**2).sum(1)
        quartiles = np.partition(power, quarter, 0)[quarter]
        is_point = power > _POINT_RATIO * np.maximum(quartiles, np.median(quartiles))
        for step, axis in ((1, 0), (-1, 0), (1, 1), (-1, 1)):
            is_point &= power > np.roll(power, step, axis)
        rows, bins = np.nonzero(is_point)
        return np.array([bins, rows, np.abs(cube[rows, :, bins] * turns[rows] @ beams).argmax(1)])

    return by_numpy


def wire_to_doppler(shape: tuple[int, ...], size: int, doppler_size: int, reach: int) -> dict[str, Chain]:
    loops, antennas, samples, _ = shape
    fast, slow = np.hanning(samples).astype(np.float32), np.hanning(loops).astype(np.float32)

    def by_numpy(wire: np.ndarray) -> np.ndarray:
        chirps = _chirps(wire, (loops, antennas, samples))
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
    doubled, mean, column = (
        fast.repeat(2),
        np.zeros(2 * antennas * size, np.float32),
        np.zeros(doppler_size, np.float32),
    )
    staged_floats, chirp_floats, cube_floats = (
        staged.view(np.float32),
        ranges[:loops].view(np.float32),
        cube.view(np.float32).reshape(antennas, size, -1),
    )

    def by_fftw(wire: np.ndarray) -> np.ndarray:
        _unpack(wire.reshape(len(staged), -1), doubled, staged_floats)
        over_range()
        _declutter(chirp_floats, slow, mean)
        over_loops()
        _column(cube_floats, reach, column)
        return column

    shortened = _fftw_with_shortcuts(antennas, fast, slow, size, doppler_size, reach)
    return {"NumPy": by_numpy, "pyFFTW": by_fftw, "pyFFTW with our shortcuts": shortened}


def _fftw_with_shortcuts(
    antennas: int, fast: np.ndarray, slow: np.ndarray, size: int, doppler_size: int, reach: int
) -> Chain:
    """Clutter goes before the range FFT, and only the followed bins get a Doppler FFT."""
    loops, length = len(slow), 2 * len(fast)
    staged, ranges = _zeros(loops, antennas, size), _zeros(loops, antennas, size)
    followed, spectra = (_zeros(doppler_size, antennas, min(size, 2 * reach + 1)) for _ in range(2))
    over_range, over_loops = _fftw(staged, ranges), _fftw(followed, spectra, 0)
    staged[:] = followed[:] = 0
    doubled, mean = fast.repeat(2), np.zeros((antennas, length), np.float32)
    energy, column = np.zeros(2 * size, np.float32), np.zeros(doppler_size, np.float32)
    staged_floats, range_floats, followed_floats = (each.view(np.float32) for each in (staged, ranges, followed))
    rows = spectra.view(np.float32).reshape(doppler_size, -1)

    def run(wire: np.ndarray) -> np.ndarray:
        _unpack_moving(wire.reshape(loops, antennas, length), doubled, slow, mean, staged_floats)
        over_range()
        _gather_followed(range_floats, reach, energy, followed_floats)
        over_loops()
        _row_power(rows, column)
        return column

    return run
