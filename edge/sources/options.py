"""What a source needs to be told, and what an open source is."""

import logging
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from lifesign import firmware_cfg
from lifesign.firmware_cfg import Config

from ..names import choose
from ..signals import Comb, Signal
from .files.text import read_text
from .sdr.radios import comb_for, radio_named

log = logging.getLogger("lifesign")

_FLAGS = {"rate_hz": "sample-rate", "carrier_hz": "carrier", "gyro_file": "gyro", "real": "real or --complex"}


@dataclass(frozen=True, kw_only=True)
class SourceOptions:
    """How to read a source: the flags of the commands. None means as the configuration or the file says."""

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
    """Of a table or an array that has no times."""
    acc_unit: str | None = None
    gyro_unit: str | None = None
    time_unit: str | None = None
    gyro_file: Path | None = None
    mounting: str | None = None
    """An IMU's axes that point up the body and out of the chest, such as "-y,z"."""
    sample_format: str | None = None
    """Of a comb: cs16, sc16q11, cs8 or cf32."""
    columns: str | None = None
    """Of a table, by name or by number from 1: "time=1,acc=2:3:4,gyro=5:6:7" or "i=2,q=3"."""
    array: str | None = None
    """Which array of a file to read."""
    axes: str | None = None
    """Of that array, in order: from time, range, frames, loops, chirps, antennas and samples."""
    range_axis: tuple[float, float] | None = None
    """Of an echo's array: the first bin's range, and the step, in metres."""
    radio: str | None = None
    """bladerf, b200, lime or pluto. It chooses the comb and the sample format, where those are not given."""
    board: str | None = None
    """Whose antennas a TI radar has, such as 6843ods, where its configuration does not show it."""
    trust_cfg: bool = False
    """Read raw words even if they do not behave like the configuration's chirps."""
    _warned_of: set[str] = field(default_factory=set, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        if self.board and self.cfg:
            object.__setattr__(self, "cfg", self.cfg.on_board(self.board))
        if self.radio and not self.comb:
            comb = comb_for(radio_named(self.radio), sample_rate_hz=self.rate_hz, carrier_hz=self.carrier_hz)
            object.__setattr__(self, "comb", comb)

    def warn_of_unused(self, used: Iterable[str]) -> None:
        """Once for each, however many sources these options open."""
        used = {*used, "seconds", *(["comb"] if self.radio else [])}
        used |= {"board"} if self.cfg and "cfg" in used else set()
        for each in fields(self):
            value = getattr(self, each.name)
            if each.init and value != each.default and each.name not in {*used, *self._warned_of}:
                self._warned_of.add(each.name)
                flag = _FLAGS.get(each.name, each.name.replace("_", "-"))
                log.warning("--%s does not apply to this source, and has no effect; leave it out", flag)

    def config(self, what: str) -> Config:
        if self.cfg is None:
            raise ValueError(f"{what} needs its chirp configuration; give it with --cfg FILE")
        if self.cfg.geometry.chip:
            raise ValueError(f"{what} is a TI radar's, and --cfg is not; use that with spi://0.0 or a radar.npy")
        return self.cfg


@dataclass(frozen=True)
class Source:
    """An open file or device. Iterate over it, once, for chunks of one signal type."""

    chunks: Iterator[Signal]
    duration_s: float | None = None
    """If it is known beforehand."""
    live: bool = False
    """True for a device or a pipe, which keeps its own pace and need not end."""
    config: Config | None = None
    """A TI or Infineon radar's. Frames carry their own geometry, so other radars need none."""
    notes: Mapping[str, Any] = field(default_factory=dict)
    """What was taken from the file, and what was passed over."""
    used_options: tuple[str, ...] = ()
    """The fields of `SourceOptions` that apply to it."""

    def __iter__(self) -> Iterator[Signal]:
        return iter(self.chunks)


def one_chunk(signal: Signal, used_options: tuple[str, ...], notes: Mapping[str, Any] | None = None) -> Source:
    return Source(iter([signal]), signal.duration_s, notes=notes or {}, used_options=used_options)


def read_config(name: str | Path) -> Config:
    """A file in any supported format, or a preset by its name."""
    path = Path(name)
    if not os.access(path, os.F_OK) and not path.suffix and len(path.parts) == 1:
        return firmware_cfg.preset(choose("file or preset", str(name), firmware_cfg.preset_names()))
    config = firmware_cfg.parse(read_text(path))
    for warning in config.warnings():
        log.warning("%s: %s", path.name, warning)
    return config
