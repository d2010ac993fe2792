"""Any radar's data as clouds of detected points.

Raw frames are searched twice by one kernel. A frame's own chirps show whoever walks. Whoever only breathes moves too
little in that time, and shows in a slow frame, whose chirps are the means of the last frames.
"""

import logging
import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from lifesign.firmware_cfg import Geometry
from lifesign.firmware_cfg.geometry import LIGHT_MPS, USABLE_BAND

from ...signals import Cloud, Frames, Signal, Wire, peek
from ...store.mapped import require_whole
from ..beams import believable, measured_axes, places_and_gains
from ..clipping import clipped_share_of
from ..echo import each_antennas_echo
from ..reports import report_clouds
from ..velocity import velocities
from .stirring import echo_clouds

if TYPE_CHECKING:
    from lifesign.kernels import WireToPoints
    from lifesign.kernels.wire_to_points import Points

SLOW_MPS = 0.02
"""From raw frames, a point is slower than this if and only if it is from a slow frame. Its speed then means little.

Where frames have too few loops for speeds, every point is from a slow frame, and its speed is NaN.
"""
SLOW_FRAME_S = 0.8
"""Long enough for a shallow breath to turn the phase, and short enough to keep up with someone who sits down."""
_SLOW_CHIRP_S = 0.05  # quicker frames are averaged to this, which still follows a deep breath
_FEWEST_SLOW_CHIRPS = 8
_SLOW_EVERY_S = 0.2
_SLOW_CLUTTER_DB = -40.0  # a real still echo varied by -49 dB from frame to frame; the rest is for drift
_CLIPPED_SHARE = 0.01  # of the samples; their harmonics then stand out as further targets
_OPENING_S = 4.0  # at most; the layout is tested on the first chunk
_FASTEST_MPS = 6.0  # of a foot; speeds are unfolded only so far, since a wrong fold also gives a wrong angle
_WALKING_MPS = 0.2
_TRAIL_M, _TRAIL_SINE = 0.4, 0.35  # a slow point this near to where someone has just walked is their trail
_FEWEST_VELOCITIES = 64  # as in a spectrogram
_RANGE, _VELOCITY, _RIGHT, _UP, _STRENGTH = range(5)  # a row for each point, in metres, m/s, sines and doublings
_NO_ROWS = np.zeros((0, 5))


def clouds(chunks: Signal | Iterable[Signal]) -> Iterator[Cloud]:
    """One cloud for each frame, from raw frames, a UART stream or an echo with ranges. Clouds pass through."""
    stream: Iterator[Any]
    first, stream = peek(chunks)
    if first.kind == "points":
        return stream
    if first.kind == "uart":
        return report_clouds(stream)
    if first.kind == "echo":
        return echo_clouds(stream)
    if first.kind == "raw":
        find = FramePoints(first)
        return (each.cloud for frames in stream for each in find(frames))
    raise ValueError(
        f"{first.kind} data shows no places; give raw frames, a TI radar's UART stream or a file of points"
    )


@dataclass(frozen=True)
class Detected:
    """One frame's points, and the cells that they were found in."""

    cloud: Cloud
    _points: "Points | None"

    def cells(self, bins: np.ndarray) -> np.ndarray | None:
        """complex (antennas, bins, velocity) without the clutter, on the axes of `FramePoints`.

        None for a lost frame, and where frames have too few loops for a Doppler FFT.
        """
        return np.fft.fftshift(self._points.cells(bins), -1) if self._points else None


class FramePoints:
    """Finds the points in each frame. Call it with each chunk, `first` included, and take all that it yields."""

    def __init__(self, first: Frames) -> None:
        from lifesign.kernels.wire_to_points import FEWEST_LOOPS  # files of points need no Numba

        from ..ranges import warn_if_mirrored

        warn_if_mirrored(first)
        self.geometry = geometry = believable(first.geometry, each_antennas_echo(first.head(_OPENING_S)))
        """With the layout that the points' angles rest on."""
        self.axes = measured_axes(geometry)
        self._kernel = points_plan(geometry) if geometry.loops >= FEWEST_LOOPS else None
        self.velocity_mps = _velocities(geometry)
        self._slow = _SlowFrames(geometry, has_doppler=self._kernel is not None)
        self._count, self._has_clipped = 0, False
        self.range_m = np.arange(_usable_bins(geometry)) * geometry.bin_m - geometry.range_bias_m
        """Of the bins that `Detected.cells` can give."""

    def __call__(self, frames: Frames) -> Iterator[Detected]:
        geometry, (words, order) = self.geometry, frames.as_sent
        if not self._has_clipped and frames.whole.all() and clipped_share_of(frames) > _CLIPPED_SHARE:
            self._has_clipped = True
            logging.getLogger("lifesign").warning(
                "the receiver clips, which shows people who are not there; lower its gain"
            )
        for frame, is_whole in zip(words, frames.whole, strict=True):
            points, rows = self._search(Wire(frame, order)) if is_whole else (None, _NO_ROWS)
            require_whole(words)
            time_s, self._count = self._count * geometry.frame_period_s, self._count + 1
            yield Detected(_cloud(time_s, geometry.frame_period_s, rows, self.axes), points)

    def _search(self, frame: Wire) -> "tuple[Points | None, np.ndarray]":
        if not self._kernel:
            rows = self._slow(frame, _NO_ROWS)
            rows[:, _VELOCITY] = np.nan  # walkers are among them
            return None, rows
        points = self._kernel(*frame)
        rows = _rows(points, self.geometry, self._kernel.size * self.geometry.loop_period_s)
        rows = rows[np.abs(rows[:, _VELOCITY]) >= SLOW_MPS]
        return points, np.vstack([rows, self._slow(frame, rows)])


class _SlowFrames:
    """Call it with each whole frame, and with the points that its own chirps showed.

    A lost frame is simply left out: that keeps furniture still and noise white.
    """

    def __init__(self, geometry: Geometry, has_doppler: bool) -> None:
        period_s = geometry.frame_period_s
        self._geometry, self._averaged = geometry, max(1, round(_SLOW_CHIRP_S / period_s))
        loops = max(_FEWEST_SLOW_CHIRPS, round(SLOW_FRAME_S / (self._averaged * period_s)))
        # A walker fills all of a slow frame's Doppler bins, and is wanted here only if nothing else can show them.
        self._kernel = _plan(geometry, loops, clutter_db=_SLOW_CLUTTER_DB, flat_is_noise=has_doppler)
        self._sums = deque[np.ndarray](maxlen=loops * self._averaged)
        self._walked = deque[np.ndarray](maxlen=loops * self._averaged)
        self._every, self._waited = max(1, round(_SLOW_EVERY_S / period_s)), 0

    def __call__(self, frame: Wire, rows: np.ndarray) -> np.ndarray:
        self._waited += 1
        self._walked.append(rows[np.abs(rows[:, _VELOCITY]) > _WALKING_MPS])
        self._sums.append(frame.unpacked().sum(0, np.int32))
        if len(self._sums) != self._sums.maxlen or self._waited < self._every:
            return _NO_ROWS
        self._waited = 0
        return _off_the_trail(self._search(), np.vstack(self._walked))

    def _search(self) -> np.ndarray:
        geometry, kernel = self._geometry, self._kernel
        sums = np.array(self._sums).reshape(kernel.loops, self._averaged, *geometry.frame_shape[1:]).sum(1, np.int64)
        chirps = (sums * 32767 // max(np.abs(sums).max(), 1)).astype(np.int16)  # a mean's noise can be under one count
        rows = _rows(kernel(chirps), geometry, kernel.size * self._averaged * geometry.frame_period_s)
        rows[:, _VELOCITY] = rows[:, _VELOCITY].clip(-0.99 * SLOW_MPS, 0.99 * SLOW_MPS)
        return rows


def _usable_bins(geometry: Geometry) -> int:
    return math.ceil(USABLE_BAND * geometry.range_bins)


def _velocities(geometry: Geometry) -> np.ndarray:
    size = max(_FEWEST_VELOCITIES, 1 << (geometry.loops - 1).bit_length())
    return velocities(size, 1 / geometry.loop_period_s, geometry.carrier_hz)


def points_plan(geometry: Geometry) -> "WireToPoints":
    """For a frame's own chirps."""
    velocity_mps = _velocities(geometry)
    size = len(velocity_mps)
    fastest_bin = round(_FASTEST_MPS / velocity_mps[size // 2 + 1])
    return _plan(geometry, geometry.loops, size=size, transmitters=geometry.chirps_per_loop, fastest_bin=fastest_bin)


def _plan(geometry: Geometry, loops: int, **options: Any) -> "WireToPoints":
    from lifesign.kernels import WireToPoints

    from ..ranges import nearest_bin

    places, gains = places_and_gains(geometry)
    bins = _usable_bins(geometry)
    first_bin = min(nearest_bin(geometry), bins - 2)
    shape, windows = (loops, geometry.antennas, geometry.samples), (np.hanning(geometry.samples), _hann(loops))
    options |= {"bins": bins, "first_bin": first_bin, "real": geometry.real}
    return WireToPoints(*shape, *windows, places=places, gains=gains, **options)


def _hann(count: int) -> np.ndarray:
    """Without the zeros at its ends, which would waste two chirps."""
    return np.hanning(count + 2)[1:-1]


def _rows(points: "Points", geometry: Geometry, transformed_s: float) -> np.ndarray:
    """`transformed_s` is the Doppler FFT's size times the time between its chirps."""
    rows = points.to_float()[: int(points.counts)]
    rows[:, _RANGE] = rows[:, _RANGE] * geometry.bin_m - geometry.range_bias_m
    rows[:, _VELOCITY] *= LIGHT_MPS / geometry.carrier_hz / (2 * transformed_s)
    return rows


def _off_the_trail(rows: np.ndarray, walked: np.ndarray) -> np.ndarray:
    gaps = np.abs(rows[:, None] - walked)
    is_near = (gaps[..., _RANGE] < _TRAIL_M) & (gaps[..., _RIGHT] < _TRAIL_SINE)
    return rows[~is_near.any(1)]


def _cloud(time_s: float, duration_s: float, rows: np.ndarray, axes: str) -> Cloud:
    right, up = rows[:, _RIGHT] * ("x" in axes), rows[:, _UP] * ("z" in axes)
    directions = np.column_stack([right, np.sqrt(np.maximum(1 - right**2 - up**2, 0)), up])
    xyz_m = directions * (rows[:, _RANGE] / np.linalg.norm(directions, axis=1))[:, None]
    xyz_m[:, [axis not in axes for axis in "xyz"]] = np.nan
    return Cloud(time_s, duration_s, xyz_m, rows[:, _VELOCITY], np.exp2(rows[:, _STRENGTH]), axes, True)
