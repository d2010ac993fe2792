"""Every kind of source. A radar needs a line here, or an entry point in a package of its own."""

import functools
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager
from importlib.metadata import EntryPoints, entry_points
from pathlib import Path
from pkgutil import resolve_name

from ..names import unknown_name
from .added import opener_from
from .files import formats, wav
from .files.glance import File
from .infineon import recording
from .makers import xethru
from .options import Source, SourceOptions

GROUP = "lifesign.sources"
"""An entry point is named for a scheme, or with a dot in front for a file's ending."""
Opened = Source | AbstractContextManager[Source]
Opener = Callable[[str, SourceOptions], Opened]
"""It is given the whole address, or the file's path."""

# Each is imported when it is asked for, since most load Numba or a driver.
SCHEMES = {
    "sim": "simulated:open_scene",
    "dca1000": "ti.dca1000:open_card",
    "spi": "infineon.live:open_chip",
    "uart": "ti.uart:open_uart",
    "i2c": "imu.i2c:open_imu",
    "sdr": "sdr.device:open_radio",
}
# Each is shown the file in turn, until one takes it: containers, then streams and text, then bare words.
FORMATS: tuple[Callable[[File, SourceOptions], Source | None], ...] = (
    formats.comb_bursts,
    formats.sigmf_archive,
    recording.read,
    formats.arrays,
    formats.foreign,
    wav.read,
    xethru.read,
    formats.ti_uart,
    formats.text,
    formats.damaged_container,
    formats.comb,
    formats.ti_capture,
)


def _entries() -> EntryPoints:
    """Looking for them reads every package's files, so it is done again only when the packages have changed."""
    return _entries_as_of(tuple((each, each.stat().st_mtime_ns) for each in map(Path, sys.path) if each.exists()))


@functools.lru_cache(1)
def _entries_as_of(_: tuple) -> EntryPoints:
    return entry_points(group=GROUP)


def schemes() -> list[str]:
    added = {name for name in _entries().names if not name.startswith(".")}
    return [*SCHEMES, *sorted(added - SCHEMES.keys())]


def opener_of_scheme(scheme: str) -> Opener:
    """No package can take over a scheme of ours."""
    if scheme in SCHEMES:
        return resolve_name(f"{__package__}.{SCHEMES[scheme]}")
    if opener := _added(lambda name: name == scheme):
        return opener
    raise unknown_name("kind of source", scheme, schemes())


def opener_of_ending(path: Path) -> Opener | None:
    return _added(lambda name: name.startswith(".") and path.name.lower().endswith(name.lower()))


def _added(is_wanted: Callable[[str], bool]) -> Opener | None:
    entries = [entry for entry in _entries() if is_wanted(entry.name)]
    if len(entries) > 1:
        rivals = " and ".join(sorted(entry.value for entry in entries))
        raise ValueError(f"{rivals} each claim {entries[0].name}; uninstall all but one")
    return opener_from(entries[0]) if entries else None
