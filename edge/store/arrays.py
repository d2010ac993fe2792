"""Named arrays in a zip file, as numpy.savez writes them, read with care."""

import io
import math
import zipfile
import zlib
from pathlib import Path
from tokenize import TokenError
from typing import IO

import numpy as np

from .claims import note_input
from .memory import room_bytes

FORMAT_VERSION = 1
_MOST_UNPACKED_BYTES = 1 << 30
ARRAY_GROWTH = 5
"""The jobs were measured to take up to 4 times an array's size."""
_LARGEST_SAMPLE = 1e15
_MAX_RATIO, _ANY_RATIO_BYTES = 200, 64 << 20
_READ_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, TokenError, SyntaxError)


def load_arrays(file: Path | io.BytesIO) -> dict[str, np.ndarray]:
    """Sizes are checked before anything is unpacked, and nothing is unpickled."""
    if isinstance(file, Path):
        note_input(file)
    try:
        with zipfile.ZipFile(file) as archive:
            members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
            check_unpacked(sum(each.file_size for each in members), sum(each.compress_size for each in members))
            arrays = {member.filename[:-4]: _load_member(archive, member) for member in members}
    except OverflowError as error:
        raise ValueError(f"the file {error}; save a shorter recording") from error
    except (FileNotFoundError, PermissionError, IsADirectoryError):
        raise
    except (*_READ_ERRORS, OSError, ValueError, TypeError) as error:
        raise ValueError(f"not a whole .npz of plain arrays ({error}); save it again with numpy.savez") from error
    if "format_version" in arrays and scalar(arrays, "format_version") > FORMAT_VERSION:
        raise ValueError("the file was written by a newer lifesign; upgrade to read it")
    return arrays


def largest_npz_bytes() -> int:
    """Unpacked. It holds for other files of arrays too."""
    return int(min(_MOST_UNPACKED_BYTES, room_bytes() / ARRAY_GROWTH))


def check_unpacked(size_bytes: int, packed_bytes: int) -> None:
    if size_bytes > min(largest_npz_bytes(), max(_ANY_RATIO_BYTES, _MAX_RATIO * packed_bytes)):
        limit = f"this machine's limit of {largest_npz_bytes() >> 20} MiB or {_MAX_RATIO} times its size"
        raise OverflowError(f"unpacks to {size_bytes >> 20} MiB, over {limit}")


def load_array(stream: IO[bytes], size_bytes: int) -> np.ndarray:
    """Of an .npy file, with the same care."""
    try:
        return _read_array(stream, size_bytes, "it")
    except (*_READ_ERRORS, ValueError, TypeError, OverflowError) as error:
        cause = str(error).partition("\n")[0]
        raise ValueError(f"not a whole .npy of plain numbers ({cause}); save it again with numpy.save") from error


def _load_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> np.ndarray:
    with archive.open(member) as stream:
        return _read_array(stream, member.file_size, member.filename)


def _read_array(stream: IO[bytes], size_bytes: int, name: str) -> np.ndarray:
    old = np.lib.format.read_magic(stream) == (1, 0)
    shape, _, dtype = (np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0)(stream)
    if math.prod(shape) * max(dtype.itemsize, 1) > size_bytes and not dtype.hasobject:
        raise ValueError(f"{name} is shorter than its header says")
    stream.seek(0)
    return np.lib.format.read_array(stream, allow_pickle=False)


def scalar(arrays: dict[str, np.ndarray], name: str) -> float:
    value = numbers(arrays, name, None)
    if value.size != 1 or not 1e-9 < float(value.flat[0]) < 1e15:
        raise ValueError(f"{name} must be one number above 0; save it again")
    return float(value.flat[0])


def numbers(arrays: dict[str, np.ndarray], name: str, shape: tuple[int, ...] | None, kinds: str = "fiu") -> np.ndarray:
    """A -1 in `shape` is any length but 0."""
    if name not in arrays:
        raise ValueError(f"the file has no array {name!r}; add it")
    array = arrays[name]
    if array.dtype.kind not in kinds:
        raise ValueError(f"{name} holds {array.dtype}; save it as {'complex' if 'c' in kinds else 'real'} numbers")
    fits = shape is None or (
        array.ndim == len(shape) and all(n in (-1, m) for n, m in zip(shape, array.shape, strict=True))
    )
    if not fits or not array.size:
        raise ValueError(f"{name} has the shape {array.shape}; save it as {str(shape).replace('-1', 'n')}, not empty")
    return array


def within_reach(samples: np.ndarray) -> np.ndarray:
    """So that their squares fit a float32. A signal's scale means nothing, and a lone huge sample is a lost one."""
    with np.errstate(all="ignore"):
        sizes = np.maximum(np.abs(samples.real), np.abs(samples.imag)) if samples.dtype.kind in "fc" else np.zeros(1)
        if not (sizes > _LARGEST_SAMPLE).any():
            return samples
        usual = np.quantile(sizes[np.isfinite(sizes)], 0.9, method="lower") if np.isfinite(sizes).any() else 0
        scale = 1 / usual if usual > np.sqrt(_LARGEST_SAMPLE) else 1
        return np.where(sizes * scale > _LARGEST_SAMPLE, np.nan, samples * scale)


def ascending(arrays: dict[str, np.ndarray], name: str, count: int) -> np.ndarray:
    axis = numbers(arrays, name, (count,)).astype(float)
    if not (np.abs(axis) < 1e9).all() or (np.diff(axis) <= 0).any():
        raise ValueError(f"{name} must be finite and ascending; sort the data by it")
    return axis


def pack(arrays: dict[str, np.ndarray], prefix: bytes = b"", compressed: bool = False) -> bytes:
    """The same arrays always give the same bytes. A zip may follow any `prefix`."""
    buffer = io.BytesIO(prefix)
    with zipfile.ZipFile(buffer, "a") as archive:
        for name, array in {"format_version": np.array(FORMAT_VERSION), **arrays}.items():
            entry = zipfile.ZipInfo(f"{name}.npy")
            entry.compress_type = zipfile.ZIP_DEFLATED if compressed else zipfile.ZIP_STORED
            with archive.open(entry, "w") as member:
                np.lib.format.write_array(member, array, allow_pickle=False)
    return buffer.getvalue()
