"""Raw DCA1000 captures, in every layout that TI's tools write."""

import logging
from collections.abc import Iterable, Iterator

import numpy as np

from ...signals import Frames
from ..byte_stream import look_ahead, whole_records
from ..options import Source, SourceOptions
from .stored_packets import first_header, payloads
from .wire import HEAD_BYTES, OPTIONS, Layout

log = logging.getLogger("lifesign")

_ZERO_RUN_BYTES = 512  # a lost packet's zeros cover at least one aligned run of this length
_EDGE_BYTES = 32  # or they reach into a frame from the next; fewer than these lie under the window's foot


def read_raw(blocks: Iterable[bytes], size_bytes: int | None, options: SourceOptions) -> Source:
    layout = Layout(options)
    head, stream = look_ahead(blocks, HEAD_BYTES)
    if header := first_header(head):
        head, stream = look_ahead(payloads(stream, header.size_bytes), HEAD_BYTES)
        size_bytes = None
    layout.learn_headers(head)
    if size_bytes is None:
        return Source(_frames(stream, layout, False), config=options.cfg, used_options=OPTIONS)
    _check_size(size_bytes, layout, options.config("").frames)
    count, extra_bytes = divmod(size_bytes, layout.frame_bytes)
    frames = _frames(stream, layout, extra_bytes > 0)
    return Source(frames, count * layout.geometry.frame_period_s, config=options.cfg, used_options=OPTIONS)


def _frames(blocks: Iterable[bytes], layout: Layout, has_extra_bytes: bool) -> Iterator[Frames]:
    leftover: list[int] = []
    usual_zero_runs, runs = None, layout.frame_bytes // _ZERO_RUN_BYTES
    for index, wire in enumerate(whole_records(blocks, layout.frame_bytes, leftover, layout.geometry.frame_period_s)):
        if has_extra_bytes and index.bit_count() == 1:  # they may lie between the frames, and push them ever further
            layout.test_next_frames()
        rows = np.frombuffer(wire, np.uint8).reshape(-1, layout.frame_bytes)
        zero_runs = sum((~edge.any(1)).astype(int) for edge in (rows[:, :_EDGE_BYTES], rows[:, -_EDGE_BYTES:]))
        zero_runs = zero_runs + (_count_zero_runs(rows[:, : runs * _ZERO_RUN_BYTES]) if runs else 0)
        usual_zero_runs = min(np.min(zero_runs), runs + 1 if usual_zero_runs is None else usual_zero_runs)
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


def _check_size(size_bytes: int, layout: Layout, frames: int) -> None:
    count, extra = divmod(size_bytes, layout.frame_bytes)
    if not extra and count and frames in (0, count):
        return
    layout.size_doubt = f" (the capture has {size_bytes} bytes, and the configuration {layout.frame_bytes} a frame)"
    if not count or (extra and count > frames > 0):
        raise ValueError(_misfit(size_bytes, layout, frames))
    if not extra:
        sizes = (count, size_bytes, frames, frames * layout.frame_bytes)
        log.warning("the capture has %d frames (%d bytes), and the configuration says %d (%d bytes)", *sizes)
