import ast
import importlib
import subprocess
import sys

import click
import pytest

from lifesign.tools.cli import cli

from support import ROOT

LEAVES = ("kernels", "firmware_cfg", "models_tflite")
JOBS = {"life", "heart", "gait", "activity", "chest", "identity"}
PUBLIC = {
    "kernels": "TURN VECTOR_UNIT BandPass BeamSum DopplerFFT DopplerFrame Phase RangeFFT Spectrum Unpack",
    "firmware_cfg": "Config Finding Geometry check design parse preset preset_names",
    "models_tflite": "Network runtime_name",
    "edge.signals": "Comb CombFrames Echo Frames ImuTrack Report Spectrogram",
    "edge.models": "Model load_model",
    "edge.sources": "Source SourceOptions open_source read_config save",
    "edge.sim": "SCENES Simulation simulate",
    "edge.frontend": "echoes spectrograms whole_spectrogram",
    "edge.life": "LifeResult Person detect detect_by_paper",
    "edge.heart": "HeartResult listen",
    "edge.gait": "GaitResult analyse",
    "edge.activity": "ActivityResult Event recognise",
    "edge.chest": "recognise_posture",
    "edge.identity": "Gallery Identity Recogniser Sample UnusableError Verification samples_of",
}


def imports_of(path):
    """As tuples of names below `lifesign`."""
    package = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and (node.level or node.module.startswith("lifesign")):
            base = package[: len(package) - node.level + 1] if node.level else ()
            module = (node.module or "").removeprefix("lifesign").strip(".").split(".")
            yield from ((*base, *filter(None, module), alias.name) for alias in node.names)


def layer(parts):
    """Imports may point only to a lower number, or within one folder."""
    if parts[0] != "edge":
        return 0 if parts[0] in LEAVES else 6
    ranks = {"units": 5, "sources": 4, "sim": 3, "frontend": 2, "signals": 0.5} | dict.fromkeys(JOBS, 4)
    return ranks.get(parts[1].removesuffix(".py"), 1)


@pytest.mark.parametrize("folder", [*LEAVES, "edge", "tools"])
def test_imports_point_one_way(folder):
    for path in (ROOT / folder).rglob("*.py"):
        own = path.relative_to(ROOT).parts
        for other in imports_of(path):
            is_near = own[0] == other[0] and (own[0] != "edge" or own[1] == other[1] or layer(own) == layer(other) == 1)
            assert is_near or layer(other) < layer(own) or {own[1], other[1]} <= JOBS, (own, other)
            assert own[1] not in JOBS or other[1] != "sim", (own, other)


@pytest.mark.parametrize("module", PUBLIC)
def test_the_public_names(module):
    assert sorted(importlib.import_module(f"lifesign.{module}").__all__) == sorted(PUBLIC[module].split())


def test_every_commands_help_has_an_example():
    pending = [cli]
    for command in pending:
        assert "Example:" in command.epilog, command.name
        pending += command.commands.values() if isinstance(command, click.Group) else []
    assert len(pending) > 30


def test_help_loads_nothing_heavy():
    script = (
        "import sys; from lifesign.tools.cli import run; run(['--help']);"
        "print({'numpy', 'numba', 'tqdm'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.endswith("set()\n")
