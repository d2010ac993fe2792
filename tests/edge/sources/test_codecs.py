import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lifesign.edge.sources import read_config
from lifesign.edge.sources.ti import dca1000_codec as card
from lifesign.edge.sources.ti.uart_codec import MAGIC, reports
from lifesign.kernels import Unpack

from support import DATA, as_complex, needs_data

TI = DATA / "ti"
STREAMS = {
    "heatmap_scatterplot": (17, 1.88),
    "raw_data_sample": (44, 1.27),
    "scatterplot_only": (70, 2.54),
    "xwr16xx_processed_stream_2023": (99, 1.88),
    "AWR1642_test": (100, 1.96),
    "xwr16xx_processed_stream_2020": (102, 2.57),
    "mer2": (99, 0.92),
    "sample_data": (29, 1.79),
}


def udp_payloads(name):
    data, at = (TI / "pcap-dca1000" / name).read_bytes(), 24
    while at < len(data):
        (length,) = struct.unpack_from("<I", data, at + 8)
        packet, at = data[at + 16 : at + 16 + length], at + 16 + length
        if packet[12:14] == b"\x08\x00" and packet[23] == 17:
            yield packet[42 : 34 + int.from_bytes(packet[38:40], "big")]


@needs_data
def test_the_real_cards_packets_give_the_stated_samples():
    assembler, frames = card.Assembler(16384), []
    for datagram in udp_payloads("test_one_frame.pcap"):
        if len(datagram) > 100:
            frames += assembler.add(*card.data_packet(memoryview(datagram)))
    ((wire, whole),) = frames
    samples = as_complex(Unpack(256, range(4), q_first=True)(np.frombuffer(wire, np.int16))).ravel()
    assert whole
    assert samples[[415, 3293, 4065]].tolist() == [-88 + 193j, -90 - 615j, 223 + 120j]


@needs_data
def test_the_real_cards_replies():
    replies = [
        card.reply(datagram) for name in ("test_cmd.pcap", "test_one_frame.pcap") for datagram in udp_payloads(name)
    ]
    assert (card.Code.ALIVE, 0) in replies
    assert (card.Code.STATUS, card.RECORDING_COMPLETE) in replies


def test_requests_are_as_documented():
    assert card.request(card.Code.ALIVE).hex() == "5aa509000000aaee"
    assert card.configure(2, 16).hex() == "01020102031e"
    assert card.packet_settings(25).hex() == "be05350c0000"


@given(st.integers(100, 9000), st.randoms(use_true_random=False))
def test_a_frame_is_whole_exactly_when_all_its_packets_came(frame_bytes, random):
    wire = np.random.default_rng(0).bytes(12 * frame_bytes)
    starts = list(range(0, len(wire), 1456))
    lost = {start for start in starts[:-1] if random.random() < 0.1}
    sent = [start for start in starts if start not in lost for _ in range(1 + (random.random() < 0.2))]
    assembler, frames = card.Assembler(frame_bytes), []
    for start in sorted(sent, key=lambda start: start + random.uniform(0, 8000)):
        frames += assembler.add(start, memoryview(wire)[start : start + 1456])
    frames += assembler.flush()
    assert len(frames) == 12
    for index, (data, whole) in enumerate(frames):
        assert whole == all(start + 1456 <= index * frame_bytes or start >= (index + 1) * frame_bytes for start in lost)
        assert not whole or data == wire[index * frame_bytes :][:frame_bytes]


@needs_data
@pytest.mark.parametrize("name", STREAMS)
def test_real_uart_streams(cli, name):
    (path,) = TI.glob(f"uart-*/{name}*.dat")
    row = cli("info", path, "--json").row
    assert (row["frames"], row["median_range_m"]) == pytest.approx(STREAMS[name], abs=0.006)
    data = path.read_bytes()
    assert len(list(reports(data[at : at + 37] for at in range(0, len(data), 37)))) == row["frames"]


@needs_data
def test_real_complex_bins_agree_with_the_real_range_profile():
    folder = TI / "uart-xwr68xx-sdk35"
    report = next(reports([(folder / "sample_data.dat").read_bytes()], read_config(folder / "sample_config.cfg")))
    level_db = 20 * np.log10(np.abs(report.range_bins) + 1).mean(0)
    assert report.range_bins.shape == (8, 256)
    assert np.polyfit(report.profile_db, level_db, 1)[0] == pytest.approx(1, abs=0.1)


@needs_data
def test_the_other_family_is_refused_by_name(cli):
    assert "xWRL" in cli("info", TI / "uart-xwrl6432/pHistBytes_1.bin", status=2).err


def frame(number, *tlvs, count=None, length=None):
    body = b"".join(tlvs)
    fields = (0x03050004, length or 40 + len(body), 0xA6843, number, 0, 1, len(tlvs) if count is None else count, 0)
    return MAGIC + struct.pack("<8I", *fields) + body


def test_damaged_frames_are_skipped_and_unknown_tlvs_passed_over():
    point = struct.pack("<II4f", 1, 16, 3, 4, 0, 0)
    stream = [
        frame(0, point)[9:],
        frame(1, struct.pack("<II", 1000, 4) + b"odd!", point),
        frame(2, point, count=2**32 - 1),
        frame(3, struct.pack("<II", 1, 10**9)),
        frame(4, point, length=2**31),
        frame(5, point, length=5000),
        frame(6, point)[:50],
        frame(7, point),
        frame(8, point)[:-3],
    ]
    found = list(reports([b"".join(stream)]))
    assert [(report.number, report.points_m.tolist()) for report in found] == [(1, [[3, 4, 0]]), (7, [[3, 4, 0]])]
