"""Recordings of Acconeer's A121 and A111, as its Exploration Tool writes them. They state their rate and ranges."""

import json
import logging
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...signals import Echo
from ..files.cw import as_told, on_a_grid
from ..options import Source, SourceOptions, one_chunk

log = logging.getLogger("lifesign")

_CARRIER_HZ = 60.5e9
_OPTIONS = ("array", "rate_hz", "carrier_hz", "range_axis")
_A121_FRAMES = re.compile(r"(?P<entry>(?P<session>.*)/group_(?P<group>\d+)/entry_\d+)/result/frame")
_A111_NAMES = {"data", "mode", "session_info", "sensor_config_dump"}
_HOST_JITTER_S = 0.3  # an A111's sweeps are stamped as they reach the computer, some at once


class _Part(NamedTuple):
    """What one sensor measured in one session."""

    name: str
    echo: Echo
    saturated: float
    """The share of the frames."""


def read(arrays: dict[str, np.ndarray], options: SourceOptions) -> Source | None:
    """The longest part, unless `--array` names another. With `--axes`, the arrays are read like any others."""
    is_a111 = arrays.keys() >= _A111_NAMES
    if options.axes or not (is_a111 or any(map(_A121_FRAMES.fullmatch, arrays))):
        return None
    try:
        parts = list(_a111_parts(arrays) if is_a111 else _a121_parts(arrays))
    except (json.JSONDecodeError, LookupError, TypeError, AttributeError, ArithmeticError) as error:
        raise ValueError(
            f"the {'A111' if is_a111 else 'A121'} recording is incomplete ({error!r}); record it again"
        ) from error
    if not parts:
        raise ValueError("the recording holds only loopback, noise or single frames; record ranges, for longer")
    wanted = (options.array or "").replace(".", "/").strip("/")
    named = [part for part in parts if not wanted or f"/{wanted}/" in f"/{part.name}/"]
    if not named:
        raise ValueError(f"the recording has no {wanted}; give --array one of {_listed(parts)}")
    best = max(named, key=lambda part: (round(part.echo.duration_s), part.echo.iq.size))
    if others := [part for part in named if part is not best]:
        log.warning("%s is read; --array chooses another of %s", _listed([best]), _listed(others))
    if best.saturated:
        log.warning("%.0f%% of the frames are saturated; lower the receiver's gain", 100 * best.saturated)
    return one_chunk(as_told(best.echo, options), _OPTIONS, {"array": best.name})


def _listed(parts: list[_Part]) -> str:
    def short(name: str) -> str:
        return name.removeprefix("sessions/").removesuffix("/result/frame")

    return ", ".join(f"{short(part.name)} ({part.echo.duration_s:.0f} s)" for part in parts[:6]) + ", ..." * (
        len(parts) > 6
    )


def _stated(arrays: dict[str, np.ndarray], name: str) -> dict:
    return dict(json.loads(str(arrays[name])))


def _a121_parts(arrays: dict[str, np.ndarray]) -> Iterator[_Part]:
    for place in filter(None, map(_A121_FRAMES.fullmatch, arrays)):
        entry, frames = place["entry"], arrays[place.string]
        group = _stated(arrays, f"{place['session']}/session_config")["groups"][int(place["group"])]
        config = group[str(arrays[f"{entry}/sensor_id"].item())]
        time_s = arrays[f"{entry}/result/tick"] / float(_stated(arrays, "server_info")["ticks_per_second"])
        subsweeps = config["subsweeps"]
        counts = [each["num_points"] for each in subsweeps]
        if frames.ndim != 3 or time_s.shape != frames.shape[:1] or sum(counts) != frames.shape[2]:
            raise LookupError("its frames do not fit its configuration")
        points = np.concatenate(
            [each["start_point"] + each["step_length"] * np.arange(each["num_points"]) for each in subsweeps]
        )
        # Loopback measures the chip itself, and without the transmitter there is only noise.
        is_range = np.repeat(
            [each.get("enable_tx", True) and not each.get("enable_loopback") for each in subsweeps], counts
        )
        points, firsts = np.unique(points[is_range], return_index=True)  # subsweeps may overlap
        if not len(points) or len(frames) < 2:
            continue
        sweeps = frames[..., np.flatnonzero(is_range)[firsts]]
        # In continuous mode the sweeps follow each other evenly, across frames.
        rows, rate_hz = on_a_grid(
            time_s, sweeps if config.get("continuous_sweep_mode") else sweeps.mean(1, keepdims=True)
        )
        range_m = points * float(_stated(arrays, f"{entry}/metadata")["base_step_length_m"])
        echo = Echo(rows.reshape(-1, len(points)), rate_hz * rows.shape[1], range_m, _CARRIER_HZ)
        yield _Part(place.string, echo, float(np.mean(arrays.get(f"{entry}/result/data_saturated", 0) != 0)))


def _a111_parts(arrays: dict[str, np.ndarray]) -> Iterator[_Part]:
    """Its data is (sweeps, sensors, points)."""
    data, session, mode = arrays["data"], _stated(arrays, "session_info"), str(arrays["mode"])
    if data.dtype.kind != "c":
        raise ValueError(f"this A111 recording is of the {mode[:20]} service, which has no phase; use the IQ service")
    if data.ndim != 3:
        raise LookupError("its sweeps do not fit its configuration")
    range_m = float(session["range_start_m"]) + np.linspace(0, float(session["range_length_m"]), data.shape[2])
    infos = json.loads(str(arrays.get("data_info", "[]")))
    for sensor in range(data.shape[1] * (len(data) > 1)):
        saturated = np.mean([bool(each[sensor].get("data_saturated")) for each in infos] or 0)
        echo = Echo(*_a111_rows(arrays, data[:, sensor]), range_m, _CARRIER_HZ)
        yield _Part(f"data/{sensor}" if data.shape[1] > 1 else "data", echo, float(saturated))


def _a111_rows(arrays: dict[str, np.ndarray], sweeps: np.ndarray) -> tuple[np.ndarray, float]:
    """And their rate. The one in the settings is only a wish: a real file's is off by 2%."""
    if "sample_times" not in arrays:
        return sweeps, float(_stated(arrays, "sensor_config_dump")["update_rate"])
    time_s = arrays["sample_times"].astype(float).reshape(len(sweeps))
    step_s = (time_s[-1] - time_s[0]) / (len(sweeps) - 1)
    is_even = step_s > 0 and np.ptp(time_s - step_s * np.arange(len(sweeps))) < _HOST_JITTER_S
    return (sweeps, 1 / float(step_s)) if is_even else on_a_grid(time_s, sweeps)
