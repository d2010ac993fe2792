"""Writing files so that a kill or a power cut loses nothing that was confirmed."""

import contextlib
import json
import logging
import os
import stat
from pathlib import Path
from typing import Any

log = logging.getLogger("lifesign")


def refuse_existing(*paths: Path, overwrite: bool = False) -> None:
    for path in paths:
        if path.exists() and not overwrite:
            raise FileExistsError(f"{path} exists; choose another name, or add --force")
        if not path.parent.is_dir():
            raise FileNotFoundError(f"there is no folder {path.parent}; create it first")


def write_whole(path: Path, data: bytes) -> None:
    """Afterwards the file is either as it was or complete."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    _sync_folder(path.parent)


def append_record(path: Path, record: dict[str, Any]) -> None:
    """Add a line of JSON. A line that an earlier crash left unfinished is closed first."""
    with path.open("a+b") as file:
        is_new = file.tell() == 0
        file.seek(0 if is_new else -1, os.SEEK_END)
        start = b"" if file.read(1) in (b"", b"\n") else b"\n"
        file.write(start + json.dumps(record, allow_nan=False).encode() + b"\n")
        file.flush()
        os.fsync(file.fileno())
    if is_new and path.is_file():
        give_to_folder_owner(path)
        _sync_folder(path.parent)


def read_records(path: Path) -> list[dict[str, Any]]:
    records = []
    for number, line in enumerate(path.read_bytes().splitlines(), 1):
        try:
            records.append(dict(json.loads(line)))
        except (ValueError, TypeError, RecursionError):
            log.warning("line %d of %s was never finished, and is left out", number, path)
    return records


def give_to_folder_owner(path: Path) -> None:
    """What root makes in a service's folder must stay readable for that service."""
    folder = path.parent.stat()
    if os.name == "posix" and os.geteuid() == 0 and not folder.st_mode & stat.S_IWOTH:
        with contextlib.suppress(OSError):
            os.chown(path, folder.st_uid, folder.st_gid, follow_symlinks=False)


def _sync_folder(folder: Path) -> None:
    with contextlib.suppress(OSError):  # Windows cannot open a folder
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
