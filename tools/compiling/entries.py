"""The kernels as C sees them: plain arrays in and out, whatever the width of the vectors.

Each takes C's arrays first, and then what is built in.
"""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from lifesign.kernels.band_pass import _band_pass, _band_pass_singly
from lifesign.kernels.phase import _phase
from lifesign.kernels.range_fft import _range_fft
from lifesign.kernels.target import LANES, inline, kernel
from lifesign.kernels.vector import transpose
from lifesign.kernels.wire_to_doppler import _wire_to_doppler
from lifesign.kernels.wire_to_echo import _wire_to_echo
from lifesign.kernels.wire_to_points import _wire_to_points


@intrinsic
def _flat(_: Any, array: Any, element: Any) -> Any:
    """`array.reshape(-1).view(element)`, for which Numba would call its runtime."""
    flat, item_bytes = types.Array(element.instance_type, 1, "C"), element.instance_type.bitwidth // 8

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        old, new = context.make_array(array)(context, builder, args[0]), context.make_array(flat)(context, builder)
        step = old.nitems.type(item_bytes)
        count = builder.udiv(builder.mul(old.nitems, old.itemsize), step)
        data = builder.bitcast(old.data, new.data.type)
        context.populate_array(new, data=data, shape=[count], strides=[step], itemsize=step, meminfo=None)
        return new._getvalue()

    return flat(array, element), emit


@inline
def _rows(wire: np.ndarray, padded: np.ndarray) -> np.ndarray:
    """`padded` is empty, unless each loop must be filled up to whole vectors."""
    if not padded.size:
        return wire
    for loop in range(len(wire)):
        for at in range(wire.shape[1]):
            padded[loop, at] = wire[loop, at]
    return padded


@kernel
def wire_to_echo(
    wire: np.ndarray, weights: np.ndarray, echo: np.ndarray, padded: np.ndarray, plan: tuple, sums: np.ndarray,
    parts: np.ndarray,
) -> None:  # fmt: skip
    _wire_to_echo(_flat(_rows(wire, padded), np.int16), *plan, weights[None], sums, parts)
    for run in range(len(echo)):
        for index in range(echo.shape[1]):
            echo[run, index, 0], echo[run, index, 1] = parts[run, 0, 0, index], parts[run, 0, 1, index]


@kernel
def wire_to_doppler(
    wire: np.ndarray, power: np.ndarray, exponent: np.ndarray, range_bin: np.ndarray, padded: np.ndarray, plan: tuple,
    track: np.ndarray, column: np.ndarray,
) -> None:  # fmt: skip
    followed = _wire_to_doppler(_flat(_rows(wire, padded), np.int16), *plan, track[0] - 1, 0, column)
    track[0] = followed + 1  # so that zeros start afresh
    for point in range(power.size):
        power[point] = column[0, point]
    exponent[0], range_bin[0] = column[0, -2], column[0, -1]


@kernel
def wire_to_points(wire: np.ndarray, count: np.ndarray, points: np.ndarray, padded: np.ndarray, plan: tuple) -> None:
    _wire_to_points(_flat(_rows(wire, padded), np.int16), *plan, count, points[None])


@kernel
def range_fft(
    adc: np.ndarray, bins: np.ndarray, exponents: np.ndarray, plan: tuple, tile: np.ndarray, found: np.ndarray
) -> None:
    length = tile.size // LANES
    for first in range(0, len(adc), LANES):
        chirps, target = min(LANES, len(adc) - first), _flat(bins[first:], np.int16)
        _range_fft(_flat(adc[first : first + chirps], np.int16), *plan, tile, found)
        for word in range(0, length if chirps == LANES else 0, LANES):
            transpose(tile, word * LANES, LANES, LANES, target, length, word)
        for lane in range(chirps):
            exponents[first + lane] = found[lane]
            for word in range(length if chirps < LANES else 0):
                target[lane * length + word] = tile[word * LANES + lane]


@kernel
def phase(iq: np.ndarray, angles: np.ndarray, tail: np.ndarray, last: np.ndarray) -> None:
    _phase(_flat(iq, np.int64), tail, last, _flat(angles, np.int64))


@kernel
def band_pass(samples: np.ndarray, filtered: np.ndarray, plan: tuple) -> None:
    _band_pass(samples, *plan, filtered)


@kernel
def band_pass_singly(samples: np.ndarray, filtered: np.ndarray, plan: tuple) -> None:
    _band_pass_singly(samples, *plan, filtered)
