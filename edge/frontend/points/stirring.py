"""Points from range bins alone, with no chirps behind them: an echo's, or those that a board sends with its points."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lifesign.firmware_cfg import Geometry

from ...signals import Cloud, Echo, peek
from ..beams import aim, directions_of, measured_axes

_WINDOW_S, _FEWEST_SAMPLES = 0.8, 8  # long enough for a shallow breath to turn the phase
_ECHO_STEP_S = 0.1
_OVER_NOISE = 16.0  # real radars' noise is not white, and reached 15 times its median with nobody there
_DRIFT = 1e-4  # of a still echo's power, which drift and phase noise can stir
_CREEPING_MPS = 0.01


class Stirring:
    """Call it with each frame's bins, and their cloud. It adds a point for each range at which the echo changes."""

    def __init__(self, range_m: np.ndarray, period_s: float, antennas: Geometry | None, has_speeds: bool) -> None:
        self._range_m, self._antennas = range_m, antennas
        self._held = deque[np.ndarray](maxlen=max(_FEWEST_SAMPLES, round(_WINDOW_S / period_s)))
        # Beside Doppler points, these stand for whoever has none.
        self._velocity_mps = _CREEPING_MPS if has_speeds else np.nan

    def __call__(self, bins: np.ndarray, cloud: Cloud) -> Cloud:
        """`bins` is (time, antennas, ranges)."""
        self._held.extend(bins[np.isfinite(bins).all((1, 2))])
        if len(self._held) != self._held.maxlen or not np.isfinite(bins).any():
            return replace(cloud, shows_breathing=True)
        held = np.array(self._held)
        still = held.mean(0)
        power = (np.abs(held - still) ** 2).mean(0).sum(0)
        strength = power / (np.median(power) + 1e-30)
        is_peak = (power >= np.r_[0, power[:-1]]) & (power > np.r_[power[1:], 0]) & (self._range_m > 0)
        found = np.flatnonzero(is_peak & (strength > _OVER_NOISE) & (power > _DRIFT * (np.abs(still) ** 2).sum(0)))
        towards = directions_of(self._antennas, aim(held[..., found])) if self._antennas else np.array([0, 1, 0])
        xyz_m = np.where([axis in cloud.axes for axis in "xyz"], self._range_m[found, None] * towards, np.nan)
        if self._antennas and "z" not in measured_axes(self._antennas):
            xyz_m[:, 2] = np.nan
        velocity_mps = np.r_[cloud.velocity_mps, np.full(len(found), self._velocity_mps)]
        points = np.r_[cloud.xyz_m, xyz_m], velocity_mps, np.r_[cloud.strength, strength[found]]
        return Cloud(cloud.time_s, cloud.duration_s, *points, cloud.axes, shows_breathing=True)


def echo_clouds(chunks: Iterator[Echo]) -> Iterator[Cloud]:
    first, stream = peek(chunks)
    if first.range_m is None or len(first.range_m) < 3:
        raise ValueError("this echo has no ranges, so it shows no places; use a radar that measures range")
    stirring = Stirring(first.range_m, 1 / first.rate_hz, None, has_speeds=False)
    step, count = max(1, round(_ECHO_STEP_S * first.rate_hz)), 0
    for echo in stream:
        for start in range(0, len(echo.iq), step):
            iq = echo.iq[start : start + step]
            yield stirring(iq[:, None], Cloud.empty(count / echo.rate_hz, len(iq) / echo.rate_hz, "y"))
            count += len(iq)
