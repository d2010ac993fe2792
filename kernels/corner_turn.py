"""From range spectra with a chirp in each lane to slow-time tiles with a range bin in each lane."""

import math

import numpy as np

from .butterflies import POINT
from .fft import STEP_DOWN
from .spectrum import Spectrum
from .target import LANES, routine
from .vector import load, q15_multiply, store, transpose


def frames_in(ranges: Spectrum, loops: int, antennas: int, bins: int) -> tuple[int, ...]:
    """Check that range spectra have the shape (..., loops, antennas, at least bins); return the leading axes."""
    if not isinstance(ranges, Spectrum) or ranges._run != math.prod(ranges.shape[:-1]):
        raise TypeError("the input must be the result of a RangeFFT")
    if ranges.shape[-3:-1] != (loops, antennas) or ranges.shape[-1] < bins:
        raise ValueError(f"the spectrum must have the shape (..., {loops}, {antennas}, {bins}), not {ranges.shape}")
    return ranges.shape[:-3]


def chirp_slots(loops: int, antennas: int, points: int) -> np.ndarray:
    """Where each chirp of a frame goes, in a tile of `points` for each antenna.

    The LANES entries at either end send the chirps of neighbouring frames to one spare point after the last tile.
    """
    slots = (np.arange(loops)[:, None] + np.arange(antennas) * points).ravel()
    return np.pad(slots, LANES, constant_values=antennas * points) * POINT


@routine
def turn(
    words: np.ndarray, exponents: np.ndarray, first: int, size: int, low_bin: int, slots: np.ndarray, tiles: np.ndarray
) -> int:
    """Fill `tiles` with LANES bins of the frame that begins at chirp `first`, negated and at one exponent.

    Returns that exponent, the frame's largest.
    """
    chirps = slots.size - 2 * LANES
    for chirp in range(first - first % LANES, first + chirps, LANES):
        for part in range(2):
            start = chirp * 2 * size + low_bin * POINT + part * LANES
            transpose(words, start, POINT, size - low_bin, tiles[part * LANES :], slots, chirp - first + LANES)
    top = exponents[first]
    for exponent in exponents[first : first + chirps]:
        top = max(top, exponent)
    for chirp in range(chirps):
        at, factor = slots[LANES + chirp], STEP_DOWN[min(top - exponents[first + chirp], STEP_DOWN.size - 1)]
        store(tiles, at, q15_multiply(load(tiles, at), factor))
        store(tiles, at + LANES, q15_multiply(load(tiles, at + LANES), factor))
    return top
