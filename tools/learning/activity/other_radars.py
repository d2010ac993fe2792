"""The faults that set one radar's micro-Doppler apart from another's, added to a window's linear power."""

import numpy as np

from lifesign.edge.activity.window import VELOCITY_MPS

Rng = np.random.Generator
_SPEEDS_MPS = VELOCITY_MPS.astype(np.float32)
_STEPS_MPS = np.gradient(_SPEEDS_MPS)
_APART_MPS = np.abs(_SPEEDS_MPS[:, None] - _SPEEDS_MPS)


def _level(rng: Rng, low_db: float, high_db: float) -> np.float32:
    return np.float32(10 ** (rng.uniform(low_db, high_db) / 10))


def _flicker(rng: Rng, shape: int | tuple[int, ...], spread: float) -> np.ndarray:
    """Factors around 1."""
    return np.exp(np.float32(spread) * rng.standard_normal(shape, np.float32))


def on_another_radar(rng: Rng, power: np.ndarray, is_mild: bool = False) -> np.ndarray:
    """`power` peaks near 1. If `is_mild`, only a floor is added."""
    if is_mild:
        return power + _level(rng, -50, -36)
    columns, is_seen = power.shape[1], power.any(0) | (rng.random() < 0.7)
    if rng.random() < 0.5:  # someone who stands there, before and after
        body = np.exp(-((_SPEEDS_MPS[:, None] / np.float32(rng.uniform(0.04, 0.14))) ** 2))
        power = power + _level(rng, -20, 8) * body * _flicker(rng, (columns + 4) // 4, 0.7).repeat(4)[:columns]
    if rng.random() < 0.35:  # a shorter Doppler window
        blur = np.exp(-np.minimum((_APART_MPS / np.float32(rng.uniform(0.08, 0.25))) ** 2, 40)) * _STEPS_MPS
        power = blur / blur.sum(1, keepdims=True) @ power
    if rng.random() < 0.25:  # a longer one
        power = (power + np.roll(power, 1, 1) + np.roll(power, -1, 1)) / 3
    if rng.random() < 0.6:
        power = power * _flicker(rng, power.shape, rng.uniform(0.2, 0.9))  # speckle
    if rng.random() < 0.5:  # a window that spans the pause between frames leaks far, by a different amount each time
        skirts = _STEPS_MPS / (1 + (_APART_MPS / np.float32(rng.uniform(0.1, 0.5))) ** np.float32(rng.uniform(2, 4)))
        power = power + skirts @ power * _level(rng, -14, 2) * _flicker(rng, columns, rng.uniform(0.3, 1.2))
    if rng.random() < 0.25:
        power = power + power[::-1] * _level(rng, -28, -10)  # I and Q out of balance
    if rng.random() < 0.7:  # walls, and the wobble of the radar's own phase
        line = np.exp(-np.minimum((_SPEEDS_MPS / np.float32(np.exp(rng.uniform(-3.2, -1.7)))) ** 2, 60))
        line += _level(rng, -55, -28) / (1 + (_SPEEDS_MPS / np.float32(0.3)) ** 2)
        power = power + _level(rng, -15, 22) * line[:, None] * _flicker(rng, columns, rng.uniform(0, 0.5) ** 2 * 2)
    floor = _level(rng, -48, -20) if rng.random() < 0.6 else _level(rng, -50, -38)
    is_cut_off = rng.random() < 0.4  # as in a picture that was saved with few colours
    power = (
        np.maximum(power, floor) if is_cut_off else power + floor * _flicker(rng, power.shape, rng.uniform(0.2, 0.8))
    )
    top_mps = rng.uniform(2.4, 4) if rng.random() < 0.5 else np.inf
    return power * (np.abs(_SPEEDS_MPS) < top_mps)[:, None] * is_seen
