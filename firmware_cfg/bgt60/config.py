"""A configuration of the BGT60TR13C, as Infineon's JSON or as a list of registers."""

import json
import re
from dataclasses import dataclass
from functools import cached_property

from ..config import Command, Config
from ..geometry import Geometry
from . import registers as reg
from .registers import NAME, Field, Registers
from .settings import Settings, from_json, registers_for

_JSON_KEYS = re.compile(r'"(device_config|fmcw_single_shape|num_samples_per_chirp|rx_mask)"\s*:')
_COMMENT = re.compile(r"/\*.*?(?:\*/|\Z)|//[^\n]*|^[ \t]*[#%][^\n]*", re.DOTALL | re.MULTILINE)
_ROW = re.compile(
    r"^(?:(?!0x).){0,80}0x0*([0-7]?[0-9a-f])[ \t,;:=]+0x0*([0-9a-f]{1,6})\W*?$", re.IGNORECASE | re.MULTILINE
)
_WORD = re.compile(r"\b0x0*([0-9a-f]{7,8})(?:ul?|u32)?\b", re.IGNORECASE)
_NEEDED = 0x00, 0x01, 0x04, 0x05, 0x10, 0x11, 0x12, *range(0x2C, 0x34), 0x37
# A falling ramp, repeats of the first shape, and the other three shapes.
_OTHER_SHAPES = Field(0x36, 0, 14), Field(0x37, 0, 4), Field(0x3F, 4, 1), Field(0x47, 4, 1), Field(0x4F, 4, 1)


def is_infineons(text: str) -> bool:
    return bool(_JSON_KEYS.search(text)) or len(dict(_listed(text)).keys() & set(_NEEDED)) > len(_NEEDED) // 2


def names_the_chip(device: str) -> bool:
    return re.sub(r"[\W_]", "", device.upper()) in (NAME, "BGT60")


def _listed(text: str) -> list[tuple[int, int]]:
    """The GUI's rows of address and value, or the words of a C header."""
    text = _COMMENT.sub("", text)
    words = (int(digits, 16) for digits in _WORD.findall(text))
    rows = [(int(address, 16), int(value, 16)) for address, value in _ROW.findall(text)]
    return rows or [(word >> 25, word & 0xFFFFFF) for word in words if word >> 24 & 1]


def _one_list(text: str) -> dict[int, int]:
    """Register 0 may come again, to start the chip."""
    rows = _listed(text)
    registers = dict(rows)
    for address, value in rows:
        if address and registers[address] != value:
            raise ValueError(f"register 0x{address:02X} has two values; keep one list in the file")
    return registers


@dataclass(frozen=True)
class Bgt60Config(Config):
    """It has registers in place of TI's commands."""

    @cached_property
    def commands(self) -> tuple[Command, ...]:
        return ()

    def on_board(self, name: str) -> Config:
        raise ValueError(f"the {NAME} has its antennas in its own package; leave --board out")

    def warnings(self) -> list[str]:
        return []

    @property
    def purpose(self) -> str:
        return str(json.loads(self.text).get("description", "")) if self.settings else ""

    @cached_property
    def settings(self) -> Settings | None:
        """None for a list of registers."""
        return from_json(self.text) if _JSON_KEYS.search(self.text) else None

    @cached_property
    def registers(self) -> Registers:
        if other := re.search(r"DEVICE_(BGT60(?!TR13C)\w+)\)", self.text):
            raise ValueError(f"this list is for the {other[1][:20]}, which is unsupported; use one for the {NAME}")
        registers = registers_for(self.settings) if self.settings else _one_list(self.text)
        if missing := [address for address in _NEEDED if address not in registers]:
            raise ValueError(f"the list lacks register 0x{missing[0]:02X}; export all of it again")
        if any(field.of(registers) for field in _OTHER_SHAPES) or reg.STEP.signed_of(registers) <= 0:
            raise ValueError("only one rising sawtooth is supported; use one shape, which ends above its start")
        if not all(field.of(registers) for field in (reg.RECEIVER_MASK, reg.SAMPLES, reg.DIVIDER, reg.RAMP)):
            raise ValueError("these registers take no samples; set a receiver, a sample rate, a ramp and a count")
        return registers

    @cached_property
    def geometry(self) -> Geometry:
        return reg.geometry_of(self.registers)

    @property
    def frames(self) -> int:
        return reg.FRAMES.of(self.registers)

    @property
    def receivers(self) -> list[int]:
        return reg.receivers_of(self.registers)

    @property
    def sent_hz(self) -> tuple[float, float]:
        """From where the transmitter comes on, to the end of the ramp."""
        first, last = reg.silent_ticks(self.registers), 8 * reg.RAMP.of(self.registers)
        return reg.frequency_hz(self.registers, first), reg.frequency_hz(self.registers, last)

    @property
    def fifo_s(self) -> float:
        """The least time in which the FIFO fills, if nothing is read."""
        geometry = self.geometry
        frames, chirps = divmod(reg.FIFO_SAMPLES / (geometry.samples * geometry.receivers), geometry.loops)
        return frames * geometry.frame_period_s + chirps * geometry.loop_period_s
