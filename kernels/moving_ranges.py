"""The first half of `WireToDoppler`: from a frame's words to the range spectra of what moves, and each bin's energy."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from . import fixed_fft
from .buffers import aligned
from .butterflies import POINT, doubled, get, put
from .fft import height_and_reach
from .fixed_fft import SUMS
from .samples import NO_WORD, PLAIN, ROWS_AT_ONCE, Coding, ask_ahead, row_samples, sample_at
from .spectrum import tiles_for
from .target import LANES, inline, routine
from .vector import (
    Vec,
    broadcast_pair,
    i16,
    i32,
    i64,
    largest_lane,
    load,
    maximum,
    minimum,
    q15_multiply,
    select,
    store,
    transpose_rows,
)
from .word_order import Order

_SHIFT_DOWN = 2  # for a sample whose distance from the mean needs 17 bits
_NARROWEST_LANES = 8
_USUAL = PLAIN, 0, LANES - 1  # the coding, the shift down, and the last row that is a loop


class Words(NamedTuple):
    """For each word of a loop."""

    window: np.ndarray  # Q15; 0 for a word that holds no sample
    slots: np.ndarray  # where it goes in `tiles`
    total: np.ndarray  # over the frame, like the next three
    low: np.ndarray
    high: np.ndarray
    mean: np.ndarray
    unpacked: np.ndarray  # (loops, words), so that packed samples are taken apart only once; else empty


class Tiles(NamedTuple):
    """A tile holds LANES loops of one antenna. Antennas that follow each other on the wire use the same one."""

    words: np.ndarray  # with a spare point at the end, for the words that hold no sample
    starts: np.ndarray  # of each antenna's tile
    last_words: np.ndarray  # an antenna's tile is full once this word is in
    blanks: np.ndarray  # the rows of a tile that no word fills


class Ranges(NamedTuple):
    """The range spectra of one frame. Only some bins are kept, so that they stay in cache beside the frame."""

    kept: np.ndarray  # int16 (blocks of LANES loops, bins x antennas, I or Q and lane)
    energy: np.ndarray  # of every bin
    loops: int
    loop_window: np.ndarray  # Q15, each value twice in an int32; 0 beyond the loops
    twiddles: np.ndarray
    points: np.ndarray  # where each bin lies in a tile
    splitting: np.ndarray  # empty unless the samples are real
    power: np.ndarray
    guard_bits: int


def plan(
    loops: int, antennas: int, kept_bins: int, taper: np.ndarray, loop_taper: np.ndarray, real: bool
) -> tuple[Ranges, np.ndarray, float]:
    """Also the window for `plan_words`, and the gain that restores the windows' own scales."""
    window, twiddles, points, gain, splitting = (fixed_fft.plan_real if real else fixed_fft.plan)(taper)
    unit, kept_shape = float(np.abs(loop_taper).max()) / 32767, (tiles_for(loops), kept_bins * antennas, POINT)
    ranges = Ranges(
        kept=aligned(math.prod(kept_shape), np.int16).reshape(kept_shape),
        energy=aligned(len(points), np.int64),
        loops=loops,
        loop_window=doubled(np.pad(loop_taper[:loops] / unit, (0, LANES))),
        twiddles=twiddles,
        points=points,
        splitting=splitting,
        power=aligned(len(points) * SUMS, np.int32),
        guard_bits=(antennas * -(-loops // _NARROWEST_LANES) - 1).bit_length(),  # so that no vector unit overflows
    )
    return ranges, window, gain * unit * 32768


def plan_words(order: Order, sample_window: np.ndarray, ranges: Ranges) -> tuple[Words, Tiles]:
    """Each pair of real samples makes one point of the FFT."""
    size, is_real, width = ranges.points.size, bool(ranges.splitting.size), row_samples(order.loop_words)
    places = order.places[..., : 1 if is_real else 2]
    is_sent = places != NO_WORD
    firsts, lasts = np.where(is_sent, places, width).min((1, 2)), places.max((1, 2))
    count = next(n for n in itertools.count(1) if (firsts[n:] // LANES > lasts[:-n] // LANES).all())
    starts = np.arange(order.antennas) % count * size * POINT

    antenna, sample, part = np.nonzero(is_sent)
    rows = sample if is_real else 2 * sample + part
    window, slots = aligned(width, np.int16), np.full(width, count * size * POINT)
    window[places[is_sent]] = sample_window[sample]
    slots[places[is_sent]] = starts[antenna] + rows * LANES
    blanks = np.setdiff1d(np.arange(2 * size), rows) * LANES
    low, high, mean = (aligned(width, np.int16) for _ in range(3))
    tiles = Tiles(aligned((count * size + 1) * POINT, np.int16), starts, lasts, blanks)
    unpacked = aligned(ranges.loops * width if order.coding[2] else 0, np.int16)
    return Words(window, slots, aligned(width, np.int32), low, high, mean, unpacked), tiles


@routine
def survey(frame: np.ndarray, coding: Coding, loops: int, words: Words) -> None:
    """Each word's sum, least and greatest over the loops."""
    width = words.window.size
    for first in range(0, loops, ROWS_AT_ONCE):
        for word in range(0, width, LANES):
            total, low, high = i32(0), i16(32767), i16(-32768)
            if first:
                total, low, high = load(words.total, word), load(words.low, word), load(words.high, word)
            ask_ahead(frame, first, word, width, coding)
            for loop in range(first, min(first + ROWS_AT_ONCE, loops)):
                value = sample_at(frame, loop * width + word, coding)
                if coding[2]:
                    store(words.unpacked, loop * width + word, value)
                total, low, high = total + i32(value), minimum(low, value), maximum(high, value)
            store(words.total, word, total)
            store(words.low, word, low)
            store(words.high, word, high)


@routine
def find_clutter(loops: int, words: Words) -> int:
    """The left shift that makes the largest motion fill 16 bits. Each word's mean is stored at that scale."""
    reaches = i32(1)
    for word in range(0, words.window.size, LANES):
        _, reach = height_and_reach(load(words.low, word), load(words.high, word), load(words.total, word), loops)
        reaches = maximum(reaches, select(load(words.window, word) == 0, i32(1), reach))
    farthest, shift = largest_lane(reaches), 0
    while farthest << (shift + 1) <= 32767:
        shift += 1
    shift = shift if farthest <= 32767 else -_SHIFT_DOWN
    for word in range(0, words.window.size, LANES):
        low = load(words.low, word)
        height, _ = height_and_reach(low, load(words.high, word), load(words.total, word), loops)
        mean_q32 = (i64(low) << 32) + height
        store(words.mean, word, i16((mean_q32 + (1 << (31 - shift))) >> (32 - shift)))
    return shift


@inline
def _windowed(row: int, square: tuple, reading: tuple[Coding, int, int]) -> Vec:
    """LANES words of one loop, without their clutter and under both windows."""
    (frame, first, width, word, gain, mean, window, loop_window), (coding, down, last_row) = square, reading
    value = sample_at(frame, (first + min(row, last_row)) * width + word, coding) >> down
    centred = value * gain - mean  # the value may have wrapped; the difference is right
    return q15_multiply(q15_multiply(centred, window), broadcast_pair(loop_window, first + row))


@inline
def _fill_tiles(
    frame: np.ndarray, coding: Coding, first: int, word: int, shift: int, words: Words, tiles: Tiles, ranges: Ranges
) -> None:
    """With LANES words of LANES loops."""
    gain, mean, window = i16(1 << max(shift, 0)), load(words.mean, word), load(words.window, word)
    square = frame, first, words.window.size, word, gain, mean, window, ranges.loop_window
    reading = (coding[0], coding[1], False), max(-shift, 0), min(LANES, ranges.loops - first) - 1
    if reading == _USUAL:  # as constants, these leave straight code
        transpose_rows(_windowed, (square, _USUAL), tiles.words, words.slots, word)
    else:
        transpose_rows(_windowed, (square, reading), tiles.words, words.slots, word)


@inline
def _range_fft(tile: np.ndarray, first: int, ranges: Ranges) -> None:
    sums = ranges.power[first // 2 % SUMS :]
    power = sums[:0] if ranges.splitting.size else sums
    fixed_fft.transform(tile, ranges.points.size, ranges.twiddles, power, ranges.guard_bits)
    if ranges.splitting.size:
        fixed_fft.split(tile, ranges.points, ranges.splitting, sums, ranges.guard_bits)


@routine
def transform(
    frame: np.ndarray, coding: Coding, shift: int, low_bin: int, words: Words, tiles: Tiles, ranges: Ranges
) -> None:
    """Finds every bin's energy, and keeps the bins from `low_bin` on."""
    antennas, points = tiles.starts.size, ranges.points
    samples, coding = (words.unpacked if coding[2] else frame), (PLAIN if coding[2] else coding)
    for at in range(0, ranges.power.size, LANES):
        store(ranges.power, at, i32(0))
    for first in range(0, ranges.loops, LANES):
        kept = ranges.kept[first // LANES]
        for word in range(0, words.window.size, LANES):
            _fill_tiles(samples, coding, first, word, shift, words, tiles, ranges)
            for antenna in range(antennas):
                if not word <= tiles.last_words[antenna] < word + LANES:
                    continue
                tile = tiles.words[tiles.starts[antenna] :]
                for blank in tiles.blanks:
                    store(tile, blank, i16(0))
                _range_fft(tile, first, ranges)
                for index in range(len(kept) // antennas):
                    put(kept, (index * antennas + antenna) * POINT, get(tile, points[low_bin + index] * POINT))
    for index in range(points.size):
        energy, start = 0, np.uint64(points[index] * SUMS)  # unsigned: spares the test for a negative index
        for lane in range(SUMS):
            energy += ranges.power[start + np.uint64(lane)]
        ranges.energy[index] = energy
