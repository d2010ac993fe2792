"""Powers as logarithms, in which a threshold is a sum and a peak is nearly a parabola."""

import math

from .target import inline
from .vector import Vec, i16, i64, leading_zeros

STEP_BITS = 8
STEPS = 1 << STEP_BITS
"""Levels in a doubling of power, and parts of a bin."""
_BULGE = 11357  # Q15: log2(1 + f) is within 0.008 of f + 0.3466 f (1 - f)


def level_of_db(decibels: float) -> int:
    return round(STEPS * math.log2(10) * decibels / 10)


@inline
def level_of(power: Vec) -> Vec:
    """STEPS * log2 of 64-bit lanes, in 16. That of 0 is 0."""
    zeros = leading_zeros(power | 1)
    fraction = (power << zeros >> 48) & 0x7FFF
    curved = fraction + (fraction * (i64(32768) - fraction) * _BULGE >> 30)
    return i16(((i64(63) - zeros) << STEP_BITS) + ((curved + 64) >> 7))


@inline
def summit(before: int, peak: int, after: int) -> int:
    """How far the parabola through three levels peaks from the middle one, in STEPS to the bin."""
    return (after - before) * (STEPS // 2) // max(2 * peak - before - after, 1)
