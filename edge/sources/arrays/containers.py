"""The arrays in a MATLAB or HDF5 file, by their paths.

Both libraries can crash or hang on a damaged file. So they run in a process of their own, which sends back bare bytes.
"""

import contextlib
import faulthandler
import io
import json
import math
import multiprocessing
import struct
import sys
import warnings
import zlib
from collections.abc import Callable, Iterator
from multiprocessing.connection import Connection
from pathlib import Path
from typing import IO, Any

import numpy as np

from ...store.arrays import check_unpacked, largest_npz_bytes

Arrays = Iterator[tuple[str, np.ndarray]]

_SMALL_BYTES = 1 << 20  # beside a chosen array, these are read too: they may be its rate or its axes
_MOST_ARRAYS = 10_000
_PATIENCE_S, _SLOWEST_BYTES_PER_S = 20.0, 1e6
_MATLAB_HEADER_BYTES, _COMPRESSED = 128, 15


def is_old_matlab(head: bytes) -> bool:
    """Version 4 has no signature, only a small type, a shape, and a name."""
    kind, _, _, is_complex, name_length = struct.unpack_from("<5I", head.ljust(20, b"\0"))
    return kind < 60 and is_complex < 2 and 1 < name_length < 65


def load_matlab(file: Path | io.BytesIO, wanted: str | None) -> dict[str, np.ndarray]:
    import scipy.io  # noqa: F401 - once, and not in every child

    return _apart("MATLAB", _matlab_arrays, file, wanted)


def load_hdf5(file: Path | io.BytesIO, is_matlab: bool, wanted: str | None) -> dict[str, np.ndarray]:
    import h5py  # noqa: F401 - likewise

    arrays = _apart("MATLAB" if is_matlab else "HDF5", _hdf5_arrays, file, wanted)
    return {name: array.T for name, array in arrays.items()} if is_matlab else arrays  # it stores the axes in reverse


def _apart(
    kind: str, reader: Callable[..., Arrays], file: Path | io.BytesIO, wanted: str | None
) -> dict[str, np.ndarray]:
    size_bytes = file.stat().st_size if isinstance(file, Path) else file.getbuffer().nbytes
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    ours, theirs = context.Pipe(duplex=False)
    child = context.Process(target=_send, args=(theirs, reader, file, size_bytes, wanted))  # type: ignore[attr-defined]
    child.start()
    theirs.close()
    arrays, news = {}, dict[str, Any]()
    try:
        with ours, contextlib.suppress(EOFError, OSError):
            while ours.poll(_PATIENCE_S + size_bytes / _SLOWEST_BYTES_PER_S) and "name" in (
                news := json.loads(ours.recv_bytes())
            ):
                arrays[news["name"]] = np.frombuffer(ours.recv_bytes(), news["dtype"]).reshape(news["shape"])
    finally:
        child.kill()
        child.join()
    if "too_large" in news:
        raise ValueError(f"the file {news['too_large']}; choose one array with --array, or save a shorter recording")
    if "is_whole" not in news:
        raise ValueError(f"not a whole {kind} file ({news.get('fault', 'its library gave up')}); copy or save it again")
    if not arrays:
        raise ValueError(f"the {kind} file holds no plain array; save the data as a matrix of numbers")
    return arrays


def _send(
    pipe: Connection, reader: Callable[..., Arrays], file: Path | io.BytesIO, size_bytes: int, wanted: str | None
) -> None:
    faulthandler.disable()
    warnings.simplefilter("ignore")
    _limit_memory()
    try:
        with file.open("rb") if isinstance(file, Path) else file as stream:
            for name, array in reader(stream, size_bytes, wanted):
                array = as_plain(array)
                if array.dtype.kind in "biufcU" and array.nbytes:
                    pipe.send_bytes(json.dumps({"name": name, "dtype": array.dtype.str, "shape": array.shape}).encode())
                    pipe.send_bytes(array.tobytes())
        ending: dict[str, Any] = {"is_whole": True}
    except OverflowError as error:
        ending = {"too_large" if "unpacks" in str(error) else "fault": str(error)}
    except BaseException as error:  # these libraries raise every kind
        ending = {"fault": " ".join(str(error).split())[:100] or type(error).__name__}
    pipe.send_bytes(json.dumps(ending).encode())


def _limit_memory() -> None:
    """A MATLAB cell's size shows only as it is read."""
    with contextlib.suppress(ImportError, OSError, ValueError):
        import resource

        used_bytes = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used_bytes + 4 * largest_npz_bytes(),) * 2)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


def as_plain(array: np.ndarray) -> np.ndarray:
    """A record of two numbers is a complex one."""
    names = array.dtype.names or ()
    if [name.lower() for name in names] not in (["real", "imag"], ["re", "im"], ["r", "i"], ["i", "q"]):
        return array
    if any(array.dtype[name].kind not in "iuf" for name in names):
        return array
    plain = np.empty(array.shape, np.result_type(array.dtype[0], np.complex64))
    plain.real, plain.imag = array[names[0]], array[names[1]]
    return plain


def _is_wanted(name: str, size_bytes: int, wanted: str | None) -> bool:
    return wanted is None or size_bytes <= _SMALL_BYTES or bool(set(name.split("/")) & set(_steps(wanted)[-1:]))


def _steps(path: str) -> list[str]:
    return path.replace(".", "/").strip("/").split("/")


def _matlab_arrays(stream: IO[bytes], size_bytes: int, wanted: str | None) -> Arrays:
    import scipy.io

    is_old = scipy.io.matlab.matfile_version(stream)[0] == 0
    names = [name for name, _, _ in scipy.io.whosmat(stream)]
    sizes = (
        dict.fromkeys(names, size_bytes // max(len(names), 1))
        if is_old
        else dict(zip(names, _matlab_sizes(stream), strict=False))
    )
    top = wanted and _steps(wanted)[0]
    names = [name for name in sizes if top not in sizes or name == top or sizes[name] <= _SMALL_BYTES]
    check_unpacked(sum(sizes[name] for name in names), size_bytes)
    stream.seek(0)
    for name, value in scipy.io.loadmat(stream, variable_names=names).items():
        yield from () if name.startswith("__") else _leaves(name, value)


def _matlab_sizes(stream: IO[bytes]) -> Iterator[int]:
    """Of each variable once it is unpacked, from its first bytes."""
    stream.seek(_MATLAB_HEADER_BYTES - 2)
    tag = struct.Struct("<II" if stream.read(2) == b"IM" else ">II")
    while len(head := stream.read(tag.size)) == tag.size:
        (kind, size), start = tag.unpack(head), stream.tell()
        yield (
            tag.unpack(zlib.decompressobj().decompress(stream.read(1024), tag.size))[1] if kind == _COMPRESSED else size
        )
        stream.seek(start + size)


def _leaves(name: str, value: Any) -> Arrays:
    """Structs and cells are opened."""
    if not isinstance(value, np.ndarray):
        return
    if not value.dtype.hasobject:
        yield name, value
    for index, item in enumerate(value.flat[:_MOST_ARRAYS] if value.dtype.hasobject else (), 1):
        place = name if value.size == 1 else f"{name}/{index}"
        for field in value.dtype.names or [None]:
            yield from _leaves(f"{place}/{field}", item[field]) if field else _leaves(place, item)


def _hdf5_arrays(stream: IO[bytes], size_bytes: int, wanted: str | None) -> Arrays:
    """Links and data that lie in other files are not followed."""
    import h5py

    with h5py.File(stream, "r") as file:
        items = [("", file)]
        file.visititems(lambda name, item: items.append((name, item)))
        sets = {
            name: item
            for name, item in items
            if isinstance(item, h5py.Dataset) and item.shape is not None and not (item.external or item.is_virtual)
        }
        sizes = {name: math.prod(item.shape) * item.dtype.itemsize for name, item in sets.items()}
        sets = {name: item for name, item in sets.items() if _is_wanted(name, sizes[name], wanted)}
        check_unpacked(sum(sizes[name] for name in sets), size_bytes)
        for name, item in sets.items():
            if h5py.check_string_dtype(item.dtype) and item.shape == ():
                yield name, np.array(item.asstr(errors="replace")[()])
            elif not item.dtype.hasobject and item.attrs.get("MATLAB_class") != b"char":
                yield name, np.asarray(item[()])
        for name, item in items:
            for key in item.attrs:
                if item.attrs.get_id(key).dtype.kind in "iuf" and item.attrs.get_id(key).shape in ((), (1,)):
                    yield f"{name}/{key}".lstrip("/"), np.asarray(item.attrs[key])
