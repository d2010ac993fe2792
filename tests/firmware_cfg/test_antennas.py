import cmath
import math

import pytest

from lifesign.firmware_cfg import parse, preset

from support import with_argument, with_transmitters

# From the people-counting configurations of TI's Industrial Toolbox: antGeometry0, antGeometry1 and antPhaseRot.
STATED = {
    "isk": ("0 -1 -2 -3 -2 -3 -4 -5 -4 -5 -6 -7", "-1 -1 -1 -1 0 0 0 0 -1 -1 -1 -1", "1 1 1 1 " * 3),
    "ods": ("0 0 -1 -1 -2 -2 -3 -3 -2 -2 -3 -3", "0 -1 -1 0 0 -1 -1 0 -2 -3 -3 -2", "1 -1 -1 1 " * 3),
    "aop": ("-1 -1 0 0 -3 -3 -2 -2 -1 -1 0 0", "-1 0 -1 0 -3 -2 -3 -2 -3 -2 -3 -2", "1 -1 " * 6),
}


def antennas(config):
    return [(x, z, None if rad is None else round(math.cos(rad))) for x, z, rad in config.geometry.layout]


@pytest.mark.parametrize("board", STATED)
def test_each_board_agrees_with_the_toolboxs_lines(board):
    config, (rights, ups, signs) = with_transmitters("gait-68xx", 1, 2, 4), STATED[board]
    stated = parse(f"{config.text}antGeometry0 {rights}\nantGeometry1 {ups}\nantPhaseRot {signs}\n")
    expected = list(zip(*(map(int, line.split()) for line in STATED[board]), strict=True))
    assert antennas(config.on_board(board)) == antennas(stated) == expected
    calibration = " ".join(f"{sign} 0" for sign in signs.split())
    assert antennas(parse(f"{config.text}compRangeBiasAndRxChanPhase 0 {calibration}\n")) == expected


def test_the_order_of_the_chirps_and_the_receiver_mask_count():
    config = parse(with_argument(with_transmitters("gait-18xx", 4, 2).text, "channelCfg", 0, 0b1010))
    assert antennas(config) == [(-5, -1, 1), (-7, -1, 1), (-3, 0, 1), (-5, 0, 1)]
    assert [each.right for each in with_transmitters("gait-16xx", 1, 2).geometry.layout] == [-n for n in range(8)]
    assert antennas(preset("gait-aop")) == [(-1, -1, 1), (-1, 0, -1), (0, -1, 1), (0, 0, -1)]


def test_a_calibration_goes_by_the_transmitters_number():
    corrections = " ".join(f"{z.real} {z.imag}" for z in (cmath.rect(0.8, n / 10) for n in range(12)))
    text = with_transmitters("gait-18xx", 4, 1).text + f"compRangeBiasAndRxChanPhase 0.07 {corrections}\n"
    geometry = parse(text).geometry
    assert [each.phase_rad for each in geometry.layout] == pytest.approx([-n / 10 for n in (8, 9, 10, 11, 0, 1, 2, 3)])
    assert geometry.range_bias_m == 0.07


@pytest.mark.parametrize("line", ["0 1 0 0 0 0 0", "0 1 0 x", "", "0 1"])
def test_a_damaged_calibration_is_passed_over(line):
    config = parse(preset("gait-18xx").text + f"compRangeBiasAndRxChanPhase {line}\n")
    assert config.geometry == preset("gait-18xx").geometry


def test_transmitters_that_send_together_give_no_place():
    paired = parse(with_transmitters("gait-68xx", 5, 5).text.replace("bpmCfg -1 0", "bpmCfg -1 1"))
    assert [sign for *_, sign in antennas(paired)] == [1] * 4 + [None] * 4
    assert [sign for *_, sign in antennas(with_transmitters("gait-68xx", 5, 2))] == [None] * 4 + [1] * 4


def test_a_board_is_named_loosely_but_must_fit_the_band():
    config = preset("gait-68xx")
    assert config.on_board("IWR6843ISK-ODS") == config.on_board("ods").on_board("6843ods")
    assert preset("gait-18xx").on_board("AWR1843AOPEVM").header["board"] == "1843aop"
    for name in ("1843aop", "boost", "", "6843"):
        with pytest.raises(ValueError, match="choose from 6843isk, 6843ods, 6843aop"):
            config.on_board(name)
