"""Doppler-frame summation: each frame's range-Doppler cube becomes one column of a spectrogram."""

import math
from dataclasses import dataclass

import numpy as np

from . import fft
from .buffers import Pool, aligned, whole_number
from .butterflies import POINT
from .spectrum import Spectrum, tiles_for
from .target import LANES, kernel, routine
from .vector import i32, i64, load, minimum, store

FRACTION_BITS = 10  # 31 bits of power, 8 for the antennas and 12 for the bins leave room for these in an int64
_SWITCH_RATIO = 4  # a target out of reach takes over once it is 6 dB stronger

COLUMN_ERROR_BUDGET = 1e-8
"""The worst error in a column, as a share of its frame's strongest cell."""


@dataclass(frozen=True)
class DopplerColumns:
    """power = mantissa * 2**exponent * gain"""

    mantissas: np.ndarray
    """int64 (..., Doppler bins), zero Doppler first"""
    exponents: np.ndarray
    """int64 (...)"""
    range_bins: np.ndarray
    """int64 (...): the bin that was followed"""
    gain: float

    def to_power(self) -> np.ndarray:
        return self.mantissas * (self.gain * np.exp2(self.exponents))[..., None]


class DopplerFrame:
    """Sums power over antennas, follows the strongest range, and sums the bins within `half_width` of it.

    These are equations 6 and 7 of Alkasimi et al. (2022); by Parseval, a sum over antennas stands for their sum over
    angles. The track moves at most `max_step` bins a frame, unless a far stronger target appears, and it carries
    over between calls. Bins below `first_bin` are ignored.

    In: a DopplerFFT's result (..., antennas, bins, Doppler bins). Overflow: none. Error: COLUMN_ERROR_BUDGET.
    """

    def __init__(self, half_width: int = 4, *, max_step: int = 4, first_bin: int = 0) -> None:
        names = {"half_width": half_width, "max_step": max_step, "first_bin": first_bin}
        self._half_width, self._max_step, self._first_bin = (
            whole_number(name, value, 0, fft.MAX_SIZE) for name, value in names.items()
        )
        self._energy = aligned(fft.MAX_SIZE, np.int64)
        self._results = Pool(np.int64)
        self._followed = -1

    def reset(self) -> None:
        self._followed = -1

    def __call__(self, cube: Spectrum) -> DopplerColumns:
        if not isinstance(cube, Spectrum) or len(cube.shape) < 3 or cube._run != cube.shape[-2]:
            raise TypeError("the input must be the result of a DopplerFFT")
        *leading, antennas, bins, size = cube.shape
        whole_number("the count of range bins", bins, self._first_bin + 1, fft.MAX_SIZE)
        frames = math.prod(leading)
        out = self._results.take(frames * (size + 2)).reshape(frames, size + 2)
        exponents = cube._exponents.reshape(frames, antennas, tiles_for(bins) * LANES)
        settings = (self._first_bin, bins, self._half_width, self._max_step)
        self._followed = _doppler_frame(cube._words, exponents, *settings, self._followed, self._energy, out)
        out = out.reshape(*leading, size + 2)
        return DopplerColumns(out[..., :size], out[..., size], out[..., size + 1], cube.gain**2)


@routine
def _range_energy(words: np.ndarray, exponents: np.ndarray, top: int, size: int, energy: np.ndarray) -> None:
    """Each range bin's mean power over Doppler, summed over antennas, at the exponent `top`."""
    antennas, lanes = exponents.shape
    guard = 0
    while 1 << guard < size:
        guard += 1
    for low_bin in range(0, lanes, LANES):
        total = i64(0)
        for antenna in range(antennas):
            row, mean = antenna * lanes + low_bin, i32(0)
            for point in range(size):
                at = row * 2 * size + point * POINT
                re, im = i32(load(words, at)), i32(load(words, at + LANES))
                mean += (re * re + im * im) >> guard
            # Padding lanes may lie above `top`; nobody reads them, but their shift must stay defined.
            total += i64(mean) << FRACTION_BITS >> (minimum(i64(top) - i64(load(exponents, row)), 63) & 63)
        store(energy, low_bin, total)


@routine
def _strongest(energy: np.ndarray, low: int, high: int) -> int:
    best = low
    for index in range(low, high):
        if energy[index] > energy[best]:
            best = index
    return best


@routine
def follow(energy: np.ndarray, followed: int, first_bin: int, bins: int, max_step: int) -> int:
    """The bin that the track moves to from `followed`, which is -1 at the start."""
    best = _strongest(energy, first_bin, bins)
    if not first_bin <= followed < bins:
        return best
    near = _strongest(energy, max(first_bin, followed - max_step), min(bins, followed + max_step + 1))
    return near if energy[best] <= _SWITCH_RATIO * energy[near] else best


@kernel
def _doppler_frame(
    words: np.ndarray,
    exponents: np.ndarray,
    first_bin: int,
    bins: int,
    half_width: int,
    max_step: int,
    followed: int,
    energy: np.ndarray,
    out: np.ndarray,
) -> int:
    frames, antennas, lanes = exponents.shape
    size = out.shape[1] - 2
    for frame in range(frames):
        cube, top = words[frame * antennas * lanes * 2 * size :], -32768
        for antenna in range(antennas):
            for index in range(bins):
                top = max(top, exponents[frame, antenna, index])
        _range_energy(cube, exponents[frame], top, size, energy)

        followed = follow(energy, followed, first_bin, bins, max_step)

        column = out[frame]
        for point in range(size):
            column[point] = 0
        for antenna in range(antennas):
            for index in range(max(first_bin, followed - half_width), min(bins, followed + half_width + 1)):
                shift = min(top - exponents[frame, antenna, index], 63)
                start = (antenna * lanes + index - index % LANES) * 2 * size + index % LANES
                for point in range(size):
                    at = np.uint64(start + point * POINT)  # unsigned: spares Numba's test for a negative index
                    re, im = np.int64(cube[at]), np.int64(cube[at + np.uint64(LANES)])
                    column[point] += (re * re + im * im) << FRACTION_BITS >> shift
        column[size], column[size + 1] = top - FRACTION_BITS, followed
    return followed
