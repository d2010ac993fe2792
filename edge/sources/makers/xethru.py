"""Baseband files of Novelda's XeThru X2 and X4. Each frame has a header, and then I and Q, or amplitude and phase."""

import struct
from collections.abc import Iterator

import numpy as np

from ...signals import Echo
from ..byte_stream import array_records
from ..files.cw import as_told
from ..files.glance import File
from ..options import Source, SourceOptions

# The frame's number, the count of bins, a bin's length, the converter's rate, the carrier, and the first range.
_HEADER = struct.Struct("<II4f")
_RF_HEADER = struct.Struct("<III")  # what the frame holds, its number, and the count of floats
_MOST_BINS = 4096
_LONGEST_GAP_FRAMES = 10_000
_OPTIONS = ("rate_hz", "carrier_hz", "range_axis", "iq_order")


def read(file: File, options: SourceOptions) -> Source | None:
    _refuse_rf(file.head)
    _, bins, bin_m, sampling_hz, carrier_hz, first_m = _HEADER.unpack_from(file.head.ljust(_HEADER.size, b"\0"))
    has_bins = 0 < bins <= _MOST_BINS and 1e-3 < bin_m < 1 and abs(first_m) < 100
    if not (has_bins and 1e8 < sampling_hz < 1e11 and 1e9 < carrier_hz < 2e10):
        return None
    if not options.rate_hz:
        raise ValueError("a XeThru file states no frames a second; give --sample-rate, such as 17 for an X4M200")
    like = Echo(np.zeros((0, bins)), options.rate_hz, first_m + bin_m * np.arange(bins), carrier_hz)
    words = _HEADER.size // 4 + 2 * bins
    echoes = _echoes(array_records(file.blocks, "<f4", (words,)), as_told(like, options), options.iq_order == "qi")
    duration_s = file.size_bytes and file.size_bytes // (4 * words) / options.rate_hz
    return Source(echoes, duration_s, live=not file.is_stored, used_options=_OPTIONS)


def _refuse_rf(head: bytes) -> None:
    """Its `datafloat` files, whose frames state neither ranges nor a carrier."""
    kind, number, count = _RF_HEADER.unpack_from(head.ljust(_RF_HEADER.size, b"\0"))
    if count >= 8 and head.startswith(_RF_HEADER.pack(kind, (number + 1) % 2**32, count), _RF_HEADER.size + 4 * count):
        raise ValueError("this is a XeThru datafloat file, which states no ranges; record baseband IQ instead")


def _echoes(records: Iterator[np.ndarray], like: Echo, is_swapped: bool) -> Iterator[Echo]:
    header_words, settings, last, is_polar = _HEADER.size // 4, None, None, None
    for frames in records:
        headers = frames[:, :header_words].view("<u4").astype(np.int64)
        settings = headers[0, 1:] if settings is None else settings
        steps = np.diff(headers[:, 0], prepend=headers[0, 0] - 1 if last is None else last) % 2**32
        if (headers[:, 1:] != settings).any() or not 0 < steps.min() <= steps.sum() <= len(steps) + _LONGEST_GAP_FRAMES:
            raise ValueError("the XeThru frames change their settings, or their numbers leap; cut the file there")
        first, second = np.split(np.where(np.abs(frames) < 1e15, frames, np.nan)[:, header_words:], 2, 1)
        if is_polar is None:  # I and Q take both signs, and are far below π
            is_polar = bool(
                np.nanmin(first, initial=0) >= 0 and 1 < np.nanmax(np.abs(second), initial=0) < 2.001 * np.pi
            )
        iq = first * np.exp(1j * second) if is_polar else first + 1j * second
        rows, last = np.full((steps.sum(), iq.shape[1]), np.nan, np.complex64), headers[-1, 0]
        rows[steps.cumsum() - 1] = -1j * iq if is_swapped else iq.conj()  # its phase falls as a reflector recedes
        yield Echo(rows, like.rate_hz, like.range_m, like.carrier_hz)
