"""The capture tool splits a long recording into NAME_Raw_0.bin, NAME_Raw_1.bin and so on.

The later parts of an older, longer capture of the same name stay lying there, so a name alone proves nothing.
"""

import logging
import re
from pathlib import Path

import numpy as np

from ..byte_stream import FileBytes
from ..options import SourceOptions
from .stored_packets import LARGEST_PAYLOAD_BYTES, first_header
from .wire import HEAD_BYTES, Layout

log = logging.getLogger("lifesign")

_SPLIT_UNIT_BYTES = 1 << 20  # a part ends within a packet of a whole number of these
_SUDDEN = 2.0  # times the largest change from one loop to the next


def parts_of(path: Path, options: SourceOptions) -> list[Path]:
    match = re.fullmatch(r"(.*_(?:raw|hdr_0adc)_)(\d+)(\.bin)", path.name, re.IGNORECASE)
    if not match:
        return [path]
    parts: list[Path] = []
    while (part := path.with_name(f"{match[1]}{len(parts)}{match[3]}")).exists():
        if parts and not _goes_on(parts, FileBytes(part), options):
            outcome = "but that is full, so they are joined" if _is_full(parts[-1]) else "so they are not joined"
            log.warning("%s does not go on from %s, %s", part.name, parts[-1].name, outcome)
            if not _is_full(parts[-1]):
                break
        parts.append(part)
    if path in parts[1:]:
        raise ValueError(f"this is part {match[2]} of a capture; name {parts[0].name}, and all parts are read")
    if path in parts[:-1] and not _is_full(path):
        log.warning("%s is short for a part; if %s is from another capture, move it away", path.name, parts[1].name)
    return parts if path in parts else [path]


def _is_full(part: Path) -> bool:
    units, beyond_bytes = divmod(part.stat().st_size + LARGEST_PAYLOAD_BYTES, _SPLIT_UNIT_BYTES)
    return units > 0 and beyond_bytes <= 2 * LARGEST_PAYLOAD_BYTES


def _goes_on(parts: list[Path], after: FileBytes, options: SourceOptions) -> bool:
    """The packets count on, or the chirps show no jump at the joint."""
    before, last = FileBytes(*parts), FileBytes(parts[-1])
    layout, head = Layout(options), b"".join(before.part(0, HEAD_BYTES))
    if first_header(head):
        later = first_header(b"".join(after.part(0, HEAD_BYTES)))
        return not later or 1 / _SUDDEN < later.bytes_before / before.size < _SUDDEN
    layout.learn_headers(head)
    if before.size == options.config("").frames * layout.frame_bytes:
        return False
    # Two frames' worth, so that the pause between frames is among the usual changes.
    loops = min(last.size // layout.loop_bytes, max(2 * layout.geometry.loops, HEAD_BYTES // layout.loop_bytes))
    odd = before.size % 2  # the cut may lie inside a word
    end = last.part(max(0, last.size - loops * layout.loop_bytes + odd), last.size)
    data = b"".join([*end, *after.part(0, layout.loop_bytes + odd)])
    if loops < 2 or len(data) % layout.loop_bytes:
        return True
    words = np.frombuffer(data, np.int16).reshape(loops + 1, -1).astype(np.float32)
    changes = np.square(np.diff(words, axis=0)).mean(1)
    return bool(changes[-1] <= _SUDDEN * changes[:-1].max())
