"""A rhythm that the radar's own platform shares is the platform's."""

from collections.abc import Callable

import numpy as np

from ...dsp.slowing import bridged
from ..rhythm.search import Rhythm
from ..stretch import Stretch

Platform = Callable[[np.ndarray], np.ndarray]
"""From seconds since the source began to (times, channels) of an IMU or an attitude, with NaN where it is unknown."""
_LEAST_KNOWN = 0.8
_LAGS_S = np.arange(-1.5, 1.51, 0.1)  # the two clocks may be this far apart, and a rate leads its angle
_BAND_SHARE, _BAND_ROWS = 0.4, 24  # to each side: so wide that a few channels cannot fit it by chance
_SHARED = 0.7  # of the rhythm's power


def is_the_platforms(stretch: Stretch, rhythm: Rhythm, platform: Platform) -> bool:
    time_s, band = stretch.scene.time_s, stretch.near(rhythm.rate_hz, _BAND_SHARE, _BAND_ROWS)
    channels = platform((time_s + _LAGS_S[:, None]).ravel()).reshape(len(_LAGS_S), len(time_s), -1)
    channels = channels[..., np.isfinite(channels).mean((0, 1)) > _LEAST_KNOWN]
    motion = rhythm.motion[band] / np.linalg.norm(rhythm.motion[band])

    def explained(lagged: np.ndarray) -> float:
        shapes = stretch.transformed(bridged(lagged))[band]
        return float(motion @ shapes @ np.linalg.lstsq(shapes, motion, rcond=None)[0])

    return bool(channels.size) and max(map(explained, channels)) > _SHARED
