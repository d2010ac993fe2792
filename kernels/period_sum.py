"""Adding the periods of a repeating signal whose carrier is off."""

import numpy as np

from .buffers import Pool, aligned, flat_input, whole_number
from .target import LANES, kernel
from .vector import i32, load, prefetch, store

MOST_PERIODS = 256
_AHEAD_WORDS = 4096  # the CPU's own prefetcher stops at each page
_WEIGHT_SCALE = 127  # with 16 bits of sample and 8 of periods, this fills an int32


class PeriodSum:
    """Adds `runs` runs of `run` periods. Each run is first turned back by what `offset` has built up at its start.

    `offset` is in turns a period. `weights` has the complex integers by which the runs are multiplied, about 127 in
    size, and `response` tells what the sum makes of a tone.

    In: int16 (..., runs * run, samples, 2), I then Q. Out: int32 (..., samples, 2). Overflow: none. It is exact.
    """

    def __init__(self, samples: int, run: int, runs: int = 1, offset: float = 0.0) -> None:
        self.samples = whole_number("samples", samples, 16, 1 << 16)
        self.run, self.runs = whole_number("run", run, 1, MOST_PERIODS), whole_number("runs", runs, 1, MOST_PERIODS)
        whole_number("run x runs", run * runs, 1, MOST_PERIODS)
        if samples % 16 or not np.isfinite(offset):
            raise ValueError(f"samples must be a multiple of 16 and the offset finite, not {samples} and {offset}")
        self.weights = np.round(_WEIGHT_SCALE * np.exp(-2j * np.pi * offset * run * np.arange(runs)))
        self._weights = self.weights.view(float).astype(np.int32)
        self._sums, self._results = aligned(4 * samples, np.int32), Pool(np.int32)

    def __call__(self, adc: np.ndarray) -> np.ndarray:
        periods = self.runs * self.run
        words = flat_input("adc", adc, np.int16, (periods, self.samples, 2))
        out = self._results.take(words.size // periods)
        _period_sum(words, self.run, self._weights, self._sums, out)
        return out.reshape(*adc.shape[:-3], self.samples, 2)

    def response(self, rates: np.ndarray) -> np.ndarray:
        """The factor from the first period to the sum, for tones that turn at `rates`, in turns a period."""
        radians = 2j * np.pi * np.asarray(rates)[..., None]
        within_a_run = np.exp(radians * np.arange(self.run)).sum(-1)
        return within_a_run * (np.exp(radians * self.run * np.arange(self.runs)) @ self.weights)


@kernel
def _period_sum(words: np.ndarray, run: int, weights: np.ndarray, sums: np.ndarray, out: np.ndarray) -> None:
    width, runs = sums.size // 2, weights.size // 2
    by_cos, by_sin = sums[:width], sums[width:]
    for block in range(out.size // width):
        for word in range(0, sums.size, LANES):
            store(sums, word, i32(0))
        for index in range(runs):
            start = (block * runs + index) * run * width
            for word in range(0, width, LANES):
                total = i32(0)
                for period in range(run):
                    at = start + period * width + word
                    prefetch(words, at + _AHEAD_WORDS)
                    total += i32(load(words, at))
                store(by_cos, word, load(by_cos, word) + total * weights[2 * index])
                store(by_sin, word, load(by_sin, word) + total * weights[2 * index + 1])
        result = out[block * width :]
        for word in range(0, width, 2):
            result[word] = by_cos[word] - by_sin[word + 1]
            result[word + 1] = by_sin[word] + by_cos[word + 1]
