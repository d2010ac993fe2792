"""Recordings of Acconeer's A121, as its Exploration Tool writes them. They state their own rate and ranges."""

import json
import logging
import re

import numpy as np

from ...signals import Echo
from ..files.cw import on_a_grid

log = logging.getLogger("lifesign")

_CARRIER_HZ = 60.5e9
_FRAMES = re.compile(r"(?P<entry>(?P<session>.*)/group_(?P<group>\d+)/entry_\d+)/result/frame")


def is_a121_frames(name: str) -> bool:
    return bool(_FRAMES.fullmatch(name))


def read_a121(arrays: dict[str, np.ndarray], name: str) -> Echo:
    try:
        return _read(arrays, name)
    except (json.JSONDecodeError, LookupError, TypeError, AttributeError, ArithmeticError) as error:
        raise ValueError(f"the A121 recording is incomplete ({error!r}); record it again") from error


def _read(arrays: dict[str, np.ndarray], name: str) -> Echo:
    place = _FRAMES.fullmatch(name)
    assert place
    entry, frames = place["entry"], arrays[name]

    def stated(path: str) -> dict:
        return dict(json.loads(str(arrays[path])))

    group = stated(f"{place['session']}/session_config")["groups"][int(place["group"])]
    config = group[str(arrays[f"{entry}/sensor_id"].item())]
    time_s = arrays[f"{entry}/result/tick"] / float(stated("server_info")["ticks_per_second"])
    if (
        frames.ndim != 3
        or time_s.shape != frames.shape[:1]
        or sum(each["num_points"] for each in config["subsweeps"]) != frames.shape[2]
    ):
        raise LookupError("its frames do not fit its configuration")
    points = np.concatenate(
        [each["start_point"] + each["step_length"] * np.arange(each["num_points"]) for each in config["subsweeps"]]
    )
    points, columns = np.unique(points, return_index=True)  # subsweeps may overlap
    range_m = points * float(stated(f"{entry}/metadata")["base_step_length_m"])

    if (saturated := arrays.get(f"{entry}/result/data_saturated", np.zeros(1))).any():
        log.warning("%.0f%% of the frames are saturated; lower the receiver's gain", 100 * np.mean(saturated != 0))
    if config.get("continuous_sweep_mode"):  # the sweeps follow each other evenly, across frames
        sweeps, rate_hz = on_a_grid(time_s, frames[..., columns])
        return Echo(sweeps.reshape(-1, len(columns)), rate_hz * frames.shape[1], range_m, _CARRIER_HZ)
    return Echo(*on_a_grid(time_s, frames[..., columns].mean(1)), range_m, _CARRIER_HZ)
