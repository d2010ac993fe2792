"""The filter designs that jobs give to the band-pass kernel, as second-order sections."""

import numpy as np
from scipy import signal

BREATHING_HZ = (0.08, 1.0)
HEARTBEAT_HZ = (0.8, 3.0)
HEART_SOUND_HZ = (16.0, 80.0)


def breathing(rate_hz: float) -> np.ndarray:
    return signal.butter(2, BREATHING_HZ, "bandpass", fs=rate_hz, output="sos")


def drift(rate_hz: float) -> np.ndarray:
    """The high-pass of Shi et al. (2023)."""
    return signal.butter(2, 0.04, "highpass", fs=rate_hz, output="sos")


def heartbeat(rate_hz: float) -> np.ndarray:
    return signal.butter(4, HEARTBEAT_HZ, "bandpass", fs=rate_hz, output="sos")


def heart_sounds(rate_hz: float) -> np.ndarray:
    """Chebyshev I, whose stop band keeps falling: breathing is a thousand times the sounds, and must go altogether."""
    return signal.cheby1(8, 0.5, HEART_SOUND_HZ, "bandpass", fs=rate_hz, output="sos")


def moving_targets(rate_hz: float, cutoff_hz: float = 3.75) -> np.ndarray:
    """The high-pass of Li et al. (2020), which removes what stands still."""
    return signal.butter(4, cutoff_hz, "highpass", fs=rate_hz, output="sos")
