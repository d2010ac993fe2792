"""The demo firmware's rules, against TI's figures, real packets, and the stand-in's separate account of them."""

import struct

import numpy as np
import pytest

from lifesign.edge.sources import open_source, read_config
from lifesign.firmware_cfg import check, parse, preset, preset_names
from lifesign.firmware_cfg.demo import deadline, memory
from lifesign.firmware_cfg.demo.output import packet_bytes
from lifesign.firmware_cfg.devices import device_named, likely_device

from support import DATA, busy_share, errors, needs_data, with_argument

ENDINGS = ("16xx", "18xx", "68xx", "aop", "64xx")


def edited(name, *edits):
    text = preset(name).text
    for edit in edits:
        text = with_argument(text, *edit) if len(edit) == 3 else text.replace(*edit)
    return parse(text)


def samples(count):
    """With a ramp long enough for them, and time to send them."""
    return [("profileCfg", index, value) for index, value in ((9, count), (10, 6250), (4, 400), (7, 5))] + [
        ("frameCfg", 4, 1000)
    ]


@pytest.mark.parametrize("name", [name for name in preset_names() if not name.endswith("bgt60")])
def test_presets_pass_with_a_margin(name):
    config, device = preset(name), device_named(name.split("-")[-1])
    assert likely_device(config) == device
    assert check(config, device.name, "3.5") == []
    assert busy_share(config, device.name, (3, 5)) < 0.75


@pytest.mark.parametrize(
    ("name", "edits", "words"),
    [
        ("gait-18xx", [("profileCfg", 9, 132), ("profileCfg", 10, 4000)], "256 range by 128 Doppler bins needs 64 KiB"),
        ("gait-aop", [("profileCfg", 9, 132), ("profileCfg", 10, 4000)], "needs 64 KiB, above the limit of 32 KiB"),
        ("gait-68xx", [*samples(512), ("frameCfg", 2, 96)], "detection matrix needs 896 KiB, above the limit of 768"),
        ("vital-signs-18xx", [("frameCfg", 2, 4)], "over 8 Doppler bins, is 12, above the limit of 7"),
        ("vital-signs-68xx", [("cfarCfg -1 0", 3, 60)], "over 128 range bins, is 128"),
        ("vital-signs-18xx", [("cfarCfg -1 1", 3, 2)], "window of 2"),
        ("vital-signs-18xx", [("cfarCfg -1 1", "% ")], "without a cfarCfg for Doppler"),
        ("vital-signs-16xx", [("cfarFovCfg -1 0", "% ")], "without a cfarFovCfg for range"),
        ("vital-signs-68xx", samples(600), "1024 range bins from one transmitter and four receivers"),
        ("vital-signs-64xx", [*samples(2000), ("channelCfg", 0, 3)], "range FFT is 2048 bins"),
        ("vital-signs-16xx", [*samples(2000), ("channelCfg", 0, 3)], "L1 memory needs 26.547 KiB"),
        ("vital-signs-16xx", samples(1600), "L2 memory needs 68.031 KiB, above the limit of 37"),
        ("vital-signs-16xx", [("adcbufCfg", 2, 0)], "sample swap is 0"),
        ("vital-signs-aop", [("adcbufCfg", 4, 0), ("lvdsStreamCfg", 2, 0)], "chirp threshold is 0"),
        ("vital-signs-16xx", [("adcbufCfg", 4, 0)], "chirp by chirp needs 1"),
        ("vital-signs-18xx", [("channelCfg", 0, 7), ("lvdsStreamCfg", 2, 0)], "cannot take 3 receivers"),
        ("vital-signs-18xx", [("channelCfg", 0, 1)], "heat map has 1 antenna"),
        ("gait-aop", [("channelCfg", 0, 3)], "needs all four receivers"),
        ("gait-aop", [("channelCfg", 1, 5), ("chirpCfg", 7, 5)], "one transmitter in each chirp"),
        ("vital-signs-68xx", [("frameCfg", 2, 18)], "not a multiple of 4"),
        ("vital-signs-68xx", [("Phase 0.0 1 0", "Phase 0.0")], "23 arguments, and the xWR68xx demo takes 25"),
        ("vital-signs-18xx", [("frameCfg", 4, 20)], "22.9 ms to send 2112 bytes over the UART"),
        ("heart-sound-18xx", [("profileCfg", 2, 237.78)], "0.694 ms to send 64 bytes"),
        ("gait-18xx", [("guiMonitor", 1, 1), (" 90 0", " 15 0"), ("frameCfg", 4, 45)], "a room's 102 points"),
        ("gait-68xx", [("frameCfg", 4, 31)], "14 ms of processing (an estimate)"),
    ],
)
def test_what_the_demo_refuses(name, edits, words):
    config = edited(name, *edits)
    assert [finding.mend for finding in errors(config) if words in finding.problem], errors(config)
    assert busy_share(config, likely_device(config).name, (3, 5)) > 1


def test_a_near_miss_warns():
    (finding,) = [found for found in check(edited("gait-68xx", ("frameCfg", 4, 41))) if "halt" in found.problem]
    assert finding.severity == "warning"
    assert "may halt" in finding.problem


def test_the_checker_and_the_stand_in_agree():
    """An error must stop the stand-in's firmware, and what passes with no word about a halt must run."""
    rng, counts = np.random.default_rng(15), {"refused": 0, "passed": 0}
    for _ in range(400):
        edits = [
            *samples(rng.choice([64, 100, 256, 512, 1024, 2048], p=[0.3, 0.3, 0.2, 0.1, 0.05, 0.05])),
            ("frameCfg", 2, loops := rng.choice([4, 10, 16, 32, 64, 128, 252])),
            ("frameCfg", 4, round(loops * 0.407 + rng.choice([0.5, 3, 10, 30, 100, 400]), 2)),
            ("channelCfg", 0, rng.choice([1, 3, 15, 15])),
            ("adcbufCfg", rng.integers(2, 5), int(rng.random() < 0.9)),
            *(("guiMonitor", index, int(rng.random() < 0.25)) for index in range(1, 7)),
            (" 90 0", rng.choice([" 90 0", " 15 0", " 15 1"])),
        ]
        device = device_named(ending := rng.choice(ENDINGS))
        config = edited(f"vital-signs-{ending}", *edits)
        findings, share = check(config, device.name, "3.5"), busy_share(config, device.name, (3, 5))
        if any(found.severity == "error" for found in findings):
            counts["refused"] += 1
            assert share > 0.95, (findings, config.text)  # the two count a room's points a little differently
        elif not any("halt" in found.problem for found in findings):
            counts["passed"] += 1
            assert share < 1, config.text
    assert min(counts.values()) > 60, counts


def test_the_60_ghz_boards_differ_by_one_command():
    assert "ends in -aop" in errors(preset("gait-68xx"), "xWR68xx_AOP")[0].mend
    assert "without bpmCfg" in errors(preset("gait-aop"), "xWR68xx", "3.5")[0].problem
    for ending in ("68xx", "aop", "64xx"):
        assert check(edited(f"gait-{ending}", ("calibData", "% ")), ending, "3.5") == []
    assert [device_named(name).name for name in ("IWR6843AOP", "IWR6443", "xWR18xx_AOP")] == [
        *("xWR68xx_AOP", "xWR64xx", "xWR18xx")
    ]


def test_the_16xx_just_holds_1024_bins_from_four_receivers():
    config = edited("vital-signs-16xx", *samples(1024))
    sizes = {name[-9:-7]: used for name, used, _ in memory.areas(config, device_named("16xx"), (3, 5))}
    assert (sizes["L1"], sizes["L2"]) == (13920, 36896)
    assert not errors(config)


def test_the_older_16xx_demo_skips_packets_and_does_not_halt():
    config = edited("vital-signs-16xx", ("frameCfg", 4, 20))
    (finding,) = deadline.rules(config, device_named("16xx"), (2, 0))
    assert (finding.severity, "time to send a packet" in finding.problem) == ("warning", True)


@needs_data
@pytest.mark.parametrize(
    ("recording", "cfg", "sdk"),
    [
        ("uart-xwr18xx-sdk36/mer2.dat", "mer2.cfg", (3, 6)),
        ("uart-xwr68xx-sdk35/sample_data.dat", "sample_config.cfg", (3, 5)),
        ("uart-xwr16xx-sdk21-sdk36/AWR1642_test_data_SDK_3_6_0.dat", "AWR1642-SDK_3_6_0.cfg", (3, 6)),
    ],
)
def test_packet_sizes_and_times_are_those_of_real_boards(recording, cfg, sdk):
    path = DATA / "ti" / recording
    config = read_config(path.with_name(cfg))
    device = likely_device(config)
    with open_source(path) as source:
        reports = list(source)
    for report in reports:
        assert packet_bytes(config, device, sdk, len(report.points_m)) == len(report.packet)
    statistics = reports[-1].packet.rindex(struct.pack("<II", 6, 24))
    processing_us, sending_us = struct.unpack_from("<II", reports[-1].packet, statistics + 8)
    assert deadline.processing_ms(config, device) == pytest.approx(processing_us / 1e3, rel=0.1)
    assert (processing_us + sending_us) / 1e3 < deadline.longest_work_ms(config, device, sdk)
