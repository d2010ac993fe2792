"""The range FFT: one transform for each chirp."""

import numpy as np

from . import fft
from .buffers import Pool, aligned, flat_input, whole_number
from .butterflies import POINT
from .fft import Tables, transform
from .spectrum import Spectrum, tiles_for
from .target import LANES, kernel
from .vector import store, transpose


class RangeFFT:
    """A windowed FFT over the samples of each chirp, zero-padded to a power of two (or to `size`).

    In: int16 (..., samples, 2), I then Q, any value. Out: a `Spectrum` (..., size) with one exponent per chirp.
    Overflow: none. Error: `fft.sqnr_budget_db`. With `remove_dc`, each chirp loses its mean before the window.
    """

    def __init__(
        self, samples: int, window: np.ndarray | None = None, *, remove_dc: bool = False, size: int | None = None
    ) -> None:
        self.samples = whole_number("samples", samples, fft.MIN_SIZE, fft.MAX_SIZE)
        tables, self.size, self._gain = fft.plan(self.samples, size, window)
        self._plan = (*tables, bool(remove_dc), 2 * self.samples, aligned(self.size * POINT, np.int16))
        self._results = Pool(np.int16)

    def __call__(self, adc: np.ndarray) -> Spectrum:
        words = flat_input("adc", adc, np.int16, (self.samples, 2))
        chirps = words.size // (2 * self.samples)
        lanes = tiles_for(chirps) * LANES
        result = self._results.take(lanes * (2 * self.size + 1))
        out, exponents = result[: lanes * 2 * self.size], result[lanes * 2 * self.size :]
        _range_fft(words, *self._plan, out, exponents)
        return Spectrum((*adc.shape[:-2], self.size), self._gain, out, exponents, chirps)


@kernel
def _range_fft(
    words: np.ndarray,
    window: np.ndarray,
    twiddles: np.ndarray,
    sources: np.ndarray,
    remove_dc: bool,
    length: int,
    tile: np.ndarray,
    out: np.ndarray,
    exponents: np.ndarray,
) -> None:
    chirps = words.size // length
    for chirp in range(0, chirps, LANES):
        rows = min(chirps - chirp, LANES)
        for word in range(0, length - LANES + 1, LANES):
            transpose(words, chirp * length + word, length, rows, tile, LANES, word * LANES)
        if length % LANES:  # the last square overlaps, so that it ends with the chirp
            transpose(words, (chirp + 1) * length - LANES, length, rows, tile, LANES, (length - LANES) * LANES)
        target = out[chirp // LANES * tile.size :]
        store(exponents, chirp, transform(tile, length // 2, Tables(window, twiddles, sources), remove_dc, target))
