"""The stand-in BGT60TR13C, against its data sheet."""

import itertools
from dataclasses import astuple

import numpy as np
import pytest

from lifesign.edge.sim.devices.bgt60 import Bgt60
from lifesign.firmware_cfg import design, preset, preset_names

DOOR = preset("door-bgt60")
FIFO = bytes.fromhex("ffc00000")
OVERFLOW, FULL, ABOVE, EMPTY, UNDERFLOW, BURST_ERROR, CLOCK_ERROR = (1 << bit for bit in range(23, 16, -1))


class Bench:
    def __init__(self, changes=None, registers=DOOR.registers, level=None):
        def counting(geometry):
            chirp, receiver, sample = np.indices(geometry.frame_shape[:3])
            return itertools.repeat(1000 * receiver + sample + chirp - 2048 if level is None else 0 * chirp + level)

        self.chip, self.now_s = Bgt60(counting), 0.0
        for address, value in (registers | {0x06: 99} | (changes or {})).items():
            self.write(address, value)
        self.write(0, self.read(0) | 1)

    def send(self, data, clock_hz=1e7):
        return self.chip.transfer(data, clock_hz, self.now_s)

    def write(self, address, value):
        return self.send((address << 25 | 1 << 24 | value).to_bytes(4, "big"))

    def read(self, address, clock_hz=1e7):
        return int.from_bytes(self.send((address << 25).to_bytes(4, "big"), clock_hz)[1:], "big")

    def samples(self, words):
        digits = self.send(FIFO + bytes(3 * words))[4:].hex()
        return [int(digits[at : at + 3], 16) for at in range(0, len(digits), 3)]


@pytest.mark.parametrize(
    "config",
    [*(preset(name) for name in preset_names() if "bgt60" in name), design("BGT60TR13C", 3, 0.05, 2, 10)],
    ids=lambda config: "",
)
def test_it_finds_in_the_registers_what_the_designer_meant(config):
    found, meant = Bench(registers=config.registers).chip.decoded(), config.geometry
    assert astuple(found)[:14] == pytest.approx(astuple(meant)[:14], rel=1e-12)
    assert found.chip[1:] == meant.chip[1:]
    assert np.allclose(found.layout, meant.layout, atol=0.03)


def test_a_write_answers_with_the_status_and_the_old_value():
    bench = Bench()
    assert bench.write(0x30, 0x123456).hex() == "f0f52df8"
    assert bench.write(0x06, 1 << 16)[0] == 0xF0
    assert bench.write(0x30, 0).hex() == "f4123456"


@pytest.mark.parametrize(
    ("sent", "flags"),
    [
        ("04", CLOCK_ERROR),
        ("0400000000", CLOCK_ERROR),
        ("ff600400" + "000000" * 2, 0),
        ("ff600400" + "000000", BURST_ERROR),
        ("ff600400" + "000000" * 3, BURST_ERROR),
        ("ff600400" + "00000000", BURST_ERROR | CLOCK_ERROR),
        ("ff600000" + "00000000", CLOCK_ERROR),
    ],
)
def test_transfer_errors_stay_until_a_reset(sent, flags):
    bench = Bench()
    bench.send(bytes.fromhex(sent))
    bench.write(0, 8)
    assert bench.read(0x5F) == EMPTY | flags
    assert bench.send(bytes(4))[0] & 3 == flags >> 17
    bench.write(0, 2)
    assert (bench.read(0x5F), bench.read(0x30)) == (EMPTY, 0)


def test_a_fast_clock_needs_fast_read_mode():
    assert Bench().read(2, 25e6) != 0x303
    assert Bench({0x06: 1 << 16}).read(2, 50e6) == 0x303


@pytest.mark.parametrize("changes", [{0x04: 0x6967FD}, {0x10: 0x13FC50}, {0x11: 0x0FF41F}, {0x10: 0x100C51}])
def test_it_is_silent_without_its_clock_its_transmitter_or_a_receiver(changes):
    bench = Bench(changes)
    bench.now_s = 1
    assert bench.read(0x5F) == EMPTY


def test_the_fifo_fills_in_real_time_and_an_overflow_stops_the_chip():
    bench = Bench()
    assert (bench.samples(1), bench.read(0x5F) & UNDERFLOW) == ([0xFFF] * 2, UNDERFLOW)
    bench = Bench()
    bench.now_s = 0.021
    assert bench.chip.irq(bench.now_s)
    assert bench.read(0x5F) >> 14 << 14 == ABOVE
    assert bench.read(0x5F) & 0x3FFF != bench.chip.fill
    assert not bench.chip.irq(bench.now_s)
    bench.now_s = 0.022
    assert bench.read(0x5F) == OVERFLOW | FULL | ABOVE | 8192
    assert bench.samples(3) == [0, 1000, 2000, 1, 1001, 2001]
    bench.write(0, bench.read(0) | 1)
    bench.now_s = 1
    assert bench.read(0x5F) == OVERFLOW | ABOVE | 8189


def test_the_test_pattern_the_headers_and_clipping():
    benches = Bench({0x06: 1 << 17}), Bench({0x06: 1 << 18}), Bench(level=3000), Bench(level=-3000)
    for bench in benches:
        bench.now_s = 0.01
    patterned, headed, high, low = (bench.samples(120) for bench in benches)
    assert " ".join(f"{each:03X}" for each in patterned[:36:3]) == "001 800 400 200 100 880 440 220 110 888 444 A22"
    assert patterned[1:6:3] == [1000, 1001]
    assert (headed[:8], headed[198:204]) == ([0, 0, 0, 0, 64, 0, 1, 1000], [0, 0, 0, 1, 64, 0])
    assert (set(high), set(low)) == ({4095}, {0})
