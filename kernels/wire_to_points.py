"""From wire words to detected points, in one call."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from . import angles, cfar, fft, moving_ranges, wide_fft
from .angles import SINE, Beams
from .buffers import Pool, aligned, whole_number
from .butterflies import POINT, get
from .cfar import Detector
from .doppler_fft import MAX_ANTENNAS
from .doppler_frame import FRACTION_BITS
from .fft import STEP_DOWN, Tables
from .levels import STEPS, level_of, level_of_db, summit
from .moving_ranges import Ranges, Tiles, Words
from .samples import NO_WORD, Coding, word_of
from .spectrum import tiles_for
from .target import LANES, kernel, routine
from .vector import i16, i64, load, maximum, minimum, power_of, store, transpose, unsigned_shift
from .word_order import Order, loops_in

BIN_ERROR_BUDGET, SINE_ERROR_BUDGET, STRENGTH_ERROR_BUDGET_DB = 0.02, 0.01, 0.2
"""Of a point within 40 dB of the strongest, against float64 with exact angles. Strength needs noise within 60 dB."""
FEWEST_LOOPS = 4
_UNITS = np.array([STEPS, STEPS, SINE, SINE, STEPS])
_MOST_POINTS = 4096
_STILL_BITS = 26  # of a bin of the mean chirp, so that all antennas' powers fit 63


def cell_sqnr_budget_db(size: int) -> float:
    """Of all a frame's cells together, against float64, under Hann windows. `size` is the range FFT's."""
    return 62.0 - 10 * math.log10(size)


@dataclass(frozen=True)
class Points:
    """What `WireToPoints` found in each frame."""

    _gain: float
    counts: np.ndarray
    """int32 (...)"""
    fields: np.ndarray
    """int32 (..., most_points, 5), and 0 beyond the count: the range bin and the signed Doppler bin in Q8, the sines
    of the angles to the right and up in Q14, and log2 of the power over the noise in Q8."""
    _words: np.ndarray  # int16 (..., antennas, tile of range bins, Doppler, I or Q, lane)
    _exponents: np.ndarray  # int16 (..., antennas, range bins in whole tiles)

    def to_float(self) -> np.ndarray:
        """`fields` in bins, sines and doublings."""
        return self.fields / _UNITS

    def cells(self, bins: np.ndarray) -> np.ndarray:
        """complex64 (..., antennas, bins, size): these range bins' Doppler spectra, scaled like numpy.fft.fft2."""
        tiles, lanes = np.divmod(bins, LANES)
        pairs = np.moveaxis(self._words[..., tiles, :, :, lanes], 0, -3).astype(np.float32, order="C")
        scale = self._gain * np.exp2(self._exponents[..., bins, None] / 2)
        return pairs.view(np.complex64)[..., 0] * scale.astype(np.float32)


class _Doppler(NamedTuple):
    tables: Tables
    tile: np.ndarray
    power: np.ndarray  # int64 (Doppler, lane)


class _Still(NamedTuple):
    """The range FFT of the mean chirp."""

    window: np.ndarray  # Q30
    twiddles: np.ndarray
    points: np.ndarray
    buffers: np.ndarray
    power: np.ndarray
    offset: int  # from its levels to those that it could fake in the map


class WireToPoints:
    """What moves in a frame, as points: clutter removal, both FFTs, CFAR, and each point's direction.

    `places` is (antennas, 2): right and up, in half wavelengths; by default a line that runs to the left. An antenna
    at p receives `gain * exp(-1j * pi * p @ sines)`. Only the phases of `gains` count, and 0 leaves an antenna out of
    the angles. The `transmitters` take turns through a loop, and the motion between them is taken out. That
    also unfolds speeds beyond the Doppler FFT's, up to `fastest_bin`.

    A point is a peak that noise reaches in at most `false_alarms` of all cells, and no sidelobe of another. It is
    stronger than `clutter_db` against the still echo at its range. With `flat_is_noise`, it also stands out of its own
    range bin. Sixteen zones of range take turns to give their strongest, until there are `most_points`.

    With `real`, it reads I alone and has only the lower half of the bins, for about half the work.

    In: int16 (..., loops, order.loop_words) with their `WordOrder`, bytes with their `FifoOrder`, or without either
    (..., loops, antennas, samples, 2).
    Out: `Points`. Overflow: none. Error: `cell_sqnr_budget_db`, BIN_ERROR_BUDGET, SINE_ERROR_BUDGET and
    STRENGTH_ERROR_BUDGET_DB.
    """

    def __init__(
        self,
        loops: int,
        antennas: int,
        samples: int,
        window: np.ndarray | None = None,
        loop_window: np.ndarray | None = None,
        *,
        places: np.ndarray | None = None,
        gains: np.ndarray | None = None,
        transmitters: int = 1,
        fastest_bin: int = 0,
        size: int | None = None,
        bins: int | None = None,
        first_bin: int = 1,
        most_points: int = 64,
        false_alarms: float = 1e-7,
        clutter_db: float = -45.0,
        flat_is_noise: bool = True,
        real: bool = False,
    ) -> None:
        self.loops = whole_number("loops", loops, FEWEST_LOOPS, fft.MAX_SIZE)
        self.antennas = whole_number("antennas", antennas, 1, MAX_ANTENNAS)
        self.samples = whole_number("samples", samples, fft.MIN_SIZE, fft.MAX_SIZE)
        self.most_points = whole_number("most_points", most_points, 1, _MOST_POINTS)
        taper, loop_taper = fft.padded_window(samples, None, window), fft.padded_window(loops, size, loop_window)
        most_bins = len(taper) // 2 if real else len(taper)
        self.bins = whole_number("bins", most_bins if bins is None else bins, 3, most_bins)
        span = range(whole_number("first_bin", first_bin, 1, self.bins - 2), self.bins)
        if antennas % whole_number("transmitters", transmitters, 1, antennas):
            raise ValueError(f"{antennas} antennas cannot be shared among {transmitters} transmitters")
        fastest_bin = whole_number("fastest_bin", fastest_bin, 0, 1 << 30)
        if not (1e-15 <= false_alarms <= 0.1 and -120 <= clutter_db <= 0):
            raise ValueError("false_alarms must be from 1e-15 to 0.1, and clutter_db from -120 to 0")

        self._ranges, self._window, range_gain = moving_ranges.plan(loops, antennas, self.bins, taper, loop_taper, real)
        tables, self.size, doppler_gain = fft.plan(self.loops, size, None)
        self._gain = range_gain * doppler_gain
        points = max(self.size, LANES)
        tile, power = aligned(points * POINT, np.int16), aligned(self.size * LANES, np.int64)
        faked = 10 ** (clutter_db / 20) * np.abs(loop_taper).sum() / self._gain
        self._plan = (
            _Doppler(tables, tile, power),
            _plan_still(taper, self.loops, faked),
            cfar.plan(taper, loop_taper, self.loops, self.antennas, span, false_alarms, flat_is_noise, real),
            angles.plan(*_checked_layout(self.antennas, places, gains), transmitters, self.size, fastest_bin),
        )
        self._plans: dict[Order, tuple] = {}
        self._results, self._cells = Pool(np.int32), Pool(np.int16)

    def __call__(self, wire: np.ndarray, order: Order | None = None) -> Points:
        flat, order, leading = loops_in(wire, order, self.loops, self.antennas, self.samples)
        frames, tiles = math.prod(leading), tiles_for(self.bins)
        result = self._results.take(frames * (1 + self.most_points * len(_UNITS)))
        counts, fields = result[:frames], result[frames:].reshape(frames, self.most_points, len(_UNITS))
        lanes = frames * self.antennas * tiles * LANES
        cube = self._cells.take(lanes * (2 * self.size + 1))
        cells = cube[lanes:].reshape(frames, self.antennas, tiles, self.size, 2, LANES)
        exponents = cube[:lanes].reshape(frames, self.antennas, tiles * LANES)
        _wire_to_points(flat, *self._plan_for(order), cells, exponents, counts, fields)
        parts = (each.reshape(leading + each.shape[1:]) for each in (counts, fields, cells, exponents))
        return Points(self._gain, *parts)

    def _plan_for(self, order: Order) -> tuple:
        if not (plan := self._plans.get(order)):
            words, tiles = moving_ranges.plan_words(order, self._window, self._ranges)
            plan = self._plans[order] = order.coding, order.places, words, tiles, self._ranges, *self._plan
        return plan


def _checked_layout(
    antennas: int, places: np.ndarray | None, gains: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    places = np.outer(np.arange(antennas), [-1.0, 0]) if places is None else np.asarray(places, float)
    gains = np.ones(antennas, complex) if gains is None else np.asarray(gains, complex)
    if places.shape != (antennas, 2) or not np.isfinite(places).all():
        raise ValueError(f"places must be finite, and have the shape ({antennas}, 2)")
    if gains.shape != (antennas,) or not np.isfinite(gains).all() or not gains.any():
        raise ValueError(f"gains must hold {antennas} finite numbers, not all zero")
    return places, gains


def _plan_still(taper: np.ndarray, loops: int, faked: float) -> _Still:
    """`faked` is the mantissa in the map that a still echo of 1 could fake."""
    scale = 2 ** (_STILL_BITS - 16) / (loops * np.abs(taper).sum())
    window = np.round(taper * scale * 2**30).astype(np.int64)
    buffers = aligned(4 * len(taper), np.int32).reshape(2, 2, -1)
    power = aligned(tiles_for(len(taper)) * LANES, np.int64)
    offset = level_of_db(20 * math.log10(faked / (scale * loops)))
    return _Still(window, *wide_fft.plan(len(taper)), buffers, power, offset)


@routine
def _find_clutter(totals: np.ndarray, places: np.ndarray, shift: int, still: _Still, clutter: np.ndarray) -> None:
    size, samples = still.points.size, places.shape[1]
    for index in range(size):
        still.power[index] = 0
    for antenna in range(len(places)):
        for part in range(2):
            for sample in range(size):
                word = places[antenna, sample, part] if sample < samples else NO_WORD
                total = 0 if word == NO_WORD else totals[word]
                still.buffers[0, part, still.points[sample]] = (total * still.window[sample] + (1 << 29)) >> 30
        spectrum = still.buffers[wide_fft.transform(still.buffers, still.twiddles)]
        for index in range(size):
            still.power[index] += spectrum[0, index] * spectrum[0, index] + spectrum[1, index] * spectrum[1, index]
    for first in range(0, clutter.size, LANES):
        store(clutter, first, level_of(load(still.power, first)) + (still.offset + 2 * shift * STEPS))


@routine
def _transform(ranges: Ranges, first: int, doppler: _Doppler, cells: np.ndarray, exponents: np.ndarray) -> None:
    """The Doppler FFT of LANES range bins, for each antenna. Spare lanes repeat the last bin."""
    antennas = len(cells)
    left = ranges.kept.shape[1] // antennas - first
    for antenna in range(antennas):
        for loop in range(0, ranges.loops, LANES):
            for part in range(0, POINT, LANES):
                kept, at = ranges.kept[loop // LANES], (first * antennas + antenna) * POINT + part
                transpose(kept, at, antennas * POINT, left, doppler.tile, POINT, loop * POINT + part)
        found = fft.transform(doppler.tile, ranges.loops, doppler.tables, False, cells[antenna, first // LANES])
        store(exponents[antenna], first, found)


@routine
def _add_antennas(cells: np.ndarray, exponents: np.ndarray, first: int, power: np.ndarray, levels: np.ndarray) -> None:
    """The levels of LANES range bins."""
    size, width = levels.shape
    top = i16(-32768)
    for antenna in range(len(cells)):
        top = maximum(top, load(exponents[antenna], first))
    for antenna in range(len(cells)):
        spectra, shifts = cells[antenna, first // LANES], i64(minimum(top - load(exponents[antenna], first), 63))
        for row in range(size):
            re, im = get(spectra, row * POINT)
            before = load(power, row * LANES) if antenna else i64(0)
            store(power, row * LANES, before + unsigned_shift(power_of(re, im) << FRACTION_BITS, shifts))
    for row in range(size):
        store(levels, row * width + first, level_of(load(power, row * LANES)) + (top - FRACTION_BITS) * STEPS)


@routine
def _describe(cells: np.ndarray, exponents: np.ndarray, detector: Detector, beams: Beams, point: np.ndarray) -> None:
    """From a point's range and Doppler bin to all its fields."""
    index, row, levels, top = point[0], point[1], detector.levels, -32768
    for antenna in range(len(cells)):
        top = max(top, exponents[antenna, index])
    for antenna in range(len(cells)):
        factor = STEP_DOWN[min(top - exponents[antenna, index], STEP_DOWN.size - 1)]
        for part in range(2):
            beams.cell[antenna, part] = cells[antenna, index // LANES, row, part, index % LANES] * factor
    doppler, point[2], point[3] = angles.direction(beams, row)
    level = levels[row, index]
    point[0] = index * STEPS + summit(levels[row, index - 1], level, levels[row, index + 1])
    point[1] = cfar.doppler_of(detector, index, row, doppler)
    point[4] = level - detector.noise[index] - detector.mean


@kernel
def _wire_to_points(
    wire: np.ndarray,
    coding: Coding,
    places: np.ndarray,
    words: Words,
    tiles: Tiles,
    ranges: Ranges,
    doppler: _Doppler,
    still: _Still,
    detector: Detector,
    beams: Beams,
    cells: np.ndarray,
    exponents: np.ndarray,
    counts: np.ndarray,
    fields: np.ndarray,
) -> None:
    for index in range(counts.size):
        frame, points = wire[word_of(index * ranges.loops * words.window.size, coding) :], fields[index]
        moving_ranges.survey(frame, coding, ranges.loops, words)
        shift = moving_ranges.find_clutter(ranges.loops, words)
        moving_ranges.transform(frame, coding, shift, 0, words, tiles, ranges)
        for first in range(0, detector.bins, LANES):
            _transform(ranges, first, doppler, cells[index], exponents[index])
            _add_antennas(cells[index], exponents[index], first, doppler.power, detector.levels)
        for at in range(0, exponents[index].size, LANES):
            store(exponents[index], at, load(exponents[index], at) - 2 * shift)
        _find_clutter(words.total, places, shift, still, detector.clutter)
        cfar.find_candidates(detector)
        counts[index] = cfar.choose(detector, points)
        for point in range(counts[index]):
            _describe(cells[index], exponents[index], detector, beams, points[point])
        for point in range(counts[index], len(points)):
            for field in range(points.shape[1]):
                points[point, field] = 0
