"""How each job's time and memory grow with the length of a stream."""

import itertools
import time
import tracemalloc
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from lifesign.edge import activity, chest, gait, heart, life
from lifesign.edge.frontend import echoes, whole_spectrogram
from lifesign.edge.identity import samples_of
from lifesign.edge.signals import ImuTrack, Signal, first_seconds
from lifesign.edge.sim import simulate
from lifesign.edge.sources import Source

from ...checks.summary import summarise
from ...learning.shared.simulated import light_radar
from ...output import progress, table_lines

TIMES = 10


@dataclass(frozen=True)
class Growth:
    name: str
    usual_s: float
    time_ratio: float
    usual_memory_kib: float
    long_memory_kib: float


def _steady_walk() -> list[Signal]:
    walk = whole_spectrogram(simulate("walk", light_radar("gait").cfg).chunks)
    return [walk.between(1.5, 1.5 + 6 / simulate("walk").truth["steps_per_s"])]


def _echo(scene: str, **settings: int) -> Callable[[], list[Signal]]:
    return lambda: list(echoes(simulate(scene, None, **settings).chunks))


def _imu() -> list[Signal]:
    return list(simulate("chest").chunks)


# The job, the chunks that are repeated to make its stream, and its usual length in seconds.
JOBS: dict[str, tuple[Callable[[Any], Any], Callable[[], list[Signal]], float]] = {
    "detect": (life.detect, _echo("rubble", buried=0), 60),
    "heart": (heart.listen, _echo("heart"), 10),
    "gait": (gait.analyse, _steady_walk, 90),
    "activity": (activity.recognise, _steady_walk, 120),
    "posture": (chest.recognise_posture, _imu, 150),
    "walker-sample": (samples_of, _steady_walk, 10),
    "chest-sample": (samples_of, _imu, 30),
    "info": (lambda chunks: summarise(Source(chunks)), _imu, 120),
}


def stream(chunks: list[Signal], seconds: float) -> Iterator[Signal]:
    round_s = sum(chunk.duration_s for chunk in chunks)
    endless = (
        replace(chunk, time_s=chunk.time_s + count * round_s) if isinstance(chunk, ImuTrack) else chunk
        for count in itertools.count()
        for chunk in chunks
    )
    return first_seconds(endless, seconds)


def peak_memory_kib(job: Callable[[Any], Any], chunks: list[Signal], seconds: float) -> float:
    tracemalloc.start()
    try:
        job(stream(chunks, seconds))
        return tracemalloc.get_traced_memory()[1] / 1024
    finally:
        tracemalloc.stop()


def _measure(name: str) -> Growth:
    job, make, usual_s = JOBS[name]
    chunks, taken_s = make(), []
    for seconds in (usual_s, usual_s, TIMES * usual_s):  # the first run loads what stays loaded
        started = time.process_time()
        job(stream(chunks, seconds))
        taken_s.append(time.process_time() - started)
    memory_kib = (peak_memory_kib(job, chunks, seconds) for seconds in (usual_s, TIMES * usual_s))
    return Growth(name, usual_s, taken_s[2] / taken_s[1], *memory_kib)


def measure_growth(only: Sequence[str]) -> list[Growth]:
    chosen = [name for name in JOBS if not only or any(part in name for part in only)]
    if not chosen:
        raise ValueError(f"no job is called {' or '.join(only)}; choose from {', '.join(JOBS)}")
    return [_measure(name) for name in progress(chosen, "profiling")]


def growth_lines(found: list[Growth]) -> list[str]:
    rows = [
        [each.name, f"{each.usual_s:g}", f"{each.time_ratio:.1f}"]
        + [f"{kib / 1024:.1f}" for kib in (each.usual_memory_kib, each.long_memory_kib)]
        for each in found
    ]
    return table_lines([["", "usual length, s", f"time at {TIMES}x", "MiB", f"MiB at {TIMES}x"], *rows])
