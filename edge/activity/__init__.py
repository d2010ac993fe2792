"""What is someone doing: walking, sitting down, standing up, picking up, drinking, or falling?"""

from .timeline import ActivityResult, Event, recognise

__all__ = ["ActivityResult", "Event", "recognise"]
