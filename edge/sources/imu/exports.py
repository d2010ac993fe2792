"""IMU exports and logs: columns by name, and units from the header or the magnitudes."""

import array
import contextlib
import logging
import re
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import numpy as np

from ...signals import GRAVITY_MPS2, ImuTrack
from ..files.text import MAX_TABLE_BYTES, number, read_text, table
from ..options import SourceOptions

log = logging.getLogger("lifesign")

# Each in order of preference. Names are compared without units, spaces or punctuation.
_ACC = ("(raw|total)?(a|acc|accel|acceleration|accelerometer)", "(free|lin|linear|user)(acc|accel|acceleration)", "")
_GYRO = ("(g|w|gyr|gyro|gyroscope|angularvelocity|angularrate|rotationrate)",)
_TIME = (
    "secondselapsed",
    "sampletimefine",
    "time|t|timestamp|elapsed|elapsedtime|epoch|datetime",
    "millis|micros|ms|us|seconds",
)
_UNITS = {
    "acc": {"m/s2": 1.0, "g": GRAVITY_MPS2, "mg": GRAVITY_MPS2 / 1e3},
    "gyro": {"rad/s": 1.0, "deg/s": np.pi / 180},
    "time": {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9},
}
_SPELLINGS = {
    "ms2": "m/s2",
    "mps2": "m/s2",
    "m/s/s": "m/s2",
    "rads": "rad/s",
    "dps": "deg/s",
    "degs": "deg/s",
    "sec": "s",
}
_KNOWN_TIMES = {
    "secondselapsed": "s",
    "seconds": "s",
    "sampletimefine": "us",
    "millis": "ms",
    "ms": "ms",
    "micros": "us",
    "us": "us",
}
_COUNTS_PER_G = (2048, 4096, 8192, 16384)


def _name_and_unit(cell: str) -> tuple[str, str]:
    cell = cell.translate(str.maketrans({"²": "2", "°": "deg", "µ": "u", "μ": "u", "^": None}))
    match = re.fullmatch(r"(.*?)\s*[(\[]\s*(.*?)\s*[)\]]", cell) or re.fullmatch(
        r"(.+)[_ ](m?g|[mun]?s|mps2|ms2|dps|rads|sec)", cell
    )
    name, unit = match.groups() if match else (cell, "")
    return re.sub(r"[\W_]", "", name), _SPELLINGS.get(unit, unit)


def _triple(header: list[str], patterns: tuple[str, ...]) -> list[int] | None:
    names = [_name_and_unit(cell)[0] for cell in header]
    for pattern in patterns:
        found = [
            [at for at, name in enumerate(names) if re.fullmatch(f"{pattern}{axis}|{axis}{pattern}", name)]
            for axis in "xyz"
        ]
        if all(found):
            return [columns[0] for columns in found]
    return None


@dataclass(frozen=True)
class _Table:
    names: list[str]
    units: list[str]
    acc: list[int] | None
    gyro: list[int] | None
    clock: int | None
    columns: dict[int, np.ndarray]

    def values(self, columns: list[int]) -> np.ndarray:
        return np.stack([self.columns[column] for column in columns], 1)


def _cell(text: str) -> float:
    try:
        return number(text)
    except ValueError:
        return datetime.fromisoformat(text.replace("Z", "+00:00")).timestamp()


def _read_table(text: str, is_gyro_file: bool) -> _Table:
    found = table(text, lambda cells: bool(_triple(cells, _ACC + _GYRO)))
    if found is None:
        raise ValueError(
            "no header names x, y and z of an accelerometer; begin the file with: time_s,acc_x,acc_y,acc_z"
        )
    header, rows = found
    names, units = map(list, zip(*map(_name_and_unit, header), strict=True))
    acc = _triple(header, _ACC[:-1] if is_gyro_file else _ACC)
    gyro = _triple(header, (*_GYRO, "") if is_gyro_file else _GYRO)
    clock = next((at for pattern in _TIME for at, name in enumerate(names) if re.fullmatch(pattern, name)), None)
    wanted = [*(acc or ()), *(gyro or ()), *(at for at, name in enumerate(names) if at == clock or name == "logfreq")]
    values, skipped = array.array("d"), []
    for line, cells in rows:
        with contextlib.suppress(ValueError, IndexError, OverflowError, OSError):
            if not any(cells[len(header) :]):  # else a decimal comma has split a number
                values.extend([_cell(cells[column]) for column in wanted])
                continue
        skipped.append(line)
    if not values or len(skipped) > 2 + 0.05 * len(values) / len(wanted):
        where = f"line {skipped[0]} and {len(skipped) - 1} more do not hold" if skipped else "no line holds"
        raise ValueError(f"{where} one number for each column; check the delimiter and the decimal mark")
    if skipped:
        log.warning("%d lines without numbers are left out, first line %d", len(skipped), skipped[0])
    return _Table(
        names, units, acc, gyro, clock, dict(zip(wanted, np.frombuffer(values).reshape(-1, len(wanted)).T, strict=True))
    )


def _times_s(found: _Table, options: SourceOptions) -> np.ndarray:
    count = len(next(iter(found.columns.values())))
    stated_hz = options.rate_hz or (
        float(found.columns[found.names.index("logfreq")][0]) if "logfreq" in found.names else 0
    )
    if stated_hz > 0:
        return np.arange(count) / stated_hz
    if found.clock is None:
        raise ValueError("there is no time column; give the rate with --sample-rate")
    ticks, name = found.columns[found.clock], found.names[found.clock]
    ticks = np.where(np.abs(ticks) < 1e20, ticks, np.nan)
    if name in ("sampletimefine", "micros"):  # a 32-bit counter, which wraps after 71 minutes
        ticks = ticks + 2**32 * np.cumsum(np.diff(ticks, prepend=ticks[0]) < -(2**31))
    steps = np.diff(ticks[np.isfinite(ticks)])
    if not (steps > 0).any():
        raise ValueError("time never advances; check the time column, or give --sample-rate")
    if np.mean(steps == 0) > 0.5 and (steps >= 0).all():  # a clock far coarser than the samples
        edges = 1 + np.flatnonzero(np.diff(ticks) > 0)
        if len(edges) < 2:
            raise ValueError("the clock is too coarse to show the rate; give it with --sample-rate")
        ticks = ticks[edges[0]] + (np.arange(count) - edges[0]) * (ticks[edges[-1]] - ticks[edges[0]]) / (
            edges[-1] - edges[0]
        )
        steps = np.diff(ticks)
    step = float(np.median(steps[steps > 0]))
    likely = [unit for unit, seconds in _UNITS["time"].items() if 1 / 4000 < step * seconds <= 1 / 4 and step != 1]
    unit = options.time_unit or found.units[found.clock] or _KNOWN_TIMES.get(name) or next(iter(likely), "")
    if unit not in _UNITS["time"]:
        raise ValueError(f"time goes in steps of {step:g}, in no clear unit; give --time-unit, or --sample-rate")
    return ticks * _UNITS["time"][unit]


def _acc_scale(found: _Table, acc: np.ndarray, options: SourceOptions) -> float:
    assert found.acc
    is_known = {"secondselapsed", "sampletimefine"} & set(found.names)  # Sensor Logger, Xsens
    if scale := _UNITS["acc"].get(options.acc_unit or found.units[found.acc[0]]):
        return scale
    finite = acc[(np.abs(acc) < 1e12).all(1)] if (np.abs(acc) < 1e12).all(1).any() else np.zeros((1, 3))
    size = float(np.median(np.linalg.norm(finite, axis=1)))
    if np.linalg.norm(finite.mean(0)) > 0.5 * size:  # gravity is there, and gives the scale away
        for scale in (*_UNITS["acc"].values(), *(GRAVITY_MPS2 / counts for counts in _COUNTS_PER_G)):
            if 0.8 < size * scale / GRAVITY_MPS2 < 1.25:
                return scale
    if not is_known:
        raise ValueError(f"acceleration is about {size:.3g}, in no clear unit; give --acc-unit")
    return 1.0


def _gyro_rad_s(found: _Table, options: SourceOptions, is_si: bool) -> np.ndarray:
    assert found.gyro
    gyro, names = found.values(found.gyro), set(found.names)
    known = "deg/s" if names & {"sampletimefine", "logfreq"} else "rad/s" if "secondselapsed" in names else ""
    unit = options.gyro_unit or found.units[found.gyro[0]] or known
    if unit not in _UNITS["gyro"]:
        is_fast = (np.abs(gyro) > 40).any()  # beyond any sensor's range in rad/s
        unit = "deg/s" if is_fast or not is_si else "rad/s"
        if not is_fast:
            log.warning("the gyroscope's unit is not stated; reading it as %s, which --gyro-unit changes", unit)
    return gyro * _UNITS["gyro"][unit]


def read_imu(text: str, path: Path, options: SourceOptions) -> ImuTrack:
    found = _read_table(text, "gyro" in path.stem.lower() and "acc" not in path.stem.lower())
    if not found.acc and (twin := _twin(path, "gyroscope", "accelerometer")):
        return read_imu(read_text(twin, MAX_TABLE_BYTES), twin, replace(options, gyro_file=path))
    if not found.acc:
        raise ValueError("this file holds only a gyroscope; name the accelerometer's file, and this one with --gyro")
    acc, time_s = found.values(found.acc), _times_s(found, options)
    scale = _acc_scale(found, acc, options)
    acc[~acc.any(1)] = np.nan  # Xsens begins with a row of zeros
    track = ImuTrack(time_s, acc * scale, _gyro_rad_s(found, options, scale == 1) if found.gyro else None).checked()
    if gyro_file := options.gyro_file or (None if found.gyro else _twin(path, "accelerometer", "gyroscope")):
        track = _joined(track, _read_table(read_text(gyro_file, MAX_TABLE_BYTES), True), options, gyro_file)
    return replace(track, time_s=track.time_s - track.time_s[0])


def _twin(path: Path, own: str, other: str) -> Path | None:
    """Phone apps write Accelerometer.csv and Gyroscope.csv side by side."""
    name = path.name.lower()
    if own not in name or other in name:
        return None
    return next((each for each in path.parent.iterdir() if each.name.lower() == name.replace(own, other)), None)


def _joined(track: ImuTrack, found: _Table, options: SourceOptions, path: Path) -> ImuTrack:
    if not found.gyro:
        raise ValueError(f"{path.name} has no gyroscope columns; name another file with --gyro")
    other = ImuTrack(_times_s(found, options), _gyro_rad_s(found, options, True)).checked()
    if min(track.time_s[-1], other.time_s[-1]) - max(track.time_s[0], other.time_s[0]) < 0.5 * track.duration_s:
        if options.gyro_file:
            raise ValueError(f"{path.name} covers another time than the accelerometer; name the right file with --gyro")
        log.warning("%s covers another time than the accelerometer, and is left out", path.name)
        return track
    return replace(track, gyro=np.stack([np.interp(track.time_s, other.time_s, axis) for axis in other.acc.T], 1))


def mounted(track: ImuTrack, mounting: str) -> ImuTrack:
    """Turned so that x points up the body and z out of the chest."""
    match = re.fullmatch(r"([+-]?)([xyz]),([+-]?)([xyz])", mounting.lower().replace(" ", ""))
    if not match or match[2] == match[4]:
        raise ValueError(f"{mounting!r} is no mounting; give the axes that point up and out of the chest, such as y,-z")
    up, out = (np.eye(3)["xyz".index(axis)] * int(f"{sign}1") for sign, axis in (match.group(1, 2), match.group(3, 4)))
    turn = np.stack([up, np.cross(out, up), out], 1)
    return ImuTrack(track.time_s, track.acc @ turn, None if track.gyro is None else track.gyro @ turn)
