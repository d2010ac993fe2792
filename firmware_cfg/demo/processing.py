"""What the demo's own signal processing demands. It runs on every frame, even when only raw data is wanted."""

from collections.abc import Iterator

from ..config import Config
from ..devices import Device, Sdk
from ..findings import NO_LIMIT, Finding, limit
from . import memory
from .output import clutter_removal_line, doppler_bins, output_of, range_bin_antennas

_LONGEST_ACCELERATED_FFT = 1024
_FEWER = "use fewer samples, loops or antennas"


def rules(config: Config, device: Device, sdk: Sdk) -> Iterator[Finding]:
    yield from _frame(config, device, sdk)
    yield from _range_fft(config, device)
    yield from _antennas(config, device)
    for area, used_bytes, size_bytes in memory.areas(config, device, sdk):
        if used_bytes > size_bytes:
            problem = f"{area} needs {used_bytes / 1024:.5g} KiB, above the limit of {size_bytes / 1024:g} KiB"
            # Sources disagree about how much memory the 14xx demo has.
            severity = "warning" if device.name == "xWR14xx" else "error"
            yield Finding(severity, config.last("frameCfg").line, problem, _FEWER)
    for command in config.all("compRangeBiasAndRxChanPhase"):
        if len(command.args) != (count := 1 + 2 * 4 * device.transmitters):
            problem = f"{command.word} has {len(command.args)} arguments, and the {device.name} demo takes {count}"
            yield Finding("error", command.line, problem, f"give 0.0, and then 1 0 for each of {count // 2} antennas")
    if output_of(config).range_bins and (line := clutter_removal_line(config)):
        problem = "clutterRemoval takes breathing out of the complex range bins that go over the UART"
        yield Finding("warning", line, problem, "make its last number 0 to use `detect uart://`")
    if sdk >= (3, 0) and device.name != "xWR14xx":
        yield from _sample_buffer(config, device)
        yield from _detector(config, device)


def _frame(config: Config, device: Device, sdk: Sdk) -> Iterator[Finding]:
    geometry, profile, frame = config.geometry, config.profile, config.last("frameCfg")
    yield from limit(profile, "the count of samples", geometry.samples, "", (64, NO_LIMIT), "use more", sure=False)
    yield from limit(frame, "the count of chirps in a loop", len(config.chirps), "", (1, 32), "use fewer", sure=False)
    yield from limit(frame, "the count of frames", frame["frames"], "", (0, 65535), "use 0 for no end")
    loops, mend = geometry.loops, "use 16, 32, 64 or 128"
    if sdk < (3, 0) and loops & (loops - 1):
        yield Finding("warning", frame.line, f"the count of loops is {loops}, not a power of two", mend)
    if sdk >= (3, 0) and loops % 4 and device.detects_on_dsp:
        yield Finding("error", frame.line, f"the count of loops is {loops}, not a multiple of 4", mend)
    if geometry.samples % 4 and device.name == "xWR16xx":
        yield Finding("warning", profile.line, f"{geometry.samples} samples are not a multiple of 4", "round them")
    if geometry.real or geometry.bits != 16:
        severity = "error" if sdk >= (3, 0) else "warning"
        yield Finding(severity, config.last("adcCfg").line, "the demo needs 16-bit complex samples", "use adcCfg 2 1")


def _range_fft(config: Config, device: Device) -> Iterator[Finding]:
    """Every part but the 16xx takes it on the hardware accelerator."""
    if device.name == "xWR16xx":
        return
    geometry, profile = config.geometry, config.profile
    sizes = (0, _LONGEST_ACCELERATED_FFT)
    yield from limit(profile, "the range FFT", geometry.fft_size, " bins", sizes, "use fewer samples")
    if device.name == "xWR14xx":
        return
    if (geometry.fft_size, geometry.chirps_per_loop, geometry.receivers) == (_LONGEST_ACCELERATED_FFT, 1, 4):
        problem = "the demo cannot take 1024 range bins from one transmitter and four receivers"
        yield Finding("error", profile.line, problem, "use at most 512 samples, or two transmitters, or two receivers")
    if geometry.receivers == 3:
        yield Finding("error", config.last("channelCfg").line, "the demo cannot take 3 receivers", "use 1, 2 or 4")


def _antennas(config: Config, device: Device) -> Iterator[Finding]:
    if not device.name.endswith("AOP"):
        return
    if (count := config.geometry.receivers) != 4:
        problem = f"the {device.name} demo needs all four receivers, and has {count}"
        yield Finding("error", config.last("channelCfg").line, problem, "make the first number of channelCfg 15")
    for chirp in dict.fromkeys(config.chirps.values()):
        if int(chirp["tx_mask"]).bit_count() != 1:
            problem = (
                f"the {device.name} demo needs one transmitter in each chirp, and the mask is {chirp['tx_mask']:g}"
            )
            yield Finding("error", chirp.line, problem, "use 1, 2 or 4, with a chirp for each transmitter")


def _sample_buffer(config: Config, device: Device) -> Iterator[Finding]:
    needed = {"the sample format": (-4, 0), "the sample swap": (-3, 1), "the interleave setting": (-2, 1)}
    if device.name != "xWR16xx":
        needed["the chirp threshold"] = (-1, 1)
    for command in config.all("adcbufCfg")[-1:]:
        for what, (index, value) in needed.items():
            if command.number(index) != value:
                problem = f"{what} is {command.number(index):g}, and the demo needs {value}"
                yield Finding("error", command.line, problem, "use adcbufCfg -1 0 1 1 1")


def _detector(config: Config, device: Device) -> Iterator[Finding]:
    sizes = {"range": config.geometry.fft_size, "Doppler": doppler_bins(config.geometry, device)}
    for word, count in (("cfarCfg", 9), ("cfarFovCfg", 4)):
        given = {command.number(1): command for command in config.all(word) if len(command.args) == count}
        for direction, (name, bins) in enumerate(sizes.items()):
            if given and direction not in given:
                problem = f"the demo does not start without a {word} for {name}"
                yield Finding("error", None, problem, f"add one whose second number is {direction}")
            elif given and word == "cfarCfg":
                command = given[direction]
                window, guard = command.number(3), command.number(4)
                mend = f"shorten its window or guard, or use more {'loops' if direction else 'samples'}"
                what = f"twice the window and guard of cfarCfg, over {bins} {name} bins,"
                yield from limit(command, what, 2 * (window + guard), "", (0, bins - 1), mend)
                yield from limit(command, "the threshold", command.number(7), " dB", (0, 100), "lower it")
                if window == 2 and not device.detects_on_dsp:
                    yield Finding("error", command.line, "the demo refuses a cfarCfg window of 2", "use 4 or more")
    if output_of(config).range_bins and range_bin_antennas(config, device) == 1:
        problem = "the azimuth heat map has 1 antenna, below the limit of 2"
        yield Finding("error", config.last("guiMonitor").line, problem, "switch it off, or enable another receiver")
