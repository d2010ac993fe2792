"""A BGT60TR13C at the level of its SPI words, written from the data sheet. It shares no code with the driver."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from lifesign.firmware_cfg.geometry import Antenna, Chip, Geometry

Scene = Callable[[Geometry], Iterator[np.ndarray]]
"""Endless frames (chirps, receivers, samples), in counts around zero."""

FIFO_WORDS = 8192
_TICK_S, _STEP_HZ = 12.5e-9, 640e6 / 2**20
_MAIN, _ID, _SFCTL, _FSTAT, _FIFO = 0x00, 0x02, 0x06, 0x5F, 0x60
_FAST_READ_HZ = 25e6


class Bgt60:
    """Each call is told the chip's time."""

    def __init__(self, scene: Scene, identity: int = 0x000303) -> None:
        self._scene, self._identity = scene, identity
        self._frames: Iterator[np.ndarray] = iter(())
        self._geometry: Geometry | None = None
        self._scene_s = self._selected_until_s = 0.0
        self.overflows = 0
        self.reset()

    def reset(self) -> None:
        """As by its pin, or by a brown-out."""
        self.registers = [0] * 128
        self.registers[_ID], self.registers[_SFCTL] = self._identity, 1 << 16
        self._burst_error = self._clock_error = False
        self._empty_fifo()

    def _empty_fifo(self) -> None:
        self.started_s: float | None = None
        self._made = self._taken = 0  # words
        self._overflow = self._underflow = False
        self._bytes, self._stream = bytearray(), iter(list[bytes]())

    @property
    def fill(self) -> int:
        return self._made - self._taken

    def irq(self, now_s: float) -> bool:
        self._run_until(now_s)
        return now_s >= self._selected_until_s and self.fill > self._bits(_SFCTL, 0, 13)

    def transfer(self, sent: bytes, clock_hz: float, now_s: float) -> bytes:
        self._run_until(now_s)
        self._selected_until_s = now_s + 8 * len(sent) / clock_hz
        is_fast = self._bits(_SFCTL, 16, 1)
        flags = self._overflow or self._underflow, is_fast, self._burst_error, self._clock_error
        status = 0xF0 | sum(flag << 3 - place for place, flag in enumerate(flags))
        reply = (bytes([status]) + self._answer(sent, now_s)).ljust(len(sent), b"\0")[: len(sent)]
        if clock_hz >= _FAST_READ_HZ and not is_fast:  # each bit is sampled before it has come
            return (int.from_bytes(reply, "big") >> 1).to_bytes(len(reply), "big")
        return reply

    def _answer(self, sent: bytes, now_s: float) -> bytes:
        if len(sent) < 4:
            self._clock_error |= bool(sent)
            return b""
        if sent[0] == 0xFF:
            return bytes(3) + self._burst(sent[1] >> 1, bool(sent[1] & 1), sent[2] >> 1, sent[4:], now_s)
        self._clock_error |= len(sent) > 4
        return self._access(sent[0] >> 1, sent[1:4] if sent[0] & 1 else None, now_s)

    def _burst(self, address: int, is_write: bool, bound: int, data: bytes, now_s: float) -> bytes:
        count, spare = divmod(len(data), 3)
        self._clock_error |= bool(spare)
        self._burst_error |= bool(bound and (spare or count != bound))
        count = min(count, bound or count)
        if address >= _FIFO:  # a word that was read in part is gone
            return b"" if is_write else self._take(count + bool(spare and not bound))
        values = (data[3 * at : 3 * at + 3] if is_write else None for at in range(min(count, _FIFO - address)))
        return b"".join(self._access(address + at, value, now_s) for at, value in enumerate(values))

    def _access(self, address: int, written: bytes | None, now_s: float) -> bytes:
        before = self._fifo_status() if address == _FSTAT else self.registers[address]
        if written and address != _ID and address < _FSTAT:
            value = int.from_bytes(written, "big")
            self.registers[address] = value & ~0b1111 if address == _MAIN else value
            if address == _MAIN:
                self._command(value, now_s)
        return before.to_bytes(3, "big")

    def _command(self, bits: int, now_s: float) -> None:
        is_powered = self._bits(0x04, 23, 1) and self._bits(0x10, 0, 1) and self._receivers()
        has_a_shape = self._bits(0x37, 4, 1) and self._bits(0x33, 0, 12) and self._bits(0x01, 14, 10) >= 20
        if bits & 0b0010:
            self.reset()
        elif bits & 0b1000:
            self._empty_fifo()
        elif bits & 0b0100:
            self.started_s = None
        elif bits & 1 and is_powered and has_a_shape and self.started_s is None and not self._made:
            self._start(now_s)

    def _fifo_status(self) -> int:
        above = self.fill > self._bits(_SFCTL, 0, 13)
        flags = [self._overflow, self.fill == FIFO_WORDS, above, not self.fill, self._underflow]
        flags += self._burst_error, self._clock_error
        count = self.fill if self.started_s is None else self._made * 7919 % FIFO_WORDS  # useless while it samples
        return sum(flag << 23 - place for place, flag in enumerate(flags)) | count

    def _bits(self, address: int, shift: int, count: int) -> int:
        return self.registers[address] >> shift & (1 << count) - 1

    def _receivers(self) -> list[int]:
        return [each for each in range(3) if self._bits(0x11, 20 + each, 1) and self._bits(0x10, 12 + 2 * each, 2) == 3]

    def _timer(self, address: int, count_at: int, exponent_at: int, exponent_bits: int) -> int:
        count, exponent = self._bits(address, count_at, 8), self._bits(address, exponent_at, exponent_bits)
        return count * 2**exponent * 8 + exponent + 3 if count else 1

    def _rest(self, address: int) -> int:
        """An end delay, and the waking after it."""
        settling, mode = self._timer(0x2F, 14, 22, 2) + self._timer(0x2C, 14, 22, 2), self._bits(address, 9, 2)
        return self._timer(address, 11, 19, 5) + settling * (mode > 0) + self._timer(_MAIN, 4, 12, 4) * (mode > 1)

    def decoded(self) -> Geometry:
        bits, receivers = self._bits, self._receivers()
        lead, ramp, chirps = 8 * bits(0x2D, 0, 9) + 10, 8 * bits(0x32, 0, 14), bits(0x2E, 12, 12) + 1
        ends = [8 * bits(address, 16, 8) + 5 if bits(address, 16, 8) else 2 for address in (0x32, 0x36)]
        chirp = lead + ramp + bits(0x05, 8, 9) + 1 + 8 * bits(0x2C, 0, 9) + 5 + sum(ends)
        start, step = (bits(address, 0, 23) - (bits(address, 23, 1) << 23) for address in (0x30, 0x31))
        start_hz, at = 61.44e9 + _STEP_HZ * start, 5 * receivers[0]
        gain_db = (18 if bits(0x12, 20 + receivers[0], 1) else 30) + 5 * bits(0x12, at + 2, 3)
        spacing = 2.5e-3 / (1.5e8 / start_hz)
        return Geometry(
            start_hz=start_hz,
            slope_hz_per_s=_STEP_HZ * step / _TICK_S,
            idle_s=_TICK_S * (chirp - ramp + self._rest(0x37)),
            adc_start_s=_TICK_S * (8 * bits(0x2F, 0, 9) + 8 * bits(0x2F, 9, 5) + 1 - lead),
            ramp_s=_TICK_S * ramp,
            sample_rate_hz=1 / (_TICK_S * bits(0x01, 14, 10)),
            samples=bits(0x33, 0, 12),
            chirps_per_loop=1,
            loops=chirps,
            receivers=len(receivers),
            frame_period_s=_TICK_S * (chirps * chirp + (chirps - 1) * self._rest(0x37) + self._rest(0x2D)),
            bits=12,
            real=True,
            layout=tuple(Antenna(-spacing * (each == 0), spacing * (each == 1)) for each in receivers),
            chip=Chip("", gain_db, (31 - bits(0x11, 0, 5)) * 15 / 31, (20e3, 40e3, 70e3, 80e3)[bits(0x12, at, 2)], 5e5),
        )

    def _start(self, now_s: float) -> None:
        """The scene has gone on while the chip was stopped."""
        if (geometry := self.decoded()) != self._geometry:
            is_unseen = self._bits(_SFCTL, 17, 1) and self._receivers() == [0]  # the test pattern hides it all
            self._frames = itertools.repeat(np.zeros(geometry.frame_shape[:3])) if is_unseen else self._scene(geometry)
            self._geometry, self._scene_s = geometry, now_s
        while self._scene_s + geometry.frame_period_s / 2 < now_s:
            self._next_frame(geometry)
        self.started_s, self._stream = now_s, self._packed(geometry)

    def _next_frame(self, geometry: Geometry) -> np.ndarray:
        self._scene_s += geometry.frame_period_s
        return next(self._frames)

    def _run_until(self, now_s: float) -> None:
        if self.started_s is None or not (geometry := self._geometry):
            return
        frames, within_s = divmod(now_s - self.started_s, geometry.frame_period_s)
        chirps = frames * geometry.loops + min(geometry.loops, within_s // geometry.loop_period_s)
        if self._bits(0x2E, 0, 12) and frames >= self._bits(0x2E, 0, 12):
            chirps, self.started_s = self._bits(0x2E, 0, 12) * geometry.loops, None
        self._made = int(chirps) * (geometry.samples * geometry.receivers + 6 * self._bits(_SFCTL, 18, 1)) // 2
        if self.fill > FIFO_WORDS:
            self._made, self._overflow, self.started_s = self._taken + FIFO_WORDS, True, None
            self.overflows += 1

    def _take(self, count: int) -> bytes:
        present = min(count, self.fill)
        while len(self._bytes) < 3 * present:
            self._bytes += next(self._stream)
        data = bytes(self._bytes[: 3 * present])
        del self._bytes[: 3 * present]
        self._taken, self._underflow = self._taken + present, self._underflow or present < count
        return data.ljust(3 * count, b"\xff")

    def _packed(self, geometry: Geometry) -> Iterator[bytes]:
        has_pattern, has_headers = self._bits(_SFCTL, 17, 1) and 0 in self._receivers(), self._bits(_SFCTL, 18, 1)
        pattern, left_over = _shift_register(), np.zeros(0, int)
        for number in itertools.count():
            counts = (self._next_frame(geometry).astype(int) + 2048).clip(has_headers, 4095).swapaxes(1, 2)
            if has_pattern:
                counts[..., 0] = np.fromiter(pattern, int, counts[..., 0].size).reshape(counts.shape[:2])
            rows = counts.reshape(geometry.loops, -1)
            if has_headers:
                headers = [[0, 0, number % 4096, chirp, geometry.samples, 0] for chirp in range(geometry.loops)]
                rows = np.hstack([headers, rows])
            values = np.r_[left_over, rows.ravel()]
            pairs, left_over = np.split(values, [len(values) & ~1])
            words = (pairs[0::2] << 12 | pairs[1::2]).astype(">u4")
            yield words.view(np.uint8).reshape(-1, 4)[:, 1:].tobytes()


def _shift_register() -> Iterator[int]:
    state = [1] + [0] * 11  # from bit 0 up
    while True:
        yield sum(bit << place for place, bit in enumerate(state))
        state = [*state[1:], state[0] ^ state[1] ^ state[2] ^ state[8]]
