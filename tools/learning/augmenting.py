"""Ways to vary a picture, (rows, time) from 0 to 1, for training."""

import numpy as np
from scipy import ndimage


def stretched(values: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Rows at fractional positions."""
    positions = np.clip(positions, 0, len(values) - 1.001)
    below, fraction = positions.astype(int), (positions % 1)[:, None].astype(np.float32)
    return values[below] * (1 - fraction) + values[below + 1] * fraction


def physical(rng: np.random.Generator, picture: np.ndarray) -> np.ndarray:
    """Small shifts and stretches, noise, and a floor: what another visit or another radar would do."""
    for _ in range(2):
        count = len(picture)
        positions = (np.arange(count) - count / 2) * rng.normal(1, 0.02) + count / 2 + rng.normal(0, 0.4)
        picture = stretched(picture, positions).T
    noisy = picture + (picture > 0) * rng.uniform(0, 0.05) * rng.standard_normal(picture.shape, np.float32)
    return np.clip(np.where(noisy > rng.uniform(-0.2, 0.25), noisy, 0), 0, 1)


def rotated(rng: np.random.Generator, picture: np.ndarray) -> np.ndarray:
    """By any angle, as Alkasimi et al. (2022) do. It has no physical meaning."""
    return ndimage.rotate(picture.astype(np.float32), rng.uniform(-180, 180), reshape=False, order=1)


AUGMENTATIONS = {"physical": physical, "rotation": rotated, "none": lambda rng, picture: picture}
