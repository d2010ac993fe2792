"""The first step for raw frames: the range FFT, and what it reveals about the capture."""

import logging
from collections.abc import Iterable, Iterator

import numpy as np

from lifesign.firmware_cfg import Geometry
from lifesign.kernels import RangeFFT, Spectrum

from ..signals import Frames, peek

log = logging.getLogger("lifesign")

NEAREST_M = 0.2
"""Anything nearer is the transmitter leaking into the receivers."""
_MIRROR_RATIO = 30


def range_spectra(chunks: Frames | Iterable[Frames]) -> Iterator[tuple[Frames, Spectrum]]:
    first, stream = peek(chunks)
    geometry = first.geometry
    plan = RangeFFT(geometry.samples, np.hanning(geometry.samples), remove_dc=True)
    if not geometry.real and _is_mirrored(mean_power(plan(first.adc[0, :4]))):
        log.warning("I and Q look swapped, which mirrors range; try the other --iq-order")
    for frames in stream:
        yield frames, plan(frames.adc)


def mean_power(ranges: Spectrum) -> np.ndarray:
    return (np.abs(ranges.to_complex()) ** 2).reshape(-1, ranges.shape[-1]).mean(0)


def range_axis_m(geometry: Geometry) -> np.ndarray:
    return np.arange(geometry.range_bins) * geometry.bin_m


def _is_mirrored(power: np.ndarray) -> bool:
    """The receiver passes nothing in the top fifth of the band, so an echo there is a mirror image."""
    fifth = len(power) // 5
    return bool(power[-fifth:].sum() > _MIRROR_RATIO * power[1 : len(power) // 2].sum())
