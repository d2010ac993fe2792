"""Chirp configurations of TI's xWR14xx, 16xx, 18xx and 68xx radars: read, derive, check, design."""

from .check import Finding, check
from .config import Config
from .design import design
from .formats import parse, preset, preset_names
from .geometry import Geometry

__all__ = ["Config", "Finding", "Geometry", "check", "design", "parse", "preset", "preset_names"]
