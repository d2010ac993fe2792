"""A spectrogram from frames of many chirps: one column for each frame."""

import threading
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import starmap

import numpy as np

from lifesign.firmware_cfg import Geometry
from lifesign.kernels import WireToDoppler
from lifesign.kernels.doppler_frame import DopplerColumns as Columns

from ..signals import Frames, Spectrogram
from ..store.mapped import require_whole
from .ranges import nearest_bin, warn_if_mirrored
from .threads import side_by_side
from .velocity import BODY_M, COARSEST_MPS, LEAST_SPEED_MPS, decibels, require_speed, velocities

_STITCHED_S = 0.03
_FINE_MPS = 0.125  # frames that resolve this are better left alone, because stitching leaves ghosts
_FASTEST_TRUNK_MPS, _TRACK_JITTER_M = 3.0, 0.2
_NO_TRACK = -1
_FEWEST_VELOCITIES = 64


def shows_limbs(geometry: Geometry) -> bool:
    longer = _stitched_geometry(geometry)
    return longer.max_velocity_mps >= LEAST_SPEED_MPS and longer.velocity_resolution_mps <= COARSEST_MPS


def _stitched_geometry(geometry: Geometry) -> Geometry:
    """Short frames whose chirps lie on one even grid can be joined into long ones."""
    slots = geometry.frame_period_s / geometry.loop_period_s
    gap, count = round(slots) - geometry.loops, round(_STITCHED_S / geometry.frame_period_s)
    if count < 2 or geometry.velocity_resolution_mps <= _FINE_MPS:
        return geometry
    if abs(slots - round(slots)) > 0.02 or not 0 <= gap <= 0.2 * slots:
        return geometry
    return replace(geometry, loops=count * round(slots) - gap, frame_period_s=count * geometry.frame_period_s)


def _stitch(groups: np.ndarray, loops: int) -> np.ndarray:
    """From (long frames, short frames, *frame shape), with a straight line across each pause."""
    count, short = groups.shape[1:3]
    gap = (loops - count * short) // (count - 1)
    onward = (np.arange(1, gap + 1, dtype=np.float32) / (gap + 1))[:, None, None, None]
    grid = np.empty((len(groups), count, short + gap, *groups.shape[3:]), np.int16)
    grid[:, :, :short] = groups
    grid[:, :-1, short:] = np.rint(groups[:, :-1, -1:] * (1 - onward) + groups[:, 1:, :1] * onward)
    return grid.reshape(len(groups), count * (short + gap), *groups.shape[3:])[:, :loops]


def doppler_plan(geometry: Geometry) -> WireToDoppler:
    return WireToDoppler(
        *geometry.frame_shape[:3],
        np.hanning(geometry.samples),
        np.hanning(geometry.loops + 2)[1:-1],
        size=max(_FEWEST_VELOCITIES, 1 << (geometry.loops - 1).bit_length()),
        bins=geometry.range_bins,
        half_width=_bins_in(BODY_M, geometry),
        max_step=_max_step(geometry),
        first_bin=min(nearest_bin(geometry), geometry.range_bins - 1),
        real=geometry.real,
    )


def _bins_in(metres: float, geometry: Geometry) -> int:
    return min(round(metres / geometry.bin_m), geometry.range_bins - 1)


def _max_step(geometry: Geometry) -> int:
    return _bins_in(_FASTEST_TRUNK_MPS * geometry.frame_period_s + _TRACK_JITTER_M, geometry) + 1


class _Plans(threading.local):
    """Each thread gets a plan of its own."""

    def __init__(self, geometry: Geometry) -> None:
        self.kernel, self.max_step = doppler_plan(geometry), _max_step(geometry)


class DopplerColumns:
    """Range FFT, Doppler FFT, and the sum around the strongest range. Call it with each chunk, `first` included."""

    def __init__(self, first: Frames) -> None:
        self._geometry = geometry = _stitched_geometry(first.geometry)
        require_speed(geometry.max_velocity_mps, geometry.velocity_resolution_mps)
        warn_if_mirrored(first)
        self._plans, self._held = _Plans(geometry), first.head(0)
        self._followed = _NO_TRACK
        self._velocity_mps = velocities(self._plans.kernel.size, 1 / geometry.loop_period_s, geometry.carrier_hz)

    def __call__(self, frames: Frames) -> Spectrogram:
        frames = self._joined(frames)
        return self._spectrogram(frames, self._in_turn(frames, None))

    def stream(self, chunks: Iterable[Frames], threads: int) -> Iterator[Spectrogram]:
        """The same columns, from chunks that are transformed side by side."""
        ahead = partial(self._columns, followed=_NO_TRACK)
        return starmap(self._spectrogram, side_by_side(ahead, map(self._joined, chunks), threads, self._in_turn))

    def _in_turn(self, frames: Frames, columns: Columns | None) -> Columns:
        # Columns made ahead begin at the strongest bin. The track goes there too, if that is within its reach.
        if columns is None or (abs(columns.range_bins[:1] - self._followed) > self._plans.max_step).any():
            columns = self._columns(frames, self._followed)
        self._followed = int(columns.range_bins[-1]) if len(frames.whole) else self._followed
        return columns

    def _columns(self, frames: Frames, followed: int) -> Columns:
        self._plans.kernel.followed = followed
        return self._plans.kernel(*frames.as_sent)

    def _spectrogram(self, frames: Frames, columns: Columns) -> Spectrogram:
        require_whole(frames.as_sent.words)
        power = columns.to_power()
        power[~frames.whole] = np.nan
        range_m = columns.range_bins * self._geometry.bin_m
        return Spectrogram(decibels(power.T), self._velocity_mps, self._geometry.frame_period_s, range_m)

    def _joined(self, frames: Frames) -> Frames:
        if frames.geometry.loops == self._geometry.loops:
            return frames
        count = round(self._geometry.frame_period_s / frames.geometry.frame_period_s)
        adc, whole = np.concatenate([self._held.adc, frames.adc]), np.concatenate([self._held.whole, frames.whole])
        used = len(adc) - len(adc) % count
        self._held = Frames(adc[used:], frames.geometry, whole[used:])
        groups = adc[:used].reshape(used // count, count, *adc.shape[1:])
        is_whole = np.asarray(whole[:used].reshape(-1, count).all(1))
        return Frames(_stitch(groups, self._geometry.loops), self._geometry, is_whole)
