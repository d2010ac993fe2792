"""The beam sum: a frame's chirps and antennas become one complex value for each range bin."""

import math
from dataclasses import dataclass

import numpy as np

from . import fft
from .buffers import Pool, aligned, whole_number
from .butterflies import POINT
from .corner_turn import chirp_slots, frames_in, turn
from .doppler_fft import MAX_ANTENNAS
from .spectrum import Spectrum, tiles_for
from .target import LANES, kernel
from .vector import i32, i64, load, store

BEAM_SQNR_BUDGET_DB = 70.0
"""Against the same sum in float64, when the chirps add coherently."""


@dataclass(frozen=True)
class Beam:
    """value = (real + j imag) * 2**(exponent / 2) * gain"""

    real: np.ndarray
    """int32 (..., bins)"""
    imag: np.ndarray
    exponents: np.ndarray
    """int32 (...), in half octaves"""
    gain: float

    def to_complex(self) -> np.ndarray:
        return (self.real + 1j * self.imag) * (self.gain * np.exp2(self.exponents / 2))[..., None]


class BeamSum:
    """The mean over loops of the weighted sum over antennas. Each range bin has its own weights, (antennas, bins).

    In: a RangeFFT's result (..., loops, antennas, range bins); weights are kept in Q15. Out: a `Beam` (..., bins) with
    one exponent per frame. Overflow: none; sums are exact in 64 bits and rounded once. Error: BEAM_SQNR_BUDGET_DB.
    """

    def __init__(self, loops: int, weights: np.ndarray) -> None:
        weights = np.asarray(weights, complex)
        if weights.ndim != 2 or not np.isfinite(weights).all() or not weights.any():
            raise ValueError("weights must be finite, not all zero, and have the shape (antennas, bins)")
        self.loops = whole_number("loops", loops, 1, fft.MAX_SIZE)
        self.antennas = whole_number("antennas", weights.shape[0], 1, MAX_ANTENNAS)
        self.bins = whole_number("bins", weights.shape[1], 1, fft.MAX_SIZE)
        unit = float(np.abs(weights).max()) / 32767
        table = np.zeros((self.antennas, 2, tiles_for(self.bins) * LANES), np.int32)
        table[:, :, : self.bins] = -np.round(np.stack([weights.real, weights.imag], 1) / unit)  # the turn negates
        shift = (self.loops * self.antennas).bit_length()
        self._gain = unit * 2**shift / self.loops
        tiles = aligned((self.antennas * self.loops + 1) * POINT, np.int16)
        self._plan = (table, shift, chirp_slots(self.loops, self.antennas, self.loops), tiles)
        self._sums, self._exponents = Pool(np.int32), Pool(np.int32)

    def __call__(self, ranges: Spectrum) -> Beam:
        leading = frames_in(ranges, self.loops, self.antennas, self.bins)
        frames, lanes = math.prod(leading), tiles_for(self.bins) * LANES
        out, exponents = self._sums.take(frames * 2 * lanes), self._exponents.take(frames)
        _beam_sum(ranges._words, ranges._exponents, ranges.shape[-1], *self._plan, out, exponents)
        parts = out.reshape(*leading, 2, lanes)[..., : self.bins]
        return Beam(parts[..., 0, :], parts[..., 1, :], exponents.reshape(leading), ranges.gain * self._gain)


@kernel
def _beam_sum(
    words: np.ndarray,
    chirp_exponents: np.ndarray,
    range_size: int,
    weights: np.ndarray,
    shift: int,
    slots: np.ndarray,
    tiles: np.ndarray,
    out: np.ndarray,
    exponents: np.ndarray,
) -> None:
    antennas, _, lanes = weights.shape
    chirps = slots.size - 2 * LANES
    loops = chirps // antennas
    for frame in range(exponents.size):
        for low_bin in range(0, lanes, LANES):
            exponents[frame] = turn(words, chirp_exponents, frame * chirps, range_size, low_bin, slots, tiles)
            real = imag = i64(1 << (shift - 1))
            for antenna in range(antennas):
                re, im = i32(0), i32(0)
                for point in range(antenna * loops, (antenna + 1) * loops):
                    re += i32(load(tiles, point * POINT))
                    im += i32(load(tiles, point * POINT + LANES))
                at = 2 * antenna * lanes + low_bin
                cos, sin = i64(load(weights, at)), i64(load(weights, at + lanes))
                real += i64(re) * cos - i64(im) * sin
                imag += i64(re) * sin + i64(im) * cos
            store(out, 2 * frame * lanes + low_bin, i32(real >> shift))
            store(out, (2 * frame + 1) * lanes + low_bin, i32(imag >> shift))
