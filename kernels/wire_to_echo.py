"""From wire words to an echo, in one call."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from . import fft, wide_fft
from .beam_sum import Beam
from .buffers import Pool, aligned, whole_number
from .doppler_fft import MAX_ANTENNAS
from .samples import NO_WORD, ROWS_AT_ONCE, Coding, ask_ahead, row_samples, sample_at, word_of
from .target import LANES, kernel, routine
from .vector import i32, load, store
from .word_order import Order, loops_in

ECHO_SQNR_BUDGET_DB = 80.0
"""Against float64, for chirps of a thousand counts. The floor is fixed, and the weights have 15 bits."""
_WINDOW_BITS = 21  # a centred sum takes up to 41 bits
_LARGEST_BIN = 0.99 * 2**31  # the rest is for rounding
_LARGEST_SAMPLE = 65535 * math.sqrt(2)  # once its mean is gone


class _Plan(NamedTuple):
    added: int
    window: np.ndarray
    window_shift: int
    twiddles: np.ndarray
    points: np.ndarray  # (I or Q, samples): where each goes in the FFT's flat input; real samples have no Q
    splitting: np.ndarray  # empty unless the samples are real
    beam_shift: int
    buffers: np.ndarray
    beams: np.ndarray  # int64 (beams, I or Q, bins)


class WireToEcho:
    """What `Unpack`, `RangeFFT` with `remove_dc`, and `BeamSum` do in turn, with one FFT for each antenna.

    The chirps are added first, exactly, and the FFT has 32 bits. `weights` is (antennas, bins), or (beams, antennas,
    bins) for several beams. With `runs`, which are equally long, each run of a frame's loops gives an echo of its own.

    With `real`, it reads I alone and has only the lower half of the bins, for about half the work.

    In: int16 (..., loops, order.loop_words) with their `WordOrder`, bytes with their `FifoOrder`, or without either
    (..., loops, antennas, samples, 2).
    Out: a `Beam` (..., runs if given, beams if given, bins), whose exponents are 0. Overflow: none. Error:
    ECHO_SQNR_BUDGET_DB.
    """

    def __init__(
        self,
        loops: int,
        samples: int,
        weights: np.ndarray,
        window: np.ndarray | None = None,
        *,
        runs: Sequence[range] | None = None,
        real: bool = False,
    ) -> None:
        weights = np.asarray(weights, complex)
        if weights.ndim not in (2, 3) or not np.isfinite(weights).all() or not weights.any():
            raise ValueError("weights must be finite, not all zero, and have the shape (antennas, bins)")
        self.loops = whole_number("loops", loops, 1, fft.MAX_SIZE)
        self.samples = whole_number("samples", samples, fft.MIN_SIZE, fft.MAX_SIZE)
        taper = fft.padded_window(self.samples, None, window)
        self.antennas = whole_number("antennas", weights.shape[-2], 1, MAX_ANTENNAS)
        size = len(taper) // 2 if real else len(taper)
        self.bins = whole_number("bins", weights.shape[-1], 1, size)
        self._shape = (*([] if runs is None else [len(runs)]), *weights.shape[:-2])
        self._starts, added = _starts_and_length([range(loops)] if runs is None else runs, loops)

        # The kernel's samples are `added * samples` times the mean chirp. Scale them until no bin can overflow.
        window_unit = float(np.abs(taper).max()) / 2**_WINDOW_BITS
        largest = _LARGEST_SAMPLE * added * self.samples * np.abs(taper).sum() / window_unit
        window_shift = math.ceil(math.log2(largest / _LARGEST_BIN))
        weight_unit = float(np.abs(weights).max()) / 32767
        table = np.round(np.stack([weights.real, weights.imag], -2) / weight_unit).astype(np.int32)
        self._weights = np.ascontiguousarray(table.reshape(-1, self.antennas, 2, self.bins))
        beam_shift = 15 + (self.antennas - 1).bit_length()
        self._gain = window_unit * 2**window_shift / (added * self.samples) * weight_unit * 2**beam_shift
        twiddles, points = wide_fft.plan(size)
        points = np.stack([points, size + points])
        self._plan = _Plan(
            added,
            np.round(taper[: self.samples] / window_unit).astype(np.int32),
            window_shift,
            twiddles,
            points.T.flatten()[None] if real else points,
            wide_fft.plan_split(len(taper) if real else 0),
            beam_shift,
            buffers=aligned(4 * size, np.int32).reshape(2, 2, -1),
            beams=np.zeros((len(self._weights), 2, self.bins), np.int64),
        )
        self._sums, self._results = Pool(np.int32), Pool(np.int32)

    def __call__(self, wire: np.ndarray, order: Order | None = None) -> Beam:
        words, order, leading = loops_in(wire, order, self.loops, self.antennas, self.samples)
        shape = (*leading, *self._shape)
        out = self._results.take(math.prod(shape) * 2 * self.bins).reshape(-1, *self._plan.beams.shape)
        sums = self._sums.take(row_samples(order.loop_words))
        _wire_to_echo(words, *self._plan_for(order), self._weights, sums, out)
        parts = out.reshape(*shape, 2, self.bins)
        return Beam(parts[..., 0, :], parts[..., 1, :], np.zeros(shape, np.int32), self._gain)

    def _plan_for(self, order: Order) -> tuple:
        return order.coding, order.places, self.loops, self._starts, self._plan


def _starts_and_length(runs: Sequence[range], loops: int) -> tuple[np.ndarray, int]:
    if len({len(run) for run in runs}) != 1 or not all(
        run.step == 1 and 0 <= run.start < run.stop <= loops for run in runs
    ):
        raise ValueError(f"runs must be equally long, unbroken ranges within the {loops} loops")
    return np.array([run.start for run in runs], np.int64), len(runs[0])


@routine
def _add_loops(words: np.ndarray, coding: Coding, loops: int, sums: np.ndarray) -> None:
    width = sums.size
    for first in range(0, loops, ROWS_AT_ONCE):
        for word in range(0, width, LANES):
            total = load(sums, word) if first else i32(0)
            ask_ahead(words, first, word, width, coding)
            for loop in range(first, min(first + ROWS_AT_ONCE, loops)):
                total += i32(sample_at(words, loop * width + word, coding))
            store(sums, word, total)


@routine
def _centre_and_window(sums: np.ndarray, places: np.ndarray, part: int, plan: _Plan) -> None:
    """The I or the Q of one antenna goes into the FFT's input."""
    target, points, samples, total = plan.buffers[0].flat, plan.points[part], len(places), 0
    if places[0, part] == NO_WORD:
        return
    for sample in range(samples):
        total += sums[np.uint64(places[sample, part])]  # unsigned: spares the test for a negative index
    rounding = 1 << (plan.window_shift - 1)
    for sample in range(samples):
        centred = sums[np.uint64(places[sample, part])] * samples - total
        target[np.uint64(points[sample])] = (centred * plan.window[sample] + rounding) >> plan.window_shift


@routine
def _transform(sums: np.ndarray, places: np.ndarray, plan: _Plan) -> int:
    """One antenna. Returns which of the buffers has its bins."""
    samples = plan.buffers[0].flat
    for point in range(plan.buffers[0].size):
        samples[point] = 0
    for part in range(len(plan.points)):
        _centre_and_window(sums, places, part, plan)
    found = wide_fft.transform(plan.buffers, plan.twiddles)
    if not plan.splitting.size:
        return found
    wide_fft.split(plan.buffers[found], plan.splitting, plan.buffers[1 - found])
    return 1 - found


@routine
def _add_to_beam(spectrum: np.ndarray, weights: np.ndarray, beam: np.ndarray) -> None:
    re, im, cos, sin, beam_re, beam_im = spectrum[0], spectrum[1], weights[0], weights[1], beam[0], beam[1]
    for index in range(cos.size):
        x, y, c, s = re[index], im[index], cos[index], sin[index]
        beam_re[index] += x * c - y * s
        beam_im[index] += x * s + y * c


@kernel
def _wire_to_echo(
    words: np.ndarray,
    coding: Coding,
    places: np.ndarray,
    loops: int,
    starts: np.ndarray,
    plan: _Plan,
    weights: np.ndarray,  # int32 (beams, antennas, cos or sin, bins)
    sums: np.ndarray,
    out: np.ndarray,
) -> None:
    beams = plan.beams.flat
    for echo in range(len(out)):
        frame, run = divmod(echo, starts.size)
        _add_loops(words[word_of((frame * loops + starts[run]) * sums.size, coding) :], coding, plan.added, sums)
        for index in range(plan.beams.size):
            beams[index] = 1 << (plan.beam_shift - 1)
        for antenna in range(len(places)):
            spectrum = plan.buffers[_transform(sums, places[antenna], plan)]
            for beam in range(len(plan.beams)):
                _add_to_beam(spectrum, weights[beam, antenna], plan.beams[beam])
        result = out[echo].flat
        for index in range(plan.beams.size):
            result[index] = beams[index] >> plan.beam_shift
