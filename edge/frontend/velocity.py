"""What the two ways to a spectrogram share."""

import numpy as np

from lifesign.firmware_cfg.geometry import LIGHT_MPS

LEAST_SPEED_MPS, COARSEST_MPS = 0.9, 0.45
BODY_M = 0.7
"""Limbs reach this far from the trunk."""


def require_speed(max_mps: float, resolution_mps: float) -> None:
    if max_mps < LEAST_SPEED_MPS or resolution_mps > COARSEST_MPS:
        raise ValueError(
            f"these chirps cannot follow limbs: they see ±{max_mps:.2g} m/s in steps of {resolution_mps:.2g}, and "
            "limbs need ±3 in steps of 0.2; record with a gait or door preset"
        )


def velocities(size: int, rate_hz: float, carrier_hz: float) -> np.ndarray:
    return np.fft.fftshift(np.fft.fftfreq(size, 1 / rate_hz)) * LIGHT_MPS / carrier_hz / 2


def decibels(power: np.ndarray) -> np.ndarray:
    """Also moves zero Doppler to the middle."""
    return 10 * np.log10(np.concatenate([power[len(power) // 2 :], power[: len(power) // 2]]) + 1e-30).astype(
        np.float32
    )
