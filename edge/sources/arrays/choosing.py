"""Which of a file's arrays holds the signal, and of what kind."""

import difflib
import logging
from dataclasses import replace

import numpy as np

from ...names import choose
from ...store.arrays import ARRAY_GROWTH
from ...store.memory import require_room
from ..files import npz
from ..makers import acconeer
from ..options import Source, SourceOptions, one_chunk
from . import chirps, echo, points
from .containers import as_plain

log = logging.getLogger("lifesign")

_FEWEST_VALUES, _COMPLEX_BYTES = 32, 8
_MOST_LISTED, _MOST_AXES = 12, 5
_ECHO_OPTIONS = ("array", "axes", "rate_hz", "carrier_hz", "range_axis", "iq_order")


def read_arrays(arrays: dict[str, np.ndarray], options: SourceOptions) -> Source:
    values = sum(array.size for array in arrays.values() if array.itemsize < _COMPLEX_BYTES and not options.cfg)
    require_room(ARRAY_GROWTH * _COMPLEX_BYTES * values / 2, "save a shorter recording")  # small numbers are widened
    arrays = {name: as_plain(array) for name, array in arrays.items() if name != "format_version"}
    if "xyz_m" in arrays and not (options.array or options.axes):
        return replace(points.read_points(arrays), notes=_passed_over(arrays, points.NAMES))
    if kind := _our_kind(arrays, options):
        return _by_our_names(arrays, kind, options)
    if source := acconeer.read(arrays, options):
        return source
    arrays |= _joined_pairs(arrays)
    name = _chosen(arrays, options)
    array, axes = _with_axes(arrays[name], name, options)
    if options.cfg and not {"time", "range"} & set(axes or ()):
        axes = axes and [choose("axis of chirps", axis, chirps.AXIS_NAMES) for axis in axes]
        source, taken = chirps.read_chirps(1j * array.conj() if options.iq_order == "qi" else array, options.cfg, axes)
        return replace(source, notes={"array": name, "axes": taken}, used_options=("array", "axes", "cfg", "iq_order"))
    axes = axes and [choose("axis of an echo", axis, echo.AXIS_NAMES) for axis in axes]
    if axes and "time" not in axes:
        raise ValueError("no axis is called time; correct --axes")
    if array.dtype.kind != "c" and not axes and not (options.array and array.ndim == 1):
        raise ValueError(
            f"{name} holds real numbers; if they are a radar's signal, name its axes, as in --axes time,range"
        )
    signal, notes = echo.read_echo(array, arrays, axes, options)
    others = [other for other in arrays if other not in (name, *name.split(" + j "), *notes.values())]
    return one_chunk(signal, _ECHO_OPTIONS, {"array": name, **notes, "passed_over": others[:_MOST_LISTED]})


def _our_kind(arrays: dict[str, np.ndarray], options: SourceOptions) -> str | None:
    """The main array's name, if the file follows our own layout."""
    kind = next((name for name in npz.NAMES if name in arrays), None)
    is_told_otherwise = options.axes or options.array not in (None, kind)
    return None if is_told_otherwise or (kind == "iq" and "rate_hz" not in arrays) else kind


def _passed_over(arrays: dict[str, np.ndarray], ours: tuple[str, ...]) -> dict[str, list[str]]:
    """As a source's notes."""
    others, missing = [name for name in arrays if name not in ours], [name for name in ours if name not in arrays]
    for name in others:
        for meant in difflib.get_close_matches(name.lower(), missing, 1):
            log.warning("the array %r is passed over; if it is %s, call it so", name, meant)
    return {"passed_over": others} if others else {}


def _by_our_names(arrays: dict[str, np.ndarray], kind: str, options: SourceOptions) -> Source:
    notes = _passed_over(arrays, (kind, *npz.NAMES[kind]))
    # MATLAB has no scalars or vectors, only matrices.
    arrays = {name: array if name in (kind, "gyro") else _as_stored(name, array) for name, array in arrays.items()}
    if kind == "iq":
        if (
            arrays[kind].ndim == 2
            and len(arrays[kind]) == 1
            and "range_m" not in arrays
            and arrays[kind].size > _FEWEST_VALUES
        ):
            arrays[kind] = arrays[kind].T
        given = {"carrier_hz": options.carrier_hz, "rate_hz": options.rate_hz}
        arrays |= {name: np.array(value) for name, value in given.items() if value}
        if options.range_axis and arrays[kind].ndim == 2:
            arrays["range_m"] = options.range_axis[0] + options.range_axis[1] * np.arange(arrays[kind].shape[1])
    used = {"iq": ("carrier_hz", "rate_hz", "range_axis"), "acc": ("mounting",)}.get(kind, ())
    return one_chunk(npz.to_signal(arrays), (*used, "array"), notes)


def _as_stored(name: str, array: np.ndarray) -> np.ndarray:
    if array.ndim != 2 or 1 not in array.shape:
        return array
    return array.reshape(()) if array.size == 1 and name in ("clipped", "directional") else array.ravel()


def _joined_pairs(arrays: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Arrays whose names differ only as I and Q do, as one."""
    joined = {}
    for name, i in arrays.items():
        for at in (at for at, char in enumerate(name) if char in "iI"):
            other = name[:at] + {"i": "q", "I": "Q"}[name[at]] + name[at + 1 :]
            q = arrays.get(other)
            if q is not None and q.shape == i.shape and {i.dtype.kind, q.dtype.kind} <= set("iuf"):
                pair = np.empty(i.shape, np.result_type(i.dtype, q.dtype, np.complex64))
                pair.real, pair.imag = i, q
                joined[f"{name} + j {other}"] = pair
    return joined


def _chosen(arrays: dict[str, np.ndarray], options: SourceOptions) -> str:
    numeric = {name: array for name, array in arrays.items() if array.dtype.kind in "iufc" and array.size > 1}
    if wanted := options.array and options.array.strip("/"):
        for spelling in (wanted, wanted.replace(".", "/")):
            fitting = [
                name
                for name in numeric
                if spelling in (name, name.partition(" + j ")[0]) or name.endswith(f"/{spelling}")
            ]
            if fitting and (len(fitting) == 1 or spelling in fitting):
                return fitting[-1]
        return choose("array of this file", wanted, numeric)
    large = [name for name, array in numeric.items() if array.size >= _FEWEST_VALUES and not echo.is_axis(array)]
    complex_ones = [name for name in large if numeric[name].dtype.kind == "c"]
    candidates = ["iq"] * ("iq" in numeric) or complex_ones or large
    if len(candidates) == 1:
        return candidates[0]
    listed = ", ".join(f"{name} {arrays[name].shape}" for name in (candidates or list(arrays))[:_MOST_LISTED])
    if not candidates:
        raise ValueError(f"the file has {listed or 'no arrays'}; it needs iq, power_db or acc, or one complex array")
    raise ValueError(
        f"the file has several arrays: {listed}; choose one with --array, and give --sample-rate and --axes"
    )


def _with_axes(array: np.ndarray, name: str, options: SourceOptions) -> tuple[np.ndarray, list[str] | None]:
    """Axes of length 1 go, unless they are named. A real array's last axis of two is I and Q."""
    axes = [axis.strip().lower() for axis in options.axes.split(",")] if options.axes else None
    has_pairs = array.dtype.kind != "c" and array.ndim > 1 and array.shape[-1] == 2
    if has_pairs and (len(axes) < array.ndim if axes else array.ndim > 2 or options.cfg):
        array = array.astype(np.float32, order="C").view(np.complex64)[..., 0]
    array = array if axes and len(axes) == array.ndim else np.atleast_1d(array.squeeze())
    if array.ndim > _MOST_AXES or (axes and not len(axes) == len(set(axes)) == array.ndim):
        raise ValueError(f"{name} has the shape {array.shape}; give --axes a different name for each axis")
    return array, axes
