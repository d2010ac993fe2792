"""Whether the converter hit its limits."""

import numpy as np


def clipped_share(adc: np.ndarray, limit: int) -> float:
    """The share of the words that reach `limit` in size, judged on a few thousand."""
    words = adc.reshape(-1)[:: 1 + 2 * (adc.size // 16384)]
    return float(np.mean((words >= limit) | (words <= -limit))) if words.size else 0.0
