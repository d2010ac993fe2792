"""Streams of bytes, whether from files or a pipe."""

import contextlib
import copy
import logging
import os
from collections.abc import Iterable, Iterator
from io import FileIO
from itertools import chain, pairwise
from pathlib import Path
from typing import TypeAlias

import numpy as np

from ..store.claims import note_input
from ..store.mapped import CAN_MAP, CUT_SHORT, MappedFile
from ..store.memory import require_room

log = logging.getLogger("lifesign")

BLOCK_BYTES = 1 << 19
MAX_FRAME_BYTES = 256 << 20
_FRAME_GROWTH = 16  # a few are in hand, and each is widened to floats
_BATCH_BYTES = 8 << 20  # beside the kernels' work on so much, Python's is small
_BATCH_S = 0.5  # some jobs decide once for each chunk
_CACHE_LINE_BYTES = 64
_BATCHES_IN_HAND = 3  # that a job may still hold when the file ends

Buffer: TypeAlias = bytes | bytearray | memoryview


class FileBytes:
    """Some files end to end, or `size` bytes of them from `start` on. It gives blocks, as often as it is iterated."""

    def __init__(self, *paths: Path, start: int = 0, size: int | None = None) -> None:
        for path in paths:
            note_input(path)
        self._files, self._start = {path: path.stat() for path in paths}, start
        self.size = sum(each.st_size for each in self._files.values()) - start if size is None else size

    def __iter__(self) -> Iterator[bytes]:
        return map(bytes, self.batches(BLOCK_BYTES))

    def part(self, start: int, size: int) -> "FileBytes":
        """It must begin in the first file."""
        part = copy.copy(self)
        part._start, part.size = self._start + start, max(0, min(size, self.size - start))
        return part

    def batches(self, batch_bytes: int) -> Iterator[memoryview]:
        """Each lies in memory of its own. Only the last can be shorter."""
        left, held, skipped = self.size, list[memoryview](), self._start
        for path, seen in self._files.items():
            size = max(0, min(left, seen.st_size - skipped))
            for piece in _pieces(path, seen, skipped, size, batch_bytes - sum(map(len, held)), batch_bytes):
                held.append(piece)
                if sum(map(len, held)) == batch_bytes:
                    yield _joined(held)
            left, skipped = left - size, 0
        if held:
            yield _joined(held)


def _pieces(
    path: Path, seen: os.stat_result, start: int, size: int, first_bytes: int, piece_bytes: int
) -> Iterator[memoryview]:
    """Large ones are mapped, which spares a copy. Not so the first and the last few, which outlive the file."""
    edges = chain([start], range(start + first_bytes, start + size, piece_bytes), [start + size] * bool(size))
    last_few = start + size - _BATCHES_IN_HAND * piece_bytes
    with path.open("rb", buffering=0) as file:
        mapped = MappedFile(file.fileno(), seen)
        with contextlib.closing(mapped):
            for at, end in pairwise(edges):
                is_mapped = CAN_MAP and end - at > BLOCK_BYTES and start < at < last_few
                piece = (is_mapped and mapped.part(at, end - at)) or _read(file, at, end - at)
                mapped.require_unchanged()
                yield piece
                del piece  # else its pages stay until the next is read
        mapped.require_unchanged()


def _read(file: FileIO, at: int, size: int) -> memoryview:
    piece, filled = _aligned(size), 0
    file.seek(at)
    while filled < size:
        if not (count := file.readinto(piece[filled:])):
            raise OSError(CUT_SHORT)
        filled += count
    return piece


def _joined(pieces: list[memoryview]) -> memoryview:
    """It empties the list."""
    if len(pieces) == 1:
        return pieces.pop()
    whole = _aligned(sum(map(len, pieces)))
    np.concatenate(pieces, out=np.asarray(whole))
    pieces.clear()
    return whole


def _aligned(size: int) -> memoryview:
    """On a cache line, so that no vector straddles two."""
    raw = np.empty(size + _CACHE_LINE_BYTES, np.uint8)
    return raw.data[-raw.ctypes.data % _CACHE_LINE_BYTES :][:size]


def pipe_blocks(path: Path) -> Iterator[bytes]:
    with path.open("rb", buffering=0) as file:
        yield from iter(lambda: file.read(BLOCK_BYTES), b"")


def with_zeros(blocks: Iterable[bytes], gaps: dict[int, int]) -> Iterator[bytes]:
    """With so many zeros put in before each of those bytes."""
    pending, passed = sorted(gaps.items(), reverse=True), 0
    for block in blocks:
        while pending and pending[-1][0] < passed + len(block):
            at, count = pending.pop()
            before = max(0, at - passed)
            yield block[:before]
            yield from (bytes(min(BLOCK_BYTES, count - done)) for done in range(0, count, BLOCK_BYTES))
            block, passed = block[before:], passed + before
        passed += len(block)
        yield block


def between(blocks: Iterable[bytes], start: int, size: float) -> Iterator[bytes]:
    """So many bytes from `start` on."""
    passed = 0
    for block in blocks:
        if passed >= start + size:
            return
        yield block[max(0, start - passed) : int(min(len(block), start + size - passed))]
        passed += len(block)


def look_ahead(blocks: Iterable[bytes], count: int) -> tuple[bytes, Iterable[bytes]]:
    """At least the first `count` bytes, if there are so many, and the whole stream again."""
    stream, held = iter(blocks), []
    while count > 0 and (block := next(stream, None)) is not None:
        held.append(block)
        count -= len(block)
    head = b"".join(held)
    return head, blocks if isinstance(blocks, FileBytes) else chain([head], stream)


def records_in_a_batch(size: int, period_s: float | None) -> int:
    """Of a file. Radar frames, which have a period, come in larger batches than other records."""
    frames = min(_BATCH_BYTES // size, int(_BATCH_S / period_s)) if period_s else 0
    return max(1, BLOCK_BYTES // size, frames)


def whole_records(
    blocks: Iterable[bytes], size: int, leftover: list[int] | None = None, period_s: float | None = None
) -> Iterator[Buffer]:
    """Regroup into multiples of `size` bytes. The count of bytes that remain at the end is added to `leftover`."""
    if not 0 < size <= MAX_FRAME_BYTES:
        raise ValueError(
            f"a frame of {size} bytes is outside the limit of {MAX_FRAME_BYTES >> 20} MiB; check the set-up"
        )
    require_room(_FRAME_GROWTH * size, "use smaller frames")
    pieces = blocks.batches(size * records_in_a_batch(size, period_s)) if isinstance(blocks, FileBytes) else blocks
    held: list[Buffer] = []
    count = 0
    for block in pieces:
        count += len(block)
        if count < size:
            held.append(block)
            continue
        count %= size
        cut = len(block) - count
        yield b"".join([*held, block[:cut]]) if held else block[:cut]
        held = [block[cut:]] if count else []
    if leftover is not None and count:
        leftover.append(count)


def array_records(
    blocks: Iterable[bytes], dtype: str, shape: tuple[int, ...], period_s: float | None = None
) -> Iterator[np.ndarray]:
    size, leftover = np.dtype(dtype).itemsize * int(np.prod(shape, dtype=float)), list[int]()
    is_empty = True
    for records in whole_records(blocks, size, leftover, period_s):
        is_empty = False
        yield np.frombuffer(records, dtype).reshape(-1, *shape)
    if leftover and is_empty:
        raise ValueError(f"the data ends after {leftover[0]} bytes, and one frame takes {size}; record for longer")
    if leftover:
        log.warning("the last frame is cut, at %d of %d bytes; it is left out", leftover[0], size)
