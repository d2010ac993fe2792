"""Whether the converter hit its limits."""

import math

import numpy as np

from ..signals import Frames, Wire

_JUDGED_WORDS = 8192
_PIECE_WORDS = 32  # a cache line costs no more to fetch than one word of it


def clipped_share(adc: np.ndarray, limit: int) -> float:
    """The share of the words that reach `limit` in size, judged on a few thousand."""
    pieces = adc.reshape(-1, math.gcd(adc.size, _PIECE_WORDS))
    words = pieces[:: adc.size // _JUDGED_WORDS | 1]
    return np.count_nonzero((words >= limit) | (words <= -limit)) / max(words.size, 1)


def clipped_share_of(frames: Frames) -> float:
    """Only a few loops are unpacked for it."""
    words, order = frames.as_sent
    loops = words.reshape(-1, *words.shape[2:])
    step = len(loops) * 2 * frames.geometry.antennas * frames.geometry.samples // _JUDGED_WORDS | 1
    return clipped_share(Wire(loops[::step], order).unpacked(), 2 ** (frames.geometry.bits - 1) - 1)
