"""From a capture card's words to chirps of I, Q pairs."""

from collections.abc import Sequence

import numpy as np

from .buffers import Pool, flat_input, whole_number
from .target import LANES, kernel
from .vector import load, permutation, store

_pair_two_lanes = permutation((0, 2, 1, 3))
_pair_four_lanes = permutation((0, 4, 1, 5, 2, 6, 3, 7))
_swap_pairs = permutation((1, 0))


class Unpack:
    """Puts LVDS words in order, and extends the sign of 12- and 14-bit samples. It is exact.

    In: int16 (..., words) holding whole chirps. Out: int16 (chirps, receivers, samples, 2), I then Q; Q is 0 for real
    samples. With four lanes, `receivers` names the lanes in use. `reordered` data has I and Q side by side already,
    and `toggled` data has bit 15 flipped, as TI's capture tool can write them.
    """

    def __init__(
        self,
        samples: int,
        receivers: Sequence[int],
        *,
        lanes: int = 2,
        bits: int = 16,
        real: bool = False,
        q_first: bool = False,
        reordered: bool = False,
        toggled: bool = False,
    ) -> None:
        if lanes not in (2, 4):
            raise ValueError(f"lanes must be 2 or 4, not {lanes}")
        self._receivers = np.array([whole_number("a receiver", index, 0, 3) for index in receivers], np.int64)
        self._shape = (
            whole_number("receivers", len(receivers), 1, 4),
            whole_number("samples", samples, 16, 1 << 16),
            2,
        )
        self.chirp_words = samples * (4 if lanes == 4 else len(receivers)) * (1 if real else 2)
        self._lanes, self._real = lanes, real
        grouping = 1 if real or reordered else lanes
        self._plan = (grouping, bool(q_first and not real), -32768 * toggled, 16 - whole_number("bits", bits, 12, 16))
        self._buffers = Pool(np.int16)

    def __call__(self, wire: np.ndarray) -> np.ndarray:
        words = flat_input("wire", wire, np.int16, ())
        chirps, extra = divmod(words.size, self.chirp_words)
        if extra or (words.size % (2 * self._plan[0]) and not self._real):
            raise ValueError(f"{words.size} words are not whole chirps of {self.chirp_words}, in whole lane groups")
        if self._real:
            widened = self._buffers.take(2 * words.size)
            widened[0::2], widened[1::2] = words, self._plan[2]
            words = flat_input("wire", widened, np.int16, ())
        pairs = self._buffers.take(words.size)
        _pair_up(words, *self._plan, pairs)
        if self._lanes == 2:
            return pairs.reshape(chirps, *self._shape)
        out = self._buffers.take(chirps * int(np.prod(self._shape))).reshape(chirps, *self._shape)
        _split_lanes(pairs.view(np.int32), self._receivers, out.view(np.int32).reshape(out.shape[:-1]))
        return out


@kernel
def _pair_up(words: np.ndarray, grouping: int, q_first: bool, toggle: int, spare_bits: int, out: np.ndarray) -> None:
    for start in range(0, words.size, LANES):
        at = min(start, words.size - LANES)
        value = (load(words, at) ^ toggle) << spare_bits >> spare_bits
        if grouping == 2:
            value = _pair_two_lanes(value)
        elif grouping == 4:
            value = _pair_four_lanes(value)
        store(out, at, _swap_pairs(value) if q_first else value)


@kernel
def _split_lanes(pairs: np.ndarray, receivers: np.ndarray, out: np.ndarray) -> None:
    chirps, _, samples = out.shape
    for chirp in range(chirps):
        for index, lane in enumerate(receivers):
            source, target = pairs[4 * samples * chirp + lane :], out[chirp, index]
            for sample in range(samples):
                target[sample] = source[4 * sample]
