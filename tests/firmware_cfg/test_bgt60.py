"""Against lists that Infineon's tools wrote."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lifesign.firmware_cfg import check, design, parse, preset, preset_names

from support import errors

PRESETS = [name for name in preset_names() if name.endswith("bgt60")]
# Start and end in GHz, sample rate, samples, chirps, the two periods, receivers and gain; and then some registers.
PUBLISHED = {
    "A": (
        (61.020099, 61.479903, 2352941, 128, 1, 69.9625e-6, 99.8265e-3, [1], 60),
        "01:088210 10:103C51 11:1FF41F 12:006F7B 2D:678C0A 2E:0 30:F5208A 31:A4 32:252 37:093910",
    ),
    "B": (
        (61.020099, 61.479903, 2330000, 128, 16, 69.9625e-6, 5.0039e-3, [3], 60),
        "01:088210 10:130C51 11:4FF41F 12:006F7B 2D:3EF40A 2E:F000 30:F5208A 31:A4 32:252 37:093910",
    ),
    "C": (
        (58.5, 62.5, 2e6, 64, 32, 299.9e-6, 30.0446e-3, [1, 2, 3], 30),
        "01:0A0210 10:13FC51 11:7FF41F 12:000C63 2D:56040A 2E:1F000 30:B12902 31:91D 32:172 37:2A0B10",
    ),
    "D": (
        (58, 63.5, 2e6, 64, 32, 591.125e-6, 77.169e-3, [1], 23),
        "01:0A0210 10:103C51 11:1FF41F 12:701CE7 2D:646C0A 2E:1F000 30:A2A850 31:C88 32:172 37:393B10",
    ),
    "E": (
        (61.02, 61.48, 2352941, 128, 64, 69.9625e-6, 1001.67e-3, [1, 3], 60),
        "01:088210 10:133C51 11:5FF41F 12:006F7B 2D:84C40A 2E:3F000 30:F51FE8 31:A4 32:252 37:093910",
    ),
}


def as_json(start_ghz, end_ghz, rate_hz, samples, chirps, chirp_s, frame_s, receivers, gain_db, **more):
    shape = {
        "lower_frequency_Hz": start_ghz * 1e9,
        "upper_frequency_Hz": end_ghz * 1e9,
        "sample_rate_Hz": rate_hz,
        "num_samples_per_chirp": samples,
        "num_chirps_per_frame": chirps,
        "chirp_repetition_time_s": chirp_s,
        "frame_repetition_time_s": frame_s,
        "rx_antennas": receivers,
        "if_gain_dB": gain_db,
    }
    return json.dumps({"device_config": {"fmcw_single_shape": shape | more}})


def changed(name="door-bgt60", **changes):
    document = json.loads(preset(name).text)
    document["device_config"]["fmcw_single_shape"] |= changes
    return json.dumps(document)


def as_header(registers, device="BGT60TR13C"):
    words = "".join(f"    {address << 25 | 1 << 24 | value:#x}UL,\n" for address, value in registers.items())
    return (
        f"/* was 0x61000000 */\n#define CONF_DEVICE (XENSIV_DEVICE_{device})\nconst uint32_t list[] = {{\n{words}}};\n"
    )


@pytest.mark.parametrize("name", PUBLISHED)
def test_published_lists_come_out_bit_for_bit(name):
    wishes, listed = PUBLISHED[name]
    config = parse(as_json(*wishes))
    expected = {int(pair[:2], 16): int(pair[3:], 16) for pair in listed.split()}
    assert {address: config.registers[address] for address in expected} == expected
    assert len(config.registers) == 38
    assert not errors(config)
    assert config.geometry.loop_period_s == pytest.approx(wishes[5], rel=6e-4)
    assert config.geometry.frame_period_s == pytest.approx(wishes[6], rel=2e-4)


def test_only_the_sampled_part_of_the_band_resolves():
    assert parse(as_json(*PUBLISHED["D"][0])).geometry.bandwidth_hz == pytest.approx(0.911 * 5.5e9, rel=1e-3)


@pytest.mark.parametrize("name", PRESETS)
def test_every_form_of_a_preset_means_the_same(name, cli):
    config = preset(name)
    shape = json.loads(config.text)["device_config"]["fmcw_single_shape"]
    chirp = shape | {"type": "chirp", "rx_mask": 7, "num_samples": shape["num_samples_per_chirp"]}
    chirp = {key: value for key, value in chirp.items() if "repetition" not in key and "_per_" not in key}
    loop = {"num_repetitions": config.geometry.loops, "repetition_time_s": shape["chirp_repetition_time_s"]}
    frame = {"repetition_time_s": shape["frame_repetition_time_s"], "sequence": [loop | {"sequence": [chirp]}]}
    rows = "".join(f"reg R{at} 0x{at:04x} 0x{value:08x}\r\n" for at, value in config.registers.items())
    for text in (json.dumps({"sequence": [frame]}), as_header(config.registers), rows, cli("cfg", "show", name).out):
        assert parse(text).registers == config.registers


@pytest.mark.parametrize("name", PRESETS)
def test_presets_are_legal_and_stay_in_the_narrow_band(name):
    assert check(preset(name), "BGT60TR13C") == []
    assert 61e9 <= preset(name).geometry.start_hz < preset(name).sent_hz[1] <= 61.5e9


def test_frames_that_were_asked_to_have_no_pause_have_none():
    for chirps in (2, 20, 120, 4096):
        config = parse(changed(num_chirps_per_frame=chirps, frame_repetition_time_s=chirps * 250e-6))
        assert config.geometry.pause_s == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"end_frequency_Hz": 63.6e9}, "outside the band"),
        ({"start_frequency_Hz": 57.9e9}, "outside the band"),
        (
            {
                "start_frequency_Hz": 58e9,
                "end_frequency_Hz": 63e9,
                "sample_rate_Hz": 2.8e6,
                "num_samples_per_chirp": 16,
            },
            "slope",
        ),
        ({"sample_rate_Hz": 3e6}, "sample rate"),
        ({"chirp_repetition_time_s": 60e-6}, "chirp period"),
        ({"frame_repetition_time_s": 0.02}, "frame period"),
        ({"num_samples_per_chirp": 65}, "half a word"),
        ({"num_samples_per_chirp": 8}, "count of samples"),
        ({"num_samples_per_chirp": 600, "sample_rate_Hz": 2.5e6}, "data rate"),
        ({"num_samples_per_chirp": 600, "sample_rate_Hz": 2.5e6, "frame_repetition_time_s": 1}, "backlog"),
    ],
)
def test_each_limit(changes, words):
    assert words in " ".join(map(str, errors(parse(changed(**changes)))))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"start_frequency_Hz": 60.5e9}, "radio rules"),
        ({"sample_rate_Hz": 5e5}, "noise folds in"),
        ({"frame_repetition_time_s": 0.1}, "delay between frames"),
        ({"num_samples_per_chirp": 160}, "FIFO overflows"),
    ],
)
def test_each_warning(changes, words):
    (finding,) = check(parse(changed(**changes)))
    assert (finding.severity, words in str(finding)) == ("warning", True)


DOOR = preset("door-bgt60").registers


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (changed(rx_antennas=[1, 4]), "rx_antennas"),
        (changed(tx_antennas=[1, 2]), "tx_antennas"),
        (changed(sample_rate_Hz="fast"), "sample_rate_Hz"),
        (changed(sample_rate_Hz=float("nan")), "sample_rate_Hz"),
        (changed(end_frequency_Hz=60e9), "rising"),
        (changed(num_samples_per_chirp=4000), "1.638 ms"),
        (changed().replace("rate_Hz", "rate_hz"), "is it sample_rate_Hz"),
        (changed(num_chirps_per_frame=16.5), "num_chirps"),
        (as_header(DOOR) + as_header(DOOR | {0x31: 0xA4}), "two values"),
        (changed()[:-30], "no JSON"),
        ('{"device_config": {"fmcw_scene": {}}}', "cfg design"),
        ('{"device_config": []}', "export them again"),
        (as_header(DOOR, "BGT60UTR11"), "BGT60UTR11"),
        (as_header(DOOR | {0x3F: 0x110}), "sawtooth"),
        (as_header(DOOR | {0x11: 0x0FF41F}), "no samples"),
        (as_header(DOOR)[:-200], "lacks register"),
    ],
    ids=lambda value: value if len(value) < 20 else "",
)
def test_what_cannot_be_read_is_named(text, words):
    with pytest.raises(ValueError, match=words):
        parse(text)


def test_one_makers_configuration_is_refused_for_the_others_radar(cli, tmp_path):
    assert "-bgt60" in cli("cfg", "check", "door-18xx", "--device", "BGT60TR13C", status=1).out
    assert "-68xx" in cli("cfg", "check", "door-bgt60", "--device", "xWR68xx", status=1).out
    (tmp_path / "capture.bin").write_bytes(bytes(range(256)) * 999)
    for command in (["cfg", "flash", "door-bgt60", "--dry-run"], ["info", "capture.bin", "--cfg", "door-bgt60"]):
        assert "spi://0.0" in cli(*command, status=2).err
    assert "door-bgt60" in cli("info", "spi://0.0", "--cfg", "door-18xx", status=2).err


@settings(max_examples=60)
@given(st.floats(0.3, 15), st.floats(0.03, 1), st.floats(0.1, 10), st.floats(0.5, 300))
def test_a_design_meets_every_wish_or_names_the_conflict(range_m, resolution_m, speed_mps, rate_hz):
    try:
        config = design("BGT60TR13C", range_m, resolution_m, speed_mps, rate_hz)
    except ValueError as error:
        config, said = None, str(error)
    if not config:
        assert "conflict" in said
        return
    geometry = parse(config.text).geometry
    assert not errors(config)
    assert geometry.max_range_m >= range_m
    assert geometry.range_resolution_m <= resolution_m
    assert geometry.max_velocity_mps >= speed_mps
    assert 1 / geometry.frame_period_s == pytest.approx(rate_hz, rel=0.005)


def test_a_design_stays_in_the_narrow_band_where_it_can():
    assert check(design("bgt60tr13c", 8, 0.35, 4, 25)) == []
