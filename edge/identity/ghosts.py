"""Comparing a clean walk with a gallery that was enrolled on stitched frames.

Stitching short frames repeats every echo at other speeds, about 20 dB down. The ghosts cannot be taken out of a stored
picture, but they can be put into a new one.
"""

import numpy as np

from ..dsp.pictures import SPAN_DB
from ..gait import SIGNATURE_VELOCITY_MPS

_CHIRPS, _TOP_MPS = (
    18,
    3.5,
)  # a short frame has so many, the last two a straight line; and its top speed
_BACKWARD = SIGNATURE_VELOCITY_MPS < -0.5  # no part of a walker moves so, and only ghosts show there
_CLEARLY_MORE, _LEAST_LEVEL = 2.5, 0.03  # simulated walks give 0.1 with ghosts, and under 0.03 without


def backward_level(signatures: np.ndarray) -> float:
    return float(signatures[:, _BACKWARD].mean(dtype=float))


def gallery_level(recordings: list[np.ndarray]) -> float:
    """Of its ghosts, if a quarter of its walks or more have them."""
    return float(np.quantile([backward_level(each) for each in recordings], 0.75))


def like_the_gallery(signatures: np.ndarray, level: float) -> np.ndarray:
    if level < _CLEARLY_MORE * backward_level(signatures) + _LEAST_LEVEL:
        return signatures
    levels = signatures.astype(np.float32)
    power = _spread() @ (10 ** (SPAN_DB / 10 * (levels - 1)) * (levels > 0))
    # The front end took the weaker ghosts for noise, and subtracted them.
    usual = np.median(power[:, _BACKWARD], (1, 2), keepdims=True)
    choices = (_drawn(power - share * usual) for share in np.linspace(0, 3, 13))
    return min(choices, key=lambda pictures: abs(backward_level(pictures) - level))


def _drawn(power: np.ndarray) -> np.ndarray:
    power = np.maximum(power, 1e-12)
    return np.clip(1 + 10 * np.log10(power / power.max((1, 2), keepdims=True)) / SPAN_DB, 0, 1)


def _spread() -> np.ndarray:
    """(to, from): the share of each speed's power that shows at each speed."""
    speeds_mps, step_mps = SIGNATURE_VELOCITY_MPS, SIGNATURE_VELOCITY_MPS[1] - SIGNATURE_VELOCITY_MPS[0]
    tones = np.exp(1j * np.pi * np.outer(np.arange(_CHIRPS + 1), speeds_mps / _TOP_MPS))
    stitched = tones[:-1].copy()
    stitched[-2:] = np.array([[2, 1], [1, 2]]) / 3 @ tones[[-4, -1]]
    shares = np.abs(np.fft.fft(stitched / tones[:-1], axis=0) / _CHIRPS) ** 2
    shifts_mps = np.arange(_CHIRPS)[:, None] * 2 * _TOP_MPS / _CHIRPS
    ghosts_mps = (speeds_mps + shifts_mps + _TOP_MPS) % (2 * _TOP_MPS) - _TOP_MPS
    nearness = np.maximum(1 - np.abs(speeds_mps[:, None, None] - ghosts_mps) / step_mps, 0)
    return np.asarray((nearness * shares).sum(1), np.float32)
