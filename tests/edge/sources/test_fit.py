"""Raw words must behave like their configuration's chirps."""

import struct
from dataclasses import replace

import numpy as np
import pytest

from lifesign.edge.sim import simulate
from lifesign.edge.sim.devices.board_output import lvds_words
from lifesign.edge.sources import SourceOptions, open_source, read_config
from lifesign.edge.sources.ti.fit.readings import misfit, words_wanted
from lifesign.edge.sources.ti.raw_capture import read_raw
from lifesign.firmware_cfg import parse, preset
from lifesign.kernels import WordOrder

from support import CAPTURES, DATA, as_pairs, needs_data, with_argument, with_transmitters

DEMO = CAPTURES["breathing"]
CFG = DEMO.with_name("chirp.cfg")


def room(rng):
    """Leakage and a few reflectors, of which one or all move. The words are laid out here, and not by our simulator."""
    samples, receivers, turns = (int(rng.choice(each)) for each in ([64, 100, 128, 256], [1, 2, 4], [1, 2, 3]))
    order = WordOrder(samples, range(receivers), transmitters=turns, lanes=int(rng.choice([2, 4])))
    count, loops = rng.integers(3, 12), np.arange(128)[:, None]
    cycles = np.r_[0.01, rng.uniform(0.03, 0.7, count - 1)]
    sizes = 10 ** rng.uniform(2.3, 3.3) * 10 ** rng.uniform(-1, 0, count)
    is_moving = np.arange(count) >= rng.choice([1, count - 1, count])
    phases = rng.uniform(0, 7, count) + is_moving * rng.uniform(0, 20) * np.sin(rng.uniform(0.02, 0.3) * loops)
    antennas = np.exp(1j * np.outer(np.arange(order.antennas), rng.uniform(-2, 2, count)))
    iq = np.einsum(
        "tk,ak,nk->tan", sizes * np.exp(1j * phases), antennas, np.exp(2j * np.pi * np.outer(range(samples), cycles))
    )
    pairs = as_pairs(iq + rng.normal(0, 10, (*iq.shape, 2)) @ [1, 1j]).reshape(-1, receivers, samples, 2)
    if order.lanes == 2:
        return pairs.reshape(-1, 2, 2).swapaxes(1, 2).ravel(), order
    return np.pad(pairs, ((0, 0), (0, 4 - receivers), (0, 0), (0, 0))).transpose(0, 2, 3, 1).ravel(), order


def refusal(words, order):
    return misfit(words[: words_wanted(order)[1]], order)


WRONG = {
    "half the samples": lambda words, order: (words, replace(order, samples=order.samples // 2)),
    "twice the samples": lambda words, order: (words, replace(order, samples=order.samples * 2)),
    "other lanes": lambda words, order: (words, replace(order, lanes=6 - order.lanes)),
    "real": lambda words, order: (words, replace(order, real=True)),
    "toggled": lambda words, order: (words ^ np.int16(-32768), order),
    "12 bits": lambda words, order: ((words // 4) & 0xFFF, order),
    "floats": lambda words, order: ((words / 3e4).astype(np.float32).view(np.int16), order),
    "big-endian": lambda words, order: (words.byteswap(), order),
    "begun late": lambda words, order: (words[order.samples // 8 * 8 * (order.lanes - 1) :], order),
}


@pytest.mark.slow
def test_wrong_readings_are_refused_and_right_ones_are_not():
    rng = np.random.default_rng(35)
    right = np.mean([bool(refusal(*room(rng))) for _ in range(300)])
    wrong = {name: np.mean([bool(refusal(*spoil(*room(rng)))) for _ in range(40)]) for name, spoil in WRONG.items()}
    print(right, wrong)  # for the manual
    assert right <= 0.01
    assert min(wrong.values()) >= 0.75, wrong


@needs_data
@pytest.mark.parametrize("name", CAPTURES)
def test_real_captures_read_wrongly_are_refused_with_the_mend(cli, tmp_path, name):
    path, config = CAPTURES[name].with_name("chirp.cfg"), read_config(CAPTURES[name].with_name("chirp.cfg"))
    (tmp_path / "endless.cfg").write_text(endless := with_argument(path.read_text(), "frameCfg", 3, 0))
    for flags, mend in (
        (["--lanes", 6 - config.lanes], f"give --lanes {config.lanes}"),
        (["--real"], "give --complex"),
        (["--msb-toggled"], "leave --msb-toggled out"),
    ):
        assert mend in cli("info", CAPTURES[name], "--cfg", "endless.cfg", *flags, status=2).err
    for wrong in (config.geometry.samples // 2, config.geometry.samples * 2):
        (tmp_path / "wrong.cfg").write_text(with_argument(endless, "profileCfg", 9, wrong))
        assert "--cfg is the one" in cli("info", CAPTURES[name], "--cfg", "wrong.cfg", status=2).err
    assert cli("info", CAPTURES[name], "--cfg", "wrong.cfg", "--trust-cfg", "--json").row["samples"] == wrong


@needs_data
def test_other_bytes_find_nobody(cli, tmp_path):
    wire = DEMO.read_bytes()
    baseband = (DATA / "radar-files/xethru_baseband_iq.dat").read_bytes()
    for data in (
        baseband[24:],
        b"".join(bytes(52) + wire[at : at + 1456] for at in range(0, len(wire), 1456)),
        b"".join(struct.pack("<d", at) + wire[at : at + 3200] for at in range(0, len(wire), 3200)),
        np.frombuffer(wire, np.int16).astype(np.int32).tobytes(),
    ):
        (tmp_path / "other.bin").write_bytes(data)
        (tmp_path / "endless.cfg").write_text(with_argument(CFG.read_text(), "frameCfg", 3, 0))
        assert "error" in cli("detect", "other.bin", "--cfg", "endless.cfg", "--json", status=2).row
    (tmp_path / "other.bin").write_bytes(np.random.default_rng(0).bytes(2 * len(wire)))
    assert cli("detect", "other.bin", "--cfg", "endless.cfg", "--json").row["verdict"] == "inconclusive"


def read_room(words, order, **told):
    """Through the reader, with a configuration of one loop to a frame."""
    config = with_transmitters("vital-signs-18xx", *[1, 2, 4][: told.get("transmitters", order.transmitters)], loops=1)
    text = with_argument(config.text, "profileCfg", 9, order.samples)
    text = with_argument(text, "channelCfg", 0, 2 ** len(order.receivers) - 1)
    options = SourceOptions(cfg=parse(text), lanes=order.lanes)
    try:
        return np.concatenate([chunk.whole for chunk in read_raw([words.tobytes()], None, options)])
    except ValueError:
        return None


def test_transmitters_taken_for_loops_show_in_a_weak_capture():
    rng, refused = np.random.default_rng(7), {"right": [], "wrong": []}
    while len(refused["wrong"]) < 20:
        words, order = room(rng)
        weak = (words / words.std() * 20 + rng.normal(0, 10, len(words)) * (words != 0)).astype(np.int16)
        if order.transmitters > 1:
            refused["right"].append(read_room(weak, order) is None)
            refused["wrong"].append(read_room(weak, order, transmitters=1) is None)
    assert sum(refused["right"]) <= 1
    assert np.mean(refused["wrong"]) >= 0.5, refused


@pytest.mark.parametrize("share", [0.1, 0.3, 1])
def test_interference_is_no_wrong_order(share):
    rng, order = np.random.default_rng(3), WordOrder(64, range(4))
    for _ in range(10):
        still = rng.uniform(60, 300, (4, 6)) @ np.exp(2j * np.pi * np.outer(rng.uniform(0, 0.7, 6), range(64)))
        from_burst = np.arange(64) - rng.uniform(0, 64, (40, 1, 1))
        bursts = 12000 * np.exp(from_burst**2 * (0.4j - 1 / 16)) * (rng.random((40, 1, 1)) < share)
        pairs = as_pairs(still + bursts + rng.normal(0, 10, (40, 4, 64, 2)) @ [1, 1j])
        assert refusal(pairs.reshape(-1, 2, 2).swapaxes(1, 2).ravel(), order) is None


@needs_data
def test_a_lost_packet_marks_every_frame_that_it_reaches_into(tmp_path):
    wire = np.fromfile(DEMO, np.uint8)
    wire[3200 * 9 - 100 :][:1456] = wire[3200 * 21 + 100 - 1456 :][:1456] = 0
    wire.tofile(tmp_path / "lossy.bin")
    assert np.flatnonzero(~frames_in(tmp_path / "lossy.bin", read_config(CFG))[1]).tolist() == [8, 9, 20, 21]


def frames_in(path, config):
    with open_source(path, SourceOptions(cfg=config)) as source:
        chunks = list(source)
    return np.concatenate([chunk.adc for chunk in chunks]), np.concatenate([chunk.whole for chunk in chunks])


@needs_data
def test_datagrams_as_they_arrived(tmp_path):
    wire, config = DEMO.read_bytes(), read_config(CFG)
    packets = [struct.pack("<IQ", 1 + at // 1456, at)[:10] + wire[at : at + 1456] for at in range(0, len(wire), 1456)]
    (tmp_path / "sent.bin").write_bytes(b"".join(packets[1:100] + packets[101:]))
    adc, whole = frames_in(tmp_path / "sent.bin", config)
    assert np.flatnonzero(~whole).tolist() == [0, 45]
    assert np.array_equal(adc[whole], frames_in(DEMO, config)[0][whole])


@pytest.mark.parametrize(("cut_bytes", "is_joined"), [(0, False), (1456 * 99, False), (1456 * 720, True)])
def test_a_part_left_from_another_capture_is_not_joined(tmp_path, caplog, cut_bytes, is_joined):
    """After a part of the tool's full size, which here is 1 MiB, the next is taken for its own."""
    config = preset("vital-signs-18xx")
    empty, person = (
        b"".join(lvds_words(each.adc, config) for each in simulate(scene, config, seconds=2).chunks)
        for scene in ("empty", "breathing")
    )
    (tmp_path / "adc_Raw_0.bin").write_bytes(first := empty[: cut_bytes or None])
    (tmp_path / "adc_Raw_1.bin").write_bytes(person[cut_bytes:])
    frame_bytes = len(empty) // 40
    assert len(frames_in(tmp_path / "adc_Raw_0.bin", config)[1]) == len(person if is_joined else first) // frame_bytes
    assert "adc_Raw_1.bin does not go on" in caplog.text
