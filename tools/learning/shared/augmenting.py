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
    if rng.random() < 0.6:  # coarser speckle, fading with range, and another contrast
        rows, columns = picture.shape
        speckle = rng.standard_normal((rows // 2 + 1, columns // 2 + 1), np.float32).repeat(2, 0).repeat(2, 1)
        change = rng.uniform(0, 0.06) * speckle[rng.integers(2) :, rng.integers(2) :][:rows, :columns]
        change += np.linspace(-1, 1, columns) * rng.normal(0, 0.06) + (1 - picture) * rng.normal(0, 0.1)
        noisy += (picture > 0) * change
    return np.clip(np.where(noisy > rng.uniform(-0.2, 0.25), noisy, 0), 0, 1)


def rotated(rng: np.random.Generator, picture: np.ndarray) -> np.ndarray:
    """By any angle, as Alkasimi et al. (2022) do. It has no physical meaning."""
    return ndimage.rotate(picture.astype(np.float32), rng.uniform(-180, 180), reshape=False, order=1)


AUGMENTATIONS = {"physical": physical, "rotation": rotated, "none": lambda rng, picture: picture}
