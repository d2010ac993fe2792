"""The chip's commands, from chapter 5 of its data sheet."""

import time

from lifesign.firmware_cfg.bgt60.registers import FRAMES, NAME, RAMP, SAMPLES, START, STEP, Registers

from .bus import LONGEST_BYTES, transfers_on

WORD_BYTES = 3
_READ_FIFO = bytes.fromhex("ffc00000")
LONGEST_BURST_WORDS = (LONGEST_BYTES - len(_READ_FIFO)) // WORD_BYTES
OVERFLOW, ABOVE_THRESHOLD, BAD_READ = 1 << 23, 1 << 21, 0b111 << 17
"""In the FIFO's status. A bad read is an underflow, or a transfer with a wrong count of clocks."""

_MAIN, _CHIP_ID, _FIFO_CONTROL, _FIFO_STATUS = 0x00, 0x02, 0x06, 0x5F
_START, _RESET_ALL, _RESET_FIFO, _COMMANDS = 0b0001, 0b0010, 0b1000, 0b1111
_FAST_READ, _TEST_PATTERN, _USUAL_CONTROL = 1 << 16, 1 << 17, 0x102000
_FAST_READ_HZ = 25e6
_RESET_S = 0.01  # Infineon's driver waits so long
_OURS = 0x000303
_OTHERS = {6: "BGT60UTR13D", 7: "BGT60UTR11", 8: "BGT60UTR11"}  # by the upper part of the id
_SILENT = 0x000000, 0xFFFFFF
NO_CHIP = "no chip answers on SPI; check that it is seated and powered, and that its reset pin is high"
SLOWER = "shorten the wires, or lower the clock, as in spi://0.0?mhz=12"


class Chip:
    def __init__(self, descriptor: int, clock_hz: float) -> None:
        self._transfer = transfers_on(descriptor, clock_hz)
        self._control = _USUAL_CONTROL | _FAST_READ * (clock_hz >= _FAST_READ_HZ)

    def read(self, address: int) -> int:
        return int.from_bytes(self._transfer((address << 25).to_bytes(4, "big"))[1:], "big")

    def write(self, address: int, value: int) -> None:
        self._transfer((address << 25 | 1 << 24 | value).to_bytes(4, "big"))

    def _identify(self) -> None:
        """Raises OSError unless it is ours."""
        self.write(_FIFO_CONTROL, self._control)  # nothing can be read until its timing suits our clock
        found = self.read(_CHIP_ID)
        if found in _SILENT:
            raise OSError(NO_CHIP)
        if found >> 8 in _OTHERS:
            raise OSError(f"the chip is a {_OTHERS[found >> 8]}, which is unsupported; use a {NAME}")
        if found != _OURS:
            raise OSError(f"the chip on SPI has the id 0x{found:06X}, and is no {NAME}; if it should be, {SLOWER}")

    def start(self, registers: Registers, burst_words: int, *, is_test: bool = False) -> None:
        """From any state, a brown-out included. It runs until it is stopped, or for one frame of the test pattern."""
        self._identify()
        self.write(_MAIN, _RESET_ALL)
        time.sleep(_RESET_S)
        wanted = dict(registers)
        wanted[_MAIN] &= ~_COMMANDS
        wanted[_FIFO_CONTROL] = self._control | _TEST_PATTERN * is_test | burst_words - 1
        wanted[FRAMES.address] = wanted[FRAMES.address] - FRAMES.of(wanted) + is_test
        for address, value in sorted(wanted.items()):
            self.write(address, value)
        # A wrong bit in these would send it across other frequencies.
        if any(self.read(field.address) != wanted[field.address] for field in (START, STEP, RAMP, SAMPLES)):
            raise OSError(f"the chip's registers do not read back as they were written; {SLOWER}")
        self.write(_MAIN, wanted[_MAIN] | _START)

    def status(self) -> int:
        """Only its flags: the count of words is unreliable while the chip samples."""
        return self.read(_FIFO_STATUS)

    def burst(self, words: int) -> bytes:
        return self._transfer(_READ_FIFO + bytes(WORD_BYTES * words))[len(_READ_FIFO) :]

    def stop(self) -> None:
        self.write(_MAIN, self.read(_MAIN) & ~_COMMANDS | _RESET_FIFO)
