"""Prints api.md from the docstrings of the public names. `make api` runs it."""

import ast
import dataclasses
import functools
import importlib
import inspect
import itertools
import textwrap

MODULES = (
    *(f"edge.{name}" for name in ("sources", "life", "heart", "gait", "activity", "tracks", "chest", "identity")),
    *(f"edge.{name}" for name in ("signals", "frontend", "sim", "models")),
    *("firmware_cfg", "kernels", "models_tflite"),
)
INTRODUCTION = """\
# Python API

`make api` writes this page from the docstrings. These names keep working in later releases; any other may change. Bad
input raises `ValueError`, and a device fault `OSError`.
[Architecture](architecture.md#using-it-from-python) has an example.
"""
PROPERTIES = (property, functools.cached_property)


def call_of(name, function):
    """Without the types, which an editor shows."""
    signature = inspect.signature(function)
    kept = [each for each in signature.parameters.values() if each.name != "self"]
    bare = [each.replace(annotation=each.empty) for each in kept]
    return f"{name}{signature.replace(parameters=bare, return_annotation=signature.empty)}"


def attribute_notes(owner):
    """The strings that follow assignments, in a class or a module."""
    tree = ast.parse(textwrap.dedent(inspect.getsource(owner)))
    body = tree.body[0].body if inspect.isclass(owner) else tree.body
    notes = {}
    for statement, after in itertools.pairwise(body):
        is_note = isinstance(after, ast.Expr) and isinstance(after.value, ast.Constant)
        if is_note and isinstance(statement, ast.Assign | ast.AnnAssign):
            target = statement.target if isinstance(statement, ast.AnnAssign) else statement.targets[0]
            notes[ast.unparse(target)] = after.value.value
    return notes


def members_of(kind):
    """Pairs of a member and its note, which may be empty."""
    notes = attribute_notes(kind)
    fields = [each.name for each in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    yield from ((name, notes.get(name)) for name in fields if not name.startswith("_"))
    for name, member in vars(kind).items():
        if name in fields or (name.startswith("_") and name != "__call__"):
            continue
        if isinstance(member, PROPERTIES):
            yield name, inspect.getdoc(member)
        elif inspect.isfunction(getattr(kind, name)):
            yield call_of(name, getattr(kind, name)), getattr(kind, name).__doc__


def class_lines(name, kind):
    takes_arguments = "__init__" in vars(kind) and not dataclasses.is_dataclass(kind)
    yield from (f"### `{call_of(name, kind.__init__) if takes_arguments else name}`", "", inspect.getdoc(kind), "")
    members = list(members_of(kind))
    yield from (f"- `{member}`: {' '.join(note.split())}" for member, note in members if note)
    if plain := [f"`{member}`" for member, note in members if not note]:
        yield f"- {', '.join(plain)}"
    yield from [""] * bool(members)


def constant_note(package, name):
    inner = (each for each in vars(package).values() if inspect.ismodule(each) and hasattr(each, name))
    return next(note for module in inner if (note := attribute_notes(module).get(name)))


def lines():
    yield INTRODUCTION
    for path in MODULES:
        module = importlib.import_module(f"lifesign.{path}")
        yield from (f"## `lifesign.{path}`", "")
        for name in sorted(module.__all__, key=lambda name: (name[0].isupper(), name)):
            value = getattr(module, name)
            if inspect.isclass(value):
                yield from class_lines(name, value)
            elif callable(value):
                yield from (f"### `{call_of(name, value)}`", "", inspect.getdoc(value), "")
            else:
                yield from (f"### `{name}`", "", constant_note(module, name), "")


if __name__ == "__main__":
    print("\n".join(lines()).rstrip())
