"""Chirp configurations of TI's xWR14xx to 68xx radars and Infineon's BGT60TR13C: read, derive, check, design."""

from .check import check
from .config import Config
from .design import design
from .findings import Finding
from .formats import parse, preset, preset_names
from .geometry import Antenna, Geometry

__all__ = ["Antenna", "Config", "Finding", "Geometry", "check", "design", "parse", "preset", "preset_names"]
