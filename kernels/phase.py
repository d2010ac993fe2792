"""Arctangent and streaming unwrap."""

import numpy as np

from .buffers import Pool, flat_input, whole_number
from .target import LANES, inline, kernel
from .vector import Vec, absolute, i32, i64, leading_zeros, load, maximum, select, store

TURN = 1 << 32
"""Phase units in a full circle."""
PHASE_ERROR_BUDGET_RAD = 2.5e-6

_ANGLES = np.round(np.arctan(0.5 ** np.arange(20)) / (2 * np.pi) * TURN).astype(np.int32)
_ALL_ANGLES = int(_ANGLES.sum())
_SMALL_FROM = 16  # by this step y has under 16 bits, so shifting leaves only its sign


class Phase:
    """The unwrapped angle of each channel, carried on from call to call.

    In: int32 (time, channels, 2), I then Q, any value; the angle of 0 is 0. Out: int64 (time, channels), with TURN to
    the circle. Overflow: after 2**31 turns. Error: PHASE_ERROR_BUDGET_RAD, which does not build up.
    """

    def __init__(self, channels: int) -> None:
        self.channels = whole_number("channels", channels, 1, 1 << 20)
        self._last = np.zeros(self.channels, np.int64)
        self._tail = np.zeros(LANES, np.int64)
        self._results = Pool(np.int64)

    def reset(self) -> None:
        self._last[:] = 0

    def __call__(self, iq: np.ndarray) -> np.ndarray:
        pairs = flat_input("iq", iq, np.int32, (self.channels, 2)).view(np.int64)
        out = self._results.take(pairs.size)
        _phase(pairs, self._tail, self._last, out)
        return out.reshape(iq.shape[:-1])


@inline
def _rotated(x: Vec, y: Vec, angle: Vec, step: int) -> tuple[Vec, Vec, Vec]:
    """`angle` begins as if every step turned one way, and loses each that turns the other way twice."""
    sign = y >> 31  # (a ^ sign) - sign negates a below the axis
    longer = x + absolute(y >> step) if step < _SMALL_FROM else x - sign
    return longer, y + sign - (x >> step ^ sign), angle - (sign & 2 * _ANGLES[step])


@inline
def _arctangent(pairs: Vec) -> Vec:
    """CORDIC, on I in the low and Q in the high half of each lane."""
    x, y = i32(pairs), i32(pairs >> 32)
    bits = absolute(x) | absolute(y)
    spare = leading_zeros(bits) - 3  # the rotations lengthen a vector 1.65 times
    up, down = maximum(spare, 0), maximum(i32(0) - spare, 0)
    x, y = x << up >> down, y << up >> down
    behind = x < 0
    x, y, angle = absolute(x), select(behind, i32(0) - y, y), select(behind, i32(TURN // 2), i32(0))
    angle += _ALL_ANGLES
    for step in range(_SMALL_FROM):
        x, y, angle = _rotated(x, y, angle, step)
    for step in range(_SMALL_FROM, _ANGLES.size):
        x, y, angle = _rotated(x, y, angle, step)
    return i64(select(bits == 0, i32(0), angle))


@kernel
def _phase(pairs: np.ndarray, tail: np.ndarray, last: np.ndarray, out: np.ndarray) -> None:
    whole = pairs.size - pairs.size % LANES
    for at in range(0, whole, LANES):
        store(out, at, _arctangent(load(pairs, at)))
    for at in range(whole, pairs.size):
        tail[at - whole] = pairs[at]
    store(tail, 0, _arctangent(load(tail, 0)))
    for at in range(whole, pairs.size):
        out[at] = tail[at - whole]

    for start in range(0, pairs.size, last.size):
        row = out[start : start + last.size]
        for channel in range(last.size):
            last[channel] += np.int32(row[channel] - last[channel])  # 32 bits wrap to the shorter way round
            row[channel] = last[channel]
