"""A data set: an index.csv, and the recordings that it names."""

import difflib
import logging
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np

from lifesign.edge.sources import Source, SourceOptions, open_source
from lifesign.edge.sources.files.text import number, read_text, table

from ...output import progress

log = logging.getLogger("lifesign")

T = TypeVar("T")
_COLUMNS = ("file", "label", "person", "session", "breaths_per_min")


@dataclass(frozen=True)
class Row:
    source: str
    label: str = ""
    person: str = ""
    session: str = ""
    breaths_per_min: float | None = None


def read_index(path: Path, *required: str) -> list[Row]:
    """Files are relative to the index; a sim:// address serves as a file."""
    found = table(read_text(path), lambda cells: "file" in cells)
    if found is None:
        raise ValueError(f"{path} has no header with a `file` column; begin it with: file,label,person,session")
    header, rows = found[0], []
    for name in required:
        if name not in header:
            near = difflib.get_close_matches(name, set(header) - set(_COLUMNS), 1)
            raise ValueError(f"{path} has no `{name}` column; " + (f"is `{near[0]}` misspelt?" if near else "add one"))
    for name in (name for name in header if name not in _COLUMNS):
        for meant in difflib.get_close_matches(name, set(_COLUMNS) - set(header), 1):
            log.warning("%s: the column `%s` is passed over; if it is `%s`, call it so", path.name, name, meant)
    for line, cells in found[1]:
        values = {name: cell for name, cell in zip(header, cells, strict=False) if name in _COLUMNS}
        if missing := next((name for name in ("file", *required) if not values.get(name)), None):
            raise ValueError(f"line {line} of {path} has no {missing}; fill it in")
        try:
            rate = number(values["breaths_per_min"]) if values.get("breaths_per_min") else None
        except ValueError:
            raise ValueError(f"line {line} of {path}: breaths_per_min is not a number; correct it") from None
        file = values["file"]
        source = file if file.startswith("sim://") else str(path.absolute().parent / file.replace("\\", "/"))
        rows.append(
            Row(source, values.get("label", "").lower(), values.get("person", ""), values.get("session", ""), rate)
        )
    if not rows:
        raise ValueError(f"{path} lists no files; add a row for each recording")
    return rows


def load_all(rows: Sequence[Row], options: SourceOptions, job: Callable[[Source], T], what: str = "reading") -> list[T]:
    results = []
    for row in progress(rows, what):
        try:
            with open_source(row.source, options) as source:
                results.append(job(source))
        except (ValueError, OSError) as error:
            raise ValueError(f"{row.source}: {error}") from error
    return results


def folds(groups: Iterable[str], count: int, seed: int, what: str = "people") -> Iterator[np.ndarray]:
    """For each fold, which examples are held out. A group is never on both sides."""
    names, numbers = np.unique(list(groups), return_inverse=True)
    if len(names) < 2:
        raise ValueError(f"testing on unseen {what} needs at least two; add more to the index")
    fold_of = np.random.default_rng(seed).permutation(len(names)) % count
    return (fold_of[numbers] == fold for fold in range(min(count, len(names))))


def natural_order(text: str) -> tuple[float, str]:
    """Session 10 comes after session 9."""
    return (float(text), "") if text.replace(".", "", 1).isdecimal() else (math.inf, text)
