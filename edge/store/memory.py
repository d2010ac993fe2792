"""How large a file may be that is read whole. It depends on the machine, so that nothing is killed for its size."""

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


def limit_bytes(most_bytes: int, growth: float) -> int:
    """`growth` is the memory that the hungriest job takes for each byte of such a file. In whole MiB."""
    free_bytes = max(machine_bytes() - _PROGRAM_BYTES, _LEAST_FREE_BYTES)
    return int(min(most_bytes, free_bytes / growth)) >> 20 << 20
