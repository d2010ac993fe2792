"""Streams of bytes, whether from files or a pipe."""

import logging
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

import numpy as np

log = logging.getLogger("lifesign")

BLOCK_BYTES = 1 << 19
MAX_FRAME_BYTES = 256 << 20


def file_blocks(*paths: Path) -> Iterator[bytes]:
    for path in paths:
        with path.open("rb", buffering=0) as file:
            yield from iter(lambda: file.read(BLOCK_BYTES), b"")


def file_part(path: Path, start: int, size: int) -> Iterator[bytes]:
    with path.open("rb", buffering=0) as file:
        file.seek(start)
        while size > 0 and (block := file.read(min(size, BLOCK_BYTES))):
            size -= len(block)
            yield block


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


def look_ahead(blocks: Iterable[bytes], count: int) -> tuple[bytes, Iterator[bytes]]:
    """At least the first `count` bytes, if there are so many, and the whole stream again."""
    stream, held = iter(blocks), []
    while count > 0 and (block := next(stream, None)) is not None:
        held.append(block)
        count -= len(block)
    head = b"".join(held)
    return head, chain([head], stream)


def whole_records(blocks: Iterable[bytes], size: int, leftover: list[int] | None = None) -> Iterator[bytes]:
    """Regroup into multiples of `size` bytes. The count of bytes that remain at the end is added to `leftover`."""
    if not 0 < size <= MAX_FRAME_BYTES:
        raise ValueError(
            f"a frame of {size} bytes is outside the limit of {MAX_FRAME_BYTES >> 20} MiB; check the set-up"
        )
    held: list[bytes] = []
    count = 0
    for block in blocks:
        count += len(block)
        if count < size:
            held.append(block)
            continue
        count %= size
        cut = len(block) - count
        yield b"".join([*held, block[:cut]])
        held = [block[cut:]] if count else []
    if leftover is not None and count:
        leftover.append(count)


def array_records(blocks: Iterable[bytes], dtype: str, shape: tuple[int, ...]) -> Iterator[np.ndarray]:
    size, leftover = np.dtype(dtype).itemsize * int(np.prod(shape, dtype=float)), list[int]()
    for records in whole_records(blocks, size, leftover):
        yield np.frombuffer(records, dtype).reshape(-1, *shape)
    if leftover:
        log.warning("the last frame is cut, at %d of %d bytes; it is left out", leftover[0], size)
