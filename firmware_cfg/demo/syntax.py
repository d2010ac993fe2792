"""Which commands each demo takes, and which it needs before it starts."""

import difflib
from collections.abc import Iterator

from ..config import ARGUMENTS, OTHER_COMMANDS, Config
from ..devices import Device, Sdk
from ..findings import Finding, limit

_ALWAYS_NEEDED = (
    *("dfeDataOutputMode", "lowPower", "extendedMaxVelocity", "analogMonitor"),
    *("compRangeBiasAndRxChanPhase", "measureRangeBiasAndRxChanPhase"),
)
_WHY_ABSENT = {"calibData": ", which came with SDK 3.5", "peakGrouping": ", which went with SDK 3"}


def words(config: Config) -> Iterator[Finding]:
    known = [*ARGUMENTS, *OTHER_COMMANDS]
    for command in config.commands:
        if command.word not in known:
            near = difflib.get_close_matches(command.word, known, 1, 0.8)
            mend = f"did you mean {near[0]}?" if near else "remove it unless your firmware takes it"
            yield Finding("warning", command.line, f"the demo has no command {command.word}", mend)
        elif any(arg.lower().startswith("0x") for arg in command.args):
            yield Finding("warning", command.line, "the firmware reads a hex number as 0", "write it in decimal")
        yield from limit(command, "the line", len(str(command)), " characters", (0, 255), "shorten it", sure=False)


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
        "bpmCfg": 4 if device.detects_on_dsp else None,
        "calibData": 3 if third and sdk >= (3, 5) else None,
    }


def arguments(config: Config, device: Device, sdk: Sdk) -> Iterator[Finding]:
    demo, counts = f"the {device.name} demo of SDK {sdk[0]}.{sdk[1]}", _argument_counts(device, sdk)
    if sdk >= (3, 0) > device.newest_sdk:
        yield Finding("error", None, f"SDK 3 has no demo for the {device.name}", "use SDK 2.1")
    for command in config.commands:
        count = counts.get(command.word, len(command.args))
        if count is None and command.word == "lvdsStreamCfg":
            mend = "remove the line, or capture with mmWave Studio or TI's Studio CLI image"
            yield Finding("error", command.line, f"{demo} cannot stream raw data", mend)
        elif count is None:
            mend = "remove the line"
            if command.word == "bpmCfg":
                mend += f", or use a preset that ends in -{device.preset_ending}"
            yield Finding(
                "error", command.line, f"{demo} has no {command.word}{_WHY_ABSENT.get(command.word, '')}", mend
            )
        elif count != len(command.args):
            problem = f"{command.word} has {len(command.args)} arguments, and {demo} takes {count}"
            mend = "this is SDK 3 or 16xx syntax: " * (device.name == "xWR14xx") + "write the file for this demo"
            yield Finding("error", command.line, problem, mend)


def completeness(config: Config, device: Device, sdk: Sdk, is_sdk_known: bool) -> Iterator[Finding]:
    if sdk < (3, 0) or device.name == "xWR14xx":
        return
    needed = [word for word, count in _argument_counts(device, sdk).items() if count]
    if device.is_60_ghz and "calibData" in needed:
        needed.remove("calibData")  # their guide asks for it, but their start does not
    severity = "error" if is_sdk_known and sdk >= (3, 5) else "warning"
    for word in (*needed, *_ALWAYS_NEEDED):
        if not config.all(word):
            problem = f"the {device.name} demo of SDK {sdk[0]}.{sdk[1]} does not start without {word}"
            yield Finding(severity, None, problem, "add it; `lifesign cfg design` writes a complete file")
