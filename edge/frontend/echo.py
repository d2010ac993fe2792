"""Any radar's data as an `Echo`."""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import numpy as np

from ..signals import Echo, Frames, Signal, peek
from .beams import STEERING_S, aim
from .clipping import clipped_share
from .reports import report_echoes
from .splitting import split

_STEERING_BYTES = 32 << 20


def echoes(chunks: Signal | Iterable[Signal]) -> Iterator[Echo]:
    stream: Iterator[Any]
    first, stream = peek(chunks)
    if first.kind == "echo":
        return stream
    if first.kind == "raw":
        return _from_frames(map(split, stream))
    if first.kind == "uart":
        return report_echoes(stream)
    if first.kind == "comb":
        from .comb import comb_echoes

        return comb_echoes(stream)
    raise ValueError(f"this is {first.kind} data, which has no radar phase; give raw frames or an echo file")


def _from_frames(stream: Iterator[Frames]) -> Iterator[Echo]:
    from lifesign.kernels import BeamSum  # echo files need no Numba

    from .ranges import range_axis_m, range_spectra

    spectra, held, samples, held_s, held_bytes = range_spectra(stream), [], [], 0.0, 0
    for frames, ranges in spectra:
        geometry = frames.geometry
        held.append((frames, ranges))
        wanted = max(1, round((STEERING_S - held_s) / geometry.frame_period_s))
        samples.append(ranges.to_complex()[:wanted, ..., : geometry.range_bins].mean(1)[frames.whole[:wanted]])
        held_s, held_bytes = held_s + frames.duration_s, held_bytes + frames.adc.nbytes
        if held_s >= STEERING_S - 1e-6 or held_bytes >= _STEERING_BYTES:
            break
    beam = BeamSum(geometry.loops, aim(np.concatenate(samples)))
    del samples
    for frames, ranges in chain((held.pop(0) for _ in range(len(held))), spectra):
        iq = beam(ranges).to_complex().astype(np.complex64)
        iq[~frames.whole] = np.nan
        clipped = clipped_share(frames.adc, 2 ** (geometry.bits - 1) - 1)
        yield Echo(iq, 1 / geometry.frame_period_s, range_axis_m(geometry), geometry.carrier_hz, clipped)
