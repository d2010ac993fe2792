"""Each listing here was made from a release. It never changes, and every line in it must still hold."""

import hashlib
import json
import re
from pathlib import Path
from urllib import request
from urllib.error import HTTPError

import pytest

from released import surface
from support import ROOT, serving_command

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
        manual = "".join((ROOT / "docs" / page).read_text("utf-8") for page in ("json.md", "surveys.md"))
        explained = set(re.findall(r"`(\w+)`", manual))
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


def test_every_stored_file_is_as_released():
    released = {name: digest for digest, name in map(str.split, (FOLDER / "fixtures.sha256").read_text().splitlines())}
    files = (path for path in (ROOT / "tests/fixtures").rglob("*") if path.is_file())
    today = {path.relative_to(ROOT).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest() for path in files}
    assert today == released


@pytest.mark.parametrize(
    ("command", "actions"),
    [
        ("watch sim://rubble --page 0", ()),
        ("search sim://rubble --page 0", ("measure",)),
        ("door door.toml", ("enrol", "background", "cancel", "remove", "remove-background")),
    ],
    ids=["watch", "search", "door"],
)
@pytest.mark.slow
def test_the_routes_of_each_page(command, actions, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LIFESIGN_PAGE_PASSWORD", "open sesame")
    Path("door.toml").write_text(f"{surface.FILES['unit.toml']}[page]\nport = 0\n")
    browser = request.build_opener(request.ProxyHandler({}), request.HTTPCookieProcessor())

    def ask(route, fields=None):
        body = None if fields is None else json.dumps(fields).encode()
        try:
            return browser.open(request.Request(address + route, body, {"Content-Type": "application/json"}))
        except HTTPError as refusal:
            return refusal

    with serving_command(*command.split()) as (_, address):
        assert ask("").status == ask("login", {"password": "open sesame"}).status == 200
        assert json.load(ask("state")).keys() >= {"trouble", "parts", "run", "has_password"}
        assert [name for name in (*actions, "nothing") if ask(f"do/{name}", {}).status == 404] == ["nothing"]
        assert ask("logout", {}).status == 200
