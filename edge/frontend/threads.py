"""Putting a second core to work on a capture."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

from ..signals import Frames

Result = TypeVar("Result")

_WORTH_A_THREAD_BYTES = 1 << 20
_WAITING_CHUNKS = 2  # for each thread, so that none runs dry while the next is read


def threads_for(first: Frames) -> int:
    """Only files come in large batches of wire words. A live answer must not wait for the chunks after it."""
    words, order = first.as_sent
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(2, cores) if order and len(words) > 1 and words.nbytes > _WORTH_A_THREAD_BYTES else 1


@dataclass
class _Job:
    frames: Frames
    is_taken: bool = False  # no lock, since work that is done twice does no harm
    made_ahead: Any = None


def side_by_side(
    work: Callable[[Frames], Result],
    chunks: Iterable[Frames],
    threads: int,
    in_turn: Callable[[Frames, Result | None], Result] | None = None,
) -> Iterator[tuple[Frames, Result]]:
    """Each chunk with its result, in order.

    One helper takes the chunks in turn. This thread reads, and where it would wait it does the `work` of the newest
    chunk ahead. `in_turn` gets that or None, and may do it again: so a wrong guess costs the helper nothing.
    """
    jobs: deque[tuple[_Job, Future[Result]]] = deque()
    faults: list[Exception] = []

    def finish(job: _Job) -> Result:
        job.is_taken = True
        if in_turn:
            return in_turn(job.frames, job.made_ahead)
        return work(job.frames) if job.made_ahead is None else job.made_ahead

    def work_ahead() -> bool:
        if job := next((job for job, _ in reversed(jobs.copy()) if not job.is_taken), None):
            job.is_taken = True
            job.made_ahead = work(job.frames)
        return bool(job)

    def oldest() -> tuple[Frames, Result]:
        job, result = jobs.popleft()
        while not result.done() and work_ahead():
            pass
        return job.frames, result.result()

    def until_a_fault() -> Iterator[_Job]:
        try:
            yield from map(_Job, chunks)
        except (OSError, ValueError) as fault:  # what came before it still counts
            faults.append(fault)

    if threads < 2:
        yield from ((frames, finish(_Job(frames))) for frames in chunks)
        return
    with ThreadPoolExecutor(1) as helper, ThreadPoolExecutor(max(threads - 2, 1)) as others:
        for job in until_a_fault():
            jobs.append((job, helper.submit(finish, job)))
            if threads > 2 and len(jobs) > _WAITING_CHUNKS:
                others.submit(work_ahead)
            while jobs and (jobs[0][1].done() or len(jobs) > _WAITING_CHUNKS * threads):
                yield oldest()
        yield from (oldest() for _ in range(len(jobs)))
    if faults:
        raise faults[0]
