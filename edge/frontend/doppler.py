"""A spectrogram from frames of many chirps: one column for each frame."""

import threading
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from lifesign.firmware_cfg import Geometry
from lifesign.kernels import DopplerFFT, DopplerFrame

from ..signals import Frames, Spectrogram
from .ranges import NEAREST_M, range_plan, warn_if_mirrored
from .velocity import BODY_M, COARSEST_MPS, LEAST_SPEED_MPS, decibels, require_speed, velocities

_STITCHED_S = 0.03
_FINE_MPS = 0.125  # frames that resolve this are better left alone, because stitching leaves ghosts
_BATCH_WORDS = 1 << 17  # what stays in cache from one kernel to the next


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


class _Transforms(threading.local):
    """Each thread gets plans of its own."""

    def __init__(self, geometry: Geometry) -> None:
        self.ranges = range_plan(geometry)
        window, size = np.hanning(geometry.loops + 2)[1:-1], max(64, 1 << (geometry.loops - 1).bit_length())
        self.doppler = DopplerFFT(geometry.loops, geometry.antennas, geometry.range_bins, window, size=size)


class DopplerColumns:
    """Range FFT, Doppler FFT, and the sum around the strongest range. Call it with each chunk, `first` included."""

    def __init__(self, first: Frames) -> None:
        self._geometry = geometry = _stitched_geometry(first.geometry)
        require_speed(geometry.max_velocity_mps, geometry.velocity_resolution_mps)
        warn_if_mirrored(first)
        self._plans, self._held = _Transforms(geometry), first.head(0)
        body, step, nearest = (
            min(round(metres / geometry.bin_m), geometry.range_bins - 1)
            for metres in (BODY_M, 3 * geometry.frame_period_s + 0.2, NEAREST_M)
        )
        self._follow = DopplerFrame(body, max_step=step + 1, first_bin=nearest)
        self._velocity_mps = velocities(self._plans.doppler.size, 1 / geometry.loop_period_s, geometry.carrier_hz)

    def __call__(self, frames: Frames) -> Spectrogram:
        return self._columns(*self._joined(frames), None)

    def stream(self, chunks: Iterable[Frames], threads: int) -> Iterator[Spectrogram]:
        """The same columns, with chunks transformed side by side. Only the track is followed in turn."""
        with ThreadPoolExecutor(threads) as pool:
            jobs: deque[Future[Spectrogram]] = deque()
            for frames in chunks:
                jobs.append(pool.submit(self._columns, *self._joined(frames), jobs[-1] if jobs else None))
                if len(jobs) > threads:
                    yield jobs.popleft().result()
            yield from (job.result() for job in jobs)

    def _columns(self, adc: np.ndarray, whole: np.ndarray, before: Future | None) -> Spectrogram:
        geometry, plans = self._geometry, self._plans
        power, range_bins = np.empty((len(self._velocity_mps), len(adc))), np.empty(len(adc))
        batch = max(
            1, len(adc) if before else _BATCH_WORDS // (2 * geometry.loops * geometry.antennas * geometry.samples)
        )
        for start in range(0, max(len(adc), 1), batch):
            cube = plans.doppler(plans.ranges(adc[start : start + batch]))
            if before:
                before.result()
            columns = self._follow(cube)
            power[:, start : start + batch], range_bins[start : start + batch] = (
                columns.to_power().T,
                columns.range_bins,
            )
        power[:, ~whole] = np.nan
        return Spectrogram(decibels(power), self._velocity_mps, geometry.frame_period_s, range_bins * geometry.bin_m)

    def _joined(self, frames: Frames) -> tuple[np.ndarray, np.ndarray]:
        if frames.geometry.loops == self._geometry.loops:
            return frames.adc, frames.whole
        count = round(self._geometry.frame_period_s / frames.geometry.frame_period_s)
        adc, whole = np.concatenate([self._held.adc, frames.adc]), np.concatenate([self._held.whole, frames.whole])
        used = len(adc) - len(adc) % count
        self._held = Frames(adc[used:], frames.geometry, whole[used:])
        groups = adc[:used].reshape(used // count, count, *adc.shape[1:])
        return _stitch(groups, self._geometry.loops), np.asarray(whole[:used].reshape(-1, count).all(1))
