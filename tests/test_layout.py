import ast
import graphlib
import importlib
import subprocess
import sys
from collections import Counter

import click
import pytest

from lifesign.tools.cli import cli, run

from support import ROOT

LEAVES = ("kernels", "firmware_cfg", "models_tflite")
JOBS = ("life", "heart", "gait", "activity", "chest")
# A room may import from itself, and from lower floors.
FLOORS = (
    LEAVES,
    ("__init__", "signals", "events", "names", "extras"),
    ("dsp", "store", "gpio"),
    ("models", "frontend"),
    ("tracks",),
    JOBS,
    ("identity",),
    ("words", "sim"),
    ("sources",),
    ("units",),
    ("tools",),
)
FLOOR = {room: number for number, rooms in enumerate(FLOORS) for room in rooms}
PUBLIC = {
    "kernels": "TURN VECTOR_UNIT BandPass BeamSum DopplerFFT DopplerFrame FifoOrder PeriodSum Phase RangeFFT Spectrum "
    "Unpack WireToDoppler WireToEcho WireToPoints WordOrder",
    "firmware_cfg": "Antenna Config Finding Geometry check design parse preset preset_names",
    "models_tflite": "Network runtime_name",
    "edge.signals": "Cloud Comb CombFrames Echo Frames ImuTrack Report Spectrogram",
    "edge.models": "Model load_model",
    "edge.sources": "Source SourceOptions open_source read_config save",
    "edge.sim": "SCENES Simulation simulate",
    "edge.frontend": "clouds echoes spectrograms whole_spectrogram",
    "edge.tracks": "Glimpse Place Track Tracker follow glimpses own_echo",
    "edge.life": "LONGEST_S LifeResult Person Reach Settings detect detect_by_paper latest_verdict verdicts",
    "edge.heart": "SLOWEST_RATE_HZ HeartResult listen",
    "edge.gait": "GaitResult analyse last_approach",
    "edge.activity": "ActivityResult Event Watcher Watchers recognise",
    "edge.chest": "recognise_posture",
    "edge.identity": "Gallery Identity Recogniser Sample UnusableError Verification samples_of",
}


FILES = [path for folder in (*LEAVES, "edge", "tools") for path in (ROOT / folder).rglob("*.py")]


def imports_of(path):
    """Each name that this file takes from the project, with the file that it comes from."""
    package = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and (node.level or node.module.startswith("lifesign")):
            base = package[: len(package) - node.level + 1] if node.level else ()
            module = ROOT.joinpath(*base, *(node.module or "").removeprefix("lifesign").split("."))
            for alias in node.names:
                inner = module / alias.name
                choices = (inner.with_suffix(".py"), inner / "__init__.py", module.with_suffix(".py"))
                yield alias.name, next((file for file in choices if file in FILES), module / "__init__.py")


def room_of(path):
    top, inner, *_ = path.relative_to(ROOT).parts
    return inner.removesuffix(".py") if top == "edge" else top


NAMES = {path: set(imports_of(path)) for path in FILES}
IMPORTS = {path: {file for _, file in NAMES[path]} for path in FILES}


def test_imports_point_one_way():
    for path, others in IMPORTS.items():
        for other in others:
            assert room_of(other) == room_of(path) or FLOOR[room_of(other)] < FLOOR[room_of(path)], (path, other)


def test_identity_uses_only_what_the_jobs_offer():
    used = {other for path in FILES if room_of(path) == "identity" for other in IMPORTS[path] if room_of(other) in JOBS}
    assert {path.name for path in used} == {"__init__.py"}


def test_units_use_only_the_jobs_public_names():
    used = {pair for path in FILES if room_of(path) == "units" for pair in NAMES[path]}
    assert {file.name for _, file in used if room_of(file) in (*JOBS, "identity")} == {"__init__.py"}
    for name, file in used:
        assert room_of(file) not in JOBS or name in (room_of(file), *PUBLIC[f"edge.{room_of(file)}"].split()), name


def test_html_is_written_only_in_the_units():
    assert {room_of(path) for path in FILES if ROOT / "edge/units/web/html.py" in IMPORTS[path]} == {"units"}


def test_a_folder_holds_about_a_dozen_files_at_most():
    most = {"kernels": 30, "tools/commands": 30, "edge/identity": 15}
    counts = Counter(path.parent.relative_to(ROOT).as_posix() for path in FILES if path.name != "__init__.py")
    assert {folder: count for folder, count in counts.items() if count > most.get(folder, 12)} == {}


def test_no_files_import_each_other():
    assert len(list(graphlib.TopologicalSorter(IMPORTS).static_order())) == len(FILES)


@pytest.mark.parametrize("module", PUBLIC)
def test_the_public_names(module):
    assert sorted(importlib.import_module(f"lifesign.{module}").__all__) == sorted(PUBLIC[module].split())


def test_every_commands_help_has_an_example():
    pending = [cli]
    for command in pending:
        assert "Example:" in command.epilog, command.name
        pending += command.commands.values() if isinstance(command, click.Group) else []
    assert len(pending) > 30


@pytest.mark.parametrize("module", PUBLIC)
def test_every_public_function_and_class_has_a_docstring(module):
    for name in PUBLIC[module].split():
        value = getattr(importlib.import_module(f"lifesign.{module}"), name)
        # A dataclass without one gets its signature.
        assert not callable(value) or not (value.__doc__ or f"{name}(").startswith(f"{name}("), name


def test_help_lists_every_command_whole_and_by_purpose(capsys):
    run(["--help"])
    shown = " ".join(capsys.readouterr().out.split())
    assert all(f"{name} {command.help.splitlines()[0]}" in shown for name, command in cli.commands.items())
    assert shown.index("Find people who breathe:") < shown.index(" detect Is") < shown.index("Recognise people:")


def test_help_hides_options_that_cannot_apply_but_they_are_still_accepted(capsys):
    for command, shows_imus in (("detect", False), ("verify", True)):
        run([command, "--help"])
        assert ("--acc-unit" in capsys.readouterr().out) == shows_imus
    assert run(["detect", str(ROOT / "tests/fixtures/echo.sigmf-meta"), "--acc-unit", "g"]) == 0
    assert "--acc-unit does not apply" in capsys.readouterr().err


def test_help_loads_nothing_heavy():
    script = (
        "import sys; from lifesign.tools.cli import run; run(['--help']);"
        "print({'numpy', 'numba', 'tqdm'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.endswith("set()\n")
