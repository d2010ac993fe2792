"""Raw DCA1000 captures, in every layout that TI's tools write."""

import logging
import re
import struct
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from ...signals import Frames
from ..byte_stream import BLOCK_BYTES, look_ahead, whole_records
from ..options import Source, SourceOptions
from .dca1000_codec import Assembler
from .fit import repeats_otherwise
from .wire import HEAD_BYTES, OPTIONS, Layout

log = logging.getLogger("lifesign")

_STORED_PACKET = struct.Struct("<II6s")  # sequence number, payload length, bytes before this packet
_LONGEST_GAP_BYTES = 1 << 30
_ZERO_RUN_BYTES = 512  # a lost packet's zeros cover at least one aligned run of this length


def parts_of(path: Path) -> list[Path]:
    """The capture tool splits long recordings into NAME_Raw_0.bin, NAME_Raw_1.bin and so on."""
    match = re.fullmatch(r"(.*_(?:raw|hdr_0adc)_)(\d+)(\.bin)", path.name, re.IGNORECASE)
    if not match:
        return [path]
    parts: list[Path] = []
    while (part := path.with_name(f"{match[1]}{len(parts)}{match[3]}")).exists():
        parts.append(part)
    if path in parts[1:]:
        raise ValueError(f"this is part {match[2]} of a capture; name {parts[0].name}, and all parts are read")
    return parts if path in parts else [path]


def read_raw(blocks: Iterable[bytes], size_bytes: int | None, options: SourceOptions) -> Source:
    layout = Layout(options)
    head, stream = look_ahead(blocks, HEAD_BYTES)
    if len(head) >= _STORED_PACKET.size:
        sequence, length, before = _STORED_PACKET.unpack_from(head)
        if sequence >= 1 and 0 < length <= 1472 and int.from_bytes(before, "little") == (sequence - 1) * length:
            head, stream = look_ahead(_without_packet_headers(stream), HEAD_BYTES)
            size_bytes = None
    layout.learn_headers(head)
    if size_bytes is not None:
        head, stream = look_ahead(stream, BLOCK_BYTES)
        _check_fit(size_bytes, head, layout, options.config("").frames)
    duration_s = None if size_bytes is None else size_bytes // layout.frame_bytes * layout.geometry.frame_period_s
    return Source(_frames(stream, layout), duration_s, config=options.cfg, used_options=OPTIONS)


def _frames(blocks: Iterable[bytes], layout: Layout) -> Iterator[Frames]:
    leftover: list[int] = []
    usual_zero_runs, runs = None, layout.frame_bytes // _ZERO_RUN_BYTES
    for wire in whole_records(blocks, layout.frame_bytes, leftover, layout.geometry.frame_period_s):
        rows = np.frombuffer(wire, np.uint8).reshape(-1, layout.frame_bytes)
        zero_runs = _count_zero_runs(rows[:, : runs * _ZERO_RUN_BYTES]) if runs else ~rows.any(1)
        usual_zero_runs = min(zero_runs.min(), max(runs - 1, 0) if usual_zero_runs is None else usual_zero_runs)
        yield layout.frames(wire, np.asarray(zero_runs <= usual_zero_runs))
    if leftover and usual_zero_runs is None:
        raise ValueError(_misfit(leftover[0], layout))
    if leftover:
        log.warning("the last frame is cut, at %d of %d bytes; it is left out", leftover[0], layout.frame_bytes)


def _count_zero_runs(rows: np.ndarray) -> np.ndarray:
    runs = rows.view(np.uint64).reshape(len(rows), -1, _ZERO_RUN_BYTES // 8)
    suspects = runs[..., 0] == 0  # reading all of every run would cost as much as unpacking it
    suspects[suspects] = ~runs[suspects].any(-1)
    return suspects.sum(1)


def _misfit(size_bytes: int, layout: Layout, frames: int = 0) -> str:
    total = f", and {frames * layout.frame_bytes} in {frames} frames" if frames else ""
    return (
        f"the capture has {size_bytes} bytes, but the configuration gives {layout.frame_bytes} bytes a frame{total}; "
        "check --cfg, --lanes and --real"
    )


def _check_fit(size_bytes: int, head: bytes, layout: Layout, frames: int) -> None:
    count, extra = divmod(size_bytes, layout.frame_bytes)
    if not extra and count and frames in (0, count):
        return
    if not count or (extra and count > frames > 0) or repeats_otherwise(head, layout.loop_bytes):
        raise ValueError(_misfit(size_bytes, layout, frames))
    if not extra:
        sizes = (count, size_bytes, frames, frames * layout.frame_bytes)
        log.warning("the capture has %d frames (%d bytes), and the configuration says %d (%d bytes)", *sizes)


def _without_packet_headers(blocks: Iterable[bytes]) -> Iterator[bytes]:
    """Payloads are placed by their byte count, with zeros in the gaps."""
    held, assembler = b"", Assembler(_ZERO_RUN_BYTES * 64)
    for block in blocks:
        held, at = held + block, 0
        while at + _STORED_PACKET.size <= len(held):
            _, length, before = _STORED_PACKET.unpack_from(held, at)
            start, offset = at + _STORED_PACKET.size, int.from_bytes(before, "little")
            if length > 9000 or offset > assembler.reached + _LONGEST_GAP_BYTES:
                raise ValueError(f"a packet header is damaged after {assembler.reached} bytes; cut the file there")
            if start + length > len(held):
                break
            yield from (bytes(piece) for piece, _ in assembler.add(offset, memoryview(held)[start : start + length]))
            at = start + length
        held = held[at:]
    remaining = assembler.reached - assembler.frames * assembler.frame_bytes
    yield b"".join(piece for piece, _ in assembler.flush())[:remaining]
