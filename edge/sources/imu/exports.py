"""An IMU's track from a table, whichever program wrote it."""

import logging
import re
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ...signals import ImuTrack
from ..files.text import MAX_TABLE_BYTES, read_text
from ..options import Source, SourceOptions, one_chunk
from ..tables.clock import XSENS_CLOCK, XSENS_MT_TICK_S, Clock, find_clock, times_s
from ..tables.reading import COLUMNS_EXAMPLE, read_table
from ..tables.stamps import EMPATICA
from ..tables.table import Table
from .bounds import possible, refuse_spinning
from .columns import (
    EMPATICA_COUNTS,
    Triple,
    acc_unit,
    best_acc,
    gyro_unit,
    may_be_a_gyro,
    named_triple,
    triples_of,
    turning_scale,
)

log = logging.getLogger("lifesign")

OPTIONS = ("rate_hz", "acc_unit", "gyro_unit", "time_unit", "gyro_file", "mounting", "columns")
_FASTEST_HZ = 8200.0  # an MPU's gyroscope, unfiltered
_RISING_SHARE = 0.95  # of its steps; no acceleration rises so steadily
_TWIN_NAMES = (("accelerometer", "gyroscope"), ("accel", "gyro"), ("acc", "gyro"))
_OTHER_SENSORS = re.compile(r"\blux\b|light|temperat|thermis|magnet|pressure|humid")
_SENDER_NAME = re.compile(r"(device|sensor|imu|node)(name|id|type|address)?|(mac)?address|type|source|id")


@dataclass(frozen=True)
class _Reading:
    """The rows of one file, in its own units."""

    table: Table
    clock: Clock
    time_s: np.ndarray
    acc: np.ndarray | None
    gyro: np.ndarray | None
    stated_gyro_unit: str


def read_imu(table: Table, path: Path, options: SourceOptions) -> Source:
    acc, gyro = _choose(table, is_gyro_file="gyro" in path.stem.lower() and "acc" not in path.stem.lower())
    if not acc and (twin := _twin(path, is_gyro_file=True)):
        return read_imu(
            read_table(read_text(twin, MAX_TABLE_BYTES, is_log=True), None), twin, replace(options, gyro_file=path)
        )
    if not acc:
        raise ValueError("this file holds only a gyroscope; name the accelerometer's file, and this one with --gyro")
    if gyro and np.isnan(table.sampled(gyro.columns)).all():  # a sensor that was switched off
        gyro = None
    own = _read(table, acc, gyro, options)
    assert own.acc is not None
    unit, scale = acc_unit(own.acc, options.acc_unit, acc.unit, _usual_units(table, own.clock)[0])
    is_sample = own.acc.any(1, keepdims=True)  # Xsens begins with a row of zeros
    acc_mps2 = np.where(is_sample, possible(own.acc * scale, "--acc-unit and --columns"), np.nan)
    own, track = replace(own, acc=acc_mps2), ImuTrack(own.time_s, acc_mps2).checked()
    if gyro and not (table.has_header or "gyro" in table.named or options.gyro_unit or _is_gyro(track, own, unit)):
        _warn_of_unread(table, gyro)
        gyro, own = None, replace(own, gyro=None)
    taken = {"time": own.clock.words, "acc": f"{table.texts(acc.columns)}, in {unit}", "gyro": None}
    used = {own.clock.column, *acc.columns, *(gyro.columns if gyro else ())}

    other, names = own, gyro and table.texts(gyro.columns)
    if gyro_file := options.gyro_file or (None if gyro else _twin(path, is_gyro_file=False)):
        other, names = _gyro_beside(gyro_file, own, track, options) or own, gyro_file.name
    if other.gyro is not None:
        rates = _at_times_of(track, other) if other is not own else _own_gyro(track, own)
        turning = turning_scale(track.acc, rates, track.rate_hz)
        rate_unit, rate_scale = gyro_unit(rates, turning, options.gyro_unit, other.stated_gyro_unit, unit)
        refuse_spinning(rates * rate_scale, "--gyro-unit and --columns")
        track, taken["gyro"] = replace(track, gyro=rates * rate_scale), f"{names}, in {rate_unit}"

    notes: dict[str, Any] = {f"{name}_from": words for name, words in taken.items()}
    notes["passed_over"] = [
        heading.text for at, heading in enumerate(table.headings) if at not in used and heading.text
    ]
    return one_chunk(replace(track, time_s=track.time_s - track.time_s[0]), OPTIONS, notes)


def _choose(table: Table, is_gyro_file: bool) -> tuple[Triple | None, Triple | None]:
    if {"acc", "gyro"} & set(table.named):
        acc, gyro = (
            named_triple(table, kind, table.named[kind]) if kind in table.named else None for kind in ("acc", "gyro")
        )
        others = triples_of(table) if table.has_header else _unnamed_triples(table, is_gyro_file)
        return acc or best_acc(table, [each for each in others if each.kind == "acc"]), gyro
    triples = triples_of(table) if table.has_header else _unnamed_triples(table, is_gyro_file)
    vague = [triple for triple in triples if triple.kind in ("bare", "unknown")]
    acc = best_acc(table, [triple for triple in triples if triple.kind == "acc"] + vague * (not is_gyro_file))
    gyros = [triple for triple in triples if triple.kind == "gyro"] + vague * is_gyro_file
    gyro = max(gyros, key=lambda triple: triple.unit not in ("", "counts"), default=None)
    if not (acc or gyro):
        raise ValueError(f"no header names x, y and z of an accelerometer; name the columns, as in {COLUMNS_EXAMPLE}")
    for triple in (triple for triple in vague if triple is not acc and not gyro):
        _warn_of_unread(table, triple)
    return acc, gyro


def _warn_of_unread(table: Table, triple: Triple) -> None:
    numbers = ":".join(str(column + 1) for column in triple.columns)
    log.warning(
        "%s are passed over; if they are a gyroscope's, give --columns gyro=%s", table.texts(triple.columns), numbers
    )


def _is_gyro(track: ImuTrack, own: _Reading, acc_in: str) -> bool:
    title = own.table.title.lower()
    if _OTHER_SENSORS.search(title) and "gyr" not in title:
        return False
    return may_be_a_gyro(track.acc, _own_gyro(track, own), track.rate_hz, acc_in)


def _unnamed_triples(table: Table, is_gyro_file: bool) -> list[Triple]:
    """One or two, after an optional time. Gravity tells which of two is the accelerometer."""
    width = sum(heading.text.startswith("column") for heading in table.headings)
    is_time_first = np.mean(np.diff(table.sampled([0])[:, 0], prepend=-np.inf) > 0) > _RISING_SHARE
    if width not in ((4, 7) if is_time_first else (3, 4, 6, 7)):
        return []
    triples = [Triple("", [first, first + 1, first + 2], "", "unknown") for first in range(width % 3, width, 3)]
    if table.title.startswith(EMPATICA):
        return [replace(triples[0], kind="acc")]
    if len(triples) == 1:
        return triples
    with_gravity = [triple for triple in triples if best_acc(table, [triple])]
    if len(with_gravity) != 1:
        return triples[:1] * is_gyro_file
    return [replace(triple, kind="acc" if triple is with_gravity[0] else "gyro") for triple in triples]


def _read(
    table: Table, acc: Triple | None, gyro: Triple | None, options: SourceOptions, like: str | None = None
) -> _Reading:
    _refuse_mixed_senders(table)
    clock = find_clock(table, options, _FASTEST_HZ, like)
    columns = [column for triple in (acc, gyro) if triple for column in triple.columns]
    values = table.read(columns + ([] if clock.column is None else [clock.column]))
    acc_rows, gyro_rows = (np.stack([values[at] for at in each.columns], 1) if each else None for each in (acc, gyro))
    stated = (gyro.unit if gyro else "") or _usual_units(table, clock)[1] or ""
    return _Reading(table, clock, times_s(clock, table, values), acc_rows, gyro_rows, stated)


def _refuse_mixed_senders(table: Table) -> None:
    for column, heading in enumerate(table.headings):
        if _SENDER_NAME.fullmatch(heading.name.replace(" ", "")):
            cells = [cell for cell in table.cells(column) if cell]
            returns = sum(a != b for a, b in pairwise(cells)) - len(set(cells))
            if returns > len(cells) / 10:
                senders = " and ".join(sorted(set(cells))[:3])
                raise ValueError(f"the rows are from {senders} in turn; save those of each in a file of its own")


def _usual_units(table: Table, clock: Clock) -> tuple[str | None, str | None]:
    """Of acceleration and angular rate, for the programs that do not state theirs."""
    if table.title.startswith(EMPATICA):
        return EMPATICA_COUNTS, None
    names = {heading.name.replace(" ", "") for heading in table.headings}
    if names & {XSENS_CLOCK, "packetcounter"}:
        is_mt = clock.tick_s == XSENS_MT_TICK_S or (clock.tick_s is None and table.title.startswith("//"))
        is_dot = not is_mt and XSENS_CLOCK in names and (clock.tick_s is not None or "DeviceTag" in table.title)
        return "m/s2", "rad/s" if is_mt else "deg/s" if is_dot else None
    if (
        "secondselapsed" in names or {"time", "gfx"} <= names or {"time", "wx"} <= names
    ):  # Sensor Logger, Physics Toolbox
        return "m/s2", "rad/s"
    return None, "deg/s" if "logfreq" in names else None  # MuSe


def _twin(path: Path, is_gyro_file: bool) -> Path | None:
    """Phone apps write Accelerometer.csv and Gyroscope.csv side by side."""
    name = path.name.lower()
    pairs = (pair[::-1] if is_gyro_file else pair for pair in _TWIN_NAMES)
    wanted = {name.replace(own, other) for own, other in pairs if own in name and other not in name}
    return (
        next((each for each in sorted(path.parent.iterdir()) if each.name.lower() in wanted), None) if wanted else None
    )


def _gyro_beside(path: Path, own: _Reading, track: ImuTrack, options: SourceOptions) -> _Reading | None:
    table = read_table(read_text(path, MAX_TABLE_BYTES, is_log=True), None)
    if not (gyro := _choose(table, is_gyro_file=True)[1]):
        raise ValueError(f"{path.name} has no gyroscope columns; name another file with --gyro")
    other = _read(table, None, gyro, options, None if own.clock.column is None else own.table.texts([own.clock.column]))
    assert other.gyro is not None
    time_s = ImuTrack(other.time_s, other.gyro).checked().time_s
    if min(track.time_s[-1], time_s[-1]) - max(track.time_s[0], time_s[0]) >= 0.5 * track.duration_s:
        return other
    if options.gyro_file:
        raise ValueError(f"{path.name} covers another time than the accelerometer; name the right file with --gyro")
    log.warning("%s covers another time than the accelerometer, and is left out", path.name)
    return None


def _own_gyro(track: ImuTrack, own: _Reading) -> np.ndarray:
    """Row by row if every row has one, since rows may share a time."""
    assert own.acc is not None and own.gyro is not None
    is_kept = (np.abs(np.c_[own.time_s, own.acc]) < 1e12).all(1) & own.acc.any(1)
    rows = own.gyro[is_kept]
    return rows if len(rows) == len(track.acc) and (np.abs(rows) < 1e12).all() else _at_times_of(track, own)


def _at_times_of(track: ImuTrack, other: _Reading) -> np.ndarray:
    assert other.gyro is not None
    known = ImuTrack(other.time_s, other.gyro).checked()
    return np.stack([np.interp(track.time_s, known.time_s, axis) for axis in known.acc.T], 1)


def mounted(track: ImuTrack, mounting: str) -> ImuTrack:
    """Turned so that x points up the body and z out of the chest."""
    match = re.fullmatch(r"([+-]?)([xyz]),([+-]?)([xyz])", mounting.lower().replace(" ", ""))
    if not match or match[2] == match[4]:
        raise ValueError(f"{mounting!r} is no mounting; give the axes that point up and out of the chest, such as y,-z")
    up, out = (np.eye(3)["xyz".index(axis)] * int(f"{sign}1") for sign, axis in (match.group(1, 2), match.group(3, 4)))
    turn = np.stack([up, np.cross(out, up), out], 1)
    return ImuTrack(track.time_s, track.acc @ turn, None if track.gyro is None else track.gyro @ turn)
