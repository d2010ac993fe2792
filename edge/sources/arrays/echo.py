"""An array of slow time against range, with whatever its file says about its rate and axes."""

import logging
import re
from typing import Any

import numpy as np

from ...frontend.beams import aim
from ...signals import Echo
from ...store.arrays import within_reach
from ..files.cw import on_a_grid
from ..options import SourceOptions
from ..tables.clock import UNITS_S

log = logging.getLogger("lifesign")

AXIS_NAMES = ("time", "range", "loops", "antennas")
_RATE = r"rate(hz)?|fps|prf|(frame|scan|sweep|slowtime)(rate|freq\w*)(hz)?|fsslow|slowfs"
_SAMPLE_RATE = r"fs|sr|sampl\w*(rate|freq\w*)(hz)?"  # may be the converter's, along range
_CARRIER = r"carrier(freq\w*)?(hz)?|fc|f0|cent(er|re)freq\w*"
_TIMES = r"t([mun]?s|slow)?|(?!fast)\w*(time|stamp)\w*"
_RANGES = r"r|(bin)?ranges?(m|axis|vector|bins?m)?|dist(ance)?s?(m|axis)?|depths?m?"
_FASTEST_SLOW_TIME_HZ, _FASTEST_CW_HZ = 5e3, 200e3
_UNITS_S = UNITS_S | {"min": 60}
_RATE_TOLERANCE = 0.1
_FARTHEST_M = 500.0
_CLEARLY, _SOMEWHAT = 4.0, 1.3  # as ratios, of two axes' lengths or of how much changes along them
_JUDGED = 512  # rows and columns


def read_echo(
    array: np.ndarray, others: dict[str, np.ndarray], axes: list[str] | None, options: SourceOptions
) -> tuple[Echo, dict[str, Any]]:
    """Also what was taken from where."""
    times_name, ranges_name = (_vector(others, pattern, array.shape) for pattern in (_TIMES, _RANGES))
    if not axes:
        lengths = [others[name].size if name else None for name in (times_name, ranges_name)]
        axes = _find_axes(array, *lengths)
    cube = within_reach(array).astype(np.complex64, copy=False)
    cube = cube.reshape(cube.shape + (1,) * (len(AXIS_NAMES) - cube.ndim))
    order = axes + [name for name in AXIS_NAMES if name not in axes]
    cube = cube.transpose([order.index(name) for name in ("time", "loops", "antennas", "range")]).mean(1)
    known = cube[np.isfinite(cube).all((1, 2))]
    iq = (
        (cube * aim(known.astype(complex))).sum(1).astype(np.complex64)
        if cube.shape[1] > 1 and len(known)
        else cube[:, 0]
    )
    iq = 1j * iq.conj() if options.iq_order == "qi" else iq

    fastest_hz = _FASTEST_CW_HZ if iq.shape[1] == 1 else _FASTEST_SLOW_TIME_HZ
    rate_name = _scalar(others, _RATE, 0.1, _FASTEST_CW_HZ) or _scalar(others, _SAMPLE_RATE, 0.1, fastest_hz)
    time_s = _seconds(times_name, others[times_name]) if times_name and others[times_name].size == len(iq) else None
    times_hz = 0.0 if time_s is None else 1 / float(np.median(np.diff(time_s)))
    if options.rate_hz:
        rate_hz, rate_name = options.rate_hz, "--sample-rate"
    elif rate_name:
        rate_hz = float(others[rate_name].item())
        if 1 < times_hz < fastest_hz and abs(times_hz / rate_hz - 1) > _RATE_TOLERANCE:
            both = (times_name, times_hz, rate_name, rate_hz)
            log.warning("%s gives %.4g Hz, and %s %g, which is used; --sample-rate changes that", *both)
    elif time_s is not None and 1 < times_hz < fastest_hz:
        (iq, rate_hz), rate_name = on_a_grid(time_s, iq), times_name
    else:
        lack = "the file gives no rate_hz" + (f", and {times_name} is not in seconds" if times_hz else "")
        raise ValueError(f"{lack}; give the rows a second with --sample-rate, or for raw chirps give --cfg")

    range_m = others[ranges_name].ravel().astype(float) if ranges_name else None
    if options.range_axis:
        range_m, ranges_name = options.range_axis[0] + options.range_axis[1] * np.arange(iq.shape[1]), "--range-axis"
    elif range_m is None or len(range_m) != iq.shape[1] or range_m[-1] > _FARTHEST_M:
        range_m = ranges_name = None
    carrier_name = "--carrier" if options.carrier_hz else _scalar(others, _CARRIER, 1e8, 1e12)
    carrier_hz = options.carrier_hz or (float(others[carrier_name].item()) if carrier_name else None)
    notes = {"axes": ", ".join(axes), "rate_from": rate_name, "range_from": ranges_name, "carrier_from": carrier_name}
    return Echo(iq, rate_hz, range_m, carrier_hz), notes


def _seconds(name: str, times: np.ndarray) -> np.ndarray:
    """Its name may end in a unit."""
    unit = re.split(r"[\W_]", name.lower())[-1]
    return (times.ravel() - times.flat[0]).astype(float) * _UNITS_S.get(unit, 1)


def _is_called(name: str, pattern: str) -> bool:
    return bool(re.fullmatch(pattern, re.sub(r"[\W_]", "", name.rpartition("/")[2].lower())))


def is_axis(array: np.ndarray) -> bool:
    is_vector = array.dtype.kind in "iuf" and 1 < array.size == max(array.shape, default=0)
    return bool(is_vector and np.isfinite(array).all() and (array.ravel()[1:] > array.ravel()[:-1]).all())


def _vector(arrays: dict[str, np.ndarray], pattern: str, shape: tuple[int, ...]) -> str | None:
    return next(
        (name for name, each in arrays.items() if _is_called(name, pattern) and each.size in shape and is_axis(each)),
        None,
    )


def _scalar(arrays: dict[str, np.ndarray], pattern: str, least: float, most: float) -> str | None:
    numbers = (name for name, each in arrays.items() if each.size == 1 and each.dtype.kind in "iuf")
    return next((name for name in numbers if _is_called(name, pattern) and least <= arrays[name].item() <= most), None)


def _find_axes(array: np.ndarray, times: int | None, ranges: int | None) -> list[str]:
    """From the lengths of the file's own axes; else, most of a scene stands still, and so changes little along time."""
    if array.ndim == 1:
        return ["time"]
    if array.ndim == 2:
        rows, columns = array.shape
        with np.errstate(all="ignore"):
            corner = np.nan_to_num(array[:_JUDGED, :_JUDGED].astype(complex), posinf=0, neginf=0)
            down, across = (np.mean(np.abs(np.diff(corner, axis=axis)) ** 2) for axis in (0, 1))
            stillness, length = across / down, rows / columns
        if rows != columns and (times or ranges):
            return ["time", "range"] if rows == times or columns == ranges else ["range", "time"]
        for axes, power in ((["time", "range"], 1), (["range", "time"], -1)):
            is_stiller, is_longer = stillness**power > _SOMEWHAT, length**power > 1
            is_far_longer = length**power > _CLEARLY and not stillness**-power > _SOMEWHAT
            if (
                (stillness**power > _CLEARLY and length**power > 1 / _CLEARLY)
                or (is_stiller and is_longer)
                or is_far_longer
            ):
                return axes
    example = ",".join([*("time", "loops", "antennas")[: array.ndim - 1], "range"])
    raise ValueError(
        f"the shape {array.shape} does not show which axis is time; give --axes, as {example}, or for chirps --cfg"
    )
