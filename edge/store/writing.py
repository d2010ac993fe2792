"""Writing files so that a kill or a power cut loses nothing that was confirmed."""

import contextlib
import errno
import json
import logging
import os
import re
import stat
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .claims import note_input, note_output

log = logging.getLogger("lifesign")


_DRAFT_NAME_CHARS = 50  # so that a long name's draft still fits
_DRAFT = re.compile(r"\..*(\.\d+\.lifesign|(\.[^.]+)\.\d+\2)\.part")  # the second is an earlier release's form
_LOCK_TRIES, _LOCK_PAUSE_S = 20, 0.01
_MENDS = {
    errno.ENOENT: "check the name",
    errno.ENOTDIR: "check the name",
    errno.ENAMETOOLONG: "choose a shorter name",
    errno.EISDIR: "name a file",
    **dict.fromkeys((errno.EACCES, errno.EPERM), "check its permissions"),
    **dict.fromkeys((errno.ENOSPC, errno.EFBIG, errno.EDQUOT), "free some space"),
    errno.EROFS: "choose a writable place",
    errno.EIO: "check the disk",
}


def mend_for(error: OSError) -> str:
    return _MENDS.get(error.errno or 0, "try again")


def refuse_existing(*paths: Path, overwrite: bool = False) -> None:
    """Call it before the work: it also finds out whether the files can be written."""
    for path in paths:
        note_output(path)
        if path.is_dir():
            raise IsADirectoryError(f"{path} is a folder; name a file")
        if path.exists() and not overwrite:
            raise FileExistsError(f"{path} exists; choose another name, or add --force")
        if not path.parent.is_dir():
            raise FileNotFoundError(f"there is no folder {path.parent}; create it first")
        refuse_unwritable(path)


def refuse_unwritable(path: Path) -> None:
    folder = next(each for each in path.absolute().parents if each.exists())
    try:
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise OSError(f"cannot write in the folder {folder} ({error.strerror}); {mend_for(error)}") from error
    if path.exists() and not os.access(path, os.W_OK):
        raise PermissionError(f"{path} is read-only; check its permissions, or choose another name")


@contextlib.contextmanager
def drafted(path: Path, data: bytes) -> Iterator[Path]:
    """A complete file beside `path`, to be moved there inside the block."""
    draft = path.with_name(f".{path.name[:_DRAFT_NAME_CHARS]}.{os.getpid()}.lifesign.part")
    with _drafting_in(path.parent):
        try:
            with draft.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            yield draft
        finally:
            draft.unlink(missing_ok=True)
    _sync_folder(path.parent)


@contextlib.contextmanager
def _drafting_in(folder: Path) -> Iterator[None]:
    """Writers share a lock on the folder. While nobody holds it, every draft there was left by a kill, and goes."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(ImportError, OSError):  # Windows and some network disks have no such lock
            import fcntl

            descriptor = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, descriptor)
            with contextlib.suppress(OSError):
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                for name in filter(_DRAFT.fullmatch, os.listdir(descriptor)):  # noqa: PTH208
                    os.unlink(name, dir_fd=descriptor)
            for _ in range(_LOCK_TRIES):  # another program may hold the folder for good
                with contextlib.suppress(BlockingIOError):
                    fcntl.flock(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
                    break
                time.sleep(_LOCK_PAUSE_S)
        yield


def write_whole(path: Path, data: bytes) -> None:
    """Afterwards the file is either as it was or complete."""
    with drafted(path, data) as draft:
        draft.replace(path)


def append_record(path: Path, record: dict[str, Any], mode: int = 0o666) -> None:
    """Add a line of JSON. A line that an earlier crash left unfinished is closed first."""
    with open(path, "a+b", opener=lambda name, flags: os.open(name, flags, mode)) as file:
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
    note_input(path)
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
