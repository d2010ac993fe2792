import time
from types import SimpleNamespace

import numpy as np
import pytest

from lifesign.edge.signals import ImuTrack
from lifesign.edge.sim.devices import imu_bus
from lifesign.edge.sim.devices.imu_bus import CHIPS, ImuBus
from lifesign.edge.sources import SourceOptions, open_source
from lifesign.edge.sources.imu import i2c
from lifesign.edge.sources.imu.chips import Lsm6, identify

from support import DATA, needs_data, wait_until

STILL = ImuTrack(np.arange(10) / 100, np.tile([1.0, -2.0, 9.5], (10, 1)), np.tile([0.1, 0.2, -0.3], (10, 1)))


def read(path, **options):
    with open_source(path, SourceOptions(**options)) as source:
        return ImuTrack.join(source)


@needs_data
@pytest.mark.parametrize(
    ("pattern", "rate_hz", "first_acc", "first_gyro"),
    [
        ("mscardio/ios_s*/unc*", 100, [-0.3496, 0.0325, 9.8385], None),
        ("mscardio/ios_short*/*", 100, [-0.2112, 0.4325, -0.1452], None),
        ("muse*/*", 200, [9.2877, 4.2724, 0.6927], [-0.1191, -0.2486, 0.0245]),
        ("phyphox/semi*/Acc*", 406, [0.5803, -0.7766, 10.0541], [-0.1727, 0.0934, -0.5188]),
        ("phyphox/semi*/Gyro*", 406, [0.5803, -0.7766, 10.0541], [-0.1727, 0.0934, -0.5188]),
        ("phyphox/comma*/*", 100, [-0.0175, 0.0861, -0.0151], None),
        ("sensor-logger/*/Acc*", 100, [-0.0956, -0.1264, 0.5945], [-0.0844, 0.0393, -0.0041]),
        ("xsens-dot/*120hz*", 120, [0.0605, 0.0159, -9.6532], [0.0004, 0.0042, 0.0009]),
        ("xsens-dot/*60hz*", 60, [0.0381, 0.0028, 0.0031], None),
    ],
)
def test_real_exports(pattern, rate_hz, first_acc, first_gyro):
    track = read(*(DATA / "imu-files").glob(pattern))
    assert track.rate_hz == pytest.approx(rate_hz, rel=0.01)
    assert track.acc[0] == pytest.approx(first_acc, abs=1e-4)
    assert track.gyro is None if first_gyro is None else track.gyro[0] == pytest.approx(first_gyro, abs=1e-4)


@pytest.mark.parametrize(
    ("header", "tick", "one_g"),
    [
        ("millis,ax,ay,az", 10, 1),
        ("t,accX,accY,accZ", 0.01, 9.80665),
        ("timestamp,accel_x,accel_y,accel_z", 10_000, 16384),
        ("time_ms,ax_mg,ay_mg,az_mg", 10, 1000),
    ],
)
def test_microcontroller_logs(tmp_path, header, tick, one_g):
    rows = [f"{index * tick},0,{0.6 * one_g},{0.8 * one_g}" for index in range(200) if not 50 < index < 90]
    (tmp_path / "log.csv").write_text(
        "\n".join(["MPU ready", header, *rows[:20], "FIFO overflow", *rows[20:], "2000,0"])
    )
    track = read(tmp_path / "log.csv")
    assert track.rate_hz == pytest.approx(100)
    assert track.acc.mean(0) == pytest.approx([0, 5.884, 7.845], abs=1e-3)


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("ax,ay,az\n" + "0,0,1\n" * 9, ["--sample-rate", 50]),
        ("t,ax,ay,az\n" + "".join(f"{row},0,0,1\n" for row in range(9)), ["--time-unit", "ms"]),
        ("t,ax,ay,az\n" + "".join(f"{row / 50},0,0,{(-1) ** row}\n" for row in range(9)), ["--acc-unit", "g"]),
    ],
)
def test_what_is_ambiguous_names_the_flag_that_settles_it(cli, tmp_path, text, flags):
    (tmp_path / "log.csv").write_text(text)
    assert flags[0] in cli("info", "log.csv", status=2).err
    assert cli("info", "log.csv", *flags, "--json").row["kind"] == "imu"


def test_mounting(tmp_path):
    np.savez(tmp_path / "imu.npz", **vars(STILL))
    assert read(tmp_path / "imu.npz", mounting="-y,z").acc[0].tolist() == [2, 1, 9.5]


@pytest.fixture(params=CHIPS)
def bus(request, monkeypatch):
    stand_in = ImuBus(request.param, STILL)
    monkeypatch.setattr(i2c.smbus2, "SMBus", lambda number: stand_in)
    return stand_in


def test_each_chip_is_read_in_si_units_and_a_bus_error_is_a_gap(bus, monkeypatch):
    warnings = []
    monkeypatch.setattr(i2c.log, "warning", lambda text, at_s, cause: warnings.append((at_s, cause)))
    with open_source(f"i2c://1/{bus.address:#x}") as source:
        chunks = [next(source.chunks)]
        bus.broken = True
        wait_until(lambda: any("bus failed" in cause for _, cause in warnings))
        bus.power_cycle()
        bus.broken = False
        broke_at_s = warnings[-1][0]
        while chunks[-1].time_s[0] < broke_at_s:
            chunks.append(next(source.chunks))
    track = ImuTrack.join(chunks)
    assert np.abs(np.c_[track.acc - STILL.acc[0], track.gyro - STILL.gyro[0]]).max() < 1e-3
    assert round(chunks[0].rate_hz) in (200, 208)
    assert (chunks[-1].time_s[0] - chunks[-2].time_s[-1]) * chunks[0].rate_hz > 2


def test_an_overflow_is_reported_and_the_records_line_up_again(bus, monkeypatch):
    imu = identify(i2c._Chip(bus, bus.address), bus.address)
    imu.start()
    clock = SimpleNamespace(now_s=time.monotonic() + 1, monotonic=lambda: clock.now_s)
    monkeypatch.setattr(imu_bus, "time", clock)
    assert imu.drain() is None
    while (rows := imu.drain()) is None or not len(rows):
        clock.now_s += 0.02
    assert rows[-1] == pytest.approx([1, -2, 9.5, 0.1, 0.2, -0.3], abs=1e-3)


def test_saturated_samples_are_kept_but_not_those_from_before_the_chip_settled():
    entries = [b"\x08" + bytes(6), b"\x10\xfe\x7f" + bytes(4)] * 2 + [b"\x08" + bytes(6), b"\x10\x01\x00" + bytes(4)]
    entries += entries[:2]
    chip = SimpleNamespace(read=lambda register, _: entries.pop(0) if register == 0x78 else bytes([len(entries), 0]))
    chip.write = lambda *_: None
    imu = Lsm6(chip, 0x6C)
    imu.start()
    assert imu.drain()[:, 0] == pytest.approx([0, 2 * 9.8], abs=0.01)


def test_recording_from_the_bus_and_a_wrong_address(cli, bus):
    cli("record", f"i2c://1/{bus.address}", "--seconds", 0.5, "-o", "take")
    assert cli("info", "take", "--json").row["mean_acc_mps2"] == pytest.approx([1, -2, 9.5], abs=1e-3)
    assert "nothing answers at 0x50" in cli("info", "i2c://1/0x50", status=2).err
