"""The Doppler-frame maps by which a walker is recognised."""

import numpy as np

from ..dsp.pictures import linear_power, motion_curve, picture
from ..signals import Spectrogram
from .walk import facing, find_walk

WINDOW_S, _HOP_S = 2.2, 0.4
SIGNATURE_VELOCITY_MPS = np.linspace(-1.1, 5.2, 64)
_TIME_S = (np.arange(64) + 0.5) * WINDOW_S / 64


def gait_signatures(spectrogram: Spectrogram) -> np.ndarray:
    """(windows, 64, 64), about four steps each, whichever way the walker went. Those with gaps are left out."""
    if spectrogram.duration_s < 0.9 * WINDOW_S:
        cuts = []
    elif spectrogram.duration_s < 1.15 * WINDOW_S:  # a window that was cut out already
        mean_mps = np.average(spectrogram.velocity_mps, weights=linear_power(spectrogram).sum(1))
        is_walk = abs(mean_mps) > 0.3 and np.mean(motion_curve(spectrogram) > 0) > 0.8
        cuts = [(int(np.sign(mean_mps)), (spectrogram.duration_s - WINDOW_S) / 2)] * int(is_walk)
    else:
        walk = find_walk(spectrogram)
        cuts = [
            (stretch.sign, stretch.start_s + offset_s)
            for stretch in (walk.stretches if walk else ())
            for spare_s in [stretch.spectrogram.duration_s - WINDOW_S]
            for offset_s in (np.arange(spare_s % _HOP_S / 2, spare_s, _HOP_S) if spare_s > 0 else [spare_s / 2])
        ]
    pictures = [
        picture(facing(spectrogram, sign), SIGNATURE_VELOCITY_MPS, start_s + _TIME_S)
        for sign, start_s in cuts
        if np.isnan(spectrogram.between(start_s, start_s + WINDOW_S).power_db).any(0).mean() < 0.05
    ]
    return np.array(pictures, np.float16).reshape(-1, 64, 64)
