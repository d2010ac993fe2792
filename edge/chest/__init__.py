"""A chest IMU: the wearer's posture, and the features by which they are verified."""

from .posture import recognise_posture

__all__ = ["recognise_posture"]
