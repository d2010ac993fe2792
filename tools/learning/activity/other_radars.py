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


def swaying(rng: Rng, columns: int, widths_mps: tuple[float, float]) -> np.ndarray:
    """The echo of someone at rest."""
    body = np.exp(-np.minimum((_SPEEDS_MPS[:, None] / np.float32(rng.uniform(*widths_mps))) ** 2, 60))
    return _level(rng, -20, 8) * body * _flicker(rng, (columns + 4) // 4, 0.7).repeat(4)[:columns]


def on_another_radar(rng: Rng, power: np.ndarray, is_mild: bool = False) -> np.ndarray:
    """`power` peaks near 1. If `is_mild`, only a floor is added."""
    if is_mild:
        return power + _level(rng, -50, -36)
    columns, is_seen = power.shape[1], power.any(0) | (rng.random() < 0.5)
    peak = power.max()
    if rng.random() < 0.6:  # a short wave glints off many more places on each limb
        widths_mps = np.float32(rng.uniform(0.1, 0.6)) * np.abs(_SPEEDS_MPS) + np.float32(0.03)
        spread = np.exp(-np.minimum((_APART_MPS / widths_mps) ** 2, 40))
        power = _level(rng, -15, 0) * power + spread / spread.sum(0) @ power
        power /= max(power.max(), 1e-30) / max(peak, 1e-30)
    if rng.random() < 0.35:  # someone who stands there all along
        power = power + swaying(rng, columns, (0.04, 0.14))
    if rng.random() < 0.35:  # a shorter Doppler window
        blur = np.exp(-np.minimum((_APART_MPS / np.float32(rng.uniform(0.08, 0.25))) ** 2, 40)) * _STEPS_MPS
        power = blur / blur.sum(1, keepdims=True) @ power
    if rng.random() < 0.25:  # a longer one
        power = (power + np.roll(power, 1, 1) + np.roll(power, -1, 1)) / 3
    if rng.random() < 0.6:
        power = power * _flicker(rng, power.shape, rng.uniform(0.2, 0.9))  # speckle
    if rng.random() < 0.4:  # a window that spans the pause between frames leaks far, by a different amount each time
        skirts = _STEPS_MPS / (1 + (_APART_MPS / np.float32(rng.uniform(0.1, 0.5))) ** np.float32(rng.uniform(2, 4)))
        power = power + skirts @ power * _level(rng, -14, 2) * _flicker(rng, columns, rng.uniform(0.3, 1.2))
    if rng.random() < 0.25:
        power = power + power[::-1] * _level(rng, -28, -10)  # I and Q out of balance
    if rng.random() < 0.6:  # walls, and the wobble of the radar's own phase
        line = np.exp(-np.minimum((_SPEEDS_MPS / np.float32(np.exp(rng.uniform(-3.2, -1.7)))) ** 2, 60))
        line += _level(rng, -55, -28) / (1 + (_SPEEDS_MPS / np.float32(0.3)) ** 2)
        power = power + _level(rng, -15, 22) * line[:, None] * _flicker(rng, columns, rng.uniform(0, 0.5) ** 2 * 2)
    # A picture's colours may have stood for many more decibels than was thought, which leaves it little depth.
    contrast = rng.uniform(0.4, 0.75) if rng.random() < 0.3 else rng.uniform(0.8, 1.3)
    floor = _level(rng, -30, -13) ** np.float32(1 / contrast) if rng.random() < 0.65 else _level(rng, -50, -36)
    is_cut_off = rng.random() < 0.4  # as in a picture that was saved with few colours
    noise = floor * _flicker(rng, power.shape, rng.uniform(0.2, 0.8))
    power = (np.maximum(power, floor) if is_cut_off else power + noise) ** np.float32(contrast)
    top_mps = rng.uniform(2.4, 4) if rng.random() < 0.5 else np.inf
    return power * (np.abs(_SPEEDS_MPS) < top_mps)[:, None] * is_seen
