import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import click
import pytest

from lifesign.tools.cli import cli

from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def blocks(page, *languages):
    found = re.findall(r"(?ms)^```(\w+)\n(.*?)^```", page.read_text("utf-8"))
    return [(language, code) for language, code in found if language in languages]


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "sh", "python")], ids=lambda page: page.stem)
def test_the_examples_run(page, tmp_path):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for language, code in blocks(page, "sh", "python"):
        command = ["bash", "-ec", code] if language == "sh" else [sys.executable, "-c", code]
        done = subprocess.run(command, cwd=tmp_path, env=os.environ | {"PATH": path}, capture_output=True, text=True)
        assert done.returncode == 0, (code, done.stdout, done.stderr)
    if page.stem == "door-unit":
        events = [json.loads(line) for line in (tmp_path / "door.jsonl").read_text().splitlines()]
        visits = [(event["event"], event["name"]) for event in events if "name" in event]
        assert visits == [("admitted", "Ada"), ("admitted", "Ben"), ("refused", None)]


@every_page
def test_commands_that_need_a_device_use_real_options(page):
    for _, code in blocks(page, "shell"):
        for line in re.findall(r"(?m)(?:^|\| )lifesign ([^|#\n]*)", code):
            command, words = cli, shlex.split(line)
            while isinstance(command, click.Group):
                command = command.commands[words.pop(0)]
            known = {name for parameter in command.params for name in (*parameter.opts, *parameter.secondary_opts)}
            assert {word for word in words if re.match(r"--?[a-z]", word)} <= known, line


@every_page
def test_links_lead_somewhere(page):
    for target, heading in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target
        assert not heading or f"# {heading.replace('-', ' ')}\n" in (page.parent / target).read_text("utf-8").lower()
