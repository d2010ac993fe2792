"""Where people are, and where they go."""

from .glimpsing import glimpses
from .own_echo import own_echo
from .own_speeds import Glimpse
from .paths import Track, follow
from .tracker import Place, Tracker

__all__ = ["Glimpse", "Place", "Track", "Tracker", "follow", "glimpses", "own_echo"]
