"""Golden vectors: a kernel's input, tables and exact output, for someone who ports it."""

import re
from pathlib import Path

import numpy as np

from lifesign.edge.store.writing import refuse_existing
from lifesign.firmware_cfg import Config, parse, preset

from .case import Arrays
from .kernels import KERNELS

_ROW = re.compile(r"\S.{0,115}(?= |$)")  # as `textwrap` breaks lines, which is slow on a whole frame


def small_config() -> Config:
    """Small enough for a microcontroller's flash."""
    return parse(preset("vital-signs-68xx").text.replace("channelCfg 15", "channelCfg 3"))


def vectors(kernel: str, config: Config) -> tuple[Arrays, Arrays]:
    """The inputs with the tables, and the outputs."""
    case = KERNELS[kernel](config)
    return case.inputs | case.tables, {name: np.array(array) for name, array in case.outputs(case.run()).items()}


def c_array(name: str, array: np.ndarray) -> list[str]:
    rows = _ROW.findall(", ".join(map(str, array.ravel().tolist())))
    return [f"static const {array.dtype}_t {name}[{array.size}] = {{", *(f"    {row}" for row in rows), "};"]


def export(kernel: str, config: Config, folder: Path, force: bool) -> list[Path]:
    given, outputs = vectors(kernel, config)
    arrays, prefix = given | {f"expected_{name}": array for name, array in outputs.items()}, kernel.replace("-", "_")
    folder.mkdir(parents=True, exist_ok=True)
    *paths, header = [*(folder / f"{prefix}_{name}.npy" for name in arrays), folder / f"{prefix}.h"]
    refuse_existing(*paths, header, overwrite=force)
    lines = [
        f"/* Golden vectors of lifesign's {kernel} kernel. Arrays are in row-major order. */",
        "#pragma once",
        "#include <stdint.h>",
    ]
    for path, (name, array) in zip(paths, arrays.items(), strict=True):
        np.save(path, array)
        sizes = [
            f"#define {prefix.upper()}_{name.upper()}_DIM{axis} {length}" for axis, length in enumerate(array.shape)
        ]
        lines += ["", *sizes, *c_array(f"{prefix}_{name}", array)]
    header.write_text("\n".join([*lines, ""]))
    return [*paths, header]


def first_difference(kernel: str, config: Config, folder: Path) -> str | None:
    """The port writes each output as KERNEL_NAME.npy, or as bare little-endian integers in KERNEL_NAME.bin."""
    for name, expected in vectors(kernel, config)[1].items():
        stem = folder / f"{kernel.replace('-', '_')}_{name}"
        if stem.with_suffix(".npy").exists():
            try:
                found = np.load(stem.with_suffix(".npy"), mmap_mode="r", allow_pickle=False).ravel()
            except (ValueError, EOFError) as error:
                raise ValueError(f"{stem}.npy is no whole array of numbers; write it again") from error
        elif stem.with_suffix(".bin").exists():
            found = np.fromfile(stem.with_suffix(".bin"), expected.dtype, 2 * expected.size)
        else:
            raise FileNotFoundError(
                f"there is no {stem}.npy or .bin; write the port's {name} there, as {expected.dtype}"
            )
        if found.size != expected.size:
            return f"{name} has {found.size} values, and should have {expected.size}"
        if (wrong := np.flatnonzero(found != expected.ravel())).size:
            index = [int(at) for at in np.unravel_index(wrong[0], expected.shape)]
            first = f"{name}{index} is {found[wrong[0]]}, and should be {expected.flat[wrong[0]]}"
            return f"{first}; {wrong.size} of {expected.size} values differ"
    return None
