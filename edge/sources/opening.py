"""From a name to an open source."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from ..signals import ImuTrack, first_seconds
from ..store.claims import note_input
from . import table
from .addresses import is_address, scheme_of
from .files import sigmf
from .files.glance import glance_at
from .imu.exports import mounted
from .infineon import recording
from .options import Source, SourceOptions


@contextlib.contextmanager
def open_source(name: str | Path, options: SourceOptions | None = None) -> Iterator[Source]:
    """Open a file, `-` for standard input, or an address: sim, spi, sdr, dca1000, uart, i2c or an added scheme, and ://.

    Bad input raises ValueError and a device fault OSError, each with the cause and the fix. Devices are stopped when
    the block ends.
    """
    options = options or SourceOptions()
    with contextlib.ExitStack() as stack:
        if is_address(name):
            opened = table.opener_of_scheme(scheme_of(str(name)))(str(name), options)
        else:
            opened = _open_file(Path(name), options)
        source = stack.enter_context(opened) if isinstance(opened, contextlib.AbstractContextManager) else opened
        stack.callback(getattr(source.chunks, "close", lambda: None))
        options.warn_of_unused(source.used_options)
        if mounting := options.mounting:
            source = replace(
                source,
                chunks=(mounted(each, mounting) if isinstance(each, ImuTrack) else each for each in source.chunks),
            )
        if options.seconds is not None:
            duration_s = min(options.seconds, source.duration_s or options.seconds)
            source = replace(source, chunks=first_seconds(source.chunks, options.seconds), duration_s=duration_s)
        yield source


def _open_file(path: Path, options: SourceOptions) -> table.Opened:
    if sigmf.pair(path)[0].exists() and (path in sigmf.pair(path) or not path.exists()):
        return sigmf.read_sigmf(path, options)
    path = recording.array_in(path) or path
    if str(path) != "-" and (not path.exists() or path.is_dir()):
        raise FileNotFoundError(_why_no_file(path))
    if opener := table.opener_of_ending(path):
        note_input(path)
        return opener(str(path), options)
    file = glance_at(path)
    for read in table.FORMATS:
        if source := read(file, options):
            return source
    raise ValueError(
        "this is no format that lifesign knows by itself. "
        "A raw capture needs its chirp configuration; give it with --cfg FILE"
    )


def _why_no_file(path: Path) -> str:
    if path.is_dir():
        return "this is a folder; name a file in it"
    scheme, _, target = str(path).partition(":")
    if target and scheme in table.schemes():
        return f"no such file; an address begins with {scheme}://"
    return "no such file; check the name"
