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


def range_plan(geometry: Geometry) -> RangeFFT:
    return RangeFFT(geometry.samples, np.hanning(geometry.samples), remove_dc=True)


def range_spectra(chunks: Frames | Iterable[Frames]) -> Iterator[tuple[Frames, Spectrum]]:
    first, stream = peek(chunks)
    warn_if_mirrored(first)
    plan = range_plan(first.geometry)
    return ((frames, plan(frames.adc)) for frames in stream)


def mean_power(ranges: Spectrum) -> np.ndarray:
    return (np.abs(ranges.to_complex()) ** 2).reshape(-1, ranges.shape[-1]).mean(0)


def range_axis_m(geometry: Geometry) -> np.ndarray:
    return np.arange(geometry.range_bins) * geometry.bin_m


def warn_if_mirrored(frames: Frames) -> None:
    """The receiver passes nothing in the top fifth of the band, so an echo there is a mirror image."""
    if len(frames.adc) and not frames.geometry.real:
        power = mean_power(range_plan(frames.geometry)(frames.adc[0, :4]))
        if power[-len(power) // 5 :].sum() > _MIRROR_RATIO * power[1 : len(power) // 2].sum():
            log.warning("I and Q look swapped, which mirrors range; try the other --iq-order")
