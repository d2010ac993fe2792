"""A register-level stand-in for an IMU on an I2C bus. It takes the place of `smbus2.SMBus`."""

import errno
import time

import numpy as np

from ...signals import GRAVITY_MPS2, ImuTrack

# identity register and value, address, FIFO bytes
CHIPS = {
    "mpu6050": (0x75, 0x68, 0x68, 1024),
    "mpu9250": (0x75, 0x71, 0x68, 512),
    "lsm6dso": (0x0F, 0x6C, 0x6A, 7 * 256),
    "lsm6ds3": (0x0F, 0x69, 0x6A, 2048),
}
_LSM_RATES_HZ = (0, 12.5, 26, 52, 104, 208, 416, 833, 1666)


class ImuBus:
    """Plays `track` over and over at the rate and range that the registers select. Set `broken` to fail the bus."""

    def __init__(self, chip: str, track: ImuTrack, clock_error: float = 0.0) -> None:
        self._chip, self._track, self._pace = chip, track, 1 + clock_error
        self._id_register, self._identity, self.address, self._capacity = CHIPS[chip]
        self._is_mpu = chip.startswith("mpu")
        self.broken = False
        self.power_cycle()

    def power_cycle(self) -> None:
        self._registers = bytearray(256)
        self._registers[self._id_register], self._registers[0x6B] = self._identity, 0x40
        self._fifo, self._overflowed, self._bytes_gone, self._sampled_at = bytearray(), False, 0, time.monotonic()

    def close(self) -> None:
        pass

    def write_byte_data(self, address: int, register: int, value: int) -> None:
        self._address(address)
        self._registers[register] = value
        if (register, value) == ((0x6B, 0x80) if self._is_mpu else (0x12, 0x01)):
            self.power_cycle()
        elif (register == 0x6A and value & 4) if self._is_mpu else (register == 0x0A and not value & 7):
            self._fifo, self._bytes_gone = bytearray(), 0
            self._overflowed = self._overflowed and self._is_mpu

    def read_i2c_block_data(self, address: int, register: int, count: int) -> list[int]:
        if count > 32:
            raise ValueError("Desired block length over 32 bytes")
        self._address(address)
        if register == {"lsm6dso": 0x78, "lsm6ds3": 0x3E}.get(self._chip, 0x74):
            data, self._fifo, self._bytes_gone = self._fifo[:count], self._fifo[count:], self._bytes_gone + count
            return list(data.ljust(count, b"\0"))
        if self._is_mpu:
            self._registers[0x72:0x74] = len(self._fifo).to_bytes(2, "big")
            self._registers[0x3A] = 0x10 * self._overflowed & self._registers[0x38]
            self._overflowed = self._overflowed and register != 0x3A
        else:
            entries = len(self._fifo) // (7 if self._chip == "lsm6dso" else 2)
            self._registers[0x3A:0x3C] = (entries | self._overflowed << 14).to_bytes(2, "little")
            self._registers[0x3C] = self._bytes_gone // 2 % 6
        return list(self._registers[register : register + count])

    def _address(self, address: int) -> None:
        if self.broken or address != self.address:
            raise OSError(errno.EIO, "Remote I/O error")
        now, rate_hz = time.monotonic(), self._rate_hz() * self._pace
        count = int((now - self._sampled_at) * rate_hz)
        for step in range(1, count + 1):
            self._fifo += self._record(self._sampled_at + step / rate_hz)
        self._sampled_at = self._sampled_at + count / rate_hz if rate_hz else now
        if len(self._fifo) > self._capacity:
            self._bytes_gone += len(self._fifo) - self._capacity
            self._fifo, self._overflowed = self._fifo[-self._capacity :], True

    def _rate_hz(self) -> float:
        registers = self._registers
        if self._is_mpu:
            feeding = not registers[0x6B] & 0x40 and registers[0x6A] & 0x40 and registers[0x23] == 0x78
            return (1000 if registers[0x1A] else 8000) / (1 + registers[0x19]) if feeding else 0
        batching = registers[0x0A] & 7 == 6 and registers[0x09 if self._chip == "lsm6dso" else 0x08]
        return _LSM_RATES_HZ[registers[0x10] >> 4] if batching else 0

    def _record(self, time_s: float) -> bytes:
        track, registers = self._track, self._registers
        row = int(time_s * track.rate_hz) % len(track.acc)
        acc_g, gyro_dps = (
            track.acc[row] / GRAVITY_MPS2,
            np.zeros(3) if track.gyro is None else np.degrees(track.gyro[row]),
        )
        if self._is_mpu:
            counts = np.r_[acc_g * (16384 >> (registers[0x1C] >> 3)), gyro_dps * 131 / (1 << (registers[0x1B] >> 3))]
            return counts.round().clip(-32768, 32767).astype(">i2").tobytes()
        acc = acc_g / (0.061e-3, 0.488e-3, 0.122e-3, 0.244e-3)[registers[0x10] >> 2 & 3]
        gyro = gyro_dps / (8.75e-3 * (1 << (registers[0x11] >> 2 & 3)))
        words = [values.round().clip(-32768, 32767).astype("<i2").tobytes() for values in (gyro, acc)]
        return b"\x08" + words[0] + b"\x10" + words[1] if self._chip == "lsm6dso" else b"".join(words)
