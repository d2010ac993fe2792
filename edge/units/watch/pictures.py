"""What `watch` draws. Nothing here waits for the beams to be aimed, so the first picture comes at once."""

from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from lifesign.firmware_cfg.geometry import LIGHT_MPS

from ...dsp.arcs import fit_arc
from ...dsp.smoothing import detrended
from ...dsp.vectors import TINY
from ...frontend.ranges import NEAREST_M
from ...signals import Echo, ImuTrack, Spectrogram
from ..web.charts import Strip
from .recent import Recent

_COLUMN_S = 0.1
_SLOW_SHOWN_S, _QUICK_SHOWN_S = 30.0, 10.0
_TRACE_RATE_HZ, _TRACE_S, _IMU_TRACE_S = 20.0, 20.0, 6.0
_STILL_S, _LIVELY_S = 3.0, 5.0  # what has not changed for the first is clutter; the second picks the range to follow
_SWITCH_RATIO = 1.5  # so that the trace does not hop between two ranges
_RATES_PER_MIN = np.arange(3, 121, 1.5)
_IMU_RATES_HZ, _IMU_WINDOW_S = np.arange(1, 25.1, 0.5), 0.5
_FEWEST_POINTS = 16
_ARRIVED_SHARE = 0.5  # of the echo's size now; before that, the range was empty


@dataclass(frozen=True)
class Trace:
    ago_s: np.ndarray
    values: np.ndarray
    unit: str
    range_m: float | None = None


class Pictures:
    def __init__(self) -> None:
        self.strips: dict[str, Strip] = {}
        """Of `ranges`, and of `speeds` or `rhythms`, as the source has them."""
        self.profile: tuple[np.ndarray, np.ndarray] | None = None
        """The ranges and their echoes in dB, still things included."""
        self.trace: Trace | None = None
        self._slow: deque[np.ndarray] = deque()
        self._unused: np.ndarray | None = None
        self._still = self._liveliness = np.zeros(0)
        self._bin = self._rows = 0
        self._imu = Recent(_IMU_TRACE_S)

    def add_profile(self, range_m: np.ndarray, power_db: np.ndarray, column_s: float) -> None:
        """For a radar that sends no phase."""
        self.profile = range_m, power_db
        self._strip("ranges", range_m, "range, m", column_s, _SLOW_SHOWN_S).add(power_db)

    def add_spectrogram(self, piece: Spectrogram) -> None:
        strip = self._strip("speeds", piece.velocity_mps, "speed away, m/s", piece.column_s, _QUICK_SHOWN_S)
        for column in piece.power_db.T:
            strip.add(column)

    def add_echo(self, echo: Echo, has_speeds: bool) -> None:
        """Without speeds, the spectrogram is that of the trace."""
        factor = max(1, int(echo.rate_hz / _TRACE_RATE_HZ))
        iq = echo.iq if self._unused is None else np.concatenate([self._unused, echo.iq])
        used = len(iq) - len(iq) % factor
        self._unused, slow = iq[used:], replace(echo, rate_hz=echo.rate_hz / factor)
        rows_in_a_column = max(1, round(_COLUMN_S * slow.rate_hz))
        for rows in iq[:used].reshape(-1, factor, iq.shape[1]):
            moving = self._note_rows(rows, slow)
            self._rows += 1
            if self._rows % rows_in_a_column == 0:
                self._add_column(moving, slow, rows_in_a_column / slow.rate_hz, has_speeds)

    def add_imu(self, piece: ImuTrack) -> None:
        self._imu.add(piece)
        track = self._imu.whole()
        ago_s, outward = track.time_s - track.time_s[-1], track.acc[:, 2]
        self.trace = Trace(ago_s, outward - outward.mean(), "acceleration out of the chest, m/s²")
        rates_hz = _IMU_RATES_HZ[: max(2, np.searchsorted(_IMU_RATES_HZ, track.rate_hz / 2))]
        strip = self._strip("rhythms", rates_hz, "vibration, Hz", piece.duration_s or _COLUMN_S, _QUICK_SHOWN_S)
        latest = ago_s > -_IMU_WINDOW_S
        strip.add(_spectrum_db(ago_s[latest], outward[latest], strip.axis))

    def _strip(self, name: str, axis: np.ndarray, label: str, column_s: float, shown_s: float) -> Strip:
        if name not in self.strips:
            self.strips = self.strips | {name: Strip(axis, label, column_s, shown_s)}  # a reader may hold the old one
        return self.strips[name]

    def _note_rows(self, rows: np.ndarray, slow: Echo) -> np.ndarray:
        """They become one sample of the trace. Returns the power that moves in each bin, or NaN if they were lost."""
        mean = rows.mean(0, complex)
        is_lost = not (np.isfinite(mean).all() and mean.any())
        self._slow.append(mean * np.nan if is_lost else mean)
        if len(self._slow) > _TRACE_S * slow.rate_hz:
            self._slow.popleft()
        if is_lost:
            return np.full(len(mean), np.nan)
        if not self._still.size:
            self._still, self._liveliness = mean, np.zeros(len(mean))
        moving = (np.abs(rows - self._still) ** 2).mean(0)
        self._still = self._still + (mean - self._still) / max(2, min(len(self._slow), _STILL_S * slow.rate_hz))
        self._liveliness += (moving - self._liveliness) * min(0.5, 1 / (_LIVELY_S * slow.rate_hz))
        return moving

    def _add_column(self, moving: np.ndarray, slow: Echo, column_s: float, has_speeds: bool) -> None:
        liveliness = self._liveliness
        if slow.range_m is not None and len(slow.range_m) > 1:
            self._strip("ranges", slow.range_m, "range, m", column_s, _SLOW_SHOWN_S).add(_decibels(moving))
            self.profile = slow.range_m, _decibels(np.abs(self._slow[-1]) ** 2)
            liveliness = liveliness * (slow.range_m >= NEAREST_M) if liveliness.size else liveliness
        if liveliness.size and liveliness.max() > _SWITCH_RATIO * liveliness[self._bin]:
            self._bin = int(liveliness.argmax())
        self.trace = trace = self._trace_of(slow)
        if not has_speeds and (trace or "rhythms" in self.strips):
            rates = _RATES_PER_MIN[: max(2, np.searchsorted(_RATES_PER_MIN, 30 * slow.rate_hz))]
            column = _spectrum_db(trace.ago_s, trace.values, rates / 60) if trace else np.full(len(rates), np.nan)
            self._strip("rhythms", rates, "rhythm, per minute", column_s, _SLOW_SHOWN_S).add(column)

    def _trace_of(self, slow: Echo) -> Trace | None:
        iq = np.array([row[self._bin] for row in self._slow])
        level = np.nan_to_num(np.abs(iq))
        arrived = np.argmax(level > _ARRIVED_SHARE * np.median(level[-_FEWEST_POINTS:]))
        is_known = np.isfinite(iq) & (np.arange(len(iq)) >= arrived)
        if is_known.sum() < _FEWEST_POINTS or not iq[is_known].std():
            return None
        arc = fit_arc(iq[is_known])
        values, unit = arc.phase_rad - arc.phase_rad.mean(), "phase, rad" if arc.has_scale else "echo, relative"
        if arc.has_scale and slow.carrier_hz:
            values, unit = values * 1e3 * LIGHT_MPS / slow.carrier_hz / (4 * np.pi), "displacement, mm"
        ago_s = (np.flatnonzero(is_known) + 1 - len(iq)) / slow.rate_hz
        return Trace(ago_s, values, unit, None if slow.range_m is None else float(slow.range_m[self._bin]))


def _decibels(power: np.ndarray) -> np.ndarray:
    return 10 * np.log10(power + TINY)


def _spectrum_db(time_s: np.ndarray, values: np.ndarray, rates_hz: np.ndarray) -> np.ndarray:
    """Relative to a whole cycle of size 1, from samples that may have gaps."""
    if len(values) < 3:
        return np.full(len(rates_hz), np.nan)
    tapered = detrended(values[:, None])[:, 0] * np.hanning(len(values)) / len(values)
    radians = 2 * np.pi * np.outer(rates_hz, time_s).astype(np.float32)
    return _decibels((np.cos(radians) @ tapered) ** 2 + (np.sin(radians) @ tapered) ** 2)
