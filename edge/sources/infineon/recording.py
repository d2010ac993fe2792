"""A recording of Infineon's Radar Fusion GUI: `radar.npy`, with `config.json` beside it."""

import io
import math
import tokenize
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from lifesign.firmware_cfg import Geometry, parse
from lifesign.firmware_cfg.bgt60.config import Bgt60Config, is_infineons

from ...signals import Frames
from ..byte_stream import FileBytes, array_records
from ..files.glance import File
from ..files.text import read_text
from ..options import Source, SourceOptions

_ARRAY, _SETTINGS = "radar.npy", "config.json"
_MIDDLE, _HIGHEST = 2048, 4095


def array_in(folder: Path) -> Path | None:
    """Users rename the folders, so it goes by the files."""
    found = [*folder.glob(_ARRAY)] or sorted(path for depth in (1, 2) for path in folder.glob("*/" * depth + _ARRAY))
    if len(found) > 1:
        raise ValueError(f"this folder holds {len(found)} Infineon recordings; name one, such as {found[0].parent}")
    return next(iter(found), None)


def read(file: File, options: SourceOptions) -> Source | None:
    """With `--axes`, an array is read like any other."""
    if not isinstance(file.blocks, FileBytes) or options.axes or not (header := _header(file.head)):
        return None
    shape, dtype, start = header
    is_given = isinstance(options.cfg, Bgt60Config)
    if options.cfg and not is_given and file.path.name != _ARRAY:
        return None
    config = options.cfg if is_given else _settings_beside(file.path)
    if not config:
        if file.path.name == _ARRAY and dtype == np.uint16 and not options.cfg:
            raise ValueError(f"an Infineon recording needs its {_SETTINGS}; put it beside {_ARRAY}, or give --cfg")
        return None
    geometry = config.geometry
    expected = geometry.receivers, geometry.loops, geometry.samples
    if [each for each in shape[1:] if each != 1] != [each for each in expected if each != 1]:
        if len(shape) != 4 and file.path.name != _ARRAY:
            return None
        raise ValueError(
            f"a frame has {shape[1:]} receivers, chirps and samples, and its settings say {expected}; "
            f"give the {_SETTINGS} that it was recorded with"
        )
    frame_bytes = dtype.itemsize * math.prod(expected)
    data = file.blocks.part(start, shape[0] * frame_bytes)
    cubes = array_records(data, dtype.str, expected, geometry.frame_period_s)
    duration_s = data.size // frame_bytes * geometry.frame_period_s
    return Source(_frames(cubes, geometry), duration_s, config=config, used_options=("cfg",) * is_given)


def _header(head: bytes) -> tuple[tuple[int, ...], np.dtype, int] | None:
    """Of an array of real numbers with several axes, in the usual order."""
    text = io.BytesIO(head)
    try:
        is_first = np.lib.format.read_magic(text) == (1, 0)
        read_header = np.lib.format.read_array_header_1_0 if is_first else np.lib.format.read_array_header_2_0
        shape, is_by_column, dtype = read_header(text)
    except (ValueError, SyntaxError, TypeError, tokenize.TokenError):
        return None
    return (shape, dtype, text.tell()) if len(shape) > 1 and dtype.kind in "uif" and not is_by_column else None


def _settings_beside(path: Path) -> Bgt60Config | None:
    beside = path.with_name(_SETTINGS)
    try:
        text = read_text(beside) if beside.is_file() else ""
        config = parse(text) if is_infineons(text) else None
    except ValueError as error:
        raise ValueError(f"{beside}: {error}") from error
    return config if isinstance(config, Bgt60Config) else None


def _frames(cubes: Iterator[np.ndarray], geometry: Geometry) -> Iterator[Frames]:
    """Infineon's Python wrapper scales the counts to between -1 and 1."""
    is_scaled = None
    for cube in cubes:
        counts = np.nan_to_num(cube.swapaxes(1, 2), nan=0.0)
        is_scaled = cube.dtype.kind == "f" and np.abs(counts).max() <= 1 if is_scaled is None else is_scaled
        whole = np.asarray(np.isfinite(cube).all((1, 2, 3)) & cube.any((1, 2, 3)))
        counts = np.rint((counts + 1) * _HIGHEST / 2) if is_scaled else counts
        if counts.min() < 0 or counts.max() > _HIGHEST:
            raise ValueError(f"the samples are not the chip's, from 0 to {_HIGHEST}; name their axes with --axes")
        adc = np.zeros((len(cube), *geometry.frame_shape), np.int16)
        adc[..., 0] = counts.astype(np.int16) - _MIDDLE
        yield Frames(adc, geometry, whole)
