"""What is copied from a serial monitor: a time before each line, and values that each carry their label."""

import re

from ...store.memory import require_room
from .names import is_unit

MONITOR_TIME = "monitor time"
_STAMP = re.compile(r"^\[?(\d\d:\d\d:\d\d[.:]\d{3})\]? *(?:->|>|(?<=\])) *", re.MULTILINE)
_LABELLED = re.compile(r"([^\W\d][\w /()\[\]^²°]{0,40}?) *[:=] *([-+]?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?)(?![\d:])")
_GROWTH = 30  # bytes of memory for each character, as measured
_SAMPLE_CHARS, _FEWEST_VALUES = 20_000, 9


def without_stamps(text: str) -> tuple[str, dict[int, str]]:
    """The text, and the time that stood before each line, by the line's number."""
    if not _STAMP.search(text[:_SAMPLE_CHARS]):
        return text, {}
    require_room(_GROWTH * len(text), "cut the file into parts")
    stamps = {number: found[1] for number, line in enumerate(text.split("\n"), 1) if (found := _STAMP.match(line))}
    return _STAMP.sub("", text), stamps


def is_labelled(text: str) -> bool:
    """A title's labels, such as a version, do not come again and again."""
    labels = [label for label, _ in _LABELLED.findall(text[:_SAMPLE_CHARS])]
    return len(labels) >= _FEWEST_VALUES and len(set(labels)) <= len(labels) / 3


def labelled_rows(text: str) -> tuple[list[str], list[tuple[int, list[str]]]]:
    """The header, and the rows with their line numbers. A row may span lines; it ends where a label comes again."""
    require_room(_GROWTH * len(text), "cut the file into parts")
    records: list[tuple[int, dict[str, str]]] = []
    counts: dict[str, int] = {}
    for number, line in enumerate(text.split("\n"), 1):
        for label, value in _values_in(line):
            if not records or label in records[-1][1]:
                records.append((number, {}))
            records[-1][1][label] = value
            counts[label] = counts.get(label, 0) + 1
    header = [label for label, count in counts.items() if count > len(records) / 2]
    return header, [(number, [record.get(label, "") for label in header]) for number, record in records]


def _values_in(line: str) -> list[tuple[str, str]]:
    """In `Rotation X: 1, Y: 2, Z: 3 rad/s`, the word and the unit belong to all three."""
    found = list(_LABELLED.finditer(line))
    last_words = line[found[-1].end() :].strip(" ,;|") if found else ""
    unit, stem, values = f" ({last_words})" if is_unit(last_words) else "", "", list[tuple[str, str]]()
    for match in found:
        label = match[1].strip()
        if len(label) > 1 or label.lower() not in "xyz":
            stem = label[:-1] if label[-1] in "xX" else ""
        else:
            stem = line[: match.start()].strip(" :") if not values else stem
            label = stem + label
        values.append((label + unit, match[2]))
    return values
