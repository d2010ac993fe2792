"""What the kernels would take on an ARM core, estimated on x86. Cache misses are not in it.

The SSSE3 kernels have NEON's width, and differ from them in one instruction. So their LLVM code is run here with a
counter in each block, and then compiled for ARM. llvm-mca gives each block's cycles.

A whole door, with its Python, is timed here. It is taken to be as much slower there as its kernels are.
"""

import ctypes
import re
import shutil
import subprocess
import sys
import time
import timeit
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any
from unittest import mock

import numpy as np
from llvmlite import binding as llvm

from lifesign.firmware_cfg import Config

from .case import Case, reference_config
from .kernels import KERNELS
from .pipelines import door

CORE, CLOCK_HZ = "cortex-a72", 1.8e9  # a Raspberry Pi 4
_TRIPLE = "aarch64-unknown-linux-gnu"
_X86_MULTIPLY, _NEON_MULTIPLY = "llvm.x86.ssse3.pmul.hr.sw.128", "llvm.aarch64.neon.sqrdmulh.v8i16"
_ITERATIONS = 20
_YARDSTICKS = "fused-doppler", "fused-echo", "fused-points"
_TIMINGS = 300  # the quickest counts, which makes the other core seem slower
# A block's label, and the instructions that must stay at its start.
_BLOCK_START = re.compile(r'^(?:[\w.$-]+|"[^"]+"):.*\n(?:  %.* = phi .*\n)*', re.MULTILINE)


@dataclass(frozen=True)
class Estimate:
    name: str
    core: str
    cycles: int
    time_us: float
    share_of_real_time: float | None


def estimates(names: Iterable[str], config: Config) -> Iterator[Estimate]:
    """Of kernels, and of `door` if the configuration can serve one."""
    for name in names:
        if name != "door":
            yield estimate(name, config)
        elif case := door(config):
            yield _scaled(name, case, config)


def _scaled(name: str, case: Case, config: Config) -> Estimate:
    """Of one frame."""
    large = reference_config()  # so that Python's share of a kernel's call is small
    there_s = sum(estimate(kernel, large).time_us for kernel in _YARDSTICKS) / 1e6
    here_s = sum(min(timeit.repeat(KERNELS[kernel](large).run, number=1, repeat=_TIMINGS)) for kernel in _YARDSTICKS)
    run_s = min(timeit.repeat(case.run, timer=time.process_time, number=1, repeat=3))
    share = run_s * there_s / here_s / (case.covers_s or 1)
    time_s = share * config.geometry.frame_period_s
    return Estimate(name, CORE, round(time_s * CLOCK_HZ), 1e6 * time_s, share)


def estimate(name: str, config: Config) -> Estimate:
    """Numba's cache must be off, since code that comes from it cannot be read."""
    if not (tool := shutil.which("llvm-mca")):
        raise OSError("the estimate needs llvm-mca; install it with: sudo apt install llvm")
    case = KERNELS[name](config)
    arguments = _arguments_of(case)
    (compiled,) = case.compiled.overloads.values()
    code = _named_blocks(compiled.library.get_llvm_str())
    counts = _block_counts(code, compiled.fndesc.mangled_name, arguments)
    blocks = [(counts[number], text) for number, text in _arm_blocks(code) if counts[number]]
    cycles = float(np.dot([count for count, _ in blocks], _cycles(tool, [text for _, text in blocks])))
    time_s = cycles / CLOCK_HZ
    return Estimate(name, CORE, round(cycles), 1e6 * time_s, case.covers_s and time_s / case.covers_s)


def _arguments_of(case: Case) -> tuple:
    """What the plan gives its kernel, once a loop is under way."""
    function = case.compiled.py_func
    case.run()
    with mock.patch.object(sys.modules[function.__module__], function.__name__, wraps=case.compiled) as spy:
        case.run()
    return spy.call_args.args


def _named_blocks(code: str) -> str:
    """With each block named by its number, which survives in the assembly's comments."""
    module = llvm.parse_assembly(code)
    for number, block in enumerate(block for function in module.functions for block in function.blocks):
        block.name = f"block{number}_"
    return str(module)


def _block_counts(code: str, entry: str, arguments: tuple) -> np.ndarray:
    counts = np.zeros(len(_BLOCK_START.findall(code)), np.int64)

    def counted(start: re.Match) -> str:
        number = int(re.findall(r"\d+", start[0])[0])
        address = counts.ctypes.data + counts.itemsize * number
        return f"{start[0]}  %count{number} = atomicrmw add ptr inttoptr (i64 {address} to ptr), i64 1 monotonic\n"

    features = llvm.get_host_cpu_features().flatten()
    machine = llvm.Target.from_default_triple().create_target_machine(features=features, opt=0, jit=True)
    with llvm.create_mcjit_compiler(llvm.parse_assembly(_BLOCK_START.sub(counted, code)), machine) as engine:
        engine.finalize_object()
        result, fault = ctypes.c_int64(), ctypes.c_void_p()
        words = [ctypes.addressof(result), ctypes.addressof(fault), *_machine_words(arguments)]
        ctypes.CFUNCTYPE(ctypes.c_int, *[ctypes.c_int64] * len(words))(engine.get_function_address(entry))(*words)
    return counts


def _machine_words(value: Any) -> Iterator[int]:
    """As Numba passes them between compiled functions."""
    if isinstance(value, tuple):
        for each in value:
            yield from _machine_words(each)
    elif isinstance(value, np.ndarray):
        yield from (0, 0, value.size, value.itemsize, value.ctypes.data, *value.shape, *value.strides)
    else:
        yield int(value)


def _arm_blocks(code: str) -> Iterator[tuple[int, str]]:
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    machine = llvm.Target.from_triple(_TRIPLE).create_target_machine(CORE, codemodel="small")
    module = llvm.parse_assembly(code.replace(_X86_MULTIPLY, _NEON_MULTIPLY))
    module.triple, module.data_layout = _TRIPLE, str(machine.target_data)
    machine.set_asm_verbosity(True)
    for block in re.split(r"^(?=\.LBB|// %bb\.)", machine.emit_assembly(module), flags=re.MULTILINE):
        lines = re.findall(r"^\t(?!bl\b|blr\b|ret\b)([a-z][^\n/]*)", block, re.MULTILINE)  # llvm-mca cannot time calls
        if lines and (named := re.match(r".*%block(\d+)_$", block, re.MULTILINE)):
            yield int(named[1]), "\n".join(lines)


def _cycles(tool: str, blocks: list[str]) -> np.ndarray:
    """Of each block, when it runs again and again."""
    regions = "".join(f"# LLVM-MCA-BEGIN\n{block}\n# LLVM-MCA-END\n" for block in blocks)
    flags = [f"-mtriple={_TRIPLE}", f"-mcpu={CORE}", f"-iterations={_ITERATIONS}", "-all-views=false", "-summary-view"]
    done = subprocess.run([tool, *flags], input=regions, capture_output=True, text=True, check=False)
    totals = re.findall(r"Total Cycles: +(\d+)", done.stdout)
    if len(totals) != len(blocks):
        raise OSError(f"llvm-mca could not read the code ({done.stderr.partition(chr(10))[0]}); install a newer llvm")
    return np.array(totals, float) / _ITERATIONS
