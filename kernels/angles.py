"""The direction of one cell: the strongest of a grid of beams, refined between them."""

import math
from typing import NamedTuple

import numpy as np

from .buffers import aligned
from .levels import STEPS
from .spectrum import tiles_for
from .target import LANES, routine
from .vector import i32, largest_lane, load, maximum, store

SINE = 1 << 14
"""The sine of a right angle."""
_BEAMS_PER_PLACE, _FEWEST_BEAMS = 4, 16  # so that a beam's top is close to a parabola
_WIDEST = 63  # half wavelengths; the grid grows with the square
_VECTOR_BITS = 14
_FOLD_MARGIN = 16  # another fold's beam must be stronger by one part in this many, which the grid alone cannot make


class Beams(NamedTuple):
    """The grid has a border, in which no peak is looked for. An axis that is not measured has one beam and that."""

    weights: np.ndarray  # int32 (tiles of beams, antennas, cos or sin, lane)
    is_sought: np.ndarray  # -1 for a beam that looks somewhere real, else 0
    columns: int
    rows: int
    turns: np.ndarray  # Q15 (Doppler bins of all folds, cos or sin): takes out one chirp's motion
    chirps: np.ndarray  # for each antenna, how many chirps after the loop's first it is heard
    folds: int
    fastest_bin: int
    cell: np.ndarray  # int64 (antennas, I or Q): the input
    turned: np.ndarray
    power: np.ndarray


def plan(places: np.ndarray, gains: np.ndarray, transmitters: int, size: int, fastest_bin: int) -> Beams:
    antennas, is_used = len(gains), gains != 0
    spans = np.ptp(places[is_used], axis=0)
    if spans.max() > _WIDEST:
        raise ValueError(f"the antennas must lie within {_WIDEST} half wavelengths of each other, not {spans.max():g}")
    right, up = np.meshgrid(*map(_sines, spans))
    is_sought = np.pad((right**2 + up**2 <= 1)[1:-1, 1:-1], 1).ravel()
    phases_rad = np.pi * (np.outer(places[:, 0], right) + np.outer(places[:, 1], up)) - np.angle(gains)[:, None]
    weights = is_used[:, None] * np.exp(1j * phases_rad) * 2**16 / is_used.sum()  # so that a beam fits 31 bits

    width = tiles_for(right.size) * LANES
    table = np.pad(_parts(weights), ((0, 0), (0, width - right.size), (0, 0)))
    chirps = np.arange(antennas) // (antennas // transmitters)
    return Beams(
        weights=np.ascontiguousarray(table.reshape(antennas, -1, LANES, 2).transpose(1, 0, 3, 2)),
        is_sought=-np.pad(is_sought, (0, width - right.size)).astype(np.int32),
        columns=right.shape[1],
        rows=right.shape[0],
        turns=_parts(32768 * np.exp(-2j * np.pi * np.arange(transmitters * size) / (transmitters * size))),
        chirps=chirps,
        folds=transmitters,
        fastest_bin=fastest_bin,
        cell=np.zeros((antennas, 2), np.int64),
        turned=np.zeros((antennas, 2), np.int32),
        power=aligned(width, np.int32),
    )


def _sines(span: float) -> np.ndarray:
    """None lies at a right angle, where the two sides look alike."""
    if not span:
        return np.zeros(3)
    steps = max(_BEAMS_PER_PLACE * math.ceil(span + 1), _FEWEST_BEAMS)
    return np.arange(-steps - 1, steps + 2, 2) / steps


def _parts(values: np.ndarray) -> np.ndarray:
    return np.round(np.stack([values.real, values.imag], -1)).astype(np.int32)


@routine
def _normalise(cell: np.ndarray) -> None:
    bits, shift = 0, 0
    for antenna in range(len(cell)):
        bits |= abs(cell[antenna, 0]) | abs(cell[antenna, 1])
    while bits >> shift >= 1 << _VECTOR_BITS:
        shift += 1
    for antenna in range(len(cell)):
        cell[antenna, 0] >>= shift
        cell[antenna, 1] >>= shift


@routine
def _form(beams: Beams, doppler: int) -> int:
    """Every beam's power, for a target in this Doppler bin. Returns the greatest."""
    cell, turned, antennas = beams.cell, beams.turned, len(beams.cell)
    for antenna in range(antennas):
        turn = beams.turns[doppler * beams.chirps[antenna] % len(beams.turns)]
        turned[antenna, 0] = (cell[antenna, 0] * turn[0] - cell[antenna, 1] * turn[1]) >> 15
        turned[antenna, 1] = (cell[antenna, 0] * turn[1] + cell[antenna, 1] * turn[0]) >> 15
    tops = i32(0)
    for first in range(0, beams.power.size, LANES):
        re, im = i32(0), i32(0)
        for antenna in range(antennas):
            at = 2 * (first * antennas + antenna * LANES)
            cos, sin = load(beams.weights, at), load(beams.weights, at + LANES)
            re += cos * turned[antenna, 0] - sin * turned[antenna, 1]
            im += sin * turned[antenna, 0] + cos * turned[antenna, 1]
        power = (re >> 16) * (re >> 16) + (im >> 16) * (im >> 16)
        store(beams.power, first, power)
        tops = maximum(tops, power & load(beams.is_sought, first))
    return largest_lane(tops)


@routine
def _sine(beam: int, offset: int, count: int) -> int:
    """Of a place on an axis that has `count` beams."""
    steps = (2 * beam + 1 - count) * (STEPS // 2) + max(-STEPS, min(offset, STEPS))
    return steps * (2 * SINE // STEPS) // (count - 2) if count > 3 else 0


@routine
def _summit(beams: Beams, top: int) -> tuple[int, int]:
    """One step of Newton's method, from the nine beams around the strongest."""
    power, row, at = beams.power, beams.columns, 0
    while power[at] != top or not beams.is_sought[at]:
        at += 1
    slope_x, slope_z = (power[at + 1] - power[at - 1]) >> 7, (power[at + row] - power[at - row]) >> 7
    bend_x = max((2 * top - power[at + 1] - power[at - 1]) >> 6, 1)
    bend_z = max((2 * top - power[at + row] - power[at - row]) >> 6, 1)
    twist = (power[at + row + 1] - power[at + row - 1] - power[at - row + 1] + power[at - row - 1]) >> 8
    determinant = max(bend_x * bend_z - twist * twist, 1)
    right = STEPS * (slope_x * bend_z + slope_z * twist) // determinant
    up = STEPS * (slope_z * bend_x + slope_x * twist) // determinant
    return _sine(at % row, right, row), _sine(at // row, up, beams.rows)


@routine
def direction(beams: Beams, doppler: int) -> tuple[int, int, int]:
    """Of `beams.cell`: its signed Doppler bin, and the sines to the right and up.

    A target that is too fast folds into another Doppler bin, whose motion does not line the transmitters up. So each
    fold is tried.
    """
    _normalise(beams.cell)
    span = len(beams.turns)
    size = span // beams.folds
    slowest = (doppler + size // 2) % size - size // 2
    top = _form(beams, slowest)
    best, needed, (right, up) = slowest, top + top // _FOLD_MARGIN, _summit(beams, top)
    for fold in range(1, beams.folds):
        folded = (slowest + fold * size + span // 2) % span - span // 2
        top = _form(beams, folded) if abs(folded) <= beams.fastest_bin else 0
        if top > needed:
            best, needed, (right, up) = folded, top, _summit(beams, top)
    return best, right, up
