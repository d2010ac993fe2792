"""Files, devices and the simulator, as streams of signals."""

from .opening import open_source
from .options import Source, SourceOptions, read_config
from .recording import save

__all__ = ["Source", "SourceOptions", "open_source", "read_config", "save"]
