"""The first step for raw frames: the range FFT, and what it reveals about the capture."""

import logging

import numpy as np

from lifesign.firmware_cfg import Geometry
from lifesign.firmware_cfg.geometry import USABLE_BAND
from lifesign.kernels import RangeFFT, Spectrum

from ..signals import Frames, Wire

log = logging.getLogger("lifesign")

NEAREST_M = 0.2
"""Anything nearer is the transmitter leaking into the receivers."""
_OFFSET_BINS = 2  # the window spreads the converter's offset, which wanders from chirp to chirp, over so many
_TOP_RATIO, _FAR_RATIO = 4, 10  # of the power in a part of the band to that in its mirror image
_JUDGED_LOOPS = 4
_ECHO_RATIO = 30  # of an echo to the noise


def range_plan(geometry: Geometry) -> RangeFFT:
    return RangeFFT(geometry.samples, np.hanning(geometry.samples), remove_dc=True)


def mean_power(ranges: Spectrum) -> np.ndarray:
    return (np.abs(ranges.to_complex()) ** 2).reshape(-1, ranges.shape[-1]).mean(0)


def range_axis_m(geometry: Geometry) -> np.ndarray:
    return np.arange(geometry.range_bins) * geometry.bin_m


def nearest_bin(geometry: Geometry) -> int:
    """That can hold a target. A real BGT60TR13C's offset hardly wandered, and its bins are too wide to spare two."""
    return max(round(NEAREST_M / geometry.bin_m), 1 if geometry.chip else _OFFSET_BINS)


def warn_if_mirrored(frames: Frames) -> None:
    """Swapping I and Q turns the range axis round, and most of a scene's echo comes from its nearer half."""
    if not frames.whole.any() or frames.geometry.real:
        return
    (words, order), geometry = frames.as_sent, frames.geometry
    chirps = Wire(words[frames.whole.argmax(), :_JUDGED_LOOPS], order).unpacked() @ [1, 1j]
    spectra = np.fft.fft((chirps - chirps.mean(-1, keepdims=True)) * np.hanning(geometry.samples), geometry.fft_size)
    power = (np.abs(spectra) ** 2).mean((0, 1))
    half, unused = len(power) // 2, round((1 - USABLE_BAND) * len(power))
    # The receiver passes little in the top of its band, so there a smaller excess is enough.
    is_top_loud = power[-unused:].sum() > _TOP_RATIO * power[1 : unused + 1].sum()
    is_top_loud &= power[-unused:].max() > _ECHO_RATIO * np.median(power)
    if is_top_loud or power[half + 1 :].sum() > _FAR_RATIO * power[1:half].sum():
        far_bin = half + 1 + int(power[half + 1 :].argmax())
        log.warning(
            "I and Q look swapped, which would show an echo from %.2f m at %.2f m; try the other --iq-order",
            (len(power) - far_bin) * geometry.bin_m,
            far_bin * geometry.bin_m,
        )
