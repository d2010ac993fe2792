"""The limits of each radar family, and which family and SDK a configuration is for."""

import re
from dataclasses import dataclass

from .config import Config

Sdk = tuple[int, int]
_AT_77 = ((76.0, 78.0), (77.0, 81.0))
_AT_60 = ((57.0, 60.75), (60.0, 64.0))


@dataclass(frozen=True)
class Device:
    name: str
    transmitters: int
    bands_ghz: tuple[tuple[float, float], ...]
    """A ramp stays inside one of these. The last is the widest."""
    max_slope_mhz_per_us: float
    max_complex_ksps: int
    cube_kib: int
    adc_buffer_kib: int
    least_chirp_us: float
    lanes: int
    processing_ms: float
    """As real boards reported it for 256 range bins, 16 loops and 8 antennas."""
    detects_on_dsp: bool = False
    """Else the demo finds its points on the hardware accelerator."""
    newest_sdk: Sdk = (3, 6)

    @property
    def is_60_ghz(self) -> bool:
        return self.bands_ghz == _AT_60

    @property
    def gains_db(self) -> tuple[int, int]:
        return (30, 48) if self.is_60_ghz else (24, 52)

    @property
    def preset_ending(self) -> str:
        return "aop" if self.name.endswith("AOP") else self.name.removeprefix("xWR")


DEVICES = {
    device.name: device
    for device in (
        Device("xWR14xx", 3, _AT_77, 100, 18750, 384, 16, 15, 4, 2.6, newest_sdk=(2, 1)),
        Device("xWR16xx", 2, _AT_77, 100, 6250, 768, 32, 15, 2, 4.3, detects_on_dsp=True),
        Device("xWR18xx", 3, _AT_77, 100, 12500, 1024, 32, 15, 2, 1.3),
        Device("xWR68xx", 3, _AT_60, 250, 12500, 768, 32, 13, 2, 6.8, detects_on_dsp=True),
        # These two run the xwr64xx demo. No recording states its time, and it has the 18xx's accelerator.
        Device("xWR68xx_AOP", 3, _AT_60, 250, 12500, 768, 32, 13, 2, 1.3),
        Device("xWR64xx", 3, _AT_60, 250, 12500, 768, 32, 13, 2, 1.3),
    )
}


def device_named(name: str) -> Device:
    """Takes xWR68xx, 68xx, IWR6843AOP, aop and the like."""
    text = name.strip().lower()
    family = re.fullmatch(r"(?:[xia]?wr|ar)?(14|16|18|68|64)(?:xx|\d\d).*", "68xx_aop" if text == "aop" else text)
    if not family:
        raise ValueError(f"the device {name!r} is unsupported; choose from {', '.join(DEVICES)}, BGT60TR13C")
    return DEVICES["xWR68xx_AOP" if family[1] == "68" and "aop" in text else f"xWR{family[1]}xx"]


def sdk_named(version: str) -> Sdk:
    """Takes 3.5, 03.05.00.04 and the like."""
    numbers = re.fullmatch(r"0?([123])\.(\d{1,2})(\.\d+)*", version.strip())
    if not numbers:
        raise ValueError(f"the SDK version {version!r} is unsupported; give one from 1.0 to 3.6, such as 3.5")
    return int(numbers[1]), int(numbers[2])


def likely_device(config: Config) -> Device:
    """The commands decide where they can, because header comments are often stale."""
    if config.geometry.start_hz < 70e9:
        return _likely_60_ghz_device(config)
    if any(len(command.args) == 4 for command in config.all("adcbufCfg")) or config.lanes == 4:
        return DEVICES["xWR14xx"]
    two_transmitters = any(len(command.args) == 17 for command in config.all("compRangeBiasAndRxChanPhase"))
    return DEVICES["xWR16xx" if two_transmitters or "16" in config.header.get("platform", "") else "xWR18xx"]


def _likely_60_ghz_device(config: Config) -> Device:
    stated = config.header.get("platform", "").lower()
    if config.all("bpmCfg"):  # of these demos, only the 68xx's takes it
        return DEVICES["xWR68xx"]
    if "64" in stated:
        return DEVICES["xWR64xx"]
    # From SDK 3.5, which brought calibData, the 68xx's demo is known to need bpmCfg.
    return DEVICES["xWR68xx_AOP" if "aop" in stated or config.all("calibData") else "xWR68xx"]


def likely_sdk(config: Config, device: Device) -> Sdk:
    if config.all("calibData"):
        return min(device.newest_sdk, (3, 5))
    if config.all("peakGrouping") or not config.all("cfarFovCfg"):
        return (2, 1) if config.all("lowPower") else (1, 2)
    return min(device.newest_sdk, (3, 4))


def least_idle_us(sweep_ghz: float) -> float:
    return 2 if sweep_ghz < 1 else 3.5 if sweep_ghz < 2 else 5 if sweep_ghz < 3 else 7
