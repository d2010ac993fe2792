"""What the FFT kernels return."""

import math
from dataclasses import dataclass

import numpy as np

from .target import LANES


def tiles_for(count: int) -> int:
    return -(-count // LANES)


@dataclass(frozen=True)
class Spectrum:
    """A batch of transforms in block floating point: value = mantissa * 2**(exponent / 2) * gain.

    The words stay in the kernels' tiled layout, which follows the vector width. The methods give plain arrays,
    which are the same on every machine.
    """

    shape: tuple[int, ...]
    """(..., bins)"""
    gain: float
    _words: np.ndarray  # int16 (tile, bin, I or Q, lane), flat
    _exponents: np.ndarray  # int16 (tile, lane), flat
    _run: int  # this many transforms follow each other; the next run begins a new tile

    def mantissas(self) -> np.ndarray:
        """int16 (..., bins, 2)"""
        rows = self._words.reshape(-1, self.shape[-1], 2, LANES).transpose(0, 3, 1, 2)
        return self._without_padding(rows, (self.shape[-1], 2))

    def exponents(self) -> np.ndarray:
        """int16 (...), in half octaves"""
        return self._without_padding(self._exponents, ())

    def to_complex(self) -> np.ndarray:
        """complex128 (..., bins), scaled like numpy.fft.fft(x * window)"""
        scale = self.gain * np.exp2(self.exponents() / 2)
        return self.mantissas().astype(float, order="C").view(complex)[..., 0] * scale[..., None]

    def _without_padding(self, rows: np.ndarray, tail: tuple[int, ...]) -> np.ndarray:
        runs = math.prod(self.shape[:-1]) // max(self._run, 1)
        padded = rows.reshape(runs, tiles_for(self._run) * LANES, *tail)
        return padded[:, : self._run].reshape(self.shape[:-1] + tail)
