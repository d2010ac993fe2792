"""No command writes over a file that it reads, under whatever name or link."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

_inputs: set[Path | int] | None = None
_outputs: set[Path] = set()


@contextlib.contextmanager
def one_command() -> Iterator[None]:
    """Outside it nothing is noted, since a program may well replace a file that it has finished with."""
    global _inputs
    _inputs = set()
    try:
        yield
    finally:
        _inputs = None
        _outputs.clear()


def note_input(file: str | Path | int) -> None:
    """A number is an open file."""
    if _inputs is not None:
        _inputs.add(file := file if isinstance(file, int) else Path(file))
        for output in list(_outputs):
            _refuse_same(file, output)


def note_output(path: Path) -> None:
    if _inputs is not None:
        _outputs.add(path)
        for file in list(_inputs):
            _refuse_same(file, path)


def _refuse_same(file: Path | int, output: Path) -> None:
    is_same = False
    with contextlib.suppress(OSError, ValueError):
        is_same = output.is_file() and os.path.samestat(os.stat(file), output.stat())  # noqa: PTH116
    if is_same:
        raise FileExistsError(f"{output} is a file that this command reads; write to another name")
