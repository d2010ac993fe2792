"""Raw DCA1000 captures, in every layout that TI's tools write."""

import logging
import re
import struct
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from lifesign.kernels import Unpack

from ...dsp.spectra import autocorrelation
from ...signals import Frames
from ..byte_stream import BLOCK_BYTES, look_ahead, whole_records
from ..options import Source, SourceOptions
from .dca1000_codec import Assembler

log = logging.getLogger("lifesign")

_STORED_PACKET = struct.Struct("<II6s")  # sequence number, payload length, bytes before this packet
_HSI_ID = bytes.fromhex("dc0ada0cdc0ada0c")
_LONGEST_GAP_BYTES = 1 << 30
_ZERO_RUN_BYTES = 512  # a lost packet's zeros cover at least one aligned run of this length


class Layout:
    """How a frame lies on the wire: as the configuration says, unless the options say otherwise."""

    def __init__(self, options: SourceOptions, what: str = "a raw capture") -> None:
        config = options.config(what)
        real = config.geometry.real if options.real is None else options.real
        self.geometry = replace(config.geometry, bits=options.bits or config.geometry.bits, real=real)
        self.lanes = options.lanes or config.lanes
        self._options, self._receivers = options, config.receivers
        self._q_first = options.iq_order == "qi" if options.iq_order else config.q_first
        self.chirp_bytes = self.geometry.samples * (4 if self.lanes == 4 else len(self._receivers)) * (2 if real else 4)
        self.loop_bytes = self.chirp_bytes * self.geometry.chirps_per_loop
        self.frame_bytes = self.loop_bytes * self.geometry.loops

    @cached_property
    def _unpack(self) -> Unpack:
        layout = {"q_first": self._q_first, "reordered": self._options.reordered, "toggled": self._options.msb_toggled}
        geometry = self.geometry
        return Unpack(
            geometry.samples, self._receivers, lanes=self.lanes, bits=geometry.bits, real=geometry.real, **layout
        )

    def warm_up(self) -> None:
        """Load the kernels now, so that a live source does not stall on its first frame."""
        Unpack(16, [0], lanes=self.lanes)(np.zeros(128, np.int16))

    def frames(self, wire: bytes | bytearray, whole: np.ndarray) -> Frames:
        words = np.frombuffer(wire, np.int16)
        if self.lanes == 4 and len(self._receivers) < 4 and "_unpack" not in vars(self):
            # Idle lanes hold zeros, and need not be those of the idle receivers.
            lanes = words.reshape(-1, 4, 2 if self._options.reordered and not self.geometry.real else 1)
            busy = np.flatnonzero((lanes != lanes[0]).any(axis=(0, 2))).tolist()
            self._receivers = busy if len(busy) == len(self._receivers) else self._receivers
        return Frames(self._unpack(words).reshape(-1, *self.geometry.frame_shape), self.geometry, whole)


def parts_of(path: Path) -> list[Path]:
    """The capture tool splits long recordings into NAME_Raw_0.bin, NAME_Raw_1.bin and so on."""
    match = re.fullmatch(r"(.*_(?:raw|hdr_0adc)_)(\d+)(\.bin)", path.name, re.IGNORECASE)
    if not match:
        return [path]
    parts: list[Path] = []
    while (part := path.with_name(f"{match[1]}{len(parts)}{match[3]}")).exists():
        parts.append(part)
    if path in parts[1:]:
        raise ValueError(f"this is part {match[2]} of a capture; name {parts[0].name}, and all parts are read")
    return parts if path in parts else [path]


def read_raw(blocks: Iterable[bytes], size_bytes: int | None, options: SourceOptions) -> Source:
    layout = Layout(options)
    head, stream = look_ahead(blocks, 64)
    if len(head) >= _STORED_PACKET.size:
        sequence, length, before = _STORED_PACKET.unpack_from(head)
        if sequence >= 1 and 0 < length <= 1472 and int.from_bytes(before, "little") == (sequence - 1) * length:
            head, stream = look_ahead(_without_packet_headers(stream), 64)
            size_bytes = None
    if head.startswith(_HSI_ID):
        stream, size_bytes = _without_chirp_headers(stream, head, layout.chirp_bytes), None
    if size_bytes is not None:
        head, stream = look_ahead(stream, BLOCK_BYTES)
        _check_fit(size_bytes, head, layout, options.config("").frames)
    duration_s = None if size_bytes is None else size_bytes // layout.frame_bytes * layout.geometry.frame_period_s
    return Source(_frames(stream, layout), duration_s, config=options.cfg)


def _frames(blocks: Iterable[bytes], layout: Layout) -> Iterator[Frames]:
    leftover: list[int] = []
    usual_zero_runs, runs = None, layout.frame_bytes // _ZERO_RUN_BYTES
    for wire in whole_records(blocks, layout.frame_bytes, leftover):
        rows = np.frombuffer(wire, np.uint8).reshape(-1, layout.frame_bytes)
        zero_runs = _count_zero_runs(rows[:, : runs * _ZERO_RUN_BYTES]) if runs else ~rows.any(1)
        usual_zero_runs = min(zero_runs.min(), max(runs - 1, 0) if usual_zero_runs is None else usual_zero_runs)
        yield layout.frames(wire, np.asarray(zero_runs <= usual_zero_runs))
    if leftover and usual_zero_runs is None:
        raise ValueError(_misfit(leftover[0], layout))
    if leftover:
        log.warning("the last frame is cut, at %d of %d bytes; it is left out", leftover[0], layout.frame_bytes)


def _count_zero_runs(rows: np.ndarray) -> np.ndarray:
    runs = rows.view(np.uint64).reshape(len(rows), -1, _ZERO_RUN_BYTES // 8)
    suspects = runs[..., 0] == 0  # reading all of every run would cost as much as unpacking it
    suspects[suspects] = ~runs[suspects].any(-1)
    return suspects.sum(1)


def _misfit(size_bytes: int, layout: Layout, frames: int = 0) -> str:
    total = f", and {frames * layout.frame_bytes} in {frames} frames" if frames else ""
    return (
        f"the capture has {size_bytes} bytes, but the configuration gives {layout.frame_bytes} bytes a frame{total}; "
        "check --cfg, --lanes and --real"
    )


def _check_fit(size_bytes: int, head: bytes, layout: Layout, frames: int) -> None:
    count, extra = divmod(size_bytes, layout.frame_bytes)
    if not extra and count and frames in (0, count):
        return
    if not count or (extra and count > frames > 0) or _repeats_otherwise(head, layout.loop_bytes):
        raise ValueError(_misfit(size_bytes, layout, frames))
    if not extra:
        sizes = (count, size_bytes, frames, frames * layout.frame_bytes)
        log.warning("the capture has %d frames (%d bytes), and the configuration says %d (%d bytes)", *sizes)


def _repeats_otherwise(head: bytes, loop_bytes: int) -> bool:
    """What stands still looks the same in every loop. This tells a wrong configuration from a cut file."""
    words = np.frombuffer(head, np.int16, min(len(head) // 2, 1 << 17)).astype(np.float32)
    lag, longest = loop_bytes // 2, len(words) // 3
    if not 256 < longest > lag or not words.std():
        return False
    likeness = autocorrelation(words - words.mean())[:longest]
    likeness /= likeness[0] * (1 - np.arange(longest) / len(words))
    best = likeness[256:].max()
    return bool(best > 0.8 and likeness[lag::lag][:2].min() < 0.5 * best)


def _without_packet_headers(blocks: Iterable[bytes]) -> Iterator[bytes]:
    """Payloads are placed by their byte count, with zeros in the gaps."""
    held, assembler = b"", Assembler(_ZERO_RUN_BYTES * 64)
    for block in blocks:
        held, at = held + block, 0
        while at + _STORED_PACKET.size <= len(held):
            _, length, before = _STORED_PACKET.unpack_from(held, at)
            start, offset = at + _STORED_PACKET.size, int.from_bytes(before, "little")
            if length > 9000 or offset > assembler.reached + _LONGEST_GAP_BYTES:
                raise ValueError(f"a packet header is damaged after {assembler.reached} bytes; cut the file there")
            if start + length > len(held):
                break
            yield from (bytes(piece) for piece, _ in assembler.add(offset, memoryview(held)[start : start + length]))
            at = start + length
        held = held[at:]
    remaining = assembler.reached - assembler.frames * assembler.frame_bytes
    yield b"".join(piece for piece, _ in assembler.flush())[:remaining]


def _without_chirp_headers(blocks: Iterable[bytes], head: bytes, chirp_bytes: int) -> Iterator[bytes]:
    low, high, _, _, header_units = struct.unpack_from("<HHIHH", head.ljust(20, b"\0"), 8)
    size, start = 16 + (high << 12 | low & 0xFFF), 2 * header_units
    if not 0 <= size - start - chirp_bytes < 256:
        raise ValueError(
            f"the chirp headers give {size - start} bytes a chirp, and the configuration {chirp_bytes}; check --cfg"
        )
    for records in whole_records(blocks, size):
        yield np.frombuffer(records, np.uint8).reshape(-1, size)[:, start : start + chirp_bytes].tobytes()
