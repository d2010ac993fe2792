"""A CW radar recorded as sound: I and Q as left and right, or one real channel.

The header is read here, because SciPy's reader holds the whole file, and Python's takes no floats.
"""

import struct
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from ...dsp.slowing import bridged
from ...signals import Echo
from ..byte_stream import between, look_ahead, whole_records
from ..options import Source, SourceOptions
from .cw import OPTIONS, as_echoes, mixer_iq
from .glance import File

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_KINDS = {(_PCM, 1): "u1", (_PCM, 2): "i2", (_PCM, 3): "i4", (_PCM, 4): "i4", (_FLOAT, 4): "f4", (_FLOAT, 8): "f8"}
_LONGEST_HEADER_BYTES = 4 << 20  # a cover picture may lie before the samples
_UNKNOWN_SIZES = (0, 0x7FFFFFFF, 0xFFFFFFFF)  # as a pipe, a killed recorder or RF64 leaves it
_BLOCKS_IN_A_CHUNK = 8


class _Form(NamedTuple):
    rate_hz: int
    channels: int
    sample_bytes: int
    dtype: str


def read(file: File, options: SourceOptions) -> Source | None:
    if not file.head.startswith((b"RIFF", b"RIFX", b"RF64")):
        return None
    head, blocks = look_ahead(file.blocks, _LONGEST_HEADER_BYTES if b"data" not in file.head else len(file.head))
    try:
        form, start, size_bytes = _header(head)
    except (struct.error, LookupError) as error:
        raise ValueError("not a whole WAV file of PCM or floats; export it again as PCM") from error
    if not 0 < form.channels <= 2 or not form.rate_hz or (file.size_bytes or np.inf) <= start:
        raise ValueError("the WAV must hold one or two channels, and some samples; export it again")
    size_bytes = min(size_bytes, (file.size_bytes or np.inf) - start)
    pieces = (mixer_iq(channels, options)[:, None] for channels in _samples(between(blocks, start, size_bytes), form))
    echoes = as_echoes(pieces, float(form.rate_hz), options.carrier_hz)
    duration_s = size_bytes // (form.channels * form.sample_bytes) / form.rate_hz if file.size_bytes else None
    return Source(_in_large_chunks(echoes), duration_s, used_options=OPTIONS)


def _header(head: bytes) -> tuple[_Form, int, float]:
    """Also where the samples start, and their bytes."""
    order, at, chunks = ">" if head.startswith(b"RIFX") else "<", 12, {}
    while b"data" not in chunks:
        name, size_bytes = struct.unpack_from(order + "4sI", head, at)
        chunks[name], at = at + 8, at + 8 + size_bytes + size_bytes % 2
    code, channels, rate_hz, _, frame_bytes = struct.unpack_from(order + "HHIIH", head, chunks[b"fmt "])
    if code == _EXTENSIBLE:
        (code,) = struct.unpack_from(order + "I", head, chunks[b"fmt "] + 24)
    sample_bytes = frame_bytes // max(channels, 1)
    form = _Form(rate_hz, channels, sample_bytes, order + _KINDS[code, sample_bytes])
    if b"ds64" in chunks:
        (size_bytes,) = struct.unpack_from("<Q", head, chunks[b"ds64"] + 8)
    return form, chunks[b"data"], np.inf if size_bytes in _UNKNOWN_SIZES else size_bytes


def _samples(blocks: Iterable[bytes], form: _Form) -> Iterator[np.ndarray]:
    """(time, channels)"""
    for records in whole_records(blocks, form.channels * form.sample_bytes):
        raw = np.frombuffer(records, np.uint8).reshape(-1, form.sample_bytes)
        if form.sample_bytes == 3:  # they become the top three bytes of four
            raw = np.pad(raw, ((0, 0), (0, 1) if form.dtype[0] == ">" else (1, 0)))
        with np.errstate(invalid="ignore"):
            values = raw.view(form.dtype).reshape(-1, form.channels).astype(float)
        yield np.where(np.abs(values) < 1e15, values, 0)


def _in_large_chunks(echoes: Iterator[Echo]) -> Iterator[Echo]:
    """So a short file is one chunk. A sound card loses nothing, so the filter's ends are not marked as lost."""
    while parts := list(islice(echoes, _BLOCKS_IN_A_CHUNK)):
        echo = Echo.join(parts)
        yield replace(echo, iq=bridged(echo.iq))
