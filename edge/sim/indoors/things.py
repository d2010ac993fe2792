"""What moves in a room and is nobody."""

import numpy as np

from ..bodies import Body
from ..world import Rng
from .figures import least_jerk


def fan(rng: Rng, range_m: float) -> tuple[Body, float]:
    radius_m, blades = rng.uniform(0.12, 0.6), rng.integers(2, 6)
    turns_per_s, radial = rng.uniform(2, 6) / (2 * np.pi * radius_m), rng.uniform(0.15, 0.5)
    starts_rad, along = np.meshgrid(2 * np.pi * np.arange(blades) / blades, np.linspace(0.2, 1, 6))

    def body(t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        angles_rad = starts_rad.reshape(-1, 1) + 2 * np.pi * turns_per_s * t
        ranges_m = range_m + radial * radius_m * along.reshape(-1, 1) * np.sin(angles_rad)
        return ranges_m, 30 / range_m * (0.3 + np.cos(angles_rad) ** 4)

    return body, 6.0


def door(rng: Rng, range_m: float, start_s: float) -> tuple[Body, float]:
    """It opens, and may swing shut again."""
    seconds, widest_rad, way = rng.uniform(0.9, 2.2), rng.uniform(0.7, 1.6), rng.choice([1, -1])
    shut_s = seconds + rng.uniform(0.3, 2) if rng.random() < 0.5 else None
    along_m, echoes = np.linspace(0.1, 0.85, 14)[:, None], rng.lognormal(0, 0.7, (14, 1))

    def body(t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        opened = least_jerk((t - start_s) / seconds)
        if shut_s:
            opened -= least_jerk((t - start_s - shut_s) / seconds)
        angle_rad = widest_rad * opened
        return range_m + way * along_m * np.sin(angle_rad), 60 / range_m * echoes * (0.3 + np.cos(angle_rad) ** 2)

    return body, (shut_s or 0) + seconds
