"""What spi://BUS.SELECT?reset=PIN&mhz=CLOCK says."""

import math
import re
from dataclasses import dataclass, replace
from pathlib import Path

from lifesign.firmware_cfg.bgt60.config import Bgt60Config
from lifesign.firmware_cfg.bgt60.registers import BITS, FASTEST_SPI_HZ, FIFO_SAMPLES

from ..addresses import numbers_of, target_of

_HAT_RESET_PIN = 12
_CLOCK_MARGIN, _SLOWEST_MHZ = 3, 10  # a backlog then shrinks twice as fast as it grew


@dataclass(frozen=True)
class Wiring:
    node: Path
    reset_pin: int
    """0 for none."""
    mhz: int
    """0 for as fast as the configuration needs."""

    @staticmethod
    def of(address: str) -> "Wiring":
        target = target_of(address)
        is_bus = re.fullmatch(r"\d{1,3}\.\d{1,2}", target, re.ASCII)
        if not (is_bus or target.startswith("/")):
            raise ValueError(f"{target!r} is no bus and chip select; give them as in spi://0.0")
        given = numbers_of(address, reset=_HAT_RESET_PIN if is_bus else 0, mhz=0)
        if given["mhz"] > FASTEST_SPI_HZ / 1e6:
            raise ValueError(f"mhz is {given['mhz']}; the chip takes up to {FASTEST_SPI_HZ / 1e6:g}")
        return Wiring(Path(f"/dev/spidev{target}" if is_bus else target), given["reset"], given["mhz"])

    def suiting(self, config: Bgt60Config) -> "Wiring":
        filling_mhz = BITS * FIFO_SAMPLES / config.fifo_s / 1e6
        if 0 < self.mhz < filling_mhz:
            needed = f"this configuration fills the FIFO at {filling_mhz:.1f} Mbit/s"
            raise ValueError(f"mhz is {self.mhz}, and {needed}; raise it, or use fewer receivers")
        ample_mhz = min(max(math.ceil(_CLOCK_MARGIN * filling_mhz), _SLOWEST_MHZ), round(FASTEST_SPI_HZ / 1e6))
        return replace(self, mhz=self.mhz or ample_mhz)
