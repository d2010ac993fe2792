"""What every task is given, and what it reports."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from lifesign.edge.models import Model
from lifesign.edge.sources import SourceOptions

from ...output import progress
from .index import folds

T = TypeVar("T")


@dataclass(frozen=True, kw_only=True)
class Settings:
    method: str | None = None
    model: Model | None = None
    options: SourceOptions = field(default_factory=SourceOptions)
    seed: int = 1
    folds: int = 5
    """Groups are dealt into this many folds; 0 trains without testing."""
    tested_folds: int | None = None
    epochs: int | None = None
    simulated: int | None = None
    """How many simulated people or scenes to add."""
    motion: Path | None = None
    """An index of motion capture, which drives those people."""
    width: float | None = None
    augment: str | None = None
    loss: str | None = None
    input: str | None = None
    tsfresh: bool = False
    weights: str | None = None
    """Of an image network, to start from: a file, a folder, or a name on huggingface.co."""


@dataclass
class Report:
    figures: dict[str, Any] = field(default_factory=dict)
    """Numbers, or tables as {row: {column: number}}."""
    notes: list[str] = field(default_factory=list)
    truth: Sequence[str] = ()
    answers: Sequence[str] = ()

    def confusion(self) -> tuple[list[str], list[str], np.ndarray]:
        """The true classes, the answers given, and the counts of each pair."""
        rows = sorted(set(self.truth))
        columns = rows + sorted(set(self.answers) - set(rows))
        counts = np.zeros((len(rows), len(columns)), int)
        for true, answer in zip(self.truth, self.answers, strict=True):
            counts[rows.index(true), columns.index(answer)] += 1
        return rows, columns, counts


def cross_validate(
    groups: Sequence[str], settings: Settings, run: Callable[[np.ndarray, np.ndarray], T], what: str = "people"
) -> list[tuple[np.ndarray, T]]:
    """Calls `run(training indices, test indices)` for each fold, and returns the test indices with its result."""
    held_out = list(folds(groups, settings.folds or 5, settings.seed, what))[: settings.tested_folds]
    return [
        (np.flatnonzero(held), run(np.flatnonzero(~held), np.flatnonzero(held))) for held in progress(held_out, "folds")
    ]


def share(hits: Sequence[bool] | np.ndarray) -> float | None:
    return float(np.mean(hits)) if len(hits) else None


def error_rates(genuine: np.ndarray, impostor: np.ndarray, admitted: Sequence[float] = ()) -> dict[str, float]:
    """The equal error rate, and the share of members refused at each given share of strangers admitted."""
    thresholds = np.unique(np.r_[genuine, impostor, np.inf])
    refused = np.searchsorted(np.sort(genuine), thresholds) / len(genuine)
    let_in = 1 - np.searchsorted(np.sort(impostor), thresholds) / len(impostor)
    crossing = np.abs(refused - let_in).argmin()
    rates = {"equal_error_rate": float(refused[crossing] + let_in[crossing]) / 2}
    return rates | {f"refused_at_{rate:.0%}_admitted": float(refused[let_in <= rate].min()) for rate in admitted}
