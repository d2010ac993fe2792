"""Applying the rules: the chip's own, and those of TI's demo firmware, which `demo/` holds."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

from .bgt60 import check as bgt60
from .bgt60.config import Bgt60Config, names_the_chip
from .config import Config
from .demo import deadline, lvds, processing, syntax
from .devices import Device, device_named, least_idle_us, likely_device, likely_sdk, sdk_named
from .findings import NO_LIMIT, Finding, limit

_LEAST_KSPS = 2000
_WIDEST_SWEEP_GHZ = 4
_BAND_EDGE_GHZ = 0.004  # TI's own examples end this far past the band
LANE_BYTES_PER_US = 75


def check(config: Config, device: str | None = None, sdk: str | None = None) -> list[Finding]:
    """Apply the limits of a device (such as xWR68xx) and SDK (such as 3.5). Either is inferred if left out.

    Other firmware takes other commands, so the demo's rules only warn where it is a guess that the demo is meant.
    """
    if device and names_the_chip(device) != isinstance(config, Bgt60Config):
        ending = "bgt60" if names_the_chip(device) else device_named(device).preset_ending
        problem = f"this file is for another maker's radars than the {device}"
        return [Finding("error", None, problem, f"use `cfg design`, or a preset that ends in -{ending}")]
    if isinstance(config, Bgt60Config):
        return sorted(bgt60.findings(config), key=lambda finding: finding.severity)
    part = device_named(device) if device else likely_device(config)
    version = sdk_named(sdk) if sdk else likely_sdk(config, part)
    findings = [*_radio(config, part), *_timing(config, part), *_transport(config, part)]
    if config.other_firmware:
        problem = f"this file is for TI's {config.other_firmware} firmware, so only the chip's limits were checked"
        findings.append(Finding("warning", None, problem, "it needs that firmware on the board"))
    elif not config.from_studio:
        is_stated = bool(device or sdk)
        wording = [*syntax.arguments(config, part, version), *syntax.completeness(config, part, version, bool(sdk))]
        findings += [*syntax.words(config), *(wording if is_stated else _as_warnings(wording))]
        if is_stated or config.all("cfarCfg"):  # only the demo and its relatives have a detector to set
            work = [*processing.rules(config, part, version), *deadline.rules(config, part, version)]
            work += lvds.rules(config)
            is_demo = is_stated or not any(syntax.arguments(config, part, version))
            findings += work if is_demo else _as_warnings(work)
    # What has no line comes last, as a file for another board also lacks some of this one's commands.
    return sorted(findings, key=lambda finding: (finding.severity, finding.line or math.inf))


def _as_warnings(findings: Iterable[Finding]) -> list[Finding]:
    return [replace(finding, severity="warning") for finding in findings]


def _radio(config: Config, device: Device) -> Iterator[Finding]:
    geometry, profile, channels = config.geometry, config.profile, config.last("channelCfg")
    slope, start_ghz = geometry.slope_hz_per_s / 1e12, profile["start_ghz"]
    sweep_ghz = slope * profile["ramp_us"] / 1e3
    stop_ghz = start_ghz + sweep_ghz
    lowest_ghz, highest_ghz = device.bands_ghz[0][0], device.bands_ghz[-1][1]
    covers = f"the ramp covers {start_ghz:g} to {stop_ghz:.3f} GHz"
    mend = f"use a start frequency, slope and ramp time that fit the {device.name}"
    if not lowest_ghz <= start_ghz <= stop_ghz <= highest_ghz + _BAND_EDGE_GHZ:
        problem = f"{covers}, outside the band of {lowest_ghz:g} to {highest_ghz:g} GHz"
        yield Finding("error", profile.line, problem, f"{mend}, or a preset that ends in -{device.preset_ending}")
    elif not any(low <= start_ghz and stop_ghz <= high + _BAND_EDGE_GHZ for low, high in device.bands_ghz):
        bands = " or ".join(f"{low:g} to {high:g}" for low, high in device.bands_ghz)
        yield Finding("warning", profile.line, f"{covers}, not inside {bands} GHz", mend)
    yield from limit(profile, "the sweep", sweep_ghz, " GHz", (0, _WIDEST_SWEEP_GHZ), "lower the slope or ramp time")
    # People run boards beyond the data sheet's slope and duty cycle, and the firmware checks neither.
    steepest, mend = (0, device.max_slope_mhz_per_us), "lower it to stay within the data sheet"
    yield from limit(profile, "the slope", slope, " MHz/us", steepest, mend, sure=False)
    rates = (_LEAST_KSPS, device.max_complex_ksps * (2 if geometry.real or geometry.image_band else 1))
    yield from limit(profile, "the sample rate", profile["ksps"], " ksps", rates, "choose a rate inside the limit")
    gain_db = int(profile["gain"]) & 63  # the higher bits choose the RF gain
    yield from limit(profile, "the receiver gain", gain_db, " dB", device.gains_db, "change it", sure=False)
    masks = (1, 2**device.transmitters - 1)
    yield from limit(channels, "the TX mask", channels["tx_mask"], "", masks, f"the {device.name} has no such TX")
    for chirp in dict.fromkeys(config.chirps.values()):
        if int(chirp["tx_mask"]) & ~int(channels["tx_mask"]):
            problem = f"the TX mask is {chirp['tx_mask']:g}, outside channelCfg's {channels['tx_mask']:g}"
            yield Finding("error", chirp.line, problem, "enable that transmitter in channelCfg")


def _timing(config: Config, device: Device) -> Iterator[Finding]:
    geometry, profile, frame = config.geometry, config.profile, config.last("frameCfg")
    idle_us, ramp_us, period_ms = profile["idle_us"], profile["ramp_us"], frame["period_ms"]
    sampled_us = profile["adc_start_us"] + 1e3 * geometry.samples / profile["ksps"]
    mend = "lengthen the ramp, or take fewer samples or take them faster"
    yield from limit(profile, "the end of sampling", sampled_us, " us", (0, ramp_us), mend)
    idle = (least_idle_us(geometry.slope_hz_per_s * geometry.ramp_s / 1e9), NO_LIMIT)
    yield from limit(profile, "the idle time", idle_us, " us", idle, "lengthen it", sure=False)
    chirp_us = (device.least_chirp_us, NO_LIMIT)
    yield from limit(profile, "idle plus ramp", idle_us + ramp_us, " us", chirp_us, "lengthen either", sure=False)
    yield from limit(frame, "the frame period", period_ms, " ms", (0.3, 1342), "change it", sure=False)
    yield from limit(frame, "the count of loops", frame["loops"], "", (1, 255), "use fewer", sure=False)
    active_ms, mend = 1e3 * geometry.loops * geometry.loop_period_s, "lengthen the frame period or use fewer loops"
    yield from limit(frame, "the time of a frame's chirps", active_ms, " ms", (0, period_ms), mend)
    if geometry.pause_s >= 0:
        pause_ms = 1e3 * geometry.pause_s
        yield from limit(frame, "the pause between frames", pause_ms, " ms", (0.3, NO_LIMIT), mend, sure=False)
    duty = round(100 * active_ms / period_ms * ramp_us / (idle_us + ramp_us), 1)
    yield from limit(frame, "the duty cycle", duty, "%", (0, 50), f"the chip may run hot, so {mend}", sure=False)
    if len(config.chirps) <= frame["last"] - frame["first"]:
        problem = f"the frame names {frame['last'] - frame['first'] + 1:g} chirps and {len(config.chirps)} are defined"
        yield Finding("error", frame.line, problem, "add a chirpCfg for each")


def _transport(config: Config, device: Device) -> Iterator[Finding]:
    geometry, profile = config.geometry, config.profile
    chirp_bytes = geometry.samples * geometry.receivers * (2 if geometry.real else 4)
    buffer, mend = (0, device.adc_buffer_kib), "use fewer samples or receivers"
    yield from limit(profile, "a chirp", chirp_bytes / 1024, " KiB", buffer, mend, sure=device.name != "xWR18xx")
    if lvds.streams_raw_data(config) or config.from_studio:
        carried = (0, round((profile["idle_us"] + profile["ramp_us"]) * device.lanes * LANE_BYTES_PER_US))
        yield from limit(profile, "a chirp on LVDS", chirp_bytes, " bytes", carried, "lengthen the idle time")
        if device.lanes == 2 and geometry.receivers == 3:
            line = config.last("channelCfg").line
            yield Finding("error", line, "two lanes cannot carry 3 receivers", "use 1, 2 or 4")
