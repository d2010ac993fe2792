"""One small rule for each limit of the radar and its demo firmware.

A limit that is known from one source only gives a warning, and any other gives an error.
"""

import difflib
from collections.abc import Iterator
from dataclasses import dataclass, replace

from .config import ARGUMENTS, OTHER_COMMANDS, Command, Config
from .devices import Device, Sdk, device_named, least_idle_us, likely_device, likely_sdk, sdk_named

UART_BYTES_PER_S = 92_160
_ROUNDING = 1.001  # TI's own tools write values that pass a limit by their last digit


@dataclass(frozen=True)
class Finding:
    severity: str
    """error or warning"""
    line: int | None
    problem: str
    """Names the figure and the limit."""
    mend: str

    def __str__(self) -> str:
        return f"{self.severity}: {f'line {self.line}: ' if self.line else ''}{self.problem}; {self.mend}"


def check(config: Config, device: str | None = None, sdk: str | None = None) -> list[Finding]:
    """Apply the limits of a device (such as xWR68xx) and SDK (such as 3.5). Either is inferred if left out.

    Other firmware than the demo takes other commands, so the rules of syntax only warn about what was inferred.
    """
    part = device_named(device) if device else likely_device(config)
    version = sdk_named(sdk) if sdk else likely_sdk(config, part)
    findings = [*_radio(config, part), *_timing(config, part), *_memory(config, part, version), *_words(config)]
    if not config.from_studio:
        syntax = [*_syntax(config, part, version), *_completeness(config, part, version, certain=bool(sdk))]
        findings += syntax if device or sdk else [replace(finding, severity="warning") for finding in syntax]
    return sorted(findings, key=lambda finding: (finding.severity, finding.line or 0))


def _limit(
    at: Command, what: str, figure: float, unit: str, span: tuple[float, float], mend: str, sure: bool = True
) -> Iterator[Finding]:
    if not span[0] / _ROUNDING <= figure <= span[1] * _ROUNDING:
        side = f"above the limit of {span[1]:g}" if figure > span[1] else f"below the limit of {span[0]:g}"
        yield Finding("error" if sure else "warning", at.line, f"{what} is {figure:g}{unit}, {side}{unit}", mend)


def _radio(config: Config, device: Device) -> Iterator[Finding]:
    geometry, profile, channels = config.geometry, config.profile, config.last("channelCfg")
    slope, start_ghz = geometry.slope_hz_per_s / 1e12, profile["start_ghz"]
    sweep_ghz = slope * profile["ramp_us"] / 1e3
    band = (device.bands_ghz[0][0], device.bands_ghz[-1][1])
    mend = f"use a start frequency, slope and ramp time that fit the {device.name}"
    if not band[0] <= start_ghz <= start_ghz + sweep_ghz <= band[1] + 0.004:
        problem = f"the ramp covers {start_ghz:g} to {start_ghz + sweep_ghz:.3f} GHz"
        yield Finding("error", profile.line, f"{problem}, outside the band of {band[0]:g} to {band[1]:g} GHz", mend)
    elif not any(low <= start_ghz and start_ghz + sweep_ghz <= high + 0.004 for low, high in device.bands_ghz):
        bands = " or ".join(f"{low:g} to {high:g}" for low, high in device.bands_ghz)
        problem = f"the ramp covers {start_ghz:g} to {start_ghz + sweep_ghz:.3f} GHz, not inside {bands} GHz"
        yield Finding("warning", profile.line, problem, mend)
    yield from _limit(profile, "the sweep", sweep_ghz, " GHz", (0, 4), "lower the slope or the ramp time")
    steepest = (0, device.max_slope_mhz_per_us)
    yield from _limit(profile, "the slope", slope, " MHz/us", steepest, "lower it", sure=device.name != "xWR68xx")
    rates = (2000, device.max_complex_ksps * (2 if geometry.real or geometry.image_band else 1))
    yield from _limit(profile, "the sample rate", profile["ksps"], " ksps", rates, "choose a rate inside the limit")
    gains = (30, 48) if device.name == "xWR68xx" else (24, 52)
    yield from _limit(profile, "the receiver gain", int(profile["gain"]) & 63, " dB", gains, "change it", sure=False)
    masks = (1, 2**device.transmitters - 1)
    yield from _limit(channels, "the TX mask", channels["tx_mask"], "", masks, f"the {device.name} has no such TX")
    for chirp in dict.fromkeys(config.chirps.values()):
        if int(chirp["tx_mask"]) & ~int(channels["tx_mask"]):
            problem = f"the TX mask is {chirp['tx_mask']:g}, outside channelCfg's {channels['tx_mask']:g}"
            yield Finding("error", chirp.line, problem, "enable that transmitter in channelCfg")


def _timing(config: Config, device: Device) -> Iterator[Finding]:
    geometry, profile, frame = config.geometry, config.profile, config.last("frameCfg")
    idle_us, ramp_us, period_ms = profile["idle_us"], profile["ramp_us"], frame["period_ms"]
    sampled_us = profile["adc_start_us"] + 1e3 * geometry.samples / profile["ksps"]
    mend = "lengthen the ramp, or take fewer samples or take them faster"
    yield from _limit(profile, "the end of sampling", sampled_us, " us", (0, ramp_us), mend)
    least_us = least_idle_us(geometry.slope_hz_per_s * geometry.ramp_s / 1e9)
    yield from _limit(profile, "the idle time", idle_us, " us", (least_us, 1e9), "lengthen it", sure=False)
    chirp_us = (device.least_chirp_us, 1e9)
    yield from _limit(profile, "idle plus ramp", idle_us + ramp_us, " us", chirp_us, "lengthen either", sure=False)
    yield from _limit(frame, "the frame period", period_ms, " ms", (0.3, 1342), "change it", sure=False)
    active_ms, mend = 1e3 * geometry.loops * geometry.loop_period_s, "lengthen the frame period or use fewer loops"
    yield from _limit(frame, "the time of a frame's chirps", active_ms, " ms", (0, period_ms), mend)
    if active_ms <= period_ms:
        yield from _limit(frame, "the pause between frames", period_ms - active_ms, " ms", (0.3, 1e9), mend, sure=False)
    duty = 100 * active_ms / period_ms * ramp_us / (idle_us + ramp_us)
    yield from _limit(frame, "the duty cycle", round(duty, 1), "%", (0, 50), mend, sure=not config.from_studio)
    if len(config.chirps) <= frame["last"] - frame["first"]:
        problem = f"the frame names {frame['last'] - frame['first'] + 1:g} chirps and {len(config.chirps)} are defined"
        yield Finding("error", frame.line, problem, "add a chirpCfg for each")
    if needed := uart_bytes_per_frame(config):
        figure, mend = round(needed / geometry.frame_period_s), "switch off heat maps or lengthen the frame period"
        span = (0, config.last("configDataPort").number(0) / 10 if config.all("configDataPort") else UART_BYTES_PER_S)
        yield from _limit(config.last("guiMonitor"), "the UART output", figure, " bytes/s", span, mend, sure=False)


def uart_bytes_per_frame(config: Config) -> int:
    """What guiMonitor asks for, without the points."""
    if not config.all("guiMonitor") or len(config.last("guiMonitor").args) < 6:
        return 0
    geometry, monitor = config.geometry, config.last("guiMonitor")
    sizes = (2, 2, 4 * min(geometry.antennas, 8), 2 * geometry.loops)
    return 96 + sum(8 + geometry.fft_size * size for index, size in enumerate(sizes, -5) if monitor.number(index))


def streams_raw_data(config: Config) -> bool:
    return any(command.number(2) for command in config.all("lvdsStreamCfg"))


def _memory(config: Config, device: Device, sdk: Sdk) -> Iterator[Finding]:
    geometry, profile, frame = config.geometry, config.profile, config.last("frameCfg")
    chirp_bytes = geometry.samples * geometry.receivers * (2 if geometry.real else 4)
    mend = "use fewer samples or receivers"
    buffer = (0, device.adc_buffer_kib)
    yield from _limit(profile, "a chirp", chirp_bytes / 1024, " KiB", buffer, mend, sure=device.cube_kib < 1024)
    yield from _limit(frame, "the count of loops", frame["loops"], "", (1, 255), "use fewer", sure=False)
    if streams_raw_data(config) or config.from_studio:
        carried = (0, round((profile["idle_us"] + profile["ramp_us"]) * device.lanes * 75))
        yield from _limit(profile, "a chirp on LVDS", chirp_bytes, " bytes", carried, "lengthen the idle time")
        if device.lanes == 2 and geometry.receivers == 3:
            yield Finding(
                "error", config.last("channelCfg").line, "two lanes cannot carry 3 receivers", "use 1, 2 or 4"
            )
    if config.from_studio:
        return  # the rest are limits of the demo firmware
    cube_kib = geometry.fft_size * geometry.loops * geometry.antennas * 4 / 1024
    room = (0, 256 if device.name == "xWR14xx" and sdk < (2, 0) else device.cube_kib)
    mend = "use fewer samples, loops or antennas"
    yield from _limit(frame, "the radar cube", cube_kib, " KiB", room, mend, sure=device.name != "xWR14xx")
    yield from _limit(profile, "the count of samples", geometry.samples, "", (64, 1e9), "use more", sure=False)
    yield from _limit(frame, "the count of chirps in a loop", len(config.chirps), "", (1, 32), "use fewer", sure=False)
    yield from _limit(frame, "the count of frames", frame["frames"], "", (0, 65535), "use 0 for no end")
    loops = int(frame["loops"])
    if loops & (loops - 1) if sdk < (3, 0) else loops % 4 and device.name != "xWR18xx":
        rule = "a power of two" if sdk < (3, 0) else "a multiple of 4"
        yield Finding("warning", frame.line, f"the count of loops is {loops}, not {rule}", "use 16, 32, 64 or 128")
    if geometry.samples % 4 and device.name == "xWR16xx":
        yield Finding("warning", profile.line, f"{geometry.samples} samples are not a multiple of 4", "round them")
    if geometry.real or geometry.bits != 16:
        yield Finding("warning", config.last("adcCfg").line, "the demo needs 16-bit complex samples", "use adcCfg 2 1")


def _words(config: Config) -> Iterator[Finding]:
    known = [*ARGUMENTS, *OTHER_COMMANDS]
    for command in config.commands:
        if command.word not in known:
            near = difflib.get_close_matches(command.word, known, 1, 0.8)
            mend = f"did you mean {near[0]}?" if near else "remove it unless your firmware takes it"
            yield Finding("warning", command.line, f"the demo has no command {command.word}", mend)
        elif any(arg.lower().startswith("0x") for arg in command.args):
            yield Finding("warning", command.line, "the firmware reads a hex number as 0", "write it in decimal")
        yield from _limit(command, "the line", len(str(command)), " characters", (0, 255), "shorten it", sure=False)


def _argument_counts(device: Device, sdk: Sdk) -> dict[str, int | None]:
    """For the commands that differ between demos; None where the demo lacks the command."""
    old, third = device.name == "xWR14xx", sdk >= (3, 0) and device.name != "xWR14xx"
    return {
        "adcbufCfg": 5 - old,
        "guiMonitor": 7 - old,
        "cfarCfg": 9 if third else 8 - old,
        "multiObjBeamForming": 3 - old,
        "clutterRemoval": 2 - old,
        "calibDcRangeSig": 5 - old,
        "peakGrouping": None if third else 6 - old,
        "aoaFovCfg": 5 if third else None,
        "cfarFovCfg": 4 if third else None,
        "lvdsStreamCfg": None if old else 4,
        "bpmCfg": None if old or device.name == "xWR18xx" else 4,
        "calibData": 3 if third and sdk >= (3, 5) else None,
    }


def _syntax(config: Config, device: Device, sdk: Sdk) -> Iterator[Finding]:
    demo, counts = f"the {device.name} demo of SDK {sdk[0]}.{sdk[1]}", _argument_counts(device, sdk)
    if sdk >= (3, 0) > device.newest_sdk:
        yield Finding("error", None, f"SDK 3 has no demo for the {device.name}", "use SDK 2.1")
    for command in config.commands:
        count = counts.get(command.word, len(command.args))
        if count is None and command.word == "lvdsStreamCfg":
            mend = "remove the line, or capture with mmWave Studio or TI's Studio CLI image"
            yield Finding("error", command.line, f"{demo} cannot stream raw data", mend)
        elif count is None:
            since = {"calibData": ", which came with SDK 3.5", "peakGrouping": ", which went with SDK 3"}
            problem = f"{demo} has no {command.word}{since.get(command.word, '')}"
            yield Finding("error", command.line, problem, "remove the line")
        elif count != len(command.args):
            problem = f"{command.word} has {len(command.args)} arguments, and {demo} takes {count}"
            mend = "this is SDK 3 or 16xx syntax: " * (device.name == "xWR14xx") + "write the file for this demo"
            yield Finding("error", command.line, problem, mend)


def _completeness(config: Config, device: Device, sdk: Sdk, certain: bool) -> Iterator[Finding]:
    if sdk < (3, 0) or device.name == "xWR14xx":
        return
    counts = _argument_counts(device, sdk)
    needed = [word for word, count in counts.items() if count and word != "bpmCfg"]
    needed += ["lowPower", "extendedMaxVelocity", "compRangeBiasAndRxChanPhase", "measureRangeBiasAndRxChanPhase"]
    needed += ["analogMonitor", "dfeDataOutputMode"]
    mend = "add it; `lifesign cfg design` writes a complete file"
    for word in needed + ["bpmCfg"] * bool(counts["bpmCfg"]):
        if not config.all(word):
            sure = certain and sdk >= (3, 5) and (word in needed or device.name == "xWR16xx")
            problem = f"the demo of SDK {sdk[0]}.{sdk[1]} does not start without {word}"
            yield Finding("error" if sure else "warning", None, problem, mend)
