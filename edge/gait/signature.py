"""The Doppler-frame maps by which a walker is recognised."""

import numpy as np

from ..pictures import linear_power, motion_curve, picture
from ..signals import Spectrogram
from .walk import facing, find_walk

WINDOW_S, _HOP_S = 2.2, 0.4
VELOCITY_MPS = np.linspace(-1.1, 5.2, 64)
_TIME_S = (np.arange(64) + 0.5) * WINDOW_S / 64


def gait_signatures(spectrogram: Spectrogram) -> np.ndarray:
    """(windows, 64, 64), about four steps each, whichever way the walker went. Windows that lost frames are left out."""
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


def step_harmonics(signatures: np.ndarray) -> np.ndarray:
    """The mean step, as the first harmonics of each velocity's rise and fall, with the trunk moved to one row."""
    rows, columns = np.arange(64), np.arange(64) / 64
    features = []
    for drawn in signatures.astype(np.float32):
        weights = drawn**10 + 1e-12
        trunk = np.mean(rows @ weights / weights.sum(0))
        below, fraction = np.divmod(np.clip(rows + trunk - 23, 0, 62.99), 1)
        moved = drawn[below.astype(int)] * (1 - fraction[:, None]) + drawn[below.astype(int) + 1] * fraction[:, None]
        bands = moved.reshape(32, 2, 64).mean(1)
        bands, means = bands - bands.mean(1, keepdims=True), bands.mean(1)
        counts = np.arange(2.6, 6, 0.05)
        legs = bands[14:26].sum(0) @ np.exp(-2j * np.pi * np.outer(columns, counts))
        count, turn = counts[np.abs(legs).argmax()], np.angle(legs[np.abs(legs).argmax()])
        waves = np.exp(-1j * np.outer(2 * np.pi * count * columns + turn, [1, 2, 3]))
        features.append(np.r_[means, (bands @ waves / 32).ravel().view(float), trunk / 20, count / 4])
    return np.array(features, np.float32)
