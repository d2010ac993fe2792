"""Whether the converter hit its limits."""

import numpy as np


def clipped_share(adc: np.ndarray, bits: int = 16) -> float:
    """Judged on a few thousand samples."""
    words = adc.reshape(-1)[:: 1 + 2 * (adc.size // 16384)]
    return float(np.mean((words >= 2 ** (bits - 1) - 1) | (words <= 1 - 2 ** (bits - 1)))) if words.size else 0.0
