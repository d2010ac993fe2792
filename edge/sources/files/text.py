"""Text as people save it. Every reader of text files starts here."""

import codecs
import csv
import logging
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from itertools import islice
from pathlib import Path

from ...store.claims import note_input
from ...store.memory import require_room, room_bytes

log = logging.getLogger("lifesign")

_SETTINGS_GROWTH = 100  # a script's words each become an object
MAX_SETTINGS_BYTES = int(min(16 << 20, room_bytes() / _SETTINGS_GROWTH))
_TEXT_GROWTH, _LINE_BYTES = 4, 150  # of memory, as measured on tables, for each byte and for each line
MAX_TABLE_BYTES = int(min(512 << 20, room_bytes() / _TEXT_GROWTH))
TITLE_LINES = 200
DELIMITERS = "\t;,| "
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1a\x1c-\x1f\x7f]")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_text(path: str | Path, limit_bytes: int = MAX_SETTINGS_BYTES, is_log: bool = False) -> str:
    note_input(path)
    with Path(path).open("rb") as file:
        data = file.read(limit_bytes + 1) if Path(path).stat().st_size <= limit_bytes else None
    if data is None or len(data) > limit_bytes:
        raise ValueError(f"{path} is over the limit of {limit_bytes >> 20} MiB for such a file; check the name")
    text = decode(data, is_log)
    if b"\0" not in data and not data.startswith(tuple(_MARKS)) and data.decode(errors="ignore").encode() != data:
        _warn_of_the_encoding(path, Path(path).stat().st_mtime_ns)
    return text


@lru_cache
def _warn_of_the_encoding(path: str | Path, written_ns: int) -> None:
    """Once for each version, since a unit reads its password again at every request."""
    log.warning("%s is not UTF-8, and is read as Windows-1252; if names look wrong, save it as UTF-8", path)


def decode(data: bytes, is_log: bool = False) -> str:
    """All line ends become LF. In a log so does a run of NULs, as a power cut leaves it; a lone one is dropped."""
    lines = max(data.count(b"\n"), data.count(b"\r"))
    require_room(_TEXT_GROWTH * len(data) + _LINE_BYTES * lines, "cut the file into parts")
    text = _characters(data)
    if (at := text.find("\0")) >= 0:
        line = text.count("\n", 0, at) + 1
        if not is_text(data):
            raise ValueError("the file is binary, and text is expected; check the name")
        if not is_log:
            raise ValueError(f"line {line} holds a NUL byte, as a power cut can leave; delete it, and check that line")
        log.warning("line %d holds a NUL byte; NULs are passed over, and the rest is read", line)
        text = re.sub("\0\0+", "\n", text).replace("\0", "")
    text = text.replace("\ufeff", "").replace("\xa0", " ").replace("\u2212", "-")
    return unicodedata.normalize("NFC", re.sub(r"\r+\n?", "\n", text) if "\r" in text else text)


def _characters(data: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32 with or without a mark, else Windows-1252."""
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if encoding is None:
        even, odd = (data[start:400:2].count(0) > 0.6 * len(data[start:400:2]) for start in (0, 1))
        encoding = None if even == odd else "utf-16-be" if even else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8", "replace" if encoding else "strict")
    except UnicodeDecodeError:
        text = data.decode("cp1252", "replace")
    return text.rstrip("\0\x1a")


def is_text(head: bytes) -> bool:
    """In any script. Read as UTF-16, though, a radar's words pass for some script, so there half must be ASCII."""
    start, nuls = re.subn("\0+", "", _characters(head[:4096]))
    ascii_share = sum(" " <= char <= "~" or char in "\t\n\r" for char in start) / max(len(start), 1)
    start = start.replace("\r\n", "\n").replace("\r", "\n")
    is_plain = "\n" in start and not _CONTROL.search(start)
    if nuls:
        return is_plain and ascii_share > 0.85 and nuls <= start.count("\n")
    is_wide = b"\0" in head[:4096].rstrip(b"\0") or head.startswith(tuple(_MARKS))
    return ascii_share > 0.85 or (is_plain and (ascii_share > 0.5 or not is_wide))


def lines_of(text: str) -> Iterator[str]:
    """A list of them would be larger than the text."""
    return (match[1] for match in re.finditer(r"(.*)\n?", text))


def table(
    text: str, is_header: Callable[[list[str]], bool]
) -> tuple[list[str], Iterator[tuple[int, list[str]]]] | None:
    """The header's cells in lower case, and the rows below it with their line numbers; None if there is no header.

    Titles above the header and empty rows are passed over. The delimiter is whichever makes a header.
    """
    lines = lines_of(text)
    for index, line in enumerate(islice(lines, TITLE_LINES)):
        for delimiter in DELIMITERS:
            cells = next((cells for _, cells in rows([line[:100_000]], delimiter)), [])
            if is_header(header := [" ".join(cell.lower().split()) for cell in cells]):
                return header, rows(lines, delimiter, index + 1)
    return None


def rows(lines: Iterable[str], delimiter: str, lines_before: int = 0) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != "\t")
    try:
        for row in reader:
            if any(cells := [cell.strip() for cell in row]):
                yield lines_before + reader.line_num, cells
    except csv.Error as error:
        raise ValueError(f"line {lines_before + reader.line_num} cannot be read ({error}); check its quotes") from error


def number(cell: str) -> float:
    """Takes a decimal point or a decimal comma. An empty cell is NaN."""
    return float(cell.replace(",", ".") or "nan")
