"""What is someone doing: walking, sitting down, standing up, picking up, drinking, or falling?"""

from ..events import ActivityResult, Event
from .timeline import recognise
from .watcher import Watcher, Watchers

__all__ = ["ActivityResult", "Event", "Watcher", "Watchers", "recognise"]
