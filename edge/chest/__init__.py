"""A chest IMU: the wearer's posture, and the heartbeats by which they are verified."""

from .frames import FRAME_S as FRAME_S
from .frames import RATE_HZ as RATE_HZ
from .posture import recognise_posture
from .pulse import heartbeats as heartbeats

__all__ = ["recognise_posture"]
