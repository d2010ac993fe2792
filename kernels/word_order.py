"""Where each sample lies among a capture's words, so that a kernel can read them as they came."""

import functools
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TypeAlias

import numpy as np

from .buffers import flat_input, whole_number
from .doppler_fft import MAX_ANTENNAS
from .fifo_order import FifoOrder
from .samples import Coding, row_samples
from .unpack import Unpack

_MOST_EXTRA_WORDS = 1 << 16


@dataclass(frozen=True)
class WordOrder:
    """One loop on the wire: a chirp for each transmitter, and in each a header, the samples and padding.

    The other arguments are those of `Unpack`. Antennas count by transmitter, and then by receiver.
    """

    samples: int
    receivers: Sequence[int]
    _: KW_ONLY
    transmitters: int = 1
    lanes: int = 2
    bits: int = 16
    real: bool = False
    q_first: bool = False
    reordered: bool = False
    toggled: bool = False
    header_words: int = 0
    padding_words: int = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "receivers", tuple(self.receivers))
        whole_number("antennas", self.antennas, 1, MAX_ANTENNAS)
        whole_number("header_words", self.header_words, 0, _MOST_EXTRA_WORDS)
        whole_number("padding_words", self.padding_words, 0, _MOST_EXTRA_WORDS)
        if self._unpack.chirp_words % 4 and not (self.real or self.reordered):
            raise ValueError("two lanes send samples in pairs, so a chirp must have an even number of them")

    @property
    def antennas(self) -> int:
        return self.transmitters * len(self.receivers)

    @functools.cached_property
    def loop_words(self) -> int:
        return self.transmitters * (self.header_words + self._unpack.chirp_words + self.padding_words)

    @functools.cached_property
    def places(self) -> np.ndarray:
        """int64 (antennas, samples, 2): which word of a loop holds each I and Q; -1 for the Q of real samples."""
        # Unpacking the words' own numbers, a byte at a time, keeps one definition of the layouts.
        numbers, plan = np.arange(1, self.loop_words + 1), self._plan(16, False)
        parts = [
            self._unpacked((numbers >> bit & 255).astype(np.int16), plan).astype(int) << bit for bit in (0, 8, 16, 24)
        ]
        return np.sum(parts, 0) - 1

    @property
    def coding(self) -> Coding:
        return -32768 * self.toggled, 16 - self.bits, False

    def rows(self, wire: np.ndarray, loops: tuple[int, ...] = ()) -> np.ndarray:
        """The words, flat, each loop filled up to whole vectors."""
        words = flat_input("wire", wire, np.int16, (*loops, self.loop_words))
        if spare := row_samples(self.loop_words) - self.loop_words:  # rare, and the only case that is copied
            words = flat_input("wire", np.pad(words.reshape(-1, self.loop_words), ((0, 0), (0, spare))), np.int16, ())
        return words

    def unpack(self, wire: np.ndarray) -> np.ndarray:
        """From int16 (..., loop_words) to (..., antennas, samples, 2)."""
        return self._unpacked(wire, self._unpack)

    def _unpacked(self, wire: np.ndarray, plan: Unpack) -> np.ndarray:
        chirps = flat_input("wire", wire, np.int16, (self.loop_words,)).reshape(
            -1, self.loop_words // self.transmitters
        )
        adc = plan(chirps[:, self.header_words : self.header_words + plan.chirp_words])
        return adc.reshape(*wire.shape[:-1], self.antennas, self.samples, 2)

    @functools.cached_property
    def _unpack(self) -> Unpack:
        return self._plan(self.bits, self.toggled)

    def _plan(self, bits: int, toggled: bool) -> Unpack:
        layout = {"real": self.real, "q_first": self.q_first, "reordered": self.reordered}
        return Unpack(self.samples, self.receivers, lanes=self.lanes, bits=bits, toggled=toggled, **layout)


Order: TypeAlias = WordOrder | FifoOrder


@functools.lru_cache(8)
def unpacked_order(antennas: int, samples: int) -> WordOrder:
    """That of an array (antennas, samples, 2)."""
    return WordOrder(samples, [0], transmitters=antennas, reordered=True)


def loops_in(
    wire: np.ndarray, order: Order | None, loops: int, antennas: int, samples: int
) -> tuple[np.ndarray, Order, tuple[int, ...]]:
    """The order's `rows`, the order itself, and the axes that lie before the loops."""
    if order is None:
        order, words = (
            unpacked_order(antennas, samples),
            flat_input("wire", wire, np.int16, (loops, antennas, samples, 2)),
        )
        return order.rows(words.reshape(-1, order.loop_words)), order, wire.shape[:-4]
    if (order.antennas, order.samples) != (antennas, samples):
        found = f"{order.antennas} antennas and {order.samples} samples"
        raise ValueError(f"the order has {found}, and the plan {antennas} and {samples}")
    return order.rows(wire, (loops,)), order, wire.shape[:-2]
