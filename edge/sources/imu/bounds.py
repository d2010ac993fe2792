"""What no worn sensor can have measured. It shows a wrong unit or column, whoever stated it."""

import logging

import numpy as np

from ...signals import GRAVITY_MPS2

log = logging.getLogger("lifesign")

_MOST_USUAL_G = 16.0  # the usual chip's widest range; nobody bears it for long
_MOST_G = 400.0  # an impact sensor's
_MOST_USUAL_RAD_PER_S = 35.0  # 2000 deg/s, likewise


def possible(acc_mps2: np.ndarray, what_to_check: str) -> np.ndarray:
    """With NaN in the rows that no sensor gives."""
    size_g = np.abs(acc_mps2).max(1) / GRAVITY_MPS2
    if (usual_g := _usual(size_g)) > _MOST_USUAL_G:
        raise ValueError(
            f"the acceleration is mostly about {usual_g:.3g} g, which no body bears; check {what_to_check}"
        )
    if (beyond := np.flatnonzero(np.isfinite(size_g) & (size_g > _MOST_G))).size:
        log.warning("%d samples of over %g g are left out, first sample %d", len(beyond), _MOST_G, beyond[0] + 1)
    return np.where(size_g[:, None] > _MOST_G, np.nan, acc_mps2)


def refuse_spinning(gyro_rad_per_s: np.ndarray, what_to_check: str) -> None:
    if (usual := _usual(np.abs(gyro_rad_per_s).max(1))) > _MOST_USUAL_RAD_PER_S:
        raise ValueError(f"the gyroscope mostly shows {usual:.3g} rad/s, which no body turns at; check {what_to_check}")


def _usual(sizes: np.ndarray) -> float:
    known = sizes[np.isfinite(sizes)]
    return float(np.quantile(known, 0.5, method="lower")) if len(known) else 0.0
