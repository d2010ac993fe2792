"""An array of complex chirps, in any order of axes that the configuration makes plain."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lifesign.firmware_cfg import Config

from ...signals import Frames
from ..byte_stream import records_in_a_batch
from ..options import Source

_LEVELS = ("frames", "loops", "transmitters", "receivers", "samples")
_AXES = {
    "loops": ("loops",),
    "chirps": ("loops", "transmitters"),
    "antennas": ("transmitters", "receivers"),
    "transmitters": ("transmitters",),
    "receivers": ("receivers",),
    "samples": ("samples",),
    "frames": (),  # it takes whatever no other axis has
}
AXIS_NAMES = tuple(_AXES)
_PEAK_COUNTS = 16000  # for values that are not counts already: far from clipping, and from rounding

Layout = tuple[tuple[str, ...], ...]
"""For each axis, the levels that run along it."""


def read_chirps(array: np.ndarray, config: Config, axes: list[str] | None) -> tuple[Source, str]:
    """Also the axes as they were taken."""
    geometry = config.geometry
    sizes = {"loops": geometry.loops, "transmitters": geometry.chirps_per_loop, "receivers": geometry.receivers}
    sizes["samples"] = geometry.samples
    choices = [tuple(axes)] if axes else itertools.permutations(_AXES, array.ndim)
    layouts: dict[Layout, tuple[str, ...]] = {}
    for names in choices:
        layout = _layout(names, array.shape, sizes)
        is_plain = "samples" in names or set(names) <= {"frames", "receivers", "antennas"}  # as TI's script gives them
        if layout and (axes or is_plain):
            layouts.setdefault(layout, names)
    if not axes and any("samples" in names for names in layouts.values()):
        layouts = {layout: names for layout, names in layouts.items() if "samples" in names}
    if len(layouts) != 1:
        raise ValueError(_doubt(array.shape, geometry.frame_shape, list(layouts.values())))

    ((layout, names),) = layouts.items()
    levels = [level for axis in layout for level in axis]
    cube = array.reshape([sizes.get(level, -1) for level in levels]).transpose(
        np.argsort(list(map(_LEVELS.index, levels)))
    )
    cube = cube if "frames" in levels else cube[None]
    geometry = replace(geometry, bits=16, real=array.dtype.kind != "c")
    chunks = (
        Frames(adc.reshape(-1, *geometry.frame_shape), geometry, whole)
        for adc, whole in _as_counts(
            cube, records_in_a_batch(2 * math.prod(geometry.frame_shape), geometry.frame_period_s)
        )
    )
    return Source(chunks, len(cube) * geometry.frame_period_s, config=config), ", ".join(names)


def _layout(names: tuple[str, ...], shape: tuple[int, ...], sizes: dict[str, int]) -> Layout | None:
    """None if axes of these names cannot have this shape. Levels of length 1 are left out."""
    taken = [level for name in names for level in _AXES[name]]
    rest = tuple(level for level in _LEVELS if level not in taken and sizes.get(level) != 1)
    if len(set(taken)) < len(taken) or len(set(names)) != len(shape) or ("frames" not in names and rest != ("frames",)):
        return None
    layout = tuple(
        rest if name == "frames" else tuple(each for each in _AXES[name] if sizes[each] > 1) for name in names
    )
    for name, levels, length in zip(names, layout, shape, strict=True):
        needed = math.prod(sizes.get(level, 1) for level in levels)
        if length % needed if name == "frames" else length != needed:
            return None
    return layout


def _doubt(shape: tuple[int, ...], frame_shape: tuple[int, ...], fitting: list[tuple[str, ...]]) -> str:
    if fitting:
        return f"the shape {shape} can be read in several ways; give --axes {' or '.join(map(','.join, fitting[:4]))}"
    frame = "{} loops, {} antennas and {} samples".format(*frame_shape)
    return f"the shape {shape} does not hold whole frames of {frame}; check --cfg and --axes; an echo needs no --cfg"


def _as_counts(cube: np.ndarray, step: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    def parts() -> Iterator[tuple[np.ndarray, np.ndarray]]:
        for start in range(0, len(cube), step):
            values = np.stack([cube[start : start + step].real, cube[start : start + step].imag], -1).astype(float)
            is_known = np.abs(values) < 1e100
            values[~is_known] = 0
            yield values, is_known.reshape(len(values), -1).all(1) & values.reshape(len(values), -1).any(1)

    peak, are_counts = 0.0, True
    for values, _ in parts():
        peak, are_counts = max(peak, np.abs(values).max()), are_counts and bool((values == values.round()).all())
    scale = 1.0 if are_counts and peak <= 32768 else _PEAK_COUNTS / max(peak, 1e-100)
    for values, whole in parts():
        yield np.rint(values * scale).clip(-32768, 32767).astype(np.int16), whole
