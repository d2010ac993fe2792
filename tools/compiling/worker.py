"""Compiling in a process of its own, since the vector width and Numba's settings are fixed at import."""

import logging
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Iterator

from numba.core import types
from numba.core.typing.builtins import Range

from lifesign.kernels import VECTOR_UNIT

from .functions import FUNCTIONS, Setup
from .objects import Compiled, compile_function
from .targets import TARGETS


def compile_apart(setup: Setup, target: str, names: list[str]) -> Iterator[Compiled]:
    """Each of these functions, as soon as it is ready."""
    with tempfile.TemporaryDirectory() as empty, tempfile.TemporaryFile() as errors:
        settings = {"LIFESIGN_VECTOR": TARGETS[target].unit or VECTOR_UNIT, "NUMBA_OPT": "0", "NUMBA_CACHE_DIR": empty}
        command, pipe = [sys.executable, "-m", __name__], subprocess.PIPE
        with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=errors, env=os.environ | settings) as worker:
            assert worker.stdin and worker.stdout
            try:
                pickle.dump((setup, target, names), worker.stdin)
                worker.stdin.flush()
                for _ in names:
                    yield pickle.load(worker.stdout)
            except (EOFError, BrokenPipeError):
                errors.seek(0)
                logging.getLogger("lifesign").debug("%s", said := errors.read().decode(errors="replace").strip())
                cause = said.rpartition("\n")[2] or "it was killed"
                raise OSError(f"the compiler stopped ({cause}); see to free memory, and upgrade numba") from None
            finally:
                worker.kill()


def _count_in_32_bits() -> None:
    """Numba counts loops in 64 bits, and LLVM never narrows them. On a 32-bit core that takes many registers."""
    Range.cases = [case for case in Range.cases if case.return_type == types.range_state32_type]


def _serve() -> None:
    setup, target, names = pickle.load(sys.stdin.buffer)
    if TARGETS[target].is_bare:
        _count_in_32_bits()
    for name in names:
        pickle.dump(compile_function(f"lifesign_{name}", FUNCTIONS[name](setup), target), sys.stdout.buffer)
        sys.stdout.flush()


if __name__ == "__main__":
    _serve()
