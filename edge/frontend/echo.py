"""Any radar's data as an `Echo`."""

import functools
import math
import threading
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np

from lifesign.firmware_cfg import Geometry

from ..signals import Echo, Frames, Signal, peek
from ..store.mapped import require_whole
from .beams import STEERING_S, aim, bearings_deg, believable
from .clipping import clipped_share_of
from .reports import report_echoes
from .splitting import echo_runs, split_geometry
from .threads import side_by_side, threads_for

if TYPE_CHECKING:
    from lifesign.kernels import WireToEcho
    from lifesign.kernels.beam_sum import Beam

_STEERING_BYTES = 32 << 20  # the frames wait in memory until the beams are aimed


def echoes(chunks: Signal | Iterable[Signal]) -> Iterator[Echo]:
    """Turns raw frames, a UART stream or a comb into echoes, chunk by chunk. Echoes pass through."""
    stream: Iterator[Any]
    first, stream = peek(chunks)
    if first.kind == "echo":
        return stream
    if first.kind == "raw":
        return _from_frames(first, stream)
    if first.kind == "uart":
        return report_echoes(stream)
    if first.kind == "comb":
        from .comb.reception import comb_echoes

        return comb_echoes(stream)
    raise ValueError(f"this is {first.kind} data, which has no radar phase; give raw frames or an echo file")


def _from_frames(first: Frames, stream: Iterator[Frames]) -> Iterator[Echo]:
    from .ranges import range_axis_m, warn_if_mirrored  # echo files need no Numba

    warn_if_mirrored(first)
    geometry = first.geometry
    rate_hz, range_m = 1 / split_geometry(geometry).frame_period_s, range_axis_m(geometry)
    threads, plans = threads_for(first), threading.local()
    held, samples = _opening(geometry, stream)
    weights = aim(samples)
    bearing_deg = bearings_deg(believable(geometry, samples), weights)

    def beam(frames: Frames) -> "Beam":
        if not hasattr(plans, "kernel"):
            plans.kernel = echo_plan(geometry, weights)
        return plans.kernel(*frames.as_sent)

    for frames, summed in side_by_side(beam, chain((held.popleft() for _ in range(len(held))), stream), threads):
        require_whole(frames.as_sent.words)
        iq = summed.to_complex().astype(np.complex64)
        iq[~frames.whole] = np.nan
        iq = iq.reshape(-1, len(range_m))
        yield Echo(iq, rate_hz, range_m, geometry.carrier_hz, clipped_share_of(frames), bearing_deg)


def echo_plan(geometry: Geometry, weights: np.ndarray) -> "WireToEcho":
    from lifesign.kernels import WireToEcho

    window = np.hanning(geometry.samples)
    return WireToEcho(geometry.loops, geometry.samples, weights, window, runs=echo_runs(geometry), real=geometry.real)


def _opening(geometry: Geometry, stream: Iterator[Frames]) -> tuple[deque[Frames], np.ndarray]:
    """The chunks that aiming took from the stream, and each antenna's echo in them."""
    frame_bytes = 2 * math.prod(geometry.frame_shape)
    wanted = max(1, min(round(STEERING_S / geometry.frame_period_s), _STEERING_BYTES // frame_bytes))
    held, samples = deque[Frames](), []
    for frames in stream:
        held.append(frames)
        used = frames.part(slice(wanted))
        samples.append(each_antennas_echo(used))
        wanted -= len(used.whole)
        if not wanted:
            break
    echo = np.concatenate(samples)
    return held, echo[np.isfinite(echo[:, 0, 0])]


def each_antennas_echo(frames: Frames) -> np.ndarray:
    """complex (time, antennas, range bins); NaN where a frame was lost"""
    geometry = frames.geometry
    iq = _unweighted(geometry, threading.get_ident())(*frames.as_sent).to_complex()
    iq[~frames.whole] = np.nan
    return iq.reshape(-1, geometry.antennas, geometry.range_bins)


@functools.lru_cache(4)
def _unweighted(geometry: Geometry, thread: int) -> "WireToEcho":
    """Each thread needs a plan of its own."""
    return echo_plan(geometry, np.eye(geometry.antennas)[..., None].repeat(geometry.range_bins, 2))
