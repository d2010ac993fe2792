"""Telling from its content what a file or a pipe holds."""

import io
import sys
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from ...signals import Echo, Signal
from ...store.arrays import MAX_UNPACKED_BYTES, load_arrays
from ..byte_stream import BLOCK_BYTES, FileBytes, look_ahead, pipe_blocks
from ..imu.exports import read_imu
from ..options import Source, SourceOptions
from ..sdr.formats import sample_format
from ..sdr.pipe import read_ahead, widen_standard_input
from ..sdr.stream import check_format, read_comb
from ..ti import uart_codec
from . import npz, sigmf
from .ancortek import is_ancortek, read_ancortek
from .text import MAX_TABLE_BYTES, decode, is_text

_SNIFF_BYTES = 1 << 16


def open_file(path: Path, options: SourceOptions) -> Source:
    is_pipe = str(path) == "-"
    if sigmf.pair(path)[0].exists() and (path in sigmf.pair(path) or not path.exists()):
        return sigmf.read_sigmf(path, options)
    if not is_pipe and (not path.exists() or path.is_dir()):
        raise FileNotFoundError(
            "this is a folder; name a file in it" if path.is_dir() else "no such file; check the name"
        )
    opened = _standard_input() if is_pipe else FileBytes(path) if path.is_file() else pipe_blocks(path)
    head, blocks = look_ahead(opened, _SNIFF_BYTES)
    size_bytes = blocks.size if isinstance(blocks, FileBytes) else None
    if not head:
        raise ValueError("the source is empty; record it again")

    if sigmf.is_archive(head):
        if size_bytes is None:
            raise ValueError("a SigMF archive cannot be read from a pipe; name its file")
        return sigmf.read_archive(path, options)
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")) or path.suffix.lower() == ".npz":
        file = path if size_bytes else io.BytesIO(_all_bytes(blocks, size_bytes, MAX_UNPACKED_BYTES))
        signal = npz.to_signal(load_arrays(file))
        return _whole(
            replace(signal, carrier_hz=options.carrier_hz)
            if options.carrier_hz and isinstance(signal, Echo)
            else signal
        )
    if head.startswith((b"RIFF", b"RIFX", b"RF64")):
        from . import wav

        return _whole(wav.read_wav(_all_bytes(blocks, size_bytes, wav.MAX_BYTES), options))
    if options.comb:
        form = sample_format(options.sample_format)
        check_format(head, options.comb, form)
        if size_bytes is None:
            return replace(read_comb(read_ahead(blocks), None, options.comb, form), live=True)
        return read_comb(blocks, size_bytes, options.comb, form)
    if uart_codec.MAGIC in head:
        return Source(uart_codec.reports(blocks, options.cfg), config=options.cfg)
    if is_text(head):
        text = decode(_all_bytes(blocks, size_bytes, MAX_TABLE_BYTES))
        return read_ancortek(text) if is_ancortek(text) else _whole(read_imu(text, path, options))
    options.config("this is no format that lifesign knows by itself. A raw capture")
    from ..ti.raw_capture import parts_of, read_raw

    if size_bytes is None:
        return replace(read_raw(blocks, None, options), live=True)
    parts = FileBytes(*parts_of(path))
    return read_raw(parts, parts.size, options)


def _standard_input() -> Iterator[bytes]:
    """Unbuffered: a thread that waits in a buffered read would abort the interpreter as it exits."""
    widen_standard_input()
    source = getattr(sys.stdin.buffer, "raw", sys.stdin.buffer)
    return iter(lambda: source.read(BLOCK_BYTES), b"")


def _all_bytes(blocks: Iterable[bytes], size_bytes: int | None, limit_bytes: int) -> bytes:
    if (size_bytes or 0) > limit_bytes or len(data := look_ahead(blocks, limit_bytes + 1)[0]) > limit_bytes:
        raise ValueError(f"the file is over the limit of {limit_bytes >> 20} MiB for its kind; cut it into parts")
    return data


def _whole(signal: Signal) -> Source:
    return Source(iter([signal]), signal.duration_s)
