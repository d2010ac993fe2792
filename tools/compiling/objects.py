"""From a kernel and its plan to an object file for any CPU.

Numba's code is taken before it is optimised for this machine. A function for C calls it with the whole plan as
constants, so LLVM then optimises for the configuration as well as for the target.
"""

import contextlib
import hashlib
import os
import re
import tempfile
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Any

import numba
import numpy as np
from llvmlite import binding as llvm

from lifesign.edge.store.writing import write_whole

from .functions import Function
from .targets import TARGETS
from .wrapper import CALLEE, Wrapper, narrowed

# ARM's attribute for how floats are passed: from "in registers" to "there are none, so either way".
_FLOATS_IN_REGISTERS, _NO_FLOATS = b"\x1c\x01", b"\x1c\x03"


@dataclass(frozen=True)
class Compiled:
    code: bytes
    code_bytes: int
    table_bytes: int
    memory_bytes: int
    stack_bytes: int


def compile_function(symbol: str, function: Function, cpu: str) -> Compiled:
    """Numba must run with NUMBA_OPT=0, and the kernels with the target's vector unit."""
    target, machine, built_in = TARGETS[cpu], _machine(cpu), narrowed(function.built_in)
    passed = function.inputs + function.outputs
    arrays: list[np.ndarray] = [np.zeros(function.shape_of(each), each.dtype) for each in passed]
    kernel = _unoptimised(function.entry, tuple(map(numba.typeof, (*arrays, *built_in))))
    kinds = [str(argument.type) for argument in llvm.parse_assembly(kernel).get_function(CALLEE).arguments]
    wrapper = Wrapper(symbol, function, built_in, kinds, target.alignment)
    instructions = target.instructions and (resources.files(__package__) / "c" / target.instructions).read_text()

    module = _linked(symbol, [wrapper.text, kernel, instructions], machine)
    passes = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=3))
    passes.getModulePassManager().run(module, passes)
    code, stack_bytes = _emitted(module, machine)
    code_bytes = sum(each.size() for each in llvm.ObjectFileRef.from_data(code).sections() if each.is_text())
    code = _for_any_floats(code) if target.is_bare else code
    return Compiled(code, code_bytes, wrapper.table_bytes, wrapper.memory_bytes, stack_bytes)


def _machine(cpu: str) -> Any:
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    target = TARGETS[cpu]
    if target.triple:
        features = "-fpregs" if target.is_bare else ""  # many such cores have no FPU, or keep it off
    else:
        cpu, features = llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    maker = llvm.Target.from_triple(target.triple or llvm.get_process_triple())
    relocation = "static" if target.is_bare else "pic"
    return maker.create_target_machine(cpu, features, opt=3, reloc=relocation, codemodel="small")


def _unoptimised(entry: Any, types: tuple) -> str:
    """The LLVM code, with the entry named CALLEE. It serves every configuration, and so is kept for the next."""
    name = entry.py_func.__qualname__  # it names the vector unit and the kernels' source
    key = hashlib.sha256(f"{name} {types} {numba.__version__}".encode())
    for path in sorted(Path(__file__).parent.glob("*.py")):
        key.update(path.read_bytes())
    kept = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "lifesign" / f"{key.hexdigest()[:32]}.ll"
    with contextlib.suppress(OSError):
        digest, _, text = kept.read_bytes().partition(b"\n")
        if digest == hashlib.sha256(text).hexdigest().encode():
            return text.decode()
    entry.compile(types)
    result = entry.overloads[types]
    code = result.library.get_llvm_str().replace(result.fndesc.mangled_name, CALLEE)
    with contextlib.suppress(OSError):
        kept.parent.mkdir(parents=True, exist_ok=True)
        write_whole(kept, f"{hashlib.sha256(code.encode()).hexdigest()}\n{code}".encode())
    return code


def _linked(symbol: str, texts: list[str], machine: Any) -> Any:
    """One module, of which only `symbol` shows. Every function goes inline, which lets the constants reach it."""
    module, *others = (llvm.parse_assembly(re.sub(r"(?m)^target .*", "", text)) for text in texts)
    for other in others:
        module.link_in(other)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    for each in (*module.functions, *module.global_variables):
        if not each.is_declaration and each.name != symbol:
            each.linkage = "internal"
    for function in module.functions:
        if not function.is_declaration:
            function.add_function_attribute("nounwind")
            function.add_function_attribute("alwaysinline")
    return module


def _emitted(module: Any, machine: Any) -> tuple[bytes, int]:
    """The object file, and the stack that it takes. LLVM tells that only as a warning, on standard error."""
    watched = re.sub(r"(?m)^(define .*?)( !.*)? \{$", r'\1 "warn-stack-size"="0"\2 {', str(module))
    with tempfile.TemporaryFile() as warnings:
        errors = os.dup(2)
        os.dup2(warnings.fileno(), 2)
        code = machine.emit_object(llvm.parse_assembly(watched))
        os.dup2(errors, 2)
        os.close(errors)
        warnings.seek(0)
        return code, sum(map(int, re.findall(rb"stack frame size \((\d+)\)", warnings.read())))


def _for_any_floats(code: bytes) -> bytes:
    """So that it links into firmware of either calling convention."""
    at = code.index(_FLOATS_IN_REGISTERS, code.rindex(b"aeabi\0"))
    return code[:at] + _NO_FLOATS + code[at + len(_NO_FLOATS) :]
