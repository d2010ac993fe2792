"""Reports and model cards, for people."""

from pathlib import Path
from typing import Any

from lifesign.edge.models import Model

from ...output import table_lines
from .task import Report


def _value(name: str, value: Any) -> str:
    if isinstance(value, float):
        has_a_unit = name.endswith(("_s", "_m", "_db", "score")) and not any(
            each in name for each in ("_at_", "_within_")
        )
        return f"{value:.3g}" if has_a_unit else f"{value:.1%}"
    return "-" if value is None else str(value)


def report_lines(report: Report) -> list[str]:
    numbers = [
        [name.replace("_", " "), _value(name, value)]
        for name, value in report.figures.items()
        if not isinstance(value, dict)
    ]
    blocks = [table_lines(numbers)]
    for title, table in report.figures.items():
        if isinstance(table, dict):
            columns = list(dict.fromkeys(column for row in table.values() for column in row))
            rows = [[name, *(_value(column, row.get(column)) for column in columns)] for name, row in table.items()]
            blocks.append(table_lines([[name.replace("_", " ") for name in (title, *columns)], *rows]))
    truths, answers, counts = report.confusion()
    if 0 < len(truths) <= 12:
        rows = [[name, *map(str, line)] for name, line in zip(truths, counts, strict=True)]
        blocks.append(table_lines([["truth \\ answer", *answers], *rows]))
    blocks.append([f"Note: {note}." for note in report.notes])
    return [line for block in blocks if block for line in ("", *block)][1:]


def card_lines(path: Path, model: Model) -> list[str]:
    """Markdown."""
    card = model.card
    facts = {
        "Task": f"{model.task}, method `{model.method}`",
        "Network": model.flatbuffer
        and f"{len(model.flatbuffer) / 1e3:.0f} kB; weights, activations, input and output are int8",
        "Input": card.get("input"),
        "Classes": ", ".join(card.get("classes", ())),
        "Training data": card.get("credit") or f"{card.get('recordings', 0)} recordings",
        "Learnt from": card.get("teacher") and f"the first two stages of {card['teacher']}",
        "Rebuild": card.get("command") and f"`{card['command']}`",
        "Int8 against float": card.get("int8_to_float_cosine")
        and f"the outputs have a mean cosine of {card['int8_to_float_cosine']:.4f}",
    }
    figures = report_lines(Report(card.get("figures", {}), card.get("notes", [])))
    lines = [f"# {path.name}", "", *(f"- {name}: {text}" for name, text in facts.items() if text), ""]
    return lines + (["```", *figures, "```", ""] if figures else [])
