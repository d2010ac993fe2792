"""Each unit as its user starts it, in a process of its own: how soon it answers, and how much memory it takes."""

import contextlib
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from lifesign.edge.signals import first_seconds
from lifesign.edge.sim import simulate
from lifesign.edge.sources.files.recording import save

from ...output import table_lines
from ..machine import memory_mib

_GLANCE_S = 0.5  # of a recording that is over before the unit has any work to do
_POLL_S = 0.01
_UNIT_FILE = 'version = 1\nname = "profile"\nlog = "log.jsonl"\n{}[radar]\nsource = "radar.sigmf-meta"\n'
_FILES = {"door.toml": _UNIT_FILE.format('gallery = "people.db"\n'), "room.toml": _UNIT_FILE.format("")}

# The simulated scene, and the commands; the last one is the unit.
UNITS = {
    "unit-door": ("visits", "enroll visitor radar.sigmf-meta --gallery people.db", "door door.toml"),
    "unit-room": ("story", "room room.toml"),
    "unit-search": ("rubble", "search radar.sigmf-meta"),
    "unit-watch": ("breathing", "watch radar.sigmf-meta --page 0 --speed 10 --seconds {seconds}"),
}


@dataclass(frozen=True)
class UnitCost:
    name: str
    start_s: float
    """From the command to its first answer, once the kernels are compiled."""
    memory_mib: float | None
    """The most that was resident during the whole scene. None where the system does not tell."""


def measure_unit(name: str) -> UnitCost:
    """The scene is recorded first, so that the simulator counts in neither figure."""
    scene, *preparing, command = UNITS[name]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for file, text in _FILES.items():
            (folder / file).write_text(text)
        seconds = save(simulate(scene).chunks, folder / "radar")
        for each in preparing:
            _run(each, folder)
        _, peak_mib = _run(command.format(seconds=seconds), folder)
        save(first_seconds(simulate(scene).chunks, _GLANCE_S), folder / "radar", overwrite=True)
        return UnitCost(name, _run(command.format(seconds=_GLANCE_S), folder)[0], peak_mib)


def _run(command: str, folder: Path, may_compile: bool = True) -> tuple[float, float | None]:
    """The time to its first line, and its peak memory. A run that compiled kernels does not count."""
    answers, complaints = folder / "answers.txt", folder / "complaints.txt"
    arguments = [sys.executable, "-m", "lifesign.tools", *command.split(), "--json"]
    started, silent_s, peak_mib = time.monotonic(), 0.0, None
    with answers.open("w") as out, complaints.open("w") as errors, contextlib.ExitStack() as stack:
        process = stack.enter_context(subprocess.Popen(arguments, cwd=folder, stdout=out, stderr=errors))
        stack.callback(process.kill)
        while process.poll() is None:
            silent_s = silent_s if answers.stat().st_size else time.monotonic() - started
            peak_mib = memory_mib("VmHWM", process.pid) or peak_mib
            time.sleep(_POLL_S)
    said = complaints.read_text(errors="replace").strip()
    if process.returncode:
        raise OSError(f"`lifesign {command}` failed ({said.rpartition(chr(10))[2]}); run `lifesign doctor`")
    return _run(command, folder, False) if may_compile and "compiling" in said else (silent_s, peak_mib)


def unit_lines(costs: list[UnitCost]) -> list[str]:
    rows = [[each.name, f"{each.start_s:.1f}", f"{each.memory_mib:.0f}" if each.memory_mib else "-"] for each in costs]
    return table_lines([["", "start-up, s", "peak MiB"], *rows])
