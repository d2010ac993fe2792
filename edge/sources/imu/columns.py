"""Which columns of a table hold the accelerometer and the gyroscope, and in which units."""

import logging
import re
from dataclasses import dataclass

import numpy as np

from ...signals import GRAVITY_MPS2
from ..tables.names import families
from ..tables.table import Table

log = logging.getLogger("lifesign")

ACC_UNITS = {"m/s2": 1.0, "g": GRAVITY_MPS2, "mg": GRAVITY_MPS2 / 1e3}
GYRO_UNITS = {"rad/s": 1.0, "deg/s": np.pi / 180, "mdps": np.pi / 180e3}
# A chip's ranges, the narrowest and most usual first.
_ACC_COUNTS = {f"{counts} counts a g": GRAVITY_MPS2 / counts for counts in (16384, 8192, 4096, 2048)}
_GYRO_COUNTS = {f"{counts:g} counts a deg/s": np.pi / 180 / counts for counts in (131, 65.5, 32.8, 16.4)}
EMPATICA_COUNTS = "64 counts a g"
_KINDS = {
    "other": r"mag|grav(?!.*acc)|euler|angle|quat|orient|pos|^vel|bias|drift|inc$|^([bhmq]|d[qv]|field|compass)$",
    "gyro": r"gyr|ang(ular)? ?(vel|rate|speed)|rotation|omega|rate ?of ?turn|(^| )(g|gy|w|as|rate)( |$)",
    "acc": r"acc|^g ?f(orce)?$|(^| )(a|ac)( |$)",
    "bare": r"^(axis|raw|value|values|data)?$",
}
_WITHOUT_GRAVITY = re.compile(r"free|lin|user|dynamic|without")
_GRAVITY_SPAN = (0.8, 1.25)  # of 1 g, for the usual size of a chest's acceleration
_FASTEST_RAD_PER_S = 40.0  # beyond any sensor's range
_LARGEST_BIAS_RAD_PER_S = 0.2  # 11 deg/s; a cheap chip's is a few
_TURN_S, _FEWEST_TURNS, _LEAST_TURN_RAD, _LEAST_AGREEMENT = 0.25, 12, 0.03, 0.85


@dataclass(frozen=True)
class Triple:
    stem: str
    columns: list[int]
    unit: str
    kind: str
    """acc, gyro, other, bare for plain x, y and z, or unknown"""


def triples_of(table: Table) -> list[Triple]:
    found = []
    for stem, columns in families(table.headings, "xyz"):
        unit = table.headings[columns[0]].unit
        kind = next((kind for kind, pattern in _KINDS.items() if re.search(pattern, stem)), "unknown")
        if "acc" in stem and kind == "other" and "grav" in stem:  # as in "acceleration including gravity"
            kind = "acc"
        by_unit = "acc" if unit in ACC_UNITS else "gyro" if unit in GYRO_UNITS else None
        is_foreign = unit not in ("", "counts") and kind in ("bare", "unknown")
        found.append(
            Triple(stem, columns, unit, kind if kind == "other" else by_unit or ("other" if is_foreign else kind))
        )
    return found


def named_triple(table: Table, kind: str, columns: list[int]) -> Triple:
    return Triple(table.headings[columns[0]].name, columns, table.headings[columns[0]].unit, kind)


def gravity_size(acc: np.ndarray) -> float | None:
    """The usual size of the acceleration, if gravity is in it."""
    rows = acc[(np.abs(acc) < 1e12).all(1)]
    size = float(np.median(np.linalg.norm(rows, axis=1))) if len(rows) else 0.0
    return size if size and np.linalg.norm(rows.mean(0)) > 0.5 * size else None


def best_acc(table: Table, candidates: list[Triple]) -> Triple | None:
    """Posture needs gravity, whatever the columns are called."""

    def rank(triple: Triple) -> tuple[bool, ...]:
        size = gravity_size(table.sampled(triple.columns))
        has_gravity = bool(size and _fitting_unit(size))
        return has_gravity, triple.kind == "acc", not _WITHOUT_GRAVITY.search(triple.stem), triple.unit in ACC_UNITS

    return max((each for each in candidates if each.kind != "unknown" or rank(each)[0]), key=rank, default=None)


def _fitting_unit(size: float) -> str | None:
    least, most = _GRAVITY_SPAN
    units = ACC_UNITS | _ACC_COUNTS
    return next((unit for unit, scale in units.items() if least < size * scale / GRAVITY_MPS2 < most), None)


def _settled_unit(given: str | None, shown: str | None, labelled: str | None, evidence: str, flag: str) -> str | None:
    """The user's word counts first, then what the values show, then the file's label. A conflict gets a warning."""
    claimed, used = given or labelled, given or shown or labelled
    if claimed and shown and claimed != shown:
        log.warning("%s %s and not %s; it is read in %s, which %s changes", evidence, shown, claimed, used, flag)
    return used


def acc_unit(acc: np.ndarray, given: str | None, stated: str, usual: str | None) -> tuple[str, float]:
    """The unit and its size in m/s². `usual` is that of the program that wrote the file, if it is known."""
    size = gravity_size(acc)
    fitting = _fitting_unit(size) if size else None
    labelled = stated if stated in ACC_UNITS else None
    evidence = f"acceleration is about {size or 0:.3g}, which is 1 g in"
    if not (unit := _settled_unit(given, fitting, labelled, evidence, "--acc-unit") or usual):
        raise ValueError(
            f"acceleration is about {np.median(np.abs(np.nan_to_num(acc))):.3g}, in no clear unit; give --acc-unit"
        )
    return unit, (ACC_UNITS | _ACC_COUNTS | {EMPATICA_COUNTS: GRAVITY_MPS2 / 64})[unit]


def gyro_unit(
    gyro: np.ndarray, turning_scale: float | None, given: str | None, stated: str, acc_in: str
) -> tuple[str, float]:
    """The unit and its size in rad/s. `turning_scale` is the size that the turning of gravity shows, if it does."""
    is_raw = acc_in in _ACC_COUNTS
    units = GYRO_UNITS | _GYRO_COUNTS
    choices = units if is_raw else GYRO_UNITS
    shown = min(choices, key=lambda unit: abs(np.log(choices[unit] / turning_scale))) if turning_scale else None
    is_too_fast = (np.abs(gyro) > _FASTEST_RAD_PER_S).any()
    shown = shown or ("deg/s" if is_too_fast and not is_raw and (given or stated) in ("rad/s", "", "counts") else None)
    labelled = stated if stated in GYRO_UNITS else None
    if not (unit := _settled_unit(given, shown, labelled, "the gyroscope's values fit", "--gyro-unit")):
        unit = _usual_gyro_unit(acc_in)
        log.warning("the gyroscope's unit is not stated; reading it as %s, which --gyro-unit changes", unit)
    return unit, units[unit]


def may_be_a_gyro(acc: np.ndarray, values: np.ndarray, rate_hz: float, acc_in: str) -> bool:
    """For columns without a name. A gyroscope's axes are alike, and rest near 0 unless gravity turns with them."""
    are_whole, are_still = (values % 1 == 0).all(0), (values == values[0]).all(0)
    if len(set(are_whole)) > 1 or are_still.any():
        return len(set(are_whole)) == 1 and bool(are_still.all())
    unit = "deg/s" if acc_in == "m/s2" else _usual_gyro_unit(acc_in)  # the unit under which more passes
    steady, spread = np.linalg.norm(np.median(values, 0)), np.linalg.norm(values.std(0))
    largest_bias = _LARGEST_BIAS_RAD_PER_S / (GYRO_UNITS | _GYRO_COUNTS)[unit]
    return bool(steady < largest_bias or steady < spread or turning_scale(acc, values, rate_hz))


def _usual_gyro_unit(acc_in: str) -> str:
    return next(iter(_GYRO_COUNTS)) if acc_in in _ACC_COUNTS else "rad/s" if acc_in == "m/s2" else "deg/s"


def turning_scale(acc: np.ndarray, gyro: np.ndarray, rate_hz: float) -> float | None:
    """A sensor that tilts sees gravity turn, by as much as its gyroscope adds up to. None if it hardly tilts."""
    length = max(1, round(_TURN_S * rate_hz))
    blocks = len(acc) // length
    if blocks <= _FEWEST_TURNS or not gravity_size(acc):
        return None
    down, rates = (values[: blocks * length].reshape(blocks, length, 3).mean(1) for values in (acc, gyro))
    down /= np.linalg.norm(down, axis=1, keepdims=True) + 1e-30
    seen = np.diff(down, axis=0).ravel()
    expected = np.cross(down[1:] + down[:-1], rates[1:] + rates[:-1]).ravel() * length / rate_hz / 4
    agreement = abs(seen @ expected) / (np.linalg.norm(seen) * np.linalg.norm(expected) + 1e-30)
    if agreement < _LEAST_AGREEMENT or np.abs(seen).max() < _LEAST_TURN_RAD:
        return None
    return float(abs(seen @ expected) / (expected @ expected))
