"""The C that depends on the configuration: the library's header, and its golden vectors."""

import textwrap
from importlib.metadata import version

import numpy as np

from ..profiling.golden import c_array
from .functions import Array, Function, Setup
from .layout import layout_words
from .targets import TARGETS

_ABOUT = """\
/* lifesign {version}'s kernels, for {target} and one chirp configuration:
 * {loops} loops x {antennas} antennas x {samples} {kind} samples, every {period_ms:g} ms.
{layout}
 *
 * Each function works in a memory of its own, which the caller gives. Zero it before the first call, and again to
 * begin a new stream; a static variable starts so. Nothing is allocated and there are no globals, so calls with
 * different memories may run at once. Arrays are row-major, and must not overlap. Comments leave out LIFESIGN_.
 */
#ifndef LIFESIGN_H
#define LIFESIGN_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {{
#endif

#ifdef __GNUC__
#define LIFESIGN_ALIGNED __attribute__((aligned({alignment})))
#else
#define LIFESIGN_ALIGNED
#endif
"""
_END = "#ifdef __cplusplus\n}\n#endif\n#endif\n"


def _c_type(array: Array) -> str:
    return f"{np.dtype(array.dtype)}_t"


def header(setup: Setup, target: str, functions: dict[str, Function], memory_bytes: dict[str, int]) -> str:
    geometry = setup.geometry
    loops, antennas, samples, _ = geometry.frame_shape
    about = _ABOUT.format(
        version=version("lifesign"),
        target=target,
        loops=loops,
        antennas=antennas,
        samples=samples,
        kind="real" if geometry.real else "complex",
        period_ms=1e3 * geometry.frame_period_s,
        layout=textwrap.fill(layout_words(setup.order), 120, initial_indent=" * ", subsequent_indent=" * "),
        alignment=TARGETS[target].alignment,
    )
    constants = {"BIN_M": geometry.bin_m} | {
        key: value for each in functions.values() for key, value in each.constants.items()
    }
    lines = [about, *(f"#define LIFESIGN_{name} {_number(value)}" for name, value in constants.items())]
    wires = [array for function in functions.values() for array in function.inputs if array.name == "wire"]
    lines += [f"typedef {_c_type(wire)} lifesign_word;" for wire in wires[:1]]
    for name, function in functions.items():
        lines += ["", *_declaration(name, function, memory_bytes[name])]
    return "\n".join([*lines, "", _END])


def _number(value: float) -> str:
    return str(value) if isinstance(value, int) else f"({float(value)!r})"


def _declaration(name: str, function: Function, memory_bytes: int) -> list[str]:
    inputs = [f"const {_c_type(array)} *{array.name}" for array in function.inputs]
    outputs = [f"{_c_type(array)} *{array.name}" for array in function.outputs]
    parameters = [f"lifesign_{name}_memory *memory", *inputs, *["int32_t count"] * bool(function.counted), *outputs]
    lines = [f"/* {function.summary}"]
    for way, arrays in (("in", function.inputs), ("out", function.outputs)):
        for array in arrays:
            shape = "".join(f"[{axis}]" for axis in array.axes)
            lines += textwrap.wrap(
                f"{way:4}{array.name}{shape}: {array.meaning}", 120, initial_indent=" * ", subsequent_indent=" *     "
            )
    return [
        *lines,
        " */",
        f"#define LIFESIGN_HAS_{name.upper()} 1",
        f"typedef struct {{ int64_t words[{memory_bytes // 8}]; }} LIFESIGN_ALIGNED lifesign_{name}_memory;",
        f"void lifesign_{name}(",
        f"    {', '.join(parameters)});",
    ]


def vectors(functions: dict[str, Function]) -> str:
    """Python's kernels give the expected values. The functions share their RAM, and any input that is the same."""
    arrays: dict[bytes, str] = {}
    lines, shared, runs, cases = [], [], [], []

    def constant(name: str, values: np.ndarray | None) -> str:
        if values is None:
            return "NULL"
        key = values.dtype.char.encode() + values.tobytes()
        if key not in arrays:
            arrays[key] = name
            lines.extend(c_array(name, values))
        return arrays[key]

    for name, function in functions.items():
        count = len(function.given[0]) if function.counted else 1
        given = zip(function.inputs, function.given, strict=True)
        inputs = [constant(f"{name}_{array.name}", values) for array, values in given]
        members, outputs, results = [f"lifesign_{name}_memory memory;"], [], []
        for array, values in zip(function.outputs, function.by_python(*function.given), strict=True):
            expected = constant(f"{name}_expected_{array.name}", np.array(values, array.dtype))
            members.append(f"{_c_type(array)} {array.name}[{np.size(values)}] LIFESIGN_ALIGNED;")
            outputs.append(f"ram.{name}.{array.name}")
            results.append(f'OUTPUT("{array.name}", {outputs[-1]}, {expected})')
        arguments = [f"&ram.{name}.memory", *inputs, *[str(count)] * bool(function.counted), *outputs]
        shared.append(f"    struct {{ {' '.join(members)} }} {name};")
        runs.append(f"static void run_{name}(void) {{ lifesign_{name}({', '.join(arguments)}); }}")
        unit = function.counted or "frame"
        cases.append(f'    {{"lifesign_{name}", run_{name}, {count}, "{unit}", {{{", ".join(results)}}}}},')
    about = "/* Golden vectors for check.c: each function's input, and what Python's kernels make of it. */"
    parts = [about, *lines, "", "static union {", *shared, "} ram;", "", *runs, "", "static const Case cases[] = {"]
    return "\n".join([*parts, *cases, "};", ""])
