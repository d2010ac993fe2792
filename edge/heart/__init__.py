"""Heart rate and heart sounds, from a chest close to the radar."""

from .sounds import SLOWEST_RATE_HZ, HeartResult, listen

__all__ = ["SLOWEST_RATE_HZ", "HeartResult", "listen"]
