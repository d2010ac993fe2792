"""Telling from its content what a file or a pipe holds. Each function reads one format, and else gives None."""

import io
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from lifesign.firmware_cfg import Config
from lifesign.firmware_cfg.bgt60.config import is_infineons

from ...store.arrays import largest_npz_bytes, load_array, load_arrays
from ..arrays import containers
from ..arrays.choosing import read_arrays
from ..byte_stream import FileBytes
from ..imu.exports import read_imu
from ..makers.ancortek import is_ancortek, read_ancortek
from ..options import Source, SourceOptions
from ..sdr.bursts import read_stamped
from ..sdr.recipe import MAGIC
from ..sdr.stream import COMB_OPTIONS, format_of, read_comb, read_live
from ..tables.reading import read_table
from ..ti import uart_codec
from . import cw, sigmf, signatures
from .glance import HEAD_BYTES, File
from .text import MAX_TABLE_BYTES, decode, is_text


def sigmf_archive(file: File, options: SourceOptions) -> Source | None:
    if not sigmf.is_archive(file.head):
        return None
    if file.size_bytes is None:
        raise ValueError("a SigMF archive cannot be read from a pipe; name its file")
    return sigmf.read_archive(file.path, options)


def comb_bursts(file: File, options: SourceOptions) -> Source | None:
    return read_stamped(file.blocks) if file.head.startswith(MAGIC) else None


def arrays(file: File, options: SourceOptions) -> Source | None:
    found = _arrays_in(file, options)
    return read_arrays(found, options) if found else None


def _arrays_in(file: File, options: SourceOptions) -> dict[str, np.ndarray] | None:
    def seekable() -> Path | io.BytesIO:
        return file.path if file.size_bytes else io.BytesIO(file.all_bytes(largest_npz_bytes()))

    head, ending = file.head, file.path.suffix.lower()
    if head.startswith(b"\x93NUMPY"):
        data = file.all_bytes(largest_npz_bytes())
        return {file.path.stem: load_array(io.BytesIO(data), len(data))}
    if signatures.is_hdf5(head):
        return containers.load_hdf5(seekable(), signatures.is_matlab(head), options.array)
    if signatures.is_matlab(head) or (ending == ".mat" and containers.is_old_matlab(head)):
        return containers.load_matlab(seekable(), options.array)
    if head.startswith(b"PK\x03\x04") or (ending == ".npz" and not head.startswith(b"PK")):
        return load_arrays(seekable())
    return None


def foreign(file: File, options: SourceOptions) -> None:
    signatures.refuse_foreign(file.head)


def ti_uart(file: File, options: SourceOptions) -> Source | None:
    if uart_codec.MAGIC not in file.head or options.comb:
        return None
    config = options.cfg and options.config("a UART stream")
    return Source(uart_codec.reports(file.blocks, config), config=config, used_options=("cfg",))


def text(file: File, options: SourceOptions) -> Source | None:
    if not is_text(file.head):
        return None
    content = decode(file.all_bytes(MAX_TABLE_BYTES), is_log=True)
    if is_ancortek(content):
        return read_ancortek(content)
    if Config(content[:HEAD_BYTES]).all("profileCfg") or is_infineons(content[:HEAD_BYTES]):
        raise ValueError("this is a chirp configuration; give it with --cfg, and name the capture as the source")
    if re.match(r'\s*\{\s*"', content[:HEAD_BYTES]) and not re.search(r"\}\s*\n\s*\{", content[:HEAD_BYTES]):
        raise ValueError("this is JSON, and no recording; give a chirp configuration with --cfg, and name the capture")
    table = read_table(content, options.columns)
    columns = cw.cw_columns(table, options)
    return cw.read_cw_table(table, columns, options) if columns else read_imu(table, file.path, options)


def damaged_container(file: File, options: SourceOptions) -> None:
    signatures.refuse_damaged_container(file.path.suffix)


def comb(file: File, options: SourceOptions) -> Source | None:
    if not options.comb:
        return None
    comb, form = options.comb, format_of(file.head, options.comb, options)
    source = (
        read_comb(file.blocks, file.size_bytes, comb, form) if file.is_stored else read_live(file.blocks, comb, form)
    )
    return replace(source, live=file.size_bytes is None, used_options=COMB_OPTIONS)


def ti_capture(file: File, options: SourceOptions) -> Source | None:
    if not options.cfg:
        return None
    from ..ti.parts import parts_of
    from ..ti.raw_capture import read_raw

    if file.size_bytes is None:
        return replace(read_raw(file.blocks, None, options), live=True)
    parts = FileBytes(*parts_of(file.path, options))
    return read_raw(parts, parts.size, options)
