"""The frames of a track in which a heart can be heard, and whether one beats there."""

from dataclasses import dataclass

import numpy as np

from ..dsp.smoothing import blurred
from ..dsp.spectra import autocorrelation, envelope
from ..signals import ImuTrack
from .frames import FRAME_S, RATE_HZ, cut_frames, unspoilt, upright
from .posture import main_posture

_SLOWEST_RATE_HZ = 48  # a nominal 50 Hz, on a slow clock
_SAMPLES = FRAME_S * RATE_HZ
_HZ = np.arange(_SAMPLES // 2 + 1, dtype=np.float32) / FRAME_S
_IN_BAND = (_HZ > 2) & (_HZ < 26)  # above breathing, and up to the low-pass
_FLATTENED_HZ = 1.6  # the spectrum is flattened over this width, so that a machine's hum does not drown the rest
_SMOOTHED_S = 0.02  # beats are never evenly spaced to a sample
_LOUDEST = 1.6  # times the mean loudness, so that two knocks count for less than five beats
_BEAT_LAGS = slice(22, 92)  # in samples: 164 down to 39 beats a minute
_NOISE_RECURRENCE = 0.0182  # plain noise passes this in fewer than 1 frame of 500
_STUCK_SHARE = 0.7  # of the readings; breathing moves every axis of a sensor on a chest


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
    has_pulse = bool(np.median(pulse_strengths(frames.motion)) > 1) and not _only_flickers(track.acc)
    return Heartbeats(upright(frames), posture, has_pulse)


def pulse_strengths(motion: np.ndarray) -> np.ndarray:
    """For each frame, how strongly bursts recur at a heart's rate. Above 1 is a pulse."""
    spectrum = np.fft.rfft(motion[:, :3])
    usual_power = blurred(np.abs(spectrum) ** 2, _FLATTENED_HZ * FRAME_S)
    flattened = _IN_BAND * spectrum / np.sqrt(usual_power + 1e-12)
    loudness = np.sqrt(blurred((envelope(flattened) ** 2).sum(1), _SMOOTHED_S * RATE_HZ))
    depth = np.minimum(loudness / (loudness.mean(1, keepdims=True) + 1e-5), _LOUDEST)
    recurrence = autocorrelation(depth - depth.mean(1, keepdims=True)) / _SAMPLES
    return recurrence[:, _BEAT_LAGS].max(1) / _NOISE_RECURRENCE


def _only_flickers(acc: np.ndarray) -> bool:
    """A coarse sensor at rest holds one reading and leaves it now and then, which would pass for bursts."""
    stuck = (acc == np.quantile(acc, 0.5, axis=0, method="lower")).mean(0)
    return bool(((stuck > _STUCK_SHARE) & (stuck < 1)).any())
