"""Which vector unit the kernels use, and how they are compiled and cached."""

import contextlib
import hashlib
import logging
import os
import platform
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import codegen, event

from .cache import SafeCache

_LANES_BY_UNIT = {"avx512": 32, "avx2": 16, "ssse3": 8, "neon": 8, "portable": 8, "pairs": 2}


def available_units() -> list[str]:
    """The vector units that Numba can compile for on this machine, widest first."""
    features = numba.config.CPU_FEATURES
    enabled = (codegen.get_host_cpu_features() if features is None else features).split(",")
    units = [unit for unit in ("avx512", "avx2", "ssse3") if "+" + unit.replace("512", "512bw") in enabled]
    if platform.machine().lower() in ("aarch64", "arm64"):
        units.append("neon")
    return [*units, "portable"]


def _choose_unit() -> str:
    units = available_units()
    wanted = os.environ.get("LIFESIGN_VECTOR") or units[0]
    if wanted not in (*units, "pairs"):  # two lanes fill a microcontroller's register; only `compile` asks for it
        raise ValueError(f"LIFESIGN_VECTOR={wanted} is not on this CPU; unset it, or choose from {', '.join(units)}")
    return wanted


VECTOR_UNIT = _choose_unit()
"""The vector instructions that the kernels use here, such as `neon` or `avx2`."""
LANES = _LANES_BY_UNIT[VECTOR_UNIT]

# Numba's cache watches only a function's own file, so the digest of them all goes into each cache name.
_SOURCES = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))))
# Without Numba's runtime, compiled code cannot allocate and counts no references.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile an entry point: cached on disk, and run without the GIL."""
    function.__qualname__ += f"_{VECTOR_UNIT}_{_SOURCES.hexdigest()[:12]}"
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    with contextlib.suppress(RuntimeError, OSError):  # nowhere to write a cache: compile at every start
        compiled._cache = SafeCache(function)
    return compiled


def routine(function: Callable[..., Any]) -> Any:
    """Compile a function that only other compiled code calls."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def inline(function: Callable[..., Any]) -> Any:
    """Compile a part of an inner loop, which must not become a call."""
    return numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)


class _CompileNotice(event.Listener):
    """Explains the pause on a cold cache, once."""

    said = False

    def on_start(self, started: Any) -> None:
        if not self.said and started.data["dispatcher"].py_func.__module__.startswith(__package__):
            self.said = True
            logging.getLogger("lifesign").info("compiling the %s kernels; later runs start at once", VECTOR_UNIT)

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
