"""Lists what a program can rely on, one fact a line. At a release: python tests/released/surface.py > RELEASE.txt"""

import contextlib
import dataclasses
import hashlib
import importlib
import inspect
import io
import json
import os
import shlex
import shutil
import tempfile
from pathlib import Path

import click
import numpy as np

from lifesign.edge.sim import SCENES
from lifesign.firmware_cfg import preset_names
from lifesign.tools.cli import cli, run

PUBLIC_MODULES = (
    "kernels",
    "firmware_cfg",
    "models_tflite",
    *(f"edge.{name}" for name in ("signals", "models", "sources", "sim", "frontend")),
    *(f"edge.{name}" for name in ("life", "heart", "gait", "activity", "chest", "identity")),
)
FILES = {
    "unit.toml": '[radar]\nsource = "sim://visits"\n',
    "life.csv": "file,label,breaths_per_min\n"
    + "".join(f"sim://rubble?seconds=15&seed={seed},person,18\n" for seed in (1, 2, 3))
    + "".join(f"sim://rubble?seconds=15&buried=0&seed={seed},empty,\n" for seed in (1, 2, 3)),
    "table.csv": "time,ax,ay,az,note\n" + "".join(f"{row / 50},0,0,9.8,a\n" for row in range(100)),
    "activity.csv": "file,label,person\nsim://fall,fall,a\n",
    "chests.csv": "file,label,person,session\n"
    + "".join(f"sim://chest?person={who}&seed={day},lying,{who},{day}\n" for who in (1, 2, 3) for day in (1, 2)),
}
# Each runs with --json, in a copy of the fixtures.
EXAMPLES = (
    *(f"info {kind}.sigmf-meta" for kind in ("raw", "uart", "comb", "echo", "imu")),
    "info spectrogram.npz",
    "info missing.npz",
    "detect sim://rubble",
    "detect sim://rubble --method paper",
    "heart sim://heart",
    "gait sim://walk",
    "activity sim://fall",
    "activity sim://chest",
    "record raw.sigmf-meta -o copy",
    "simulate rubble --seconds 1 -o scene",
    "enroll Ada sim://chest --gallery new.db",
    "identify sim://heart --gallery people.db",
    "verify Zoë sim://heart --gallery people.db",
    "people list --gallery people.db",
    "search sim://rubble --survey site",
    "survey survey",
    "door unit.toml",
    "cfg show gait-18xx",
    "cfg check gait-18xx --device xWR68xx",
    "doctor",
    "models posture.tflite",
    "profile -k unpack --seconds 0.01 --compare profile.json",
    "evaluate life life.csv --simulated 1",
    "evaluate activity activity.csv",
    "evaluate posture chests.csv",
    "evaluate chest-id chests.csv",
    "train life life.csv --folds 3 -o site.npz",
    "info table.csv",
    "info arrays.npz --sample-rate 10 --axes time,range",
    "watch echo.npz --page 0 --speed 1000 --seconds 30",
    "watch sim://chest --page 0 --speed 1000 --seconds 8",
    "enroll --background sim://walk?person=7 --gallery new.db",
    "people list --background --gallery people-2.db",
    "verify Zoe sim://walk --gallery people-2.db",
    "survey efff2b0/survey",
    "survey efff2b0/survey --people",
    "models efff2b0/activity.tflite",
    "profile --card 10 --seconds 0.5",
    "evaluate activity --simulated 1",
)
# The keys of these objects are data: they depend on the answers, or on what is installed.
TABLES = {"confusion", "slower", "speedups", "versions"}


def _arguments(owner, function):
    for position, each in enumerate(inspect.signature(function).parameters.values()):
        place = "by name" if each.kind in (each.KEYWORD_ONLY, each.VAR_KEYWORD) else f"at {position}"
        is_required = each.default is each.empty and each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
        yield f"{'requires' if is_required else 'takes'} {owner} {each.name} {place}"
        if isinstance(each.default, bool | int | float | str | tuple):
            yield f"default {owner} {each.name} = {each.default!r}"


def _members(owner, kind):
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    yield from (f"name {owner}.{name}" for name in fields)
    for name, member in vars(kind).items():
        if not name.startswith("_") or name in ("__call__", "__iter__", "__getitem__", "__len__"):
            yield f"name {owner}.{name}"
            if inspect.isfunction(member) or isinstance(member, staticmethod):
                yield from _arguments(f"{owner}.{name}", member)


def python_names():
    for path in PUBLIC_MODULES:
        module = importlib.import_module(f"lifesign.{path}")
        for name in module.__all__:
            owner, value = f"{path}.{name}", getattr(module, name)
            yield f"name {owner}"
            if inspect.isclass(value):
                yield from _members(owner, value)
            if callable(value) and not (inspect.isclass(value) and issubclass(value, Exception)):
                yield from _arguments(owner, value)


def commands(command=cli, path="lifesign"):
    yield f"command {path}"
    for position, each in enumerate(command.params):
        flags = [f"#{position}"] if isinstance(each, click.Argument) else [*each.opts, *each.secondary_opts]
        for flag in flags:
            yield f"{'requires' if each.required else 'takes'} {path} {flag}"
        for choice in getattr(each.type, "choices", ()):
            yield f"choice {path} {flags[-1]} {choice}"
    for name, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, f"{path} {name}")


def presets_and_scenes():
    yield from (f"preset {name}" for name in preset_names())
    for name, scene in SCENES.items():
        yield f"scene {name}"
        settings = inspect.signature(scene).parameters.values()
        yield from (f"scene {name} {each.name} = {each.default!r}" for each in settings if each.default != each.empty)


def _run(line):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()):
        run(shlex.split(line))
    return out.getvalue()


def _keys(value, path=""):
    if isinstance(value, list):
        for item in value:
            yield from _keys(item, f"{path}[]")
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            yield from () if key in TABLES else _keys(item, f"{path}.{key}")


def json_keys():
    """Writes to the working folder."""
    shutil.copytree(Path(__file__).parents[1] / "fixtures", ".", dirs_exist_ok=True)
    for name, text in FILES.items():
        Path(name).write_text(text)
    np.savez("arrays.npz", trial=np.ones((100, 4), complex), gain=3)
    _run("simulate rubble --seconds 30 -o echo.npz")
    for example in EXAMPLES:
        for line in _run(f"{example} --json").splitlines():
            yield from (f"json {example}: {key}" for key in _keys(json.loads(line)))


def golden_digests():
    """Writes to the working folder."""
    for kernel in cli.commands["golden"].commands["export"].params[0].type.choices:
        _run(f"golden export {kernel} vectors")
    for path in sorted(Path("vectors").glob("*.h")):
        yield f"golden {path.name} {hashlib.sha256(path.read_bytes()).hexdigest()}"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        os.environ["XDG_CONFIG_HOME"] = folder
        parts = (python_names, commands, presets_and_scenes, json_keys, golden_digests)
        print(*sorted({line for part in parts for line in part()}), sep="\n")
