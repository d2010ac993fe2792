import csv

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lifesign.edge.sources import read_config
from lifesign.firmware_cfg import check, design, parse, preset
from lifesign.firmware_cfg.devices import device_named

from support import DATA, busy_share, errors, needs_data, with_argument

TI = DATA / "ti"
GAIT = preset("gait-16xx").text


@needs_data
def test_every_users_file_is_read_or_refused_by_name(cli):
    rows = cli("cfg", "show", *sorted(TI.glob("configs/*/*")), "--json", status=2).rows
    refused = {row["source"].split("/")[-1][:3]: row["error"] for row in rows if "error" in row}
    assert len(rows) - len(refused) == 58
    assert all("xWRL" in refused.pop(f"{number:03}") for number in range(80, 86))
    assert sorted(refused) == ["006", "092"]
    assert all("advanced sub-frames" in error for error in refused.values())


@needs_data
def test_figures_match_what_the_visualizer_wrote():
    # In three files the header holds the top speed asked for; the commands, in whole microseconds, give another.
    asked_for = {"011": 6.49, "018": 6.30, "022": 6.28}
    for row in csv.DictReader((TI / "expected-cfg.csv").read_text().splitlines()):
        geometry = read_config(TI / row["file"]).geometry
        speed = asked_for.get(row["file"].split("/")[-1][:3], float(row["max_velocity_mps"]))
        assert geometry.max_velocity_mps == pytest.approx(speed, abs=0.0075), row
        assert geometry.range_resolution_m == pytest.approx(float(row["range_resolution_m"]), abs=0.0006), row
        # The Visualizer rounds this one up, and takes light's speed as 3e8 m/s.
        resolution_mps = geometry.velocity_resolution_mps * 3e8 / 299_792_458
        assert resolution_mps == pytest.approx(float(row["velocity_resolution_mps"]), abs=0.01), row
        assert geometry.frame_period_s * 1e3 == pytest.approx(float(row["frame_period_ms"]))


@needs_data
def test_files_that_made_real_recordings_pass_the_check(cli):
    assert all(row["ok"] for row in cli("cfg", "check", *sorted(TI.glob("[pru]*/*.cfg")), "--json").rows)


@needs_data
def test_studio_files():
    from_json, from_cfg = (read_config(TI / "raw-xwr1843-3tx" / name) for name in ("chirp1.mmwave.json", "chirp.cfg"))
    assert from_json.geometry.frame_shape == from_cfg.geometry.frame_shape
    assert from_json.geometry.bin_m == pytest.approx(from_cfg.geometry.bin_m, rel=1e-3)
    log = read_config(TI / "configs/studio-log/096_adc_data_LogFile.txt").geometry
    assert (log.start_hz, log.slope_hz_per_s, log.frame_period_s) == pytest.approx((77e9, 29.982e12, 0.04), rel=1e-4)
    assert read_config(TI / "configs/studio-xml/093_config.xml").lanes == 4


def test_the_slope_is_truncated_as_by_the_firmware():
    slopes = [
        parse(with_argument(GAIT, "profileCfg", 7, slope)).geometry.slope_hz_per_s / 1e12 for slope in (70, 70.006)
    ]
    assert slopes == pytest.approx([69.957, 70.0057], abs=5e-4)


def test_a_stale_header_warns_and_unknown_commands_survive():
    text = "% Range Resolution(m):0.044\n" + GAIT.replace("sensorStart", "vitalSignsCfg 0.3 0.9\nsensorStart")
    config = parse(text)
    assert "stale" in config.warnings()[0]
    assert config.text == text
    assert str(config.commands[-2]) == "vitalSignsCfg 0.3 0.9"
    assert not errors(config)


def test_presets_keep_the_papers_figures():
    heart, gait = preset("heart-sound-16xx").geometry, preset("gait-16xx").geometry
    assert (heart.frame_period_s, heart.bandwidth_hz) == pytest.approx((0.005, 2e9), rel=1e-3)
    assert (gait.loops, gait.samples, gait.frame_period_s, gait.loop_period_s) == pytest.approx(
        (100, 256, 0.05, 250e-6)
    )


@pytest.mark.parametrize(
    ("word", "index", "value", "words"),
    [
        ("profileCfg", 7, 25, "outside the band"),
        ("profileCfg", 10, 1500, "below the limit of 2000"),
        ("profileCfg", 9, 1024, "end of sampling is 348"),
        ("frameCfg", 4, 20, "25 ms, above the limit of 20"),
        ("chirpCfg", 7, 2, "outside channelCfg"),
        ("channelCfg", 0, 7, "cannot carry 3"),
    ],
)
def test_each_finding_has_the_line_the_figure_and_a_mend(word, index, value, words):
    (finding,) = [found for found in errors(parse(with_argument(GAIT, word, index, value))) if words in found.problem]
    assert finding.line
    assert finding.mend


@pytest.mark.parametrize(
    ("word", "index", "value", "words"),
    [
        ("profileCfg", 2, 3, "idle time is 3 us"),
        ("profileCfg", 7, 121, "slope is 120.989 MHz/us"),
        ("frameCfg", 4, 30, "duty cycle is 66.7%, above the limit of 50%"),
    ],
)
def test_limits_that_are_weakly_sourced_or_that_people_pass_only_warn(word, index, value, words):
    findings = check(parse(with_argument(GAIT, word, index, value)))
    assert [finding.severity for finding in findings if words in finding.problem] == ["warning"]


def test_the_wrong_demo_is_named():
    text = preset("gait-18xx").text
    old = " ".join(map(str, errors(parse(text), "xWR14xx", "2.1")))
    assert "SDK 3 or 16xx syntax" in old
    assert "cannot stream raw data" in old
    assert "calibData, which came with SDK 3.5" in str(errors(parse(text), "xWR18xx", "3.2")[0])
    assert "without calibData" in str(errors(parse(text.replace("calibData", "% ")), "xWR18xx", "3.5")[0])


@settings(max_examples=300)
@given(
    st.sampled_from(["14xx", "16xx", "18xx", "68xx", "aop", "64xx"]),
    st.floats(0.5, 60),
    st.floats(0.03, 1),
    st.floats(0.1, 30),
    st.floats(1, 200),
    st.integers(1, 2),
)
def test_a_design_meets_its_wishes_or_names_the_conflict(
    device, range_m, resolution_m, speed_mps, rate_hz, transmitters
):
    try:
        config = design(device, range_m, resolution_m, speed_mps, rate_hz, transmitters=transmitters)
    except ValueError as error:
        assert "conflict" in str(error)
        assert "ask for" in str(error)
        return
    geometry = parse(config.text).geometry
    assert check(config, device) == []
    part = device_named(device)
    assert busy_share(config, part.name, part.newest_sdk) < 0.8
    assert geometry.max_range_m >= range_m
    assert geometry.range_resolution_m <= resolution_m
    assert geometry.max_velocity_mps >= speed_mps * 0.99999
    assert 1 / geometry.frame_period_s == pytest.approx(rate_hz, rel=1e-3)


def test_check_exits_with_1(cli, tmp_path):
    (tmp_path / "bad.cfg").write_text(with_argument(GAIT, "frameCfg", 4, 26))
    assert "not legal" in cli("cfg", "check", "bad.cfg", "gait-18xx", status=1).out
    assert "did you mean 'gait-18xx'" in cli("cfg", "show", "gait-18x", status=2).err
