"""Packets laid out by the structures in the source of TI's toolboxes."""

import math
import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lifesign.edge.sim.devices.board import Board
from lifesign.edge.sources.ti.uart_codec import MAGIC, reports
from lifesign.firmware_cfg import preset

AZIMUTH, ELEVATION = 0.3, -0.1
AHEAD_3D = 2 * np.array([math.sin(AZIMUTH), math.cos(AZIMUTH), math.tan(ELEVATION)]) * math.cos(ELEVATION)
AHEAD_2D = 2 * np.array([math.sin(AZIMUTH), math.cos(AZIMUTH), 0])
PACKED_3D = struct.pack("<5f", 0.01, 0.01, 0.00028, 0.00025, 0.04) + struct.pack("<bbhHH", -10, 30, 0, 8000, 200)
PACKED_2D = struct.pack("<4f", 0.01, 0.1, 0.00025, 0.04) + struct.pack("<bbHH", 30, 0, 8000, 200)


def joined(items, counted=0):
    return b"".join(struct.pack("<II", kind, len(payload) + counted) + payload for kind, payload in items)


def toolbox(*items, points=1, platform=0xA6843):
    body = joined(items)
    return MAGIC + struct.pack("<8I", 0x03050004, 40 + len(body), platform, 7, 0, points, len(items), 0) + body


def summed(header, body):
    total = sum(struct.unpack(f"<{len(header) // 2}H", header))
    return header + struct.pack("<H", ~((total >> 16) + (total & 0xFFFF)) & 0xFFFF) + body


def counting_3d(*items):
    body = joined(items, 8)
    return summed(MAGIC + struct.pack("<9IH", 0x03050004, 48 + len(body), 0xA6843, 7, 0, 1, 2, 3, 4, len(items)), body)


def counting_2d(platform, *items):
    body = joined(items, 8)
    fields = (0x02000004, platform, 99, 52 + len(body), 7, 0, 1, 2, 3, 4, len(items))
    return summed(MAGIC + struct.pack("<10IH", *fields), body)


def vitals(beats, breaths):
    return toolbox((1020, PACKED_3D), (1040, struct.pack("<2H33f", 0, 24, 0.03, beats, breaths, *[0] * 30)))


def lab(kind, platform):
    statistics = np.zeros(32, "<f4")
    statistics[[7, 11]] = 70, 15  # the 8th and the 12th word
    return toolbox((kind, statistics.tobytes()), (kind % 6 + 1, bytes(92)), points=99, platform=platform)


TRACKING = [
    (toolbox((1020, PACKED_3D), (1021, bytes(4))), AHEAD_3D),
    (toolbox((1000, struct.pack("<4f", 2, AZIMUTH, ELEVATION, 0)), (1010, bytes(112))), AHEAD_3D),
    (counting_3d((6, PACKED_3D), (7, bytes(112)), (8, b"\0")), AHEAD_3D),
    (counting_2d(0xA6843, (6, PACKED_2D)), AHEAD_2D),
    (counting_2d(0xA1642, (6, struct.pack("<4f", 2, AZIMUTH, 0, 9))), AHEAD_2D),
]


@pytest.mark.parametrize(("packet", "point_m"), TRACKING)
def test_points_of_the_tracking_images(packet, point_m):
    found = list(reports([packet[20:], packet * 3]))
    assert [(report.firmware, report.number) for report in found] == [("people-tracking", 7)] * 3
    assert found[0].points_m == pytest.approx(point_m[None], abs=1e-5)


@pytest.mark.parametrize(
    "stream", [toolbox() * 15 + vitals(70, 15) + toolbox() + vitals(0, 0), lab(6, 0xA1642) * 5, lab(0, 0xA1443) * 5]
)
def test_rates_are_named_as_the_firmwares(cli, tmp_path, stream):
    (tmp_path / "stream.dat").write_bytes(stream)
    row = cli("info", "stream.dat", "--json").row
    assert (row["firmware"], row["firmware_breaths_per_min"], row["firmware_beats_per_min"]) == ("vital-signs", 15, 70)
    for command in ("detect", "heart", "gait", "activity"):
        message = cli(command, "stream.dat", status=2).err
        assert "TI's vital-signs firmware" in message
        assert "the firmware's own rates: breathing 15/min, heart 70/min" in message
        assert "flash the SDK's mmw demo" in message


@given(st.sampled_from([packet for packet, _ in TRACKING] + [vitals(70, 15), lab(6, 0xA1642)]), st.data())
def test_a_damaged_packet_does_not_spoil_the_next(packet, data):
    at = data.draw(st.integers(0, len(packet) - 4))
    damaged = packet[:at] + data.draw(st.binary(min_size=4, max_size=4)) + packet[at + 4 :]
    found = list(reports([damaged + packet]))
    assert found[-1].packet == packet
    assert all(np.isfinite(report.points_m).all() for report in found)


def test_a_file_and_a_board_for_different_firmware(cli, tmp_path):
    (tmp_path / "tracking.cfg").write_text(preset("gait-68xx").text.replace("guiMonitor -1 0", "trackingCfg 1 2"))
    with Board() as board:
        flash = ("cfg", "flash", "--port", board.commands.name)
        assert "this file needs TI's people-tracking firmware" in cli(*flash, "tracking.cfg", status=2).err
        board.firmware.known["trackingCfg"] = board.firmware.known.pop("guiMonitor")
        assert "because it is TI's people-tracking firmware" in cli(*flash, "gait-68xx", status=2).err


def test_toolbox_points_keep_their_speed_and_strength():
    moving = PACKED_3D[:20] + struct.pack("<bbhHH", -10, 30, -2500, 8000, 200)
    floats = toolbox((1000, struct.pack("<4f", 2, AZIMUTH, ELEVATION, -0.7)), (7, struct.pack("<2h", 90, 0)))
    for packet in (toolbox((1020, moving)), counting_3d((6, moving)), floats):
        (report,) = reports([packet])
        assert (*report.velocity_mps, *report.strength) == pytest.approx((-0.7, 8), rel=0.01)
