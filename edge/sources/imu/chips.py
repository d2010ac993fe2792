"""The registers of the supported IMUs. A chip is set up to fill its FIFO, and drained in whole records."""

import time
from typing import Protocol

import numpy as np

from ...signals import GRAVITY_MPS2

_BLOCK_BYTES = 32  # the most that one SMBus read carries
_UNSETTLED_COUNTS = 0x7FFD
NOTHING = np.zeros((0, 6))


class Registers(Protocol):
    def read(self, register: int, count: int) -> bytes: ...
    def write(self, register: int, value: int) -> None: ...


def _read_records(chip: Registers, register: int, count: int, size: int) -> bytes:
    step = _BLOCK_BYTES // size
    return b"".join(chip.read(register, size * min(step, count - done)) for done in range(0, count, step))


class Mpu:
    """MPU-6050, 6500, 9250 and 9255, at ±2 g and ±250 °/s."""

    rate_hz = 200.0
    _SCALE = np.repeat([GRAVITY_MPS2 / 16384, np.radians(1 / 131)], 3)

    def __init__(self, chip: Registers, identity: int) -> None:
        self._chip, self._is_6050 = chip, identity == 0x68

    def start(self) -> None:
        self._chip.write(0x6B, 0x80)
        time.sleep(0.1)
        settings = {0x6B: 0x01, 0x1A: 3, 0x19: 4, 0x1B: 0, 0x1C: 0, 0x38: 0x10, 0x23: 0x78}  # 42 Hz low-pass
        for register, value in (settings if self._is_6050 else settings | {0x1D: 3}).items():
            self._chip.write(register, value)
        self._empty()

    def _empty(self) -> None:
        self._chip.write(0x6A, 0x04)
        self._chip.read(0x3A, 1)
        self._chip.write(0x6A, 0x40)

    def drain(self) -> np.ndarray | None:
        """(records, 6): acceleration in m/s², then angular rate in rad/s. None if samples were lost."""
        count = int.from_bytes(self._chip.read(0x72, 2), "big")
        data = _read_records(self._chip, 0x74, count // 12, 12)
        # An overflow drops bytes, not records, so even one during the read spoils the alignment.
        if self._chip.read(0x3A, 1)[0] & 0x10 or count >= (1024 if self._is_6050 else 512):
            self._empty()
            return None
        return np.frombuffer(data, ">i2").reshape(-1, 6) * self._SCALE


class Lsm6:
    """LSM6DSO and LSM6DS3, at ±2 g and ±250 °/s."""

    rate_hz = 208.0
    _SCALE = np.repeat([GRAVITY_MPS2 * 0.061e-3, np.radians(8.75e-3)], 3)

    def __init__(self, chip: Registers, identity: int) -> None:
        self._chip, self._tagged = chip, identity == 0x6C
        self._waiting: dict[int, list[np.ndarray]] = {}
        self._has_settled = False

    def start(self) -> None:
        self._chip.write(0x12, 0x01)
        self._has_settled = False
        time.sleep(0.02)
        feed = {0x09: 0x55} if self._tagged else {0x08: 0x09}
        for register, value in ({0x12: 0x44, 0x10: 0x50, 0x11: 0x50} | feed).items():
            self._chip.write(register, value)
        self._empty()

    def _empty(self) -> None:
        self._chip.write(0x0A, 0)
        self._chip.write(0x0A, 0x06 if self._tagged else 0x2E)
        self._waiting = {1: [], 2: []}

    def drain(self) -> np.ndarray | None:
        low, high = self._chip.read(0x3A, 2)
        if high & (0x68 if self._tagged else 0x60):
            self._empty()
            return None
        words = self._entries(low | (high & 3) << 8) if self._tagged else self._pattern(low | (high & 15) << 8)
        return np.roll(words, 3, axis=1) * self._SCALE  # the gyro comes first

    def _entries(self, count: int) -> np.ndarray:
        for _ in range(count):
            entry = self._chip.read(0x78, 7)
            self._waiting.get(entry[0] >> 3, []).append(np.frombuffer(entry, "<i2", 3, 1))
        pairs = min(map(len, self._waiting.values()))
        words = np.hstack([np.reshape(rows[:pairs], (pairs, 3)) for rows in self._waiting.values()])
        self._waiting = {tag: rows[pairs:] for tag, rows in self._waiting.items()}
        # Samples from before the chip has settled look like saturated ones. Later, those are real, and count.
        is_settled = np.logical_or.accumulate((words < _UNSETTLED_COUNTS).all(1)) | self._has_settled
        self._has_settled |= bool(is_settled.any())
        return words[is_settled]

    def _pattern(self, words: int) -> np.ndarray:
        stray = -int.from_bytes(self._chip.read(0x3C, 2), "little") % 6
        if words < stray:
            return NOTHING
        _read_records(self._chip, 0x3E, stray, 2)
        return np.frombuffer(_read_records(self._chip, 0x3E, (words - stray) // 6, 12), "<i2").reshape(-1, 6)


def identify(chip: Registers, address: int) -> Mpu | Lsm6:
    is_lsm = address in (0x6A, 0x6B)
    identity = chip.read(0x0F if is_lsm else 0x75, 1)[0]
    if identity in ((0x69, 0x6A, 0x6C) if is_lsm else (0x68, 0x70, 0x71, 0x73)):
        return Lsm6(chip, identity) if is_lsm else Mpu(chip, identity)
    raise ValueError(f"the chip at {address:#x} has the id {identity:#x}; use an MPU-6050/9250 or LSM6DSO/LSM6DS3")
