"""Unbroken stretches."""

import numpy as np


def true_runs(mask: np.ndarray) -> np.ndarray:
    """(runs, 2): where each stretch of true values starts, and where it stops."""
    return np.flatnonzero(np.diff(np.r_[0, mask, 0])).reshape(-1, 2)
