"""Telling from its content what a file or a pipe holds. Bare words are the last resort."""

import contextlib
import io
import re
import sys
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from lifesign.firmware_cfg import Config

from ...store.arrays import MAX_UNPACKED_BYTES, load_array, load_arrays
from ...store.claims import note_input
from ..arrays import containers
from ..arrays.choosing import read_arrays
from ..byte_stream import BLOCK_BYTES, FileBytes, look_ahead, pipe_blocks
from ..imu.exports import read_imu
from ..options import Source, SourceOptions, one_chunk
from ..sdr.formats import sample_format
from ..sdr.pipe import read_ahead, widen_standard_input
from ..sdr.stream import COMB_OPTIONS, check_format, read_comb
from ..tables.reading import read_table
from ..ti import uart_codec
from . import cw, sigmf, signatures
from .ancortek import is_ancortek, read_ancortek
from .text import MAX_TABLE_BYTES, decode, is_text

_SNIFF_BYTES = 1 << 16


def open_file(path: Path, options: SourceOptions) -> Source:
    is_pipe = str(path) == "-"
    if sigmf.pair(path)[0].exists() and (path in sigmf.pair(path) or not path.exists()):
        return sigmf.read_sigmf(path, options)
    if not is_pipe and (not path.exists() or path.is_dir()):
        raise FileNotFoundError(_not_a_file(path))
    opened = _standard_input() if is_pipe else FileBytes(path) if path.is_file() else pipe_blocks(path)
    head, blocks = look_ahead(opened, _SNIFF_BYTES)
    size_bytes = blocks.size if isinstance(blocks, FileBytes) else None
    if not head:
        raise ValueError("the source is empty; record it again")

    # 1. Containers, by their signatures.
    if sigmf.is_archive(head):
        if size_bytes is None:
            raise ValueError("a SigMF archive cannot be read from a pipe; name its file")
        return sigmf.read_archive(path, options)
    if arrays := _arrays_in(head, blocks, path, options):
        return read_arrays(arrays, options)
    signatures.refuse_foreign(head)
    if head.startswith((b"RIFF", b"RIFX", b"RF64")):
        from . import wav

        return one_chunk(wav.read_wav(_all_bytes(blocks, wav.MAX_BYTES), options), cw.OPTIONS)

    # 2. Streams and text, by what they hold.
    if uart_codec.MAGIC in head and not options.comb:
        return Source(uart_codec.reports(blocks, options.cfg), config=options.cfg, used_options=("cfg",))
    if is_text(head):
        return _from_text(decode(_all_bytes(blocks, MAX_TABLE_BYTES)), path, options)

    # 3. Bare words, as the options say.
    signatures.refuse_damaged_container(path.suffix)
    if options.comb:
        form = sample_format(options.sample_format)
        check_format(head, options.comb, form)
        source = read_comb(blocks if size_bytes else read_ahead(blocks), size_bytes, options.comb, form)
        return replace(source, live=size_bytes is None, used_options=COMB_OPTIONS)
    options.config("this is no format that lifesign knows by itself. A raw capture")
    from ..ti.raw_capture import parts_of, read_raw

    if size_bytes is None:
        return replace(read_raw(blocks, None, options), live=True)
    parts = FileBytes(*parts_of(path))
    return read_raw(parts, parts.size, options)


def _not_a_file(path: Path) -> str:
    if path.is_dir():
        return "this is a folder; name a file in it"
    if address := re.fullmatch(r"(sim|dca1000|uart|i2c):/?(.+)", str(path)):
        return f"no such file; an address begins with {address[1]}://"
    return "no such file; check the name"


def _arrays_in(
    head: bytes, blocks: Iterable[bytes], path: Path, options: SourceOptions
) -> dict[str, np.ndarray] | None:
    def file() -> Path | io.BytesIO:
        return path if isinstance(blocks, FileBytes) else io.BytesIO(_all_bytes(blocks, MAX_UNPACKED_BYTES))

    if head.startswith(b"\x93NUMPY"):
        data = _all_bytes(blocks, MAX_UNPACKED_BYTES)
        return {path.stem: load_array(io.BytesIO(data), len(data))}
    if signatures.is_hdf5(head):
        return containers.load_hdf5(file(), signatures.is_matlab(head), options.array)
    if signatures.is_matlab(head) or (path.suffix.lower() == ".mat" and containers.is_old_matlab(head)):
        return containers.load_matlab(file(), options.array)
    if head.startswith(b"PK\x03\x04") or (path.suffix.lower() == ".npz" and not head.startswith(b"PK")):
        return load_arrays(file())
    return None


def _from_text(text: str, path: Path, options: SourceOptions) -> Source:
    if is_ancortek(text):
        return read_ancortek(text)
    if Config(text[:_SNIFF_BYTES]).all("profileCfg"):
        raise ValueError("this is a chirp configuration; give it with --cfg, and name the capture as the source")
    table = read_table(text, options.columns)
    columns = cw.cw_columns(table, options)
    return cw.read_cw_table(table, columns, options) if columns else read_imu(table, path, options)


def _standard_input() -> Iterator[bytes]:
    """Unbuffered: a thread that waits in a buffered read would abort the interpreter as it exits."""
    widen_standard_input()
    with contextlib.suppress(io.UnsupportedOperation):
        note_input(sys.stdin.fileno())
    source = getattr(sys.stdin.buffer, "raw", sys.stdin.buffer)
    return iter(lambda: source.read(BLOCK_BYTES), b"")


def _all_bytes(blocks: Iterable[bytes], limit_bytes: int) -> bytes:
    is_too_large = isinstance(blocks, FileBytes) and blocks.size > limit_bytes
    if is_too_large or len(data := look_ahead(blocks, limit_bytes + 1)[0]) > limit_bytes:
        raise ValueError(f"the file is over the limit of {limit_bytes >> 20} MiB for its kind; cut it into parts")
    return data
