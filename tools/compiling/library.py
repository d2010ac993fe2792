"""A library for one chirp configuration and one CPU, with all that a firmware engineer needs to try it."""

import logging
import platform
from collections.abc import Sequence
from dataclasses import dataclass, replace
from importlib import resources
from pathlib import Path
from string import Template

import numba

from lifesign.edge.store.writing import refuse_existing, refuse_unwritable, write_whole
from lifesign.firmware_cfg import Config
from lifesign.kernels.word_order import Order

from ..output import progress_bar
from . import c_text
from .archive import archive
from .functions import FUNCTIONS, Function, Setup
from .layout import order_for
from .targets import HOST, TARGETS
from .worker import compile_apart

log = logging.getLogger("lifesign")

LIBRARY = "liblifesign.a"
_OLDEST_NUMBA = 0, 62  # the first with opaque pointers and LLVM's present passes


@dataclass(frozen=True)
class Footprint:
    """Of one function, in bytes. Code and tables may lie in flash."""

    function: str
    target: str
    code_bytes: int
    table_bytes: int
    memory_bytes: int
    stack_bytes: int


def write_library(
    config: Config,
    target: str,
    folder: Path,
    wanted: Sequence[str] = (),
    *,
    band: str = "breathing",
    adc_buffer: bool = False,
    like: Path | None = None,
    force: bool = False,
) -> list[Footprint]:
    """With nothing `wanted`, it has every function that the configuration can serve."""
    if numba.version_info.short < _OLDEST_NUMBA:
        raise OSError(f"Numba {numba.__version__} is too old for this; run: pip install --upgrade numba")
    if target == HOST and platform.system() != "Linux":
        raise ValueError("a library for this machine can be made only on Linux; name a CPU with --target")
    setup = Setup(config, _to_pickle(order_for(config, adc_buffer, like)), band)
    functions = _served(setup, wanted)
    if folder.exists() and not folder.is_dir():
        raise NotADirectoryError(f"{folder} is a file; name a folder")
    refuse_unwritable(folder / LIBRARY)
    stock = _stock_files(target)
    folder.mkdir(parents=True, exist_ok=True)
    refuse_existing(*(folder / name for name in (LIBRARY, "lifesign.h", "vectors.h", *stock)), overwrite=force)

    objects = progress_bar("compiling", compile_apart(setup, target, list(functions)), total=len(functions))
    compiled = dict(zip(functions, objects, strict=True))
    header = c_text.header(setup, target, functions, {name: each.memory_bytes for name, each in compiled.items()})
    for name, text in (stock | {"lifesign.h": header, "vectors.h": c_text.vectors(functions)}).items():
        write_whole(folder / name, text.encode())
    write_whole(folder / LIBRARY, archive({f"lifesign_{name}": each.code for name, each in compiled.items()}))
    return [
        Footprint(f"lifesign_{name}", target, each.code_bytes, each.table_bytes, each.memory_bytes, each.stack_bytes)
        for name, each in compiled.items()
    ]


def _to_pickle(order: Order) -> Order:
    """Without its buffers. Its `places` go along, since the narrowest vectors cannot run the kernel that finds them."""
    unused = replace(order)
    vars(unused)["places"] = order.places
    return unused


def _served(setup: Setup, wanted: Sequence[str]) -> dict[str, Function]:
    functions = {}
    for name in (name for name in FUNCTIONS if name in wanted or not wanted):
        try:
            functions[name] = FUNCTIONS[name](setup)
        except ValueError as error:
            if wanted:
                raise ValueError(
                    f"this configuration cannot serve {name}: {error}; change it, or leave that out"
                ) from error
            log.warning("%s is left out: %s", name, error)
    return functions


def _stock_files(cpu: str) -> dict[str, str]:
    target, folder = TARGETS[cpu], resources.files(__package__) / "c"
    names = ["Makefile", "check.c", "example.c", *(flag for flag in target.tools.flags.split() if flag.endswith(".c"))]
    texts = {name: (folder / name).read_text() for name in names}
    machine = target.triple.partition("-")[0] or platform.machine()
    return texts | {"Makefile": Template(texts["Makefile"]).safe_substitute(vars(target.tools), machine=machine)}
