"""Reading samples from a frame as it was sent."""

from typing import TypeAlias

import numpy as np

from .target import LANES, inline
from .vector import LINE_WORDS, Vec, load, load_packed, prefetch

NO_WORD = -1
ROWS_AT_ONCE = 8
"""A sum over chirps reads this many side by side: few enough for the prefetcher, and enough to spare the sums."""

Coding: TypeAlias = tuple[int, int, bool]
"""The bits to flip, how many of a word's are not the sample's, and whether four samples share three words."""
PLAIN: Coding = 0, 0, False


def row_samples(loop_words: int) -> int:
    """A loop, filled up to whole vectors, and so that packed samples fill whole words."""
    return loop_words + -loop_words % max(LANES, 4)


@inline
def word_of(at: int, coding: Coding) -> int:
    """Where the vector of samples that begins with this one lies."""
    return 3 * at >> 2 if coding[2] else at


@inline
def sample_at(words: np.ndarray, at: int, coding: Coding) -> Vec:
    toggle, spare_bits, is_packed = coding
    if is_packed:
        return (load_packed(words, at) ^ toggle) >> spare_bits
    value = load(words, at)
    if toggle | spare_bits:
        value = (value ^ toggle) << spare_bits >> spare_bits
    return value


@inline
def ask_ahead(words: np.ndarray, first: int, word: int, width: int, coding: Coding) -> None:
    """While a sum goes across the rows from `first` on, fetch the next ones, in the order in which they lie."""
    start = (first + ROWS_AT_ONCE) * width + ROWS_AT_ONCE * word
    for line in range(0, ROWS_AT_ONCE * LANES, LINE_WORDS):
        prefetch(words, word_of(start + line, coding))
