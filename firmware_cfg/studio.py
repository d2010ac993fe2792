"""mmWave Studio's JSON, XML, log and Lua files, rewritten as the demo's commands."""

import json
import re
from pathlib import PureWindowsPath
from typing import Any
from xml.etree import ElementTree

from . import lua
from .config import unsupported
from .geometry import slope_step_hz_per_s


def _text(*commands: tuple[Any, ...]) -> str:
    lines = (" ".join([word, *(f"{float(value):.9g}" for value in values)]) for word, *values in commands)
    return "\n".join(["% Converted from:mmWave Studio", *lines, ""])


def _fields(table: dict[str, Any], names: str) -> list[float]:
    values = (str(table[name]) if name != "-" else "0" for name in names.split())
    return [int(value, 16) if value.startswith("0x") else float(value.replace(",", ".")) for value in values]


def _listed(entries: Any) -> list[Any]:
    """MATLAB writes a list of one as its only element."""
    return [entries] if isinstance(entries, dict) else entries


def from_json(text: str) -> str:
    contents = json.loads(text)
    if "mmWaveDevices" not in contents and any(key in contents for key in ("configUsed", "capturedFiles")):
        name = PureWindowsPath(str(contents.get("configUsed") or "its .mmwave.json")).name
        raise NotImplementedError(f"Studio's .setup.json holds no chirps; give {name[:100]} instead")
    if "DCA1000Config" in contents and "mmWaveDevices" not in contents:
        raise NotImplementedError("this sets up the capture card, and holds no chirps; give the radar's .cfg instead")
    device = _listed(contents["mmWaveDevices"])[0]
    radio, capture = device["rfConfig"], device["rawDataCaptureConfig"]
    if radio["rlChanCfg_t"].get("cascading"):
        raise NotImplementedError("cascaded devices are unsupported; export a single device")
    mode = {"advancedFrameChirp": 3, "continuousWave": 2}.get(radio["waveformType"], 1)
    if mode != 1:
        return _text(("dfeDataOutputMode", mode))
    profile = """profileId startFreqConst_GHz idleTimeConst_usec adcStartTimeConst_usec rampEndTime_usec
        txOutPowerBackoffCode txPhaseShifter freqSlopeConst_MHz_usec txStartTime_usec numAdcSamples digOutSampleRate
        hpfCornerFreq1 hpfCornerFreq2 rxGain_dB"""
    chirp = "chirpStartIdx chirpEndIdx profileId - - - - txEnable"
    frame = "chirpStartIdx chirpEndIdx numLoops numFrames framePeriodicity_msec triggerSelect -"
    return _text(
        ("dfeDataOutputMode", 1),
        ("channelCfg", *_fields(radio["rlChanCfg_t"], "rxChannelEn txChannelEn -")),
        ("adcCfg", *_fields(radio["rlAdcOutCfg_t"]["fmt"], "b2AdcBits b2AdcOutFmt")),
        ("adcbufCfg", -1, 0, *_fields(capture["rlDevDataFmtCfg_t"], "iqSwapSel chInterleave"), 1),
        *(("profileCfg", *_fields(entry["rlProfileCfg_t"], profile)) for entry in _listed(radio["rlProfiles"])),
        *(("chirpCfg", *_fields(entry["rlChirpCfg_t"], chirp)) for entry in _listed(radio["rlChirps"])),
        ("frameCfg", *_fields(radio["rlFrameCfg_t"], frame)),
    )


def from_xml(text: str) -> str:
    if "<!" in re.sub(r"<!--.*?(-->|\Z)", "", text, flags=re.DOTALL):
        raise ValueError("a document type is declared")
    root = ElementTree.fromstring(re.sub(r"<\?xml[^<>]*\?>", "", text, count=1))
    tables = {group.tag: {param.get("name", ""): param.get("value") for param in group} for group in root}

    def fields(group: str, names: str) -> list[float]:
        return _fields(tables[f"apiname_{group}_cfg"], names)

    def masks(names: str) -> list[int]:
        return [1 << bit for bit, enabled in enumerate(fields("channel", names)) if enabled]

    profile = """- startFreqConst idleTimeConst adcStartTimeConst rampEndTime - - freqSlopeConst txStartTime
        numAdcSamples digOutSampleRate hpfCornerFreq1 hpfCornerFreq2 rxGain"""
    frame = fields("frame", "fchirpStartIdx fchirpEndIdx loopCount frameCount periodicity")
    transmitters = masks("tx0En tx1En tx2En")
    # The file keeps only the chirp that was edited last, so the enabled transmitters are taken in turn.
    indices = range(int(frame[0]), int(frame[1]) + 1)[:512]
    return _text(
        ("dfeDataOutputMode", 1),
        ("channelCfg", sum(masks("rx0En rx1En rx2En rx3En")), sum(transmitters), 0),
        ("adcCfg", *fields("adc", "bitsVal formatVal")),
        ("adcbufCfg", -1, 0, *fields("adc", "IQSwap"), not any(fields("lvdslane", "lane3En lane4En")), 1),
        ("profileCfg", *fields("profile", profile)),
        *(("chirpCfg", index, index, 0, 0, 0, 0, 0, transmitters[index % len(transmitters)]) for index in indices),
        ("frameCfg", *frame, 1, 0),
    )


def from_log(text: str) -> str:
    """The log holds the radio's own codes. Later calls replace earlier ones."""
    calls: dict[str, list[list[int]]] = {}
    for name, values in re.findall(r"API:(\w+)((?:[,;\t] *-?\d+)+)", text):
        calls.setdefault(name.lower(), []).append([int(value) for value in re.findall(r"-?\d+", values)])
    band_hz = 60e9 if re.search(r"select_chip_version.\s*\w*6\d\d\d", text) else 77e9
    ghz, slope = (2.7 if band_hz < 70e9 else 3.6) / 2**26, slope_step_hz_per_s(band_hz) / 1e12
    profiles = [
        ("profileCfg", p[0], round(p[1] * ghz, 6), *(tick / 100 for tick in p[2:5]), 0, 0, p[7] * slope, 0, *p[9:14])
        for p in calls["profileconfig"]
    ]
    first, last, frames, loops, period = calls["frameconfig"][-1][:5]
    transmitters, receivers = calls["channelconfig"][-1][:2]
    return _text(
        ("dfeDataOutputMode", 1),
        ("channelCfg", receivers, transmitters, 0),
        ("adcCfg", *calls["adcoutconfig"][-1][:2]),
        ("adcbufCfg", -1, 0, *calls["datafmtconfig"][-1][3:5], 1),
        *profiles,
        *(("chirpCfg", *chirp[:3], 0, 0, 0, 0, chirp[7]) for chirp in calls["chirpconfig"]),
        ("frameCfg", first, last, loops, frames, period * 5e-6, 1, 0),
    )


# The calls that shape the data: how many of their first arguments matter, and how many of those tell them apart.
_LUA_CALLS = {
    "ChanNAdcConfig": (10, 0),
    "ProfileConfig": (18, 1),
    "ChirpConfig": (10, 2),
    "FrameConfig": (5, 0),
    "LVDSLaneConfig": (5, 0),
    "CaptureCardConfig_Mode": (2, 0),
}


def from_lua(text: str) -> str:
    calls = lua.calls_in(text, "ar1")
    if any(call.name.endswith("_mult") for call in calls):
        raise NotImplementedError("cascaded devices are unsupported; give the script of a single device")
    if any(call.name == "ChanNAdcConfig" and len(call.args) > _LUA_CALLS[call.name][0] for call in calls):
        raise NotImplementedError(unsupported("a part with four transmitters, such as the AWR2944"))
    settings = _settings_in_force(calls)
    if not settings["FrameConfig"] and any(call.name == "AdvanceFrameConfig" for call in calls):
        return _text(("dfeDataOutputMode", 3))
    for name in ("ChanNAdcConfig", "ProfileConfig", "ChirpConfig", "FrameConfig"):
        if not settings[name]:
            raise NotImplementedError(f"the script never calls ar1.{name}; add the call that the radar was set up with")

    def mask(switches: list[float]) -> int:
        return sum(1 << bit for bit, enabled in enumerate(switches) if enabled)

    (channels,), (frame,) = settings["ChanNAdcConfig"], settings["FrameConfig"]
    first, last, frames, loops, period_ms = frame
    card_has_four = any(mode[1] == 1 for mode in settings["CaptureCardConfig_Mode"])
    has_four_lanes = any(settings["LVDSLaneConfig"][0][3:]) if settings["LVDSLaneConfig"] else card_has_four
    return _text(
        ("dfeDataOutputMode", 1),
        ("channelCfg", mask(channels[3:7]), mask(channels[:3]), 0),
        ("adcCfg", *channels[7:9]),
        ("adcbufCfg", -1, 0, channels[9], not has_four_lanes, 1),
        *(("profileCfg", *p[:5], 0, 0, *p[11:]) for p in settings["ProfileConfig"]),
        *(("chirpCfg", *chirp[:7], mask(chirp[7:])) for chirp in settings["ChirpConfig"]),
        ("frameCfg", first, last, loops, frames, period_ms, 1, 0),
    )


def _settings_in_force(calls: list[lua.Call]) -> dict[str, list[list[float]]]:
    """A later call replaces an earlier one, unless only running the script could tell which of them counts."""
    found: dict[str, dict[tuple[float, ...], tuple[int, list[float]]]] = {name: {} for name in _LUA_CALLS}
    has_started = False
    for call in calls:
        has_started = has_started or call.name == "StartFrame"
        if call.name not in _LUA_CALLS:
            continue
        count, key_count = _LUA_CALLS[call.name]
        values = call.numbers(count)
        key = tuple(values[:key_count])
        line, earlier = found[call.name].pop(key, (call.line, values))
        if earlier != values and (has_started or not call.is_certain):
            raise NotImplementedError(
                f"lines {line} and {call.line} give ar1.{call.name} different values, and the script is not run to "
                "see which counts; delete the one that your capture did not use"
            )
        found[call.name][key] = (call.line, values)
    return {name: [values for _, values in entries.values()] for name, entries in found.items()}
