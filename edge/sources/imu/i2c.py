"""A live IMU on an I2C bus."""

import contextlib
import logging
import queue
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import smbus2

from ...signals import ImuTrack
from ..addresses import numbers_of, target_of, whole_number
from ..options import Source, SourceOptions
from .chips import Lsm6, Mpu, identify

log = logging.getLogger("lifesign")

SILENCE_S = 3.0
_POLL_S = 0.05  # the smallest FIFO lasts 0.21 s
_CLOCK_TOLERANCE = 0.05


@dataclass(frozen=True)
class _Chip:
    bus: smbus2.SMBus
    address: int

    def read(self, register: int, count: int) -> bytes:
        return bytes(self.bus.read_i2c_block_data(self.address, register, count))

    def write(self, register: int, value: int) -> None:
        self.bus.write_byte_data(self.address, register, value)


@contextlib.contextmanager
def open_imu(name: str, options: SourceOptions) -> Iterator[Source]:
    numbers_of(name)  # it has no settings
    bus_text, _, address_text = target_of(name).partition("/")
    bus_number, address = whole_number("bus", bus_text, 1023), whole_number("address", address_text, 127)
    try:
        bus = smbus2.SMBus(bus_number)
    except OSError as error:
        mend = "join the i2c group" if isinstance(error, PermissionError) else "enable I2C, or check the bus number"
        raise OSError(f"cannot open I2C bus {bus_number} ({error.strerror}); {mend}") from error
    with contextlib.closing(bus):
        try:
            imu = identify(_Chip(bus, address), address)
            imu.start()
        except OSError as error:
            raise OSError(f"nothing answers at {address:#x} on I2C bus {bus_number}; check the wiring") from error
        # A thread drains the FIFO, which would overflow while a model runs.
        tracks: queue.SimpleQueue[ImuTrack] = queue.SimpleQueue()
        stopping = threading.Event()
        reader = threading.Thread(target=_read, args=(imu, tracks, stopping), daemon=True)
        reader.start()
        try:
            yield Source(_chunks(tracks), live=True, used_options=("mounting",))
        finally:
            stopping.set()
            reader.join()


def _chunks(tracks: "queue.SimpleQueue[ImuTrack]") -> Iterator[ImuTrack]:
    while True:
        try:
            yield tracks.get(timeout=SILENCE_S)
        except queue.Empty:
            raise TimeoutError("the IMU has stopped answering; check its wiring and power") from None


def _read(imu: Mpu | Lsm6, tracks: "queue.SimpleQueue[ImuTrack]", stopping: threading.Event) -> None:
    """The chip's clock can be 4% off, so its rate is learnt from ours. Lost samples leave a jump in time."""
    opened_at = run_at = heard_at = time.monotonic()
    count, next_s, step_s, needs_start = 0, 0.0, 1 / imu.rate_hz, False
    held = np.zeros((0, 6))
    while not stopping.wait(_POLL_S):
        now = time.monotonic()
        try:
            rows = None if needs_start else imu.drain()
            if needs_start:
                imu.start()
            needs_start = now - heard_at > 0.5  # after a brown-out it answers, but has forgotten its settings
            cause = "the FIFO overflowed or the chip restarted"
        except OSError:
            rows, needs_start, cause = None, True, "the I2C bus failed"
        if rows is None:
            if count:
                log.warning("a gap in the IMU's data at %.1f s: %s", next_s, cause)
            run_at = heard_at = time.monotonic()
            count, held, next_s = 0, held[:0], max(next_s + 3 * step_s, run_at - opened_at)
            needs_start = cause == "the I2C bus failed"
            continue
        count, held, heard_at = count + len(rows), np.r_[held, rows], now if len(rows) else heard_at
        if now - run_at > 2 and count:
            step_s = (
                float(np.clip((now - run_at) / count * imu.rate_hz, 1 - _CLOCK_TOLERANCE, 1 + _CLOCK_TOLERANCE))
                / imu.rate_hz
            )
        if len(held) >= 8:
            tracks.put(ImuTrack(next_s + step_s * np.arange(len(held)), held[:, :3], held[:, 3:]))
            next_s, held = next_s + step_s * len(held), held[:0]
