"""Aiming the antennas."""

import numpy as np

from lifesign.firmware_cfg import Geometry

STEERING_S = 8.0
"""The beams are aimed once, from this much data: a beam that kept moving would make walls seem to move."""


def aim(samples: np.ndarray) -> np.ndarray:
    """Weights (antennas, bins) that point each range bin at whatever moves most in `samples` (time, antennas, bins)."""
    moving = (samples - samples.mean(0)).transpose(2, 1, 0) if len(samples) > 1 else samples.transpose(2, 1, 0)
    weights = np.linalg.eigh(moving @ moving.conj().transpose(0, 2, 1))[1][..., -1]
    # An eigenvector's phase is arbitrary. Fixing it, and rounding, makes the result the same on every machine.
    return np.round(weights.conj() * np.exp(1j * np.angle(weights[:, :1])), 3).T


def steering(geometry: Geometry, directions: np.ndarray) -> np.ndarray:
    """What each antenna (last axis) receives from these unit vectors (..., 3): right, ahead and up."""
    return np.exp(1j * np.pi * directions[..., :1] * np.arange(geometry.antennas))
