"""Heart rate and heart sounds, from a chest close to the radar."""

from .sounds import SLOWEST_RATE_HZ as SLOWEST_RATE_HZ
from .sounds import HeartResult, listen

__all__ = ["HeartResult", "listen"]
