"""Where --plot goes, and who draws it."""

import importlib
import importlib.util
import multiprocessing
import os
import signal
import sys
from collections.abc import Callable
from concurrent.futures import Future, ProcessPoolExecutor
from pathlib import Path
from typing import Any

from lifesign.edge.extras import missing_extra
from lifesign.edge.store.writing import refuse_existing

Drawer = Callable[[Any, Any], bool]
MARK = "drawn by lifesign"
_FORMATS = (".png", ".svg", ".pdf")


class Painter:
    """Draws in a second process, which loads matplotlib while this one loads Numba and does the work.

    With several sources the files are numbered. A plot of ours may be replaced; any other file needs `force`.
    """

    def __init__(self, draw: Drawer, path: Path | None, count: int = 1, force: bool = False) -> None:
        self._draw = draw
        self._pool: ProcessPoolExecutor | None = None
        self._jobs: list[Future] = []
        if path is None:
            return
        if path.suffix.lower() not in _FORMATS:
            raise ValueError(f"cannot draw a plot as {path.name}; end its name in {', '.join(_FORMATS)}")
        if not importlib.util.find_spec("matplotlib"):
            raise OSError(missing_extra("matplotlib"))
        self._paths = [path] if count == 1 else [path.with_stem(f"{path.stem}-{number + 1}") for number in range(count)]
        for each in self._paths:
            is_ours = each.is_file() and each.stat().st_size < 1 << 26 and MARK.encode() in each.read_bytes()
            refuse_existing(each, overwrite=force or is_ours)
        context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
        self._pool = ProcessPoolExecutor(1, context)
        self._pool.submit(_warm_up)

    def __enter__(self) -> "Painter":
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool:
            self._pool.shutdown()
        for job in self._jobs:
            job.result()

    def paint(self, result: Any, name: str, answer: str) -> None:
        if self._pool:
            self._jobs.append(
                self._pool.submit(
                    _draw, self._draw, result, f"{name}: {answer}" if answer else name, self._paths.pop(0)
                )
            )

    def skip(self) -> None:
        if self._pool:
            self._paths.pop(0)


def _warm_up() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    _leave_with_parent()
    importlib.import_module(".canvas", __package__).warm_up()


def _leave_with_parent() -> None:
    import threading
    from multiprocessing.connection import wait

    def watch(parent: Any) -> None:
        wait([parent.sentinel])
        os._exit(1)

    threading.Thread(target=watch, args=(multiprocessing.parent_process(),), daemon=True).start()


def _draw(draw: Drawer, result: Any, title: str, path: Path) -> None:
    importlib.import_module(".canvas", __package__).save_figure(draw, result, title, path, MARK)
