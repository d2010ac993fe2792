import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lifesign.firmware_cfg import parse

CHANNELS = "ar1.ChanNAdcConfig(1, 0, 1, 1, 1, 1, 1, 2, 1, 0)\n"
CHIRP = "ar1.ChirpConfig(0, 0, 0, 0, 0, 0, 0, 1, 0, 0)\n"
FRAME = "ar1.FrameConfig(0, 0, 20, 16, 50, 0, 0, 1)\n"


def profile(samples):
    return f"ar1.ProfileConfig(0, 77, 20, 7, 60, 0, 0, 0, 0, 0, 0, 50, 1, {samples}, 2500, 0, 0, 30)\n"


@pytest.mark.parametrize(
    "script",
    [
        profile(100),
        "local N = 100 -- samples\n" + profile("N"),
        "HALF, OTHER = 0x19 * 2, 3; N = -(-HALF) * 2^1\n" + profile("N"),
        f"--[[\n{profile(64)}]]\n{profile(100)}-- {profile(64)}",
        f'path = "C:\\\\ti\\\\--x" .. "y"; note = [[{profile(64)}]]\n{profile(100)}',
        f'if ({profile(100)} == 0) then WriteToLog("ok\\n", "green") else return end\n',
        f"BIG = 0\nif BIG == 1 then {profile(256)} elseif BIG > 1 then {profile(512)} else {profile(100)} end\n",
        f"N = 64\nN = N + 36\nfor i = 1, 3 do print(i) end\n{profile('N')}",
        f"N = 100\nlocal function set_up(port)\n{profile('N')}end\nset_up(4)\n",
        f'step("profile", function() return {profile(100)} end)\n',
        f"if part == 1642 then {profile(100)} else {profile(100)} end\n",
        profile(64) + "t = {1, 2, x = 3}\nt[1] = 5\n" + profile(100),
    ],
)
def test_ways_of_writing_one_profile(script):
    config = parse(CHANNELS + script + CHIRP + FRAME)
    assert (config.geometry.frame_shape, config.geometry.frame_period_s) == ((16, 4, 100, 2), 0.05)
    assert (config.frames, config.lanes, config.q_first) == (20, 2, False)


def test_transmitters_and_lanes():
    second = "TX = 2\nif TX >= 2 then ar1.ChirpConfig(1, 1, 0, 0, 0, 0, 0, 0, 0, 1) end\n"
    frame = "ar1.FrameConfig(0, TX - 1, 0, 32, 40, 0, 1)\nar1.LVDSLaneConfig(0, 1, 1, 1, 1, 1, 0, 0)"
    config = parse(CHANNELS + profile(100) + CHIRP + second + frame)
    assert (config.geometry.frame_shape, config.lanes) == ((32, 8, 100, 2), 4)


@pytest.mark.parametrize(
    ("script", "words"),
    [
        (profile("io.read()"), "line 2: argument 14 of ProfileConfig"),
        (f"N = 64\nif part then N = 100 end\n{profile('N')}", "known only by running"),
        (f"N = 64\nwhile true do {profile('N')} N = N * 2 end\n", "known only by running"),
        (f"N = 100\nfunction f(N) {profile('N')} end\n", "known only by running"),
        (f"if part == 1642 then {profile(100)} else {profile(64)} end\n", "lines 2 and 3 give ar1.ProfileConfig"),
        (profile(100) + "ar1.StartFrame()\n" + profile(64), "lines 2 and 4"),
        ("", "never calls ar1.ProfileConfig"),
        ("ar1.ProfileConfig_mult(1, 0, 77)\n", "cascaded"),
    ],
)
def test_what_only_running_could_tell_is_refused(script, words):
    with pytest.raises(ValueError, match=words):
        parse(CHANNELS + script + CHIRP + FRAME)


PIECES = "if then else end for do function ( ) { } [ ] = , . : - ^ / 0 9e999 N ' \" --[[ repeat until not"


@given(st.lists(st.sampled_from([*PIECES.split(), "\n", profile("N"), CHIRP, FRAME]), max_size=30))
def test_any_script_is_read_or_refused(pieces):
    with contextlib.suppress(ValueError):
        assert parse(CHANNELS + " ".join(pieces)).geometry.samples >= 2
