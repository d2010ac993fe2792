"""The Doppler FFT: one transform for each range bin of each antenna."""

import math

import numpy as np

from . import fft
from .buffers import Pool, aligned, whole_number
from .butterflies import POINT
from .corner_turn import chirp_slots, frames_in, turn
from .fft import Tables, transform
from .spectrum import Spectrum, tiles_for
from .target import LANES, kernel
from .vector import store

MAX_ANTENNAS = 256


class DopplerFFT:
    """A windowed FFT over the loops of each frame, for the first `bins` range bins.

    In: a RangeFFT's result (..., loops, antennas, range bins). Out: a `Spectrum` (..., antennas, bins, size) with zero
    Doppler first and one exponent per antenna and range bin. Overflow: none. Error: `fft.sqnr_budget_db`, and the
    rounding of each chirp to its frame's largest exponent. `remove_clutter` takes away each bin's mean over the frame.
    """

    def __init__(
        self,
        loops: int,
        antennas: int,
        bins: int,
        window: np.ndarray | None = None,
        *,
        remove_clutter: bool = True,
        size: int | None = None,
    ) -> None:
        self.loops = whole_number("loops", loops, 2, fft.MAX_SIZE)
        self.antennas = whole_number("antennas", antennas, 1, MAX_ANTENNAS)
        self.bins = whole_number("bins", bins, 1, fft.MAX_SIZE)
        tables, self.size, self._gain = fft.plan(self.loops, size, window, sign=-1)  # the corner turn negates
        tiles = aligned((self.antennas * self.size + 1) * POINT, np.int16)
        self._plan = (*tables, bool(remove_clutter), chirp_slots(self.loops, self.antennas, self.size), tiles)
        self._results = Pool(np.int16)

    def __call__(self, ranges: Spectrum) -> Spectrum:
        leading = frames_in(ranges, self.loops, self.antennas, self.bins)
        shape = (math.prod(leading), self.antennas, tiles_for(self.bins) * LANES)
        lanes = math.prod(shape)
        result = self._results.take(lanes * (2 * self.size + 1))
        out, exponents = result[: lanes * 2 * self.size], result[lanes * 2 * self.size :]
        _doppler_fft(ranges._words, ranges._exponents, ranges.shape[-1], *self._plan, out, exponents.reshape(shape))
        gain = ranges.gain * self._gain
        return Spectrum((*leading, self.antennas, self.bins, self.size), gain, out, exponents, self.bins)


@kernel
def _doppler_fft(
    words: np.ndarray,
    chirp_exponents: np.ndarray,
    range_size: int,
    window: np.ndarray,
    twiddles: np.ndarray,
    sources: np.ndarray,
    remove_clutter: bool,
    slots: np.ndarray,
    tiles: np.ndarray,
    out: np.ndarray,
    exponents: np.ndarray,
) -> None:
    frames, antennas, lanes = exponents.shape
    size, loops, tables = window.size, (slots.size - 2 * LANES) // antennas, Tables(window, twiddles, sources)
    for frame in range(frames):
        for low_bin in range(0, lanes, LANES):
            top = turn(words, chirp_exponents, frame * antennas * loops, range_size, low_bin, slots, tiles)
            for antenna in range(antennas):
                row = (frame * antennas + antenna) * lanes + low_bin
                tile, target = tiles[antenna * size * POINT :], out[row * 2 * size :]
                store(exponents, row, transform(tile, loops, tables, remove_clutter, target) + top)
