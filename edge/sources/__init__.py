"""Files, devices and the simulator, as streams of signals."""

from .files.recording import save
from .opening import open_source
from .options import Source, SourceOptions, read_config

__all__ = ["Source", "SourceOptions", "open_source", "read_config", "save"]
