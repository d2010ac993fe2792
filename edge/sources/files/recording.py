"""Saving a stream of signals."""

import os
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any, BinaryIO

from lifesign.firmware_cfg import Config

from ...signals import Cloud, Signal, peek
from ...store.arrays import pack
from ...store.writing import drafted, mend_for, refuse_existing, write_whole
from ..arrays import points
from . import npz, sigmf

_SYNC_S = 1.0


def files_for(path: Path) -> tuple[Path, ...]:
    return (path,) if path.suffix.lower() == ".npz" else sigmf.pair(path)


def save(chunks: Iterable[Signal], path: str | Path, config: Config | None = None, *, overwrite: bool = False) -> float:
    """Write SigMF as the data arrives, or an .npz at its end if `path` says so. Returns the seconds saved.

    Raw frames keep their geometry, and the radar's `config` if it is given.
    """
    files = files_for(Path(path))
    refuse_existing(*files, overwrite=overwrite)
    first, stream = peek(chunks)
    if len(files) == 1:
        return _save_npz(first, stream, files[0])
    description, saved_s, synced_at = sigmf.describe(first, config), 0.0, time.monotonic()
    try:
        with _begun(files[0], files[1], description, sigmf.encode(next(stream), first)) as file:
            saved_s = first.duration_s
            for chunk in stream:
                file.write(sigmf.encode(chunk, first))
                file.flush()
                saved_s += chunk.duration_s
                if time.monotonic() - synced_at > _SYNC_S:
                    os.fsync(file.fileno())
                    synced_at = time.monotonic()
            os.fsync(file.fileno())
    except OSError as error:
        cause = f"cannot write {files[1]} ({error.strerror}); {mend_for(error)}" if error.errno else str(error)
        raise OSError(f"{cause}. The first {saved_s:.1f} s are saved" if saved_s else cause) from error
    return saved_s


def _begun(meta: Path, data: Path, description: bytes, first: bytes) -> BinaryIO:
    """The data file, open after its first chunk. An old recording goes only once both new files are on the disk."""
    with drafted(meta, description) as new_meta, drafted(data, first) as new_data:
        if meta.exists() and meta.read_bytes() != description:
            meta.unlink()  # after a kill, it must not describe the new samples
        new_data.replace(data)
        new_meta.replace(meta)
    return data.open("ab")


def _save_npz(first: Any, stream: Iterable[Any], path: Path) -> float:
    if not (hasattr(first, "join") or isinstance(first, Cloud)):
        raise ValueError(f"an .npz cannot hold {first.kind} data; leave the ending off to write SigMF")
    parts = []
    try:
        for chunk in stream:
            parts.append(chunk)
    finally:  # what came before a fault is kept
        wholes = parts if isinstance(first, Cloud) else [first.join(parts)]
        write_whole(path, pack(points.to_arrays(wholes) if isinstance(first, Cloud) else npz.to_arrays(*wholes)))
    return sum(each.duration_s for each in wholes)
