"""What a source needs to be told, and what an open source is."""

import logging
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from lifesign import firmware_cfg
from lifesign.firmware_cfg import Config

from ..names import choose
from ..signals import Comb, Signal
from .files.text import read_text

log = logging.getLogger("lifesign")


@dataclass(frozen=True, kw_only=True)
class SourceOptions:
    """None means: as the configuration or the file says."""

    cfg: Config | None = None
    seconds: float | None = None
    """Stop after this much."""
    port: str | None = None
    """The radar's command port. If given, a live source configures, starts and stops the radar."""
    lanes: int | None = None
    iq_order: str | None = None
    """iq or qi"""
    bits: int | None = None
    real: bool | None = None
    reordered: bool = False
    msb_toggled: bool = False
    comb: Comb | None = None
    carrier_hz: float | None = None
    rate_hz: float | None = None
    """Of an IMU log that has no times."""
    acc_unit: str | None = None
    gyro_unit: str | None = None
    time_unit: str | None = None
    gyro_file: Path | None = None
    mounting: str | None = None
    """An IMU's axes that point up the body and out of the chest, such as "-y,z"."""
    sample_format: str | None = None
    """Of a comb: cs16, sc16q11, cs8 or cf32."""

    def config(self, what: str) -> Config:
        if self.cfg is None:
            raise ValueError(f"{what} needs its chirp configuration; give it with --cfg FILE")
        return self.cfg


@dataclass(frozen=True)
class Source:
    """Iterate over it, once, for chunks of one signal type."""

    chunks: Iterator[Signal]
    duration_s: float | None = None
    """If it is known beforehand."""
    live: bool = False
    config: Config | None = None

    def __iter__(self) -> Iterator[Signal]:
        return self.chunks


def read_config(name: str | Path) -> Config:
    """A file in any supported format, or a preset by its name."""
    path = Path(name)
    if not os.access(path, os.F_OK) and not path.suffix and len(path.parts) == 1:
        return firmware_cfg.preset(choose("file or preset", str(name), firmware_cfg.preset_names()))
    config = firmware_cfg.parse(read_text(path))
    for warning in config.warnings():
        log.warning("%s: %s", path.name, warning)
    return config
