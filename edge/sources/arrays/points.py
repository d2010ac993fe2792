"""Detected points as arrays, with one row for each point."""

import logging
from collections.abc import Iterable, Iterator

import numpy as np

from ...signals import Cloud, sampling_of
from ...store.arrays import numbers
from ..options import Source

log = logging.getLogger("lifesign")

NAMES = ("xyz_m", "time_s", "velocity_mps", "strength")
_SHORTEST_FRAME_S = 0.009  # points closer in time are one frame's, however each was stamped
_LONGEST_FRAME_S = 5.0  # a longer step was counted in another unit
_LONE_FRAME_S = 0.1
_LATEST_START_S = 60.0  # a clock that starts later, or before 0, is not the recording's own
_LONGEST_GAP_S = 3600.0
_FARTHEST_M = 60.0  # more is centimetres or millimetres
_LARGEST = 1e4  # in metres, and in metres a second


def read_points(arrays: dict[str, np.ndarray]) -> Source:
    """One cloud for each frame, those without points included."""
    if not arrays["xyz_m"].size:
        raise ValueError("the file holds no points; record again, with someone in view")
    xyz_m = numbers(arrays, "xyz_m", (-1, 3)).astype(float)
    time_s, velocity_mps = (_column(arrays, name, len(xyz_m)) for name in ("time_s", "velocity_mps"))
    strength = _column(arrays, "strength", len(xyz_m)) if "strength" in arrays else np.ones(len(xyz_m))
    strength[~(np.isfinite(strength) & (strength > 0))] = 1

    is_known = np.abs(xyz_m) < _LARGEST
    is_measured = [is_known[:, 0].any(), True, xyz_m[is_known[:, 2], 2].any()]  # a flat array's firmware sends z = 0
    xyz_m[:, np.logical_not(is_measured)] = np.nan
    is_sound = is_known[:, is_measured].all(1) & (np.abs(velocity_mps) < _LARGEST) & np.isfinite(time_s)
    if not is_sound.any():
        raise ValueError("no row has numbers for its time, place and velocity; save the points again")
    if not is_sound.all():
        log.warning("%d of %d points lack a time, place or velocity, and are left out", (~is_sound).sum(), len(xyz_m))
    if (usual_m := np.median(np.abs(xyz_m[is_sound, 1]))) > _FARTHEST_M:
        raise ValueError(f"the points lie about {usual_m:.0f} m ahead, beyond any room; save xyz_m in metres")
    if not velocity_mps[is_sound].any():
        log.warning("every velocity is 0, so all points count as furniture; save their radial speeds")

    rows = np.flatnonzero(is_sound)[np.argsort(time_s[is_sound], kind="stable")]
    first_s = time_s[rows[0]]
    time_s = time_s[rows] - (0 if 0 <= first_s <= _LATEST_START_S else first_s)
    starts = _frame_starts(time_s)
    period_s = _period_s(time_s[starts], float(np.spacing(arrays["time_s"].flat[rows[-1]])))
    axes = "".join(axis for axis, is_there in zip("xyz", is_measured, strict=True) if is_there)
    frames = (
        Cloud(float(time_s[start]), period_s, xyz_m[own], velocity_mps[own], strength[own], axes)
        for start, own in zip(starts, np.split(rows, starts[1:]), strict=True)
    )
    return Source(_with_empty_frames(frames), float(time_s[starts[-1]] + period_s))


def to_arrays(clouds: list[Cloud]) -> dict[str, np.ndarray]:
    arrays = {name: np.concatenate([getattr(each, name) for each in clouds]) for name in NAMES if name != "time_s"}
    return arrays | {"time_s": np.concatenate([np.full(len(each.xyz_m), each.time_s) for each in clouds])}


def _column(arrays: dict[str, np.ndarray], name: str, count: int) -> np.ndarray:
    is_matrix = name in arrays and arrays[name].shape in ((count, 1), (1, count))  # as MATLAB keeps a vector
    return numbers(arrays, name, None if is_matrix else (count,)).ravel().astype(float)


def _frame_starts(time_s: np.ndarray) -> list[int]:
    starts = [0]
    while (start := int(np.searchsorted(time_s, time_s[starts[-1]] + _SHORTEST_FRAME_S, "right"))) < len(time_s):
        starts.append(start)
    return starts


def _period_s(frames_s: np.ndarray, tick_s: float) -> float:
    """`tick_s` is the least step that the times' type can hold."""
    period_s = sampling_of(frames_s)[0] if len(frames_s) > 1 else _LONE_FRAME_S
    if period_s > _LONGEST_FRAME_S:
        raise ValueError(f"time_s steps by {period_s:g} from frame to frame; save it in seconds, as float64")
    if abs(tick_s) > period_s / 2:
        raise ValueError("time_s is too large for its type to tell frames apart; save it as float64, or from 0")
    if (gap_s := np.diff(frames_s).max(initial=0)) > _LONGEST_GAP_S:
        raise ValueError(f"time_s jumps by {gap_s:g} s; split the file there, or remove the stray rows")
    return period_s


def _with_empty_frames(frames: Iterable[Cloud]) -> Iterator[Cloud]:
    due_s = 0.0
    for cloud in frames:
        missing = round((cloud.time_s - due_s) / cloud.duration_s)
        for time_s in np.linspace(due_s, cloud.time_s, max(missing, 0), endpoint=False).tolist():
            yield Cloud.empty(time_s, cloud.duration_s, cloud.axes)
        yield cloud
        due_s = cloud.time_s + cloud.duration_s
