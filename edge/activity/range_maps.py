"""Power over range and velocity, for the range pictures of Li et al. The default method never needs it."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..dsp.pictures import resampling
from ..frontend import echoes, spectrograms
from ..frontend.velocity import velocities
from ..signals import Echo, Frames, Signal, Spectrogram, peek

RANGE_M = np.linspace(0.4, 9.7, 32)  # the paper's ends at 9.4 m, in steps of 0.375
MAP_MPS = np.linspace(-4, 4, 32)
_BURST_S, _FEWEST_SAMPLES = 0.1, 8  # an unbroken echo is cut into bursts, which serve as frames do


def with_range_maps(source: Signal | Iterable[Signal]) -> Iterator[Spectrogram]:
    """The source's spectrogram, with `range_maps_db` wherever it has raw frames or an echo with ranges."""
    stream: Iterator[Any]
    first, stream = peek(source)
    if isinstance(first, Frames) and first.geometry.loops == 1:
        first, stream = peek(echoes(stream))
    if isinstance(first, Frames):
        return _joined(stream, _FrameMaps(first))
    if isinstance(first, Echo) and first.carrier_hz and first.range_m is not None and len(first.range_m) > 1:
        return _joined(stream, _EchoMaps(first, first.range_m, first.carrier_hz))
    return spectrograms(stream)


def _maps_db(bursts: np.ndarray, range_m: np.ndarray, rate_hz: float, carrier_hz: float) -> np.ndarray:
    """From complex (bursts, slow time, antennas, range bins) to (bursts, RANGE_M, MAP_MPS). What stands still goes."""
    count = bursts.shape[1]
    known = np.nan_to_num(bursts)
    moving = (known - known.mean(1, keepdims=True)) * np.hanning(count + 2)[1:-1, None, None]
    power = np.fft.fftshift((np.abs(np.fft.fft(moving, axis=1)) ** 2).sum(2), 1)
    by_velocity = resampling(velocities(count, rate_hz, carrier_hz), MAP_MPS) @ power
    on_grid = resampling(range_m, RANGE_M) @ by_velocity.swapaxes(1, 2)
    return (10 * np.log10(on_grid + 1e-30)).astype(np.float16)


class _FrameMaps:
    def __init__(self, first: Frames) -> None:
        from ..frontend.ranges import range_axis_m, range_plan  # spectrogram files need no Numba

        self.step_s = first.geometry.frame_period_s
        self._plan, self._range_m = range_plan(first.geometry), range_axis_m(first.geometry)

    def __call__(self, frames: Frames) -> np.ndarray:
        ranges = self._plan(frames.adc).to_complex()[..., : len(self._range_m)]
        ranges[~frames.whole] = 0
        return _maps_db(ranges, self._range_m, 1 / frames.geometry.loop_period_s, frames.geometry.carrier_hz)


class _EchoMaps:
    def __init__(self, first: Echo, range_m: np.ndarray, carrier_hz: float) -> None:
        self._length = max(_FEWEST_SAMPLES, round(_BURST_S * first.rate_hz))
        self.step_s = self._length / first.rate_hz
        self._held, self._range_m, self._carrier_hz = first.iq[:0], range_m, carrier_hz

    def __call__(self, echo: Echo) -> np.ndarray:
        iq = np.concatenate([self._held, echo.iq])
        count = len(iq) // self._length
        self._held = iq[count * self._length :]
        bursts = iq[: count * self._length].reshape(count, self._length, 1, iq.shape[1])
        return _maps_db(bursts, self._range_m, echo.rate_hz, self._carrier_hz)


def _joined(chunks: Iterator[Any], maps_of: _FrameMaps | _EchoMaps) -> Iterator[Spectrogram]:
    """Each column gets the map of its own time."""
    waiting: deque[np.ndarray] = deque()
    nothing = np.full((len(RANGE_M), len(MAP_MPS)), -300, np.float16)

    def tapped() -> Iterator[Any]:
        for chunk in chunks:
            waiting.extend(maps_of(chunk))
            yield chunk

    columns = dropped = 0
    for piece in spectrograms(tapped()):
        maps = []
        for column in range(columns, columns + piece.power_db.shape[1]):
            while dropped + 1 <= (column + 0.5) * piece.column_s / maps_of.step_s and len(waiting) > 1:
                waiting.popleft()
                dropped += 1
            maps.append(waiting[0] if waiting else nothing)
        columns += len(maps)
        yield replace(piece, range_maps_db=np.array(maps))
