"""The Doppler-frame maps by which a walker is recognised."""

import numpy as np

from ..pictures import linear_power, motion_curve, picture
from ..signals import Spectrogram
from .walk import facing, find_walk

WINDOW_S, _HOP_S = 2.2, 0.4
VELOCITY_MPS = np.linspace(-1.1, 5.2, 64)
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
        picture(facing(spectrogram, sign), VELOCITY_MPS, start_s + _TIME_S)
        for sign, start_s in cuts
        if np.isnan(spectrogram.between(start_s, start_s + WINDOW_S).power_db).any(0).mean() < 0.05
    ]
    return np.array(pictures, np.float16).reshape(-1, 64, 64)


def centred_on_trunk(pictures: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each picture moved so that the trunk's mean speed lies on one row; and the row where it lay."""
    rows, weights = np.arange(64, dtype=np.float32), pictures**10 + 1e-12
    trunks = (rows @ weights / weights.sum(1)).mean(1)
    below, fraction = np.divmod(np.clip(rows + trunks[:, None] - 23, 0, 62.99)[..., None], 1)
    lower, upper = (np.take_along_axis(pictures, below.astype(int) + step, 1) for step in (0, 1))
    return lower + (upper - lower) * fraction, trunks


def step_harmonics(pictures: np.ndarray) -> np.ndarray:
    """The mean step, as the first harmonics of each velocity's rise and fall."""
    columns, counts = np.arange(64) / 64, np.arange(2.6, 6, 0.05)
    bands = pictures.reshape(-1, 32, 2, 64).mean(2)
    swings = bands - bands.mean(2, keepdims=True)
    legs = swings[:, 14:26].sum(1) @ np.exp(-2j * np.pi * np.outer(columns, counts))
    best = np.abs(legs).argmax(1)
    turns = 2 * np.pi * np.outer(counts[best], columns) + np.angle(legs[np.arange(len(best)), best])[:, None]
    harmonics = (swings @ np.exp(-1j * turns[..., None] * [1, 2, 3]) / 32).reshape(len(best), -1)
    return np.c_[bands.mean(2), harmonics.view(float), counts[best] / 4].astype(np.float32)
