"""Aiming the antennas."""

import logging
from dataclasses import replace

import numpy as np

from lifesign.firmware_cfg import Geometry
from lifesign.firmware_cfg.geometry import Antenna

from .splitting import split_geometry

log = logging.getLogger("lifesign")

STEERING_S = 8.0
"""The beams are aimed once, from this much data: a beam that kept moving would make walls seem to move."""
_WIDEST_GAP = 1.3  # half wavelengths; across a wider one, someone 50° to one side looks like someone on the other
_IN_LINE = 0.01
_ONE_MOVER, _CLEAR_MOVER = 0.85, 300  # its share of a range bin's change, and that against the median bin's
_POOREST_FIT = 0.7  # real boards gave 0.99 with their own layout, and 0.59 with another's
_TELLING_S = 3.5  # over less, two people at one range can breathe as one, from no one direction
_SINES, _COARSER_UP = np.linspace(-1, 1, 161), 4  # steps of 0.7°, and of 3° in height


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


def directions_of(geometry: Geometry, weights: np.ndarray) -> np.ndarray:
    """Unit vectors (bins, 3) to where the weights from `aim` point."""
    axes = measured_axes(geometry)
    rights, ups = np.meshgrid(_SINES if "x" in axes else 0, _SINES[::_COARSER_UP] if "z" in axes else 0)
    grid = np.column_stack([rights.ravel(), np.sqrt(np.maximum(1 - rights**2 - ups**2, 0)).ravel(), ups.ravel()])
    grid = grid[grid[:, 1] > 0]
    responses = steering(geometry, grid) * (places_and_gains(geometry)[1] != 0)
    return grid[np.abs(responses @ weights).argmax(0)]


def believable(geometry: Geometry, samples: np.ndarray) -> Geometry:
    """Without its angles, if the one thing that plainly moves in `samples` comes from no direction that they allow."""
    samples = samples[np.isfinite(samples[:, 0, 0])]
    if len(samples) * split_geometry(geometry).frame_period_s < _TELLING_S or measured_axes(geometry) == "y":
        return geometry
    change = samples.var(0).sum(0)
    mover = samples[..., [change.argmax()]]
    weights, is_known = aim(mover)[:, 0], places_and_gains(geometry)[1] != 0
    is_plain = (mover[..., 0] @ weights).var() > _ONE_MOVER * change.max() > _CLEAR_MOVER * np.median(change)
    own, wave = weights[is_known], steering(geometry, directions_of(geometry, weights[:, None]))[0, is_known]
    if not is_plain or np.abs(np.mean(wave * np.exp(1j * np.angle(own)))) ** 2 > _POOREST_FIT:
        return geometry
    mend = "check that each receiver works" if geometry.chip else "name the board with --board"
    log.warning("the antennas do not behave like this board's, so there are no angles; %s", mend)
    return replace(geometry, layout=tuple(Antenna(0, 0) for _ in range(geometry.antennas)))


def bearings_deg(geometry: Geometry, weights: np.ndarray) -> np.ndarray | None:
    """As `directions_of`, to the right of straight ahead. None if the antennas show no bearing."""
    if "x" not in measured_axes(geometry):
        return None
    right, ahead, _ = directions_of(geometry, weights).T
    return np.degrees(np.arctan2(right, ahead))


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
