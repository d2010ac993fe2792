"""spi://BUS.SELECT: live frames from a BGT60TR13C."""

import contextlib
import itertools
import json
import logging
import subprocess
import sys
from collections import Counter
from collections.abc import Generator, Iterator
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from lifesign.firmware_cfg import Config, Geometry, check, preset
from lifesign.firmware_cfg.bgt60.config import Bgt60Config
from lifesign.kernels import FifoOrder

from ...signals import Frames, Wire
from ..options import Source, SourceOptions
from ..sdr.pipe import widen
from . import reader
from .address import Wiring
from .reader import HEADER, Loss
from .wiring import proven

log = logging.getLogger("lifesign")

_USUAL_PRESET = "door-bgt60"  # it serves every job
_JOINED_S = 0.03  # long enough for fine speeds, as in the presets
_CHUNK_S = 0.1
_STOP_S = 2.0


def config_for(given: Config | None) -> Bgt60Config:
    config = given or preset(_USUAL_PRESET)
    if not isinstance(config, Bgt60Config):
        raise ValueError(f"spi:// runs a BGT60TR13C, and this configuration is TI's; use one such as {_USUAL_PRESET}")
    for finding in check(config):
        if finding.severity == "error":
            raise ValueError(f"{finding.problem}; {finding.mend}")
    return config


@contextlib.contextmanager
def open_chip(address: str, options: SourceOptions) -> Iterator[Source]:
    config = config_for(options.cfg)
    wiring, geometry = Wiring.of(address).suiting(config), _joined(config.geometry)
    order = FifoOrder(geometry.samples, geometry.receivers)
    with proven(wiring) as descriptor:
        timing = geometry.loops * order.loop_bytes, geometry.frame_period_s, config.fifo_s
        with _reading(reader.Plan(descriptor, 1e6 * wiring.mhz, list(config.registers.items()), *timing)) as child:
            frames = _frames(child, geometry, order)
            count = -(-config.frames * config.geometry.loops // geometry.loops)
            chunks = _chunks(itertools.islice(frames, count or None), geometry, order)
            with contextlib.closing(frames):
                yield Source(chunks, live=True, config=config, used_options=("cfg",))


def _joined(geometry: Geometry) -> Geometry:
    """Where no pause parts them, the length of a frame is only a convention."""
    count = round(_JOINED_S / geometry.frame_period_s)
    if count < 2 or abs(geometry.pause_s) > 1e-9:
        return geometry
    return replace(geometry, loops=count * geometry.loops, frame_period_s=count * geometry.frame_period_s)


@contextlib.contextmanager
def _reading(plan: reader.Plan) -> Iterator[subprocess.Popen[bytes]]:
    """In a session of its own, so that Ctrl-C reaches it only through us."""
    pipes: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    command = [sys.executable, "-m", reader.__name__]
    with subprocess.Popen(command, pass_fds=[plan.descriptor], start_new_session=True, **pipes) as child:
        assert child.stdin and child.stdout
        try:
            widen(child.stdout)
            child.stdin.write(json.dumps(asdict(plan)).encode() + b"\n")
            child.stdin.flush()
            yield child
        finally:
            with contextlib.suppress(OSError, subprocess.TimeoutExpired):
                child.stdin.close()
                child.wait(_STOP_S)
            child.kill()


def _frames(
    child: subprocess.Popen[bytes], geometry: Geometry, order: FifoOrder
) -> Generator[bytes | None, None, None]:
    """None for each that was lost. It never ends without a fault."""
    assert child.stdout and child.stderr
    size, count, gaps = HEADER.size + geometry.loops * order.loop_bytes, 0, Counter[Loss]()
    try:
        while len(record := child.stdout.read(size)) == size:
            lost, place = HEADER.unpack_from(record)
            if lost:
                cause = list(Loss)[place]
                gaps[cause] += 1
                times_s = lost * geometry.frame_period_s, count * geometry.frame_period_s
                level = logging.WARNING if gaps[cause] == 1 else logging.DEBUG
                log.log(level, "a gap of %.2f s at %.1f s: %s", *times_s, cause.value)
            yield from itertools.repeat(None, lost)
            yield record[HEADER.size :]
            count += lost + 1
    finally:
        if gaps.total() > 1:
            log.warning("there were %d gaps in %.0f s", gaps.total(), count * geometry.frame_period_s)
    said = child.stderr.read().decode(errors="replace").strip().splitlines()
    raise OSError(said[-1] if said else f"the radar's reader ended with status {child.wait()}; start again")


def _chunks(frames: Iterator[bytes | None], geometry: Geometry, order: FifoOrder) -> Iterator[Frames]:
    blank, count = bytes(geometry.loops * order.loop_bytes), max(1, round(_CHUNK_S / geometry.frame_period_s))
    while batch := list(itertools.islice(frames, count)):
        data = np.frombuffer(b"".join(each or blank for each in batch), np.uint8)
        whole = np.array([each is not None for each in batch])
        yield Frames.from_wire(Wire(data.reshape(len(batch), geometry.loops, -1), order), geometry, whole)
