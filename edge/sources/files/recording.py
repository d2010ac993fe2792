"""Saving a stream of signals."""

import contextlib
import os
import threading
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any, BinaryIO

from lifesign.firmware_cfg import Config

from ...signals import Cloud, Signal, peek
from ...store.arrays import largest_npz_bytes, pack
from ...store.writing import drafted, mend_for, refuse_existing, write_whole
from ..arrays import points
from . import npz, sigmf

_SYNC_S = 1.0
_WRITING_SHARE = 0.1  # of the time, so that a long .npz does not wear a card out


def files_for(path: Path) -> tuple[Path, ...]:
    return (path,) if path.suffix.lower() == ".npz" else sigmf.pair(path)


def save(chunks: Iterable[Signal], path: str | Path, config: Config | None = None, *, overwrite: bool = False) -> float:
    """Write SigMF, or an .npz if `path` says so, as the data arrives. Returns the seconds saved.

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
        raise _cut_short(error, files[1], saved_s) from error
    return saved_s


def _cut_short(error: OSError, path: Path, saved_s: float) -> OSError:
    cause = f"cannot write {path} ({error.strerror}); {mend_for(error)}" if error.errno else str(error)
    return OSError(f"{cause}. The first {saved_s:.1f} s are saved" if saved_s else cause)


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
    keeper, held_bytes = _NpzKeeper(path), 0
    try:
        try:
            for chunk in stream:
                held_bytes += sum(getattr(value, "nbytes", 0) for value in vars(chunk).values())
                if held_bytes > largest_npz_bytes() and keeper.parts:
                    raise OSError(f"an .npz may have {largest_npz_bytes() >> 20} MiB here; for more, write SigMF")
                if keeper.fault:
                    raise keeper.fault
                keeper.parts.append(chunk)
        finally:  # what came before a fault is kept
            keeper.finish()
    except OSError as error:
        raise _cut_short(error, path, keeper.saved_s) from error
    return keeper.saved_s


class _NpzKeeper(threading.Thread):
    """A zip cannot grow in safety, so the file is written anew as the parts come. That must not hold the reader up."""

    def __init__(self, path: Path) -> None:
        super().__init__(daemon=True)
        self.parts: list[Any] = []
        self.saved_s = 0.0
        self.fault: OSError | None = None
        self._path, self._saved_parts, self._is_over = path, 0, threading.Event()
        self.start()

    def run(self) -> None:
        pause_s = _SYNC_S
        while not self._is_over.wait(pause_s):
            started = time.monotonic()
            try:
                self._write(self.parts[:])
            except OSError as fault:
                self.fault = fault
                return
            pause_s = max(_SYNC_S, (time.monotonic() - started) / _WRITING_SHARE)

    def finish(self) -> None:
        self._is_over.set()
        self.join()
        try:
            self._write(self.parts)
        except OSError:
            self._write_what_fits()
            raise

    def _write_what_fits(self) -> None:
        count = len(self.parts)
        while (count := count // 2) > self._saved_parts:
            with contextlib.suppress(OSError):
                self._write(self.parts[:count])

    def _write(self, parts: list[Any]) -> None:
        if len(parts) > self._saved_parts:
            wholes = parts if isinstance(parts[0], Cloud) else [parts[0].join(parts)]
            arrays = points.to_arrays(wholes) if isinstance(parts[0], Cloud) else npz.to_arrays(*wholes)
            write_whole(self._path, pack(arrays))
            self._saved_parts, self.saved_s = len(parts), sum(each.duration_s for each in wholes)
