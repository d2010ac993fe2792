"""Any radar's data as an `Echo`."""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import numpy as np

from ..signals import Echo, Frames, Report, Signal, peek
from .clipping import clipped_share

STEERING_S = 8.0
"""The beams are aimed once, from this much data: a beam that kept moving would make walls seem to move."""
_STEERING_BYTES = 32 << 20
_LONGEST_GAP_FRAMES = 10_000


def echoes(chunks: Signal | Iterable[Signal]) -> Iterator[Echo]:
    stream: Iterator[Any]
    first, stream = peek(chunks)
    if first.kind == "echo":
        return stream
    if first.kind == "raw":
        return _from_frames(stream)
    if first.kind == "uart":
        return _from_reports(stream)
    if first.kind == "comb":
        from .comb import comb_echoes

        return comb_echoes(stream)
    raise ValueError(f"this is {first.kind} data, which has no radar phase; give raw frames or an echo file")


def aim(samples: np.ndarray) -> np.ndarray:
    """Weights (antennas, bins) that point each range bin at whatever moves most in `samples` (time, antennas, bins)."""
    moving = (samples - samples.mean(0)).transpose(2, 1, 0) if len(samples) > 1 else samples.transpose(2, 1, 0)
    weights = np.linalg.eigh(moving @ moving.conj().transpose(0, 2, 1))[1][..., -1]
    # An eigenvector's phase is arbitrary. Fixing it, and rounding, makes the result the same on every machine.
    return np.round(weights.conj() * np.exp(1j * np.angle(weights[:, :1])), 3).T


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


def _from_reports(stream: Iterator[Report]) -> Iterator[Echo]:
    first, reports = peek(stream)
    geometry = first.geometry
    if first.range_bins is None:
        raise ValueError("the stream has no complex range bins; switch on guiMonitor's azimuth heat map")
    if geometry is None:
        raise ValueError("a UART stream does not state its frame rate; give the radar's configuration with --cfg")
    shape = first.range_bins.shape
    usable = ((r.number, r.range_bins) for r in reports if r.range_bins is not None and r.range_bins.shape == shape)
    held = [pair for _, pair in zip(range(1 + round(STEERING_S / geometry.frame_period_s)), usable, strict=False)]
    weights, range_m = aim(np.array([bins for _, bins in held])), np.arange(shape[1]) * geometry.bin_m
    expected = first.number
    for number, bins in chain(held, usable):
        lost = number - expected if 0 <= number - expected < _LONGEST_GAP_FRAMES else 1
        iq = np.full((lost + 1, shape[1]), np.nan, np.complex64)
        iq[-1], expected = (bins * weights).sum(0), number + 1
        yield Echo(iq, 1 / geometry.frame_period_s, range_m, geometry.carrier_hz)
