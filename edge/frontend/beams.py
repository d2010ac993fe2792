"""Aiming the antennas."""

import numpy as np

from lifesign.firmware_cfg import Geometry

STEERING_S = 8.0
"""The beams are aimed once, from this much data: a beam that kept moving would make walls seem to move."""
_WIDEST_GAP = 1.3  # half wavelengths; across a wider one, someone 50° to one side looks like someone on the other
_IN_LINE = 0.01


def aim(samples: np.ndarray) -> np.ndarray:
    """Weights (antennas, bins) that point each range bin at whatever moves most in `samples` (time, antennas, bins)."""
    moving = (samples - samples.mean(0)).transpose(2, 1, 0) if len(samples) > 1 else samples.transpose(2, 1, 0)
    weights = np.linalg.eigh(moving @ moving.conj().transpose(0, 2, 1))[1][..., -1]
    # An eigenvector's phase is arbitrary. Fixing it, and rounding, makes the result the same on every machine.
    return np.round(weights.conj() * np.exp(1j * np.angle(weights[:, :1])), 3).T


def steering(geometry: Geometry, directions: np.ndarray) -> np.ndarray:
    """What each antenna (last axis) receives from these unit vectors (..., 3): right, ahead and up."""
    places, gains = places_and_gains(geometry)
    return np.where(gains, gains, 1) * np.exp(-1j * np.pi * directions[..., ::2] @ places.T)


def places_and_gains(geometry: Geometry) -> tuple[np.ndarray, np.ndarray]:
    """The layout as `WireToPoints` takes it."""
    antennas = geometry.placed_antennas
    gains = [0 if each.phase_rad is None else np.exp(1j * each.phase_rad) for each in antennas]
    return np.array([each[:2] for each in antennas], float), np.array(gains, complex)


def measured_axes(geometry: Geometry) -> str:
    """As `Cloud.axes`. An angle needs two antennas that lie side by side along its axis."""
    places, gains = places_and_gains(geometry)
    gaps = np.abs(places[gains != 0, None] - places[gains != 0])
    is_neighbour = (gaps > _IN_LINE) & (gaps <= _WIDEST_GAP) & (gaps[..., ::-1] <= _IN_LINE)
    has_x, has_z = is_neighbour.any((0, 1)).tolist()
    return "x" * has_x + "y" + "z" * has_z
