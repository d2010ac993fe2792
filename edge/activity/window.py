"""What the activity network sees: 4.8 s of micro-Doppler."""

import numpy as np

from ..dsp.pictures import SPAN_DB, picture
from ..signals import Spectrogram

WINDOW_S = 4.8
VELOCITY_MPS = np.sinh(np.linspace(-2.2, 2.2, 64))  # to ±4.5 m/s, finest near 0, where sitting and drinking differ
TIME_S = (np.arange(80) + 0.5) * WINDOW_S / 80


def window_picture(spectrogram: Spectrogram, start_s: float, span_db: float = SPAN_DB) -> np.ndarray:
    return picture(spectrogram, VELOCITY_MPS, start_s + TIME_S, span_db)


def window_starts_s(duration_s: float) -> np.ndarray:
    """As many windows as fit side by side; one, centred, in a shorter recording."""
    count = max(1, int(duration_s / WINDOW_S + 0.02))
    return (duration_s - count * WINDOW_S) / 2 + WINDOW_S * np.arange(count)
