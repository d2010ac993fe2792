"""Where each sample lies among the bytes of an Infineon radar's FIFO."""

import functools
from dataclasses import dataclass

import numpy as np

from .buffers import flat_input, whole_number
from .doppler_fft import MAX_ANTENNAS
from .samples import NO_WORD, Coding, row_samples, sample_at
from .target import LANES, kernel
from .vector import store


@dataclass(frozen=True)
class FifoOrder:
    """One chirp of unsigned, real 12-bit `samples` from so many `antennas`, which take turns. Two fill three bytes.

    It serves wherever a `WordOrder` does, with uint8 (..., loop_bytes) in place of words. 2048 counts as zero.
    """

    samples: int
    antennas: int

    def __post_init__(self) -> None:
        whole_number("samples", self.samples, 16, 1 << 16)
        whole_number("antennas", self.antennas, 1, MAX_ANTENNAS)
        if self.loop_words % 2:
            raise ValueError("the FIFO holds samples in pairs, so a chirp must have an even number of them")

    @property
    def loop_words(self) -> int:
        """Each sample counts as one."""
        return self.samples * self.antennas

    @property
    def loop_bytes(self) -> int:
        return self.loop_words * 3 // 2

    @functools.cached_property
    def places(self) -> np.ndarray:
        """As `WordOrder.places`."""
        numbers = np.arange(self.loop_words).reshape(self.samples, self.antennas).T
        return np.ascontiguousarray(np.stack([numbers, np.full_like(numbers, NO_WORD)], -1))

    @property
    def coding(self) -> Coding:
        return -32768, 4, True

    def rows(self, wire: np.ndarray, loops: tuple[int, ...] = ()) -> np.ndarray:
        """The bytes as flat words, each loop filled up to whole vectors."""
        data = flat_input("wire", wire, np.uint8, (*loops, self.loop_bytes))
        if spare := row_samples(self.loop_words) * 3 // 2 - self.loop_bytes:
            data = np.pad(data.reshape(-1, self.loop_bytes), ((0, 0), (0, spare)))
        return flat_input("wire", data.view(np.int16), np.int16, ())

    def unpack(self, wire: np.ndarray) -> np.ndarray:
        """From uint8 (..., loop_bytes) to int16 (..., antennas, samples, 2)."""
        words = self.rows(wire)
        values = np.empty((wire.size // self.loop_bytes, row_samples(self.loop_words)), np.int16)
        _unpack_fifo(words, self.coding, values)
        adc = np.zeros((len(values), self.antennas, self.samples, 2), np.int16)
        adc[..., 0] = values[:, : self.loop_words].reshape(-1, self.samples, self.antennas).swapaxes(1, 2)
        return adc.reshape(*wire.shape[:-1], *adc.shape[1:])


@kernel
def _unpack_fifo(words: np.ndarray, coding: Coding, out: np.ndarray) -> None:
    for at in range(0, out.size, LANES):
        store(out, at, sample_at(words, at, coding))
