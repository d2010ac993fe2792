"""Timing cases beside their peers, and what follows from the times."""

import json
import logging
import time
import tracemalloc
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numba.core import event

from lifesign.edge.sources.files.text import read_text
from lifesign.edge.words import figure
from lifesign.firmware_cfg import Config
from lifesign.kernels import VECTOR_UNIT

from ..output import progress, table_lines
from . import machine
from .captures import long_capture
from .case import Case, sqnr_db
from .kernels import KERNELS
from .pipelines import LONG_INPUTS, MODELS, PER_FRAME, PIPELINES
from .stages import stage_shares
from .under_load.units import UNITS, UnitCost, measure_unit, unit_lines

FORMAT_VERSION = 1
CASES = {**KERNELS, **MODELS, **PER_FRAME, **LONG_INPUTS, **PIPELINES}
_LEAST_ROUNDS, _LEAST_SLOWDOWN = 5, 0.1
_START_SPREAD = 0.5  # a unit is started only once


@dataclass(frozen=True)
class Timing:
    name: str
    median_us: float
    p99_us: float
    spread: float
    """Half the range of the middle 80% of the times, over the median."""
    megabytes_per_s: float
    memory_kib: float
    """The buffers that one run needs, its results included."""
    sqnr_db: float | None
    share_of_real_time: float | None
    times_reading: float
    """Against the time that it takes just to read the input."""
    speedups: dict[str, float]
    compile_s: float
    stages: dict[str, float]
    """Each one's share of the time, for a whole path."""


@dataclass(frozen=True)
class Profile:
    version: int
    cpu: str
    vector_unit: str
    conditions: dict[str, object]
    threads: int
    frame_shape: tuple[int, ...]
    frame_period_ms: float
    timings: list[Timing]
    real_time: bool | None
    margin: float | None
    """The frame period over the 99th percentile of all the work for one frame."""
    units: list[UnitCost]


def _interleaved(runs: dict[str, Callable[[], Any]], seconds: float) -> dict[str, np.ndarray]:
    """In turns, so that a busy neighbour slows all alike. A quick run goes twice, to have the cache as in a loop."""
    times: dict[str, list[float]] = {name: [] for name in runs}
    deadline, rounds = time.perf_counter() + seconds, 0
    while rounds < _LEAST_ROUNDS or time.perf_counter() < deadline:
        for name, run in runs.items():
            if rounds and times[name][0] > 30 * times[""][0] and rounds % 10:
                continue  # a slow peer must not take all the turns
            if not rounds or times[name][0] < 0.01:
                run()
            started = time.perf_counter()
            run()
            times[name].append(time.perf_counter() - started)
        rounds += 1
    return {name: np.array(each) for name, each in times.items()}


def _measure(name: str, make: Callable[[], Case | None], seconds: float) -> Timing | None:
    compile_s: list[float] = []
    with event.install_timer("numba:compile", compile_s.append):
        case = make()
        if case is None:
            return None
        result = case.run()
    noise_db = sqnr_db(*case.noise(result)) if case.noise else None
    del result
    size = sum(array.nbytes for array in case.inputs.values())
    blank = np.ones(min(size, 64 << 20) // 8 + 1, np.int64)
    times = _interleaved({"": case.run, "reading": case.reading or blank.max, **case.peers}, seconds)
    times = {key: each / case.frames for key, each in times.items()}
    medians = {key: float(np.median(each)) for key, each in times.items()}
    ours, reading = medians.pop(""), medians.pop("reading") * (1 if case.reading else size / blank.nbytes)
    low, high, p99 = np.quantile(times[""], [0.1, 0.9, 0.99])
    speedups = {peer: median / ours for peer, median in medians.items()}
    share = case.covers_s and ours / case.covers_s
    return Timing(
        name,
        1e6 * ours,
        1e6 * p99,
        (high - low) / 2 / ours,
        size / case.frames / ours / 1e6,
        _memory_kib(case),
        noise_db,
        share,
        ours / reading,
        speedups,
        sum(compile_s),
        stage_shares(case.run, seconds) if case.has_stages else {},
    )


def _memory_kib(case: Case) -> float:
    """Results are kept, so that each run needs buffers of its own."""
    kept = [case.run() for _ in range(8 * (case.covers_s is None or case.covers_s < 1 or bool(case.compiled)))]
    tracemalloc.start()
    try:
        kept.append(case.run())
        return tracemalloc.get_traced_memory()[1] / 1024
    finally:
        tracemalloc.stop()


def run_profile(config: Config, only: Sequence[str], threads: int, seconds: float) -> Profile:
    geometry, cases = config.geometry, CASES | {"long-capture": partial(long_capture, threads=threads)}
    known = [*cases, *UNITS]
    chosen = [name for name in known if not only or any(part in name for part in only)]
    if not chosen:
        raise ValueError(f"no kernel, model or pipeline is called {' or '.join(only)}; choose from {', '.join(known)}")
    timings, units = list[Timing](), list[UnitCost]()
    for name in progress([name for name in chosen if geometry.loops > 1 or "doppler" not in name], "profiling"):
        if name in UNITS:
            units.append(measure_unit(name))
        elif timing := _measure(name, partial(cases[name], config), seconds):
            timings.append(timing)
        elif only:
            logging.getLogger("lifesign").warning("these chirps cannot serve %s; try a door preset as --cfg", name)
    work_us = sum(timing.p99_us for timing in timings if timing.name in PER_FRAME)
    margin = 1e6 * geometry.frame_period_s / work_us if work_us else None
    verdict = None if margin is None else margin > 1
    return Profile(
        FORMAT_VERSION,
        machine.cpu_name(),
        VECTOR_UNIT,
        machine.conditions(),
        threads,
        geometry.frame_shape[:3],
        1e3 * geometry.frame_period_s,
        timings,
        verdict,
        margin,
        units,
    )


def _timing_lines(profile: Profile) -> list[str]:
    rows = [["", "median µs", "p99 µs", "MB/s", "KiB", "SQNR dB", "of a core", "x reading"]]
    for each in profile.timings:
        sizes = (each.median_us, each.p99_us, each.megabytes_per_s, each.memory_kib)
        shares = figure(each.sqnr_db, "{:.1f}", "-"), figure(each.share_of_real_time, "{:.3%}", "-")
        reading = f"{each.times_reading:,.1f}" if each.name in KERNELS | PER_FRAME | LONG_INPUTS else "-"
        rows.append([each.name, *(f"{size:,.0f}" for size in sizes), *shares, reading])
    peers = [
        "faster than",
        *(", ".join(f"{peer} {ratio:.2f}x" for peer, ratio in each.speedups.items()) for each in profile.timings),
    ]
    return [
        *(f"{line}  {peer}".rstrip() for line, peer in zip(table_lines(rows), peers, strict=True)),
        "",
        "SQNR: signal over rounding noise. Of a core: the load at the radar's own pace.",
        "x reading: times as long as just reading the input.",
        f"Compiling took {sum(each.compile_s for each in profile.timings):.1f} s, and is in none of these times.",
    ]


def profile_lines(profile: Profile) -> list[str]:
    shown = ", ".join(f"{name} {value}" for name, value in profile.conditions.items() if value is not None)
    loops, antennas, samples = profile.frame_shape
    lines = [
        f"{profile.cpu}, {profile.vector_unit}; {shown or 'the system shows no governor, temperature or throttling'}",
        f"{loops} loops x {antennas} antennas x {samples} samples every {profile.frame_period_ms:g} ms",
    ]
    if profile.units:
        lines += ["", *unit_lines(profile.units), "Each unit ran on a recording of its own simulated scene and preset."]
    if profile.timings:
        lines += ["", *_timing_lines(profile)]
    for each in (each for each in profile.timings if each.stages):
        lines.append(f"{each.name}: " + ", ".join(f"{stage} {share:.1%}" for stage, share in each.stages.items()) + ".")
    if profile.margin is not None:
        answer = "runs in real time here" if profile.real_time else "does NOT run in real time here"
        lines.append(
            f"This configuration {answer}: a frame takes {1 / profile.margin:.1%} of its period, "
            f"a margin of {profile.margin:.1f} times."
        )
    return lines


def read_old(path: Path) -> dict[str, Any]:
    try:
        old = json.loads(read_text(path))
        old["timings"] = {each["name"]: (float(each["median_us"]), float(each["spread"])) for each in old["timings"]}
        old["units"] = {each["name"]: float(each["start_s"]) for each in old.get("units", [])}
        is_newer, old["frame_shape"] = old["version"] > FORMAT_VERSION, tuple(old["frame_shape"])
    except (ValueError, LookupError, TypeError) as error:
        raise ValueError(f"{path} is no profile; make one with `lifesign profile --json > FILE`") from error
    if is_newer:
        raise ValueError(f"{path} was written by a newer lifesign; upgrade to read it")
    return old


def slowdowns(profile: Profile, old: dict[str, Any]) -> dict[str, float]:
    """The cases that are slower by more than the two runs' own spread."""
    if old["frame_shape"] != profile.frame_shape:
        raise ValueError(f"the old profile is of frames of {old['frame_shape']}; give the same --cfg")
    found = {}
    for each in profile.timings:
        median_us, spread = old["timings"].get(each.name, (np.inf, 0))
        if each.median_us > median_us * (1 + max(_LEAST_SLOWDOWN, spread + each.spread)):
            found[each.name] = each.median_us / max(median_us, 1e-9)
    ratios = {each.name: each.start_s / max(old["units"].get(each.name, np.inf), 1e-9) for each in profile.units}
    return found | {name: ratio for name, ratio in ratios.items() if ratio > 1 + _START_SPREAD}
