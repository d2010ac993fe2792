"""Putting a second core to work on a capture."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from ..signals import Frames

Result = TypeVar("Result")

_WORTH_A_THREAD_BYTES = 1 << 20
_WAITING_CHUNKS = 2  # for each thread, so that none runs dry while the next is read


def threads_for(first: Frames) -> int:
    """Only files come in large batches of wire words. A live answer must not wait for the chunks after it."""
    words, order = first.as_sent
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(2, cores) if order and len(words) > 1 and words.nbytes > _WORTH_A_THREAD_BYTES else 1


def side_by_side(
    work: Callable[[Frames], Result], chunks: Iterable[Frames], threads: int
) -> Iterator[tuple[Frames, Result]]:
    """Each chunk with its result, in order. This thread counts as one: it reads, and works where it would wait."""
    if threads < 2:
        yield from ((frames, work(frames)) for frames in chunks)
        return
    jobs: deque[tuple[Frames, Future[Result]]] = deque()
    faults: list[Exception] = []

    def oldest() -> tuple[Frames, Result]:
        for index, (frames, job) in enumerate(list(jobs)):
            if not jobs[0][1].done() and not job.done() and job.cancel():
                jobs[index] = frames, _finished(work(frames))
        frames, job = jobs.popleft()
        return frames, job.result()

    def until_a_fault() -> Iterator[Frames]:
        try:
            for frames in chunks:  # noqa: UP028 - `yield from` would close the caller's stream
                yield frames
        except (OSError, ValueError) as fault:  # what came before it still counts
            faults.append(fault)

    with ThreadPoolExecutor(threads - 1) as helpers:
        for frames in until_a_fault():
            jobs.append((frames, helpers.submit(work, frames)))
            while jobs and (jobs[0][1].done() or len(jobs) > _WAITING_CHUNKS * threads):
                yield oldest()
        yield from (oldest() for _ in range(len(jobs)))
    if faults:
        raise faults[0]


def _finished(result: Result) -> Future[Result]:
    job = Future[Result]()
    job.set_result(result)
    return job
