"""The frames of a track in which a heart can be heard, and whether one beats there."""

from dataclasses import dataclass

import numpy as np

from ..dsp.spectra import autocorrelation, envelope
from ..signals import ImuTrack
from .frames import FRAME_S, RATE_HZ, cut_frames, unspoilt, upright
from .posture import main_posture

_SLOWEST_RATE_HZ = 48  # a nominal 50 Hz, on a slow clock
_SAMPLES = FRAME_S * RATE_HZ
_HZ = np.arange(_SAMPLES // 2 + 1, dtype=np.float32) / FRAME_S
_BURSTS_FROM_HZ = 4


@dataclass(frozen=True)
class Heartbeats:
    motion: np.ndarray
    """(frames, 3 or 6, 300), turned upright"""
    posture: str
    has_pulse: bool


def heartbeats(track: ImuTrack) -> Heartbeats:
    """Raises ValueError, with the cause, if no frame can be used."""
    frames = cut_frames(track)
    if track.rate_hz < _SLOWEST_RATE_HZ or not len(frames.start_s):
        raise ValueError("a heartbeat needs 5 s without a gap, at 50 Hz or more; record for longer, or faster")
    posture = main_posture(frames)
    frames = frames[unspoilt(frames, posture == "walking")]
    if not len(frames.start_s):
        raise ValueError("handling or movement spoils every frame; keep still, with the sensor on the chest")
    return Heartbeats(upright(frames), posture, pulse_strength(frames.motion) > 1)


def pulse_strength(motion: np.ndarray) -> float:
    """How well the bursts recur at a heart's rate, against the most that noise manages: above 1 is a pulse."""
    spectrum = np.fft.rfft(motion[:, :3]) * np.minimum(1, _HZ / 20)
    loudness = np.sqrt((envelope(spectrum * (_BURSTS_FROM_HZ < _HZ)) ** 2).sum(1))
    depth = np.minimum(loudness / (loudness.mean(1, keepdims=True) + 1e-5), 2.5)
    likeness = autocorrelation(depth - depth.mean(1, keepdims=True)) / _SAMPLES
    recurrence = likeness[:, 22:92].max(1) / np.maximum(likeness[:, 0], 0.05)  # a table's hum is too even to count
    return float(np.median(recurrence) / (0.2 + 0.1 / np.sqrt(1 + (len(motion) - 1) / FRAME_S)))
