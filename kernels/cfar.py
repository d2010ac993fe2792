"""Which cells of a range-Doppler map are targets.

A body fills many cells, so their mean says nothing of the noise. The quietest quarter of a range bin's cells does.
"""

import math
from typing import NamedTuple

import numpy as np

from .buffers import aligned
from .levels import STEPS, level_of_db, summit
from .spectrum import tiles_for
from .target import LANES, routine
from .vector import i16, largest_lane, load, maximum, select, store

NONE = -32768
"""The level of no cell."""
DEPTH_DB = 66.0
"""Farther than this under a frame's strongest cell, the FFTs' rounding could pass for a target."""
_DEPTH = level_of_db(DEPTH_DB)
_SIDELOBE_MARGIN_DB = 6.0  # two sidelobes may add in phase
_NOISE_SHARE = 4  # noise is judged from the bins within this part of all, to either side
_FEWEST_NOISE_BINS = 16
_ZONES = 16  # stretches of range, which take turns to give a point
_OFFSETS = 16  # places between two bins at which a window's sidelobes are looked at
_NOTCH_CELLS = 1.25  # taking the mean away splits a slower target in two, one to each side of zero Doppler
_LEANING_CELLS = 0.4  # the speed at which the two are compared; their ratio in dB is nearly in proportion to it
_LOWEST, _LEVEL_BITS = -64 * STEPS, 15  # the levels of cells lie within 2**15 of this


class Detector(NamedTuple):
    levels: np.ndarray  # int16 (Doppler, range bins in whole tiles)
    clutter: np.ndarray  # for each range bin, the level that its still echo could fake
    quartiles: np.ndarray  # of each range bin's levels
    noise: np.ndarray  # the median of the quartiles around
    floors: np.ndarray  # what a target must exceed
    peaks: np.ndarray  # as `levels`, with NONE for all but the candidates that are left
    strongest: np.ndarray  # of each range bin's candidates
    sorted_quartiles: np.ndarray
    range_leak: np.ndarray  # by distance in bins: how far under a cell its sidelobes stay
    doppler_leak: np.ndarray
    leans: np.ndarray  # for the Doppler bins in the notch: from levels over the mirrored cell to speed, in Q8
    first_bin: int
    bins: int
    noise_bins: int
    zone_bins: int
    threshold: int  # over a quartile
    mean: int  # of the noise, over its quartile
    flat_is_noise: bool
    is_real: bool  # then each target has an image, at the opposite range and speed


def plan(
    taper: np.ndarray,
    loop_taper: np.ndarray,
    loops: int,
    antennas: int,
    span: range,
    false_alarms: float,
    flat_is_noise: bool,
    is_real: bool,
) -> Detector:
    """`span` holds the range bins that may have targets."""
    size, width = len(loop_taper), tiles_for(span.stop) * LANES
    noise_bins = min(2 * max(span.stop // _NOISE_SHARE, _FEWEST_NOISE_BINS) + 1, span.stop)
    gains = _noise_gains(loop_taper, loops)
    quartile_db = _exceeded_db(0.75, gains, antennas)
    clutter, quartiles, noise, floors, strongest, sorted_quartiles = (aligned(width, np.int16) for _ in range(6))
    levels, peaks = (aligned(size * width, np.int16).reshape(size, width) for _ in range(2))
    return Detector(
        *(levels, clutter, quartiles, noise, floors, peaks, strongest, sorted_quartiles),
        range_leak=_leak(taper),
        doppler_leak=_leak(loop_taper),
        leans=_leans(loop_taper, loops),
        first_bin=span.start,
        bins=span.stop,
        noise_bins=noise_bins,
        zone_bins=-(-len(span) // _ZONES),
        threshold=level_of_db(_exceeded_db(false_alarms, gains, antennas) - quartile_db),
        mean=level_of_db(10 * math.log10(antennas) - quartile_db),
        flat_is_noise=bool(flat_is_noise),
        is_real=bool(is_real),
    )


def _noise_gains(loop_taper: np.ndarray, loops: int) -> np.ndarray:
    """White noise in each Doppler bin. Taking the mean away leaves a notch about zero."""
    notch = np.abs(np.fft.fft(loop_taper)) ** 2 / (loops * (loop_taper**2).sum())
    return np.maximum(1 - notch, 1e-6)


def _exceeded_db(share: float, gains: np.ndarray, antennas: int) -> float:
    """The power that this share of all cells exceeds, if each adds up the antennas' noise of power `gains`."""
    terms = np.arange(antennas)[:, None]
    log_factorials = np.cumsum(np.log(np.maximum(terms, 1)), 0)
    low_db, high_db = -60.0, 40.0
    while high_db - low_db > 1e-4:
        middle_db = (low_db + high_db) / 2
        power = 10 ** (middle_db / 10) / gains
        exceeding = np.exp(terms * np.log(power) - power - log_factorials).sum(0).mean()  # Erlang's distribution
        low_db, high_db = (middle_db, high_db) if exceeding > share else (low_db, middle_db)
    return high_db


def _leak(taper: np.ndarray) -> np.ndarray:
    """The worst case, wherever between two bins the target lies."""
    size, offsets = len(taper), np.arange(-_OFFSETS // 2, _OFFSETS // 2 + 1)
    response = np.abs(np.fft.fft(taper, size * _OFFSETS)) + 1e-9 * np.abs(taper).sum()
    ratios = response.take(np.arange(size)[:, None] * _OFFSETS + offsets, mode="wrap") / response[offsets]
    under_db = np.clip(-20 * np.log10(ratios.max(1)) - _SIDELOBE_MARGIN_DB, 0, DEPTH_DB)
    return np.array([level_of_db(each) for each in under_db], np.int16)


def _leans(loop_taper: np.ndarray, loops: int) -> np.ndarray:
    size, tone = len(loop_taper), np.exp(2j * np.pi * _LEANING_CELLS * np.arange(loops) / loops)
    levels = 2 * STEPS * np.log2(np.abs(np.fft.fft((tone - tone.mean()) * loop_taper[:loops], size)) + 1e-9)
    rows = np.arange(int(_NOTCH_CELLS * size / loops) + 1)
    return np.round(STEPS**2 * _LEANING_CELLS * size / loops / np.maximum(levels[rows] - levels[-rows], 1)).astype(
        np.int32
    )


@routine
def _find_quartiles(detector: Detector) -> int:
    """Bit by bit, the highest level with at most a quarter of the cells under it. Returns the highest of all."""
    size, width = detector.levels.shape
    tops = i16(NONE)
    for first in range(0, width, LANES):
        quartile = i16(_LOWEST)
        for bit in range(_LEVEL_BITS - 1, -1, -1):
            trial, under = quartile + (1 << bit), i16(0)
            for row in range(size):
                under += select(load(detector.levels, row * width + first) < trial, i16(1), i16(0))
            quartile = select(under > size // 4, quartile, trial)
        store(detector.quartiles, first, quartile)
        for row in range(size):
            tops = maximum(tops, load(detector.levels, row * width + first))
    return largest_lane(tops)


@routine
def _replace(ascending: np.ndarray, count: int, at: int, value: int) -> None:
    """Put `value` in place of the one at `at`, and keep the first `count` in order."""
    while at > 0 and ascending[at - 1] > value:
        ascending[at], at = ascending[at - 1], at - 1
    while at < count - 1 and ascending[at + 1] < value:
        ascending[at], at = ascending[at + 1], at + 1
    ascending[at] = value


@routine
def _find_noise(detector: Detector) -> None:
    """A running median, whose window stops at the ends."""
    quartiles, window, count = detector.quartiles, detector.sorted_quartiles, detector.noise_bins
    for index in range(count):
        _replace(window, index + 1, index, quartiles[index])
    for index in range(detector.bins):
        leaving = index - count // 2 - 1
        if 0 <= leaving < detector.bins - count:
            at = 0
            while window[at] != quartiles[leaving]:
                at += 1
            _replace(window, count, at, quartiles[leaving + count])
        detector.noise[index] = window[count // 2]


@routine
def find_candidates(detector: Detector) -> None:
    """From `levels` and `clutter`: the cells over their floor that are peaks along Doppler, and not at its zero."""
    size, width = detector.levels.shape
    deepest, clutter = _find_quartiles(detector) - _DEPTH, detector.clutter
    _find_noise(detector)
    for index in range(width):
        detector.floors[index] = 32767
    for index in range(detector.first_bin, detector.bins - 1):
        quartile = max(detector.noise[index], detector.quartiles[index] if detector.flat_is_noise else NONE)
        faked = max(clutter[index - 1], clutter[index], clutter[index + 1])  # jitter moves an echo along range
        detector.floors[index] = max(quartile + detector.threshold, faked, deepest)
    for first in range(0, width, LANES):
        floor, strongest = load(detector.floors, first), i16(NONE)
        for row in range(1, size):
            before = load(detector.levels, (row - 1) * width + first)
            after = load(detector.levels, (row + 1) % size * width + first)
            level = load(detector.levels, row * width + first)
            peak = select(level > maximum(floor, maximum(before, after - 1)), level, i16(NONE))
            store(detector.peaks, row * width + first, peak)
            strongest = maximum(strongest, peak)
        store(detector.strongest, first, strongest)


@routine
def _take(detector: Detector, index: int) -> int:
    """The Doppler bin of this range bin's strongest candidate, which is then no longer one."""
    peaks, row = detector.peaks, 1
    while peaks[row, index] != detector.strongest[index]:
        row += 1
    peaks[row, index], strongest = NONE, NONE
    for other in range(1, len(peaks)):
        strongest = max(strongest, peaks[other, index])
    detector.strongest[index] = strongest
    return row


@routine
def _is_sidelobe(detector: Detector, index: int, row: int) -> bool:
    """Or a main lobe's flank, or a slow target's weaker half. Of two equal neighbours, the nearer counts."""
    levels, level = detector.levels, detector.levels[row, index]
    if levels[row, index - 1] >= level:
        return True
    if min(row, len(levels) - row) < detector.leans.size and levels[-row, index] > level:
        return True
    for other in range(detector.bins):
        if levels[row, other] - detector.range_leak[abs(other - index)] > level:
            return True
        if detector.is_real and levels[-row, other] - detector.range_leak[other + index] > level:
            return True
    for other in range(len(levels)):  # noqa: SIM110
        if levels[other, index] - detector.doppler_leak[abs(other - row)] > level:
            return True
    return False


@routine
def _next_in_zone(detector: Detector, start: int) -> tuple[int, int]:
    """The range and Doppler bin of the zone's strongest target that is left. Range bin 0 if there is none."""
    while True:
        best = start
        for index in range(start, min(start + detector.zone_bins, detector.bins)):
            if detector.strongest[index] > detector.strongest[best]:
                best = index
        if detector.strongest[best] == NONE:
            return 0, 0
        row = _take(detector, best)
        if not _is_sidelobe(detector, best, row):
            return best, row


@routine
def choose(detector: Detector, cells: np.ndarray) -> int:
    """Fills `cells` (points, range and Doppler bin), a point from each zone in turn, and returns the count."""
    count, before = 0, -1
    while count > before:
        before = count
        for start in range(detector.first_bin, detector.bins, detector.zone_bins):
            if count == len(cells):
                return count
            cells[count, 0], cells[count, 1] = _next_in_zone(detector, start)
            count += cells[count, 0] > 0
    return count


@routine
def doppler_of(detector: Detector, index: int, row: int, signed_row: int) -> int:
    """In STEPS to the bin. In the notch, the peak lies too far out, and its lead over the other half tells more."""
    levels, level = detector.levels, detector.levels[row, index]
    peak = signed_row * STEPS + summit(levels[row - 1, index], level, levels[(row + 1) % len(levels), index])
    if abs(signed_row) >= detector.leans.size:
        return peak
    speed = min(abs(peak), (level - levels[-row, index]) * detector.leans[abs(signed_row)] // STEPS)
    return speed if signed_row > 0 else -speed
