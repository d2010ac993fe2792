"""Every kind of source. A radar needs a line here, or an entry point in a package of its own."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from importlib.metadata import entry_points
from pkgutil import resolve_name

from .files import formats
from .files.glance import File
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
    "uart": "ti.uart:open_uart",
    "i2c": "imu.i2c:open_imu",
}
# Each is shown the file in turn, until one takes it: containers, then streams and text, then bare words.
FORMATS: tuple[Callable[[File, SourceOptions], Source | None], ...] = (
    formats.sigmf_archive,
    formats.arrays,
    formats.foreign,
    formats.wav,
    formats.ti_uart,
    formats.text,
    formats.damaged_container,
    formats.comb,
    formats.ti_capture,
)


def schemes() -> list[str]:
    added = {name for name in entry_points(group=GROUP).names if not name.startswith(".")}
    return [*SCHEMES, *sorted(added - SCHEMES.keys())]


def opener_of(name: str) -> Opener | None:
    """Of a scheme or an ending. No package can take over a scheme of ours."""
    if name in SCHEMES:
        return resolve_name(f"{__package__}.{SCHEMES[name]}")
    entries = list(entry_points(group=GROUP, name=name))
    if not entries:
        return None
    if len(entries) > 1:
        rivals = " and ".join(sorted(entry.value for entry in entries))
        raise ValueError(f"{rivals} each claim {name}; uninstall all but one")
    try:
        return entries[0].load()
    except Exception as error:  # another package's import can fail in any way
        cause = f"{entries[0].value}, which reads {name}, cannot be loaded ({error!r})"
        raise ValueError(f"{cause}; install its package again") from error
