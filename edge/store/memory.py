"""What fits this machine's memory. Too large an input gets one line, and not a kill from the system."""

import contextlib
import functools
import math
import os
from pathlib import Path

_PROGRAM_BYTES = 450 << 20  # the system, the interpreter, its libraries and the kernels' compiler
_LEAST_FREE_BYTES = 128 << 20


@functools.cache
def machine_bytes() -> float:
    """Its memory, or what a service or a container may use of it."""
    limits: list[float] = [math.inf]
    with contextlib.suppress(AttributeError, ValueError, OSError):  # Windows
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with contextlib.suppress(OSError):
        group = Path(Path("/proc/self/cgroup").read_text().rpartition("::/")[2].strip())
        for folder in (group, *group.parents):
            with contextlib.suppress(OSError, ValueError):
                limits.append(int(Path("/sys/fs/cgroup", folder, "memory.max").read_text()))
    return min(limits)


def room_bytes() -> float:
    return max(machine_bytes() - _PROGRAM_BYTES, _LEAST_FREE_BYTES)


def require_room(needed_bytes: float, mend: str) -> None:
    if needed_bytes > room_bytes():
        sizes = f"about {needed_bytes / 2**20:.0f} MiB of memory, and this machine can spare {room_bytes() / 2**20:.0f}"
        raise ValueError(f"this needs {sizes}; {mend}")
