import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import click
import pytest

from lifesign.edge.units.home.settings import tomllib
from lifesign.tools.cli import cli

from support import ROOT, install_entry_points

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def blocks(page, *languages):
    found = re.findall(r"(?ms)^```(\w+)\n(.*?)^```", page.read_text("utf-8"))
    return [(language, code) for language, code in found if language in languages]


NUMBER = r"-?\d+(?:\.\d+)?"


def says(shown, printed):
    """The same words, and numbers that differ no more than between CPUs. `...` stands for anything."""
    pieces = [f"({NUMBER})".join(map(re.escape, re.split(NUMBER, piece))) for piece in shown.split("...")]
    found = re.fullmatch(".*?".join(pieces), printed, re.DOTALL)
    wanted = [float(number) for piece in shown.split("...") for number in re.findall(NUMBER, piece)]
    return bool(found) and [*map(float, found.groups())] == pytest.approx(wanted, rel=0.05, abs=0.11)


@pytest.mark.parametrize(
    ("printed", "agrees"),
    [("12:00 person at 5.46 m", True), ("12:00 person at 7.45 m", False), ("12:00 movement at 5.45 m", False)],
)
def test_what_counts_as_the_same_answer(printed, agrees):
    assert says("... person at 5.45 m", printed) == agrees


def steps(page):
    """Each command, and what the page says that it prints."""
    for language, code in blocks(page, "sh", "python", "console"):
        if language == "console":
            for command, _, shown in (step.partition("\n") for step in re.split(r"(?m)^\$ ", code)[1:]):
                yield ["bash", "-ec", command], shown
        else:
            yield ["bash", "-ec", code] if language == "sh" else [sys.executable, "-c", code], None


def save_the_files(page, folder):
    """Each block that has a title. Among them may be a package, which is installed."""
    for name, code in re.findall(r'(?ms)^```\w+ title="(.*?)"\n(.*?)^```', page.read_text("utf-8")):
        (folder / name).write_text(code)
        if name == "pyproject.toml":
            project = tomllib.loads(code)["project"]
            install_entry_points(folder, project["name"], project["entry-points"]["lifesign.sources"])


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if list(steps(page))], ids=lambda page: page.stem)
def test_the_examples_give_the_answers_shown(page, tmp_path):
    save_the_files(page, tmp_path)
    paths = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}", "PYTHONPATH": str(tmp_path)}
    for command, shown in steps(page):
        done = subprocess.run(command, cwd=tmp_path, env=os.environ | paths, capture_output=True, text=True)
        assert done.returncode == 0, (command[-1], done.stdout, done.stderr)
        assert shown is None or says(shown.strip(), done.stdout.strip()), (command[-1], done.stdout)


def test_the_api_page_is_current():
    made = subprocess.run([sys.executable, ROOT / "docs/make_api.py"], capture_output=True, text=True, check=True)
    assert made.stdout == (ROOT / "docs/api.md").read_text("utf-8"), "run `make api`"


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
    for target, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if heading:
            titles = re.findall(r"(?m)^#+ (.*)", linked.read_text("utf-8").lower())
            assert heading in [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]
