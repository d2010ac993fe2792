"""Each listing here was made from a release. It never changes, and every line in it must still hold."""

import hashlib
import re
from pathlib import Path

import pytest

from released import surface
from support import ROOT

FOLDER = Path(__file__).parent
RELEASED = {line for path in FOLDER.glob("*.txt") for line in path.read_text("utf-8").splitlines()}


def broken(released, today):
    """What has gone or changed, and what an old call must now pass as well."""
    relaxed = {line.replace("takes", "requires", 1) for line in today if line.startswith("takes")}
    old_owners = tuple(
        f"requires {line.split(' ', 1)[1]} " for line in released if line.startswith(("name", "command"))
    )
    demanded = {
        line for line in today - released if line.startswith(old_owners) and not _is_new_command(line, released)
    }
    return sorted(released - today - relaxed | demanded)


def _is_new_command(line, released):
    words = line.split()
    return words[1] == "lifesign" and " ".join(["command", *words[1:-1]]) not in released


def test_names_arguments_commands_flags_presets_and_scenes():
    today = {*surface.python_names(), *surface.commands(), *surface.presets_and_scenes()}
    assert broken({line for line in RELEASED if not line.startswith(("json", "golden"))}, today) == []


@pytest.mark.parametrize(("kind", "listing"), [("json", surface.json_keys), ("golden", surface.golden_digests)])
@pytest.mark.slow
def test_json_keys_and_golden_vectors(kind, listing, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    released = {line for line in RELEASED if line.startswith(kind)}
    assert released
    today = set(listing())
    assert broken(released, today) == []
    if kind == "json":
        explained = set(re.findall(r"`(\w+)`", (ROOT / "docs/json.md").read_text("utf-8")))
        assert {re.search(r": \.(\w+)", line)[1] for line in today} - explained == set()


@pytest.mark.parametrize(
    ("today", "is_break"),
    [
        ({"name f", "requires f x at 0", "takes f y at 1"}, False),
        ({"name f", "takes f x at 0"}, False),
        ({"name f", "requires f x at 0", "name g", "requires g y at 0"}, False),
        ({"name f", "requires f x at 0", "requires f y at 1"}, True),
        ({"name f", "requires f renamed at 0"}, True),
        (set(), True),
    ],
)
def test_what_counts_as_a_break(today, is_break):
    assert bool(broken({"name f", "requires f x at 0"}, today)) == is_break


def test_the_stored_files_are_as_released():
    for line in (FOLDER / "fixtures.sha256").read_text().splitlines():
        digest, name = line.split()
        assert hashlib.sha256((ROOT / name).read_bytes()).hexdigest() == digest, name
