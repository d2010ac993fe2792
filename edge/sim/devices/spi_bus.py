"""The stand-in BGT60TR13C on a socket, which takes the place of a spidev node."""

import contextlib
import errno
import itertools
import select
import socket
import struct
import tempfile
import threading
import time
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from lifesign.firmware_cfg import Config, Geometry, preset

from ...signals import Frames, peek
from ..scenes import simulate
from .bgt60 import FIFO_WORDS, Bgt60

FAULTS = ("absent", "other", "noisy", "overflow", "brown-out", "unplug")
_REQUEST = struct.Struct("=dd")  # the clock, and the time of sending
_LONGEST_MESSAGE_BYTES = 4096
_FAULT_EVERY_S, _STALL_S = 3.0, 0.3
_NOISY_HZ = 15e6
_CATCHING_UP, _LONGEST_LAG_S = 1.15, 1.0
_LONGEST_OVERHEAD_S = 0.0005  # of a transfer, as a real system has too
_PATIENT_STEP_S = 0.004


@dataclass(frozen=True)
class _Decoded(Config):
    chirps_found: Geometry

    @cached_property
    def geometry(self) -> Geometry:
        return self.chirps_found


class SpiBus:
    """The host's delays pass on the chip's clock, and so do the bits on the wire. The stand-in's own are made up later.

    With `patience`, time runs so many times as fast, and stops before the FIFO would overflow.
    """

    def __init__(
        self, scene: str, settings: Mapping[str, Any], faults: Collection[str] = (), patience: float = 0
    ) -> None:
        if not isinstance(peek(simulate(scene, preset("door-bgt60"), **settings).chunks)[0], Frames):
            raise ValueError(f"the {scene} scene is not for this radar; choose one such as breathing or visits")
        self._scene, self._faults, self._patience = partial(simulate, scene, **settings), faults, patience
        self._seeds = itertools.count(int(settings.get("seed", 1)))
        self.chip, self.chip_s = Bgt60(self._frames), 0.0
        self._folder = tempfile.TemporaryDirectory(prefix="lifesign-")
        self.address = f"spi://{self._folder.name}/chip"
        self._listener = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self._listener.bind(f"{self._folder.name}/chip")
        self._listener.listen()
        self._stopping, self._thread = threading.Event(), threading.Thread(target=self._serve, daemon=True)

    def __enter__(self) -> "SpiBus":
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._thread.join()
        self._listener.close()
        self._folder.cleanup()

    def _frames(self, geometry: Geometry) -> Iterator[np.ndarray]:
        for seed in self._seeds:
            for chunk in self._scene(cfg=_Decoded("", geometry), seed=seed).chunks:
                yield from chunk.adc[..., 0]  # type: ignore[union-attr]

    def _serve(self) -> None:
        """Each program finds the chip as after its power came on, and the scene at its start."""
        while not self._stopping.is_set():
            if select.select([self._listener], [], [], 0.1)[0]:
                self.chip, self.chip_s = Bgt60(self._frames, 0x000707 if "other" in self._faults else 0x000303), 0.0
                with self._listener.accept()[0] as link, contextlib.suppress(OSError):
                    link.send(b"\0")
                    self._answer(link)

    def _answer(self, link: socket.socket) -> None:
        replied_at = zero_at = time.monotonic()
        speed = self._patience or 1
        while not self._stopping.is_set():
            ready = select.select([link, self._listener], [], [], 0.1)[0]
            if ready == [self._listener]:
                with self._listener.accept()[0] as other, contextlib.suppress(OSError):
                    other.send(bytes([errno.EBUSY]))
            if link not in ready:
                continue
            if len(request := link.recv(1 << 17)) < _REQUEST.size:
                return
            (clock_hz, sent_at), sent = _REQUEST.unpack_from(request), request[_REQUEST.size :]
            lag_s = replied_at - zero_at - self.chip_s / speed
            zero_at += max(0.0, lag_s - _LONGEST_LAG_S)
            self._pass(max(0.0, sent_at - replied_at) * speed * (_CATCHING_UP if lag_s > 0 else 1))
            reply = self._transfer(sent, clock_hz)
            self._pass(wire_s := 8 * len(sent) / clock_hz)
            if (left_s := sent_at + wire_s / speed - time.monotonic()) > 0:
                time.sleep(left_s)
            link.send(reply)
            replied_at = max(sent_at + wire_s / speed, time.monotonic() - _LONGEST_OVERHEAD_S)

    def _pass(self, seconds: float) -> None:
        if self._patience:
            seconds = min(seconds, _PATIENT_STEP_S) * (self.chip.fill < FIFO_WORDS / 4)
        is_due = self.chip_s // _FAULT_EVERY_S < (self.chip_s + seconds) // _FAULT_EVERY_S
        self.chip_s += seconds + _STALL_S * (is_due and "overflow" in self._faults)
        if is_due and "brown-out" in self._faults:
            self.chip.reset()

    def _transfer(self, sent: bytes, clock_hz: float) -> bytes:
        if len(sent) > _LONGEST_MESSAGE_BYTES:
            return bytes([errno.EMSGSIZE])
        if "absent" in self._faults or ("unplug" in self._faults and self.chip_s > _FAULT_EVERY_S):
            return bytes(1 + len(sent))
        reply = bytearray(self.chip.transfer(sent, clock_hz, self.chip_s))
        if "noisy" in self._faults and clock_hz > _NOISY_HZ:
            reply[500::500] = bytes(byte ^ 0x10 for byte in reply[500::500])
        return b"\0" + reply
