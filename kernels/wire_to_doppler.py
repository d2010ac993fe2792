"""From wire words to the columns of a spectrogram, in one call."""

import math
from typing import NamedTuple

import numpy as np

from . import fft, moving_ranges
from .buffers import Pool, aligned, whole_number
from .butterflies import POINT, get
from .doppler_fft import MAX_ANTENNAS
from .doppler_frame import FRACTION_BITS, DopplerColumns, follow
from .fft import Tables
from .moving_ranges import Ranges, Tiles, Words
from .samples import Coding, word_of
from .spectrum import tiles_for
from .target import LANES, kernel, routine
from .vector import (
    i16,
    i64,
    largest_lane,
    load,
    maximum,
    minimum,
    power_of,
    select,
    store,
    sum_of_lanes,
    transpose,
    unsigned_shift,
)
from .word_order import Order, loops_in

COLUMN_SQNR_BUDGET_DB = 45.0
"""Of a column's power, against float64, while the followed bins hold a tenth of all that moves."""
_LANE_NUMBERS = np.arange(LANES, dtype=np.int16)


class _Cells(NamedTuple):
    """The Doppler spectra of the followed cells, each one range bin of one antenna. A tile holds LANES of them."""

    tables: Tables
    spectra: np.ndarray
    exponents: np.ndarray
    tile: np.ndarray


class WireToDoppler:
    """What `Unpack`, `RangeFFT`, `DopplerFFT` and `DopplerFrame` do in turn, with less work.

    Clutter goes first, as each sample's mean over the frame. By Parseval, a range bin's moving energy then needs no
    Doppler FFT, so only the followed bins get one. The track is that of `DopplerFrame`; `followed` holds it.

    With `real`, it reads I alone and has only the lower half of the bins, for about half the work.

    In: int16 (..., loops, order.loop_words) with their `WordOrder`, bytes with their `FifoOrder`, or without either
    (..., loops, antennas, samples, 2).
    Out: `DopplerColumns` (..., size). Overflow: none. Error: COLUMN_SQNR_BUDGET_DB.
    """

    def __init__(
        self,
        loops: int,
        antennas: int,
        samples: int,
        window: np.ndarray | None = None,
        loop_window: np.ndarray | None = None,
        *,
        size: int | None = None,
        bins: int | None = None,
        half_width: int = 4,
        max_step: int = 4,
        first_bin: int = 0,
        real: bool = False,
    ) -> None:
        self.loops = whole_number("loops", loops, 2, fft.MAX_SIZE)
        self.antennas = whole_number("antennas", antennas, 1, MAX_ANTENNAS)
        self.samples = whole_number("samples", samples, fft.MIN_SIZE, fft.MAX_SIZE)
        taper, loop_taper = fft.padded_window(samples, None, window), fft.padded_window(loops, size, loop_window)
        most_bins = len(taper) // 2 if real else len(taper)
        self.bins = whole_number("bins", most_bins if bins is None else bins, 1, most_bins)
        self._track = (
            whole_number("first_bin", first_bin, 0, self.bins - 1),
            self.bins,
            whole_number("half_width", half_width, 0, fft.MAX_SIZE),
            whole_number("max_step", max_step, 0, fft.MAX_SIZE),
        )
        self.followed = -1
        """The last frame's range bin, or -1 to start afresh."""
        self._expected = 0

        kept_bins = min(2 * (half_width + max_step) + 1, self.bins)
        self._ranges, self._window, range_gain = moving_ranges.plan(loops, antennas, kept_bins, taper, loop_taper, real)
        tables, self.size, doppler_gain = fft.plan(self.loops, size, None)
        lanes = tiles_for(self.antennas * min(2 * half_width + 1, self.bins)) * LANES
        points = max(self.size, LANES)
        self._cells = _Cells(
            tables,
            spectra=aligned(lanes * 2 * self.size, np.int16),
            exponents=aligned(lanes, np.int16),
            tile=aligned(points * POINT, np.int16),
        )
        self._gain = (range_gain * doppler_gain) ** 2
        self._plans: dict[Order, tuple] = {}
        self._results = Pool(np.int64)

    def __call__(self, wire: np.ndarray, order: Order | None = None) -> DopplerColumns:
        flat, order, leading = loops_in(wire, order, self.loops, self.antennas, self.samples)
        size = self.size
        out = self._results.take(math.prod(leading) * (size + 2)).reshape(-1, size + 2)
        self.followed = _wire_to_doppler(flat, *self._plan_for(order), int(self.followed), self._expected, out)
        self._expected = self.followed
        out = out.reshape(*leading, size + 2)
        return DopplerColumns(out[..., :size], out[..., size], out[..., size + 1], self._gain)

    def _plan_for(self, order: Order) -> tuple:
        if not (plan := self._plans.get(order)):
            words, tiles = moving_ranges.plan_words(order, self._window, self._ranges)
            plan = self._plans[order] = order.coding, words, tiles, self._ranges, self._cells, self._track
        return plan


@routine
def _column(ranges: Ranges, start: int, count: int, cells: _Cells, column: np.ndarray) -> int:
    """The Doppler power of `count` kept cells from `start` on, summed. Returns its exponent."""
    size, tops = cells.tables.window.size, i16(-32768)
    for first in range(0, count, LANES):
        for loop in range(0, ranges.loops, LANES):
            for part in range(0, POINT, LANES):
                at = (start + first) * POINT + part
                transpose(ranges.kept[loop // LANES], at, POINT, count - first, cells.tile, POINT, loop * POINT + part)
        exponents = fft.transform(cells.tile, ranges.loops, cells.tables, False, cells.spectra[first * 2 * size :])
        store(cells.exponents, first, exponents)
        tops = maximum(tops, exponents)
    top = largest_lane(tops)
    for first in range(0, count, LANES):
        is_cell = i64(load(_LANE_NUMBERS, 0)) < count - first  # the spare lanes repeat the last cell
        shifts = select(is_cell, minimum(i64(top) - i64(load(cells.exponents, first)), 63), i64(63))
        for point in range(size):
            re, im = get(cells.spectra, first * 2 * size + point * POINT)
            power = sum_of_lanes(unsigned_shift(power_of(re, im) << FRACTION_BITS, shifts))
            column[point] = power + column[point] if first else power
    return top - FRACTION_BITS


@kernel
def _wire_to_doppler(
    wire: np.ndarray,
    coding: Coding,
    words: Words,
    tiles: Tiles,
    ranges: Ranges,
    cells: _Cells,
    track: tuple[int, int, int, int],
    followed: int,
    expected: int,
    out: np.ndarray,
) -> int:
    first_bin, bins, half_width, max_step = track
    antennas = tiles.starts.size
    kept_bins = ranges.kept.shape[1] // antennas
    for index, column in enumerate(out):
        frame = wire[word_of(index * ranges.loops * words.window.size, coding) :]
        moving_ranges.survey(frame, coding, ranges.loops, words)
        shift, before = moving_ranges.find_clutter(ranges.loops, words), followed
        followed = followed if followed >= 0 else expected  # it only chooses which bins to keep
        while True:  # twice if the track jumps out of the bins that were kept
            first_kept = max(0, min(followed - kept_bins // 2, bins - kept_bins))
            moving_ranges.transform(frame, coding, shift, first_kept, words, tiles, ranges)
            followed = follow(ranges.energy, before, first_bin, bins, max_step)
            low, high = max(first_bin, followed - half_width), min(bins, followed + half_width + 1)
            if first_kept <= low and high <= first_kept + kept_bins:
                break
        exponent = _column(ranges, (low - first_kept) * antennas, (high - low) * antennas, cells, column)
        column[-2], column[-1] = exponent - 2 * shift, followed
    return followed
