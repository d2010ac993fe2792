"""The front end of Maiorana et al. (BIOWISH): low-pass at 25 Hz, 60 Hz, and frames of 5 s with 80% overlap."""

from dataclasses import dataclass

import numpy as np

from ..dsp.vectors import half_turn
from ..signals import ImuTrack

RATE_HZ, FRAME_S, HOP_S = 60, 5, 1
_LOW_PASS_HZ, _DRIFT_HZ = 25.0, 0.8
_GAP_S = 0.1


@dataclass(frozen=True)
class ImuFrames:
    start_s: np.ndarray
    """(frames,), from the track's first sample"""
    motion: np.ndarray
    """(frames, 3 or 6, 300): acceleration and then angular rate, without gravity and breathing"""
    slow_mps2: np.ndarray
    """(frames, 3, 300): gravity, breathing and sway"""

    @property
    def gravity_mps2(self) -> np.ndarray:
        return self.slow_mps2.mean(2)

    def __getitem__(self, chosen: np.ndarray | slice) -> "ImuFrames":
        return ImuFrames(self.start_s[chosen], self.motion[chosen], self.slow_mps2[chosen])


def even_runs(track: ImuTrack) -> list[tuple[float, np.ndarray, np.ndarray]]:
    """Each stretch between gaps that can hold a frame: its start, and its slow and its quick part at 60 Hz."""
    if len(track.time_s) < 2 or not track.rate_hz > 5:
        return []
    values = track.acc if track.gyro is None else np.hstack([track.acc, track.gyro])
    step_s, runs = 1 / track.rate_hz, []
    for rows in np.split(np.arange(len(values)), 1 + np.flatnonzero(np.diff(track.time_s) > max(_GAP_S, 2.5 * step_s))):
        time_s = track.time_s[rows] - track.time_s[rows[0]]
        count = round((time_s[-1] + step_s) * RATE_HZ)
        if count >= FRAME_S * RATE_HZ - 6:
            slow, quick = _resampled(time_s, values[rows], max(count, FRAME_S * RATE_HZ))
            runs.append((float(track.time_s[rows[0]] - track.time_s[0]), slow, quick))
    return runs


def _resampled(time_s: np.ndarray, values: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """In the frequency domain, which leaves the shape of a beat as it is, whatever the source's rate."""
    even_s = np.linspace(0, time_s[-1], len(time_s))
    if np.abs(even_s - time_s).max() > 0.004:  # a wandering clock, or samples lost singly
        even_s = np.linspace(0, time_s[-1], 2 * len(time_s) - 1)
        values = np.stack([np.interp(even_s, time_s, column) for column in values.T], 1)
    spectrum = np.fft.rfft(np.r_[values, values[::-1]], axis=0)[: count + 1] * count / len(values)
    hz = np.arange(len(spectrum))[:, None] * RATE_HZ / (2 * count)
    quick = 1 - 1 / (1 + (hz / _DRIFT_HZ) ** 4)
    passed = spectrum / np.sqrt(1 + (hz / _LOW_PASS_HZ) ** 32)
    return np.fft.irfft(passed * (1 - quick), 2 * count, 0)[:count], np.fft.irfft(passed * quick, 2 * count, 0)[:count]


def cut_frames(track: ImuTrack) -> ImuFrames:
    length, channels = FRAME_S * RATE_HZ, 3 if track.gyro is None else 6
    cuts = [
        (start_s + at / RATE_HZ, quick[at : at + length].T, slow[at : at + length, :3].T)
        for start_s, slow, quick in even_runs(track)
        for at in range(0, len(quick) - length + 1, HOP_S * RATE_HZ)
    ]
    shapes = ((-1,), (-1, channels, length), (-1, 3, length))
    return ImuFrames(
        *(np.array([cut[index] for cut in cuts], np.float32).reshape(shape) for index, shape in enumerate(shapes))
    )


def unspoilt(frames: ImuFrames, walking: bool = False) -> np.ndarray:
    """Which frames are free of handling: no second stands far out from the rest, or is beyond any heartbeat."""
    seconds = np.sqrt((frames.motion[:, :3] ** 2).sum(1).reshape(-1, FRAME_S, RATE_HZ).mean(2))
    if walking or not len(seconds):
        return seconds.max(1) < 3 * np.median(seconds, 1)
    return (seconds.max(1) < 2.2 * np.quantile(seconds, 0.4)) & (seconds.max(1) < 0.6)


def upright(frames: ImuFrames) -> np.ndarray:
    """The motion, turned by half a circle where needed so that the main part of gravity is positive."""
    axis = int(np.abs(frames.gravity_mps2).sum(0).argmax())
    flipped = frames.gravity_mps2[:, axis] < -3  # exports without gravity stay as they are
    return np.where(flipped[:, None, None], half_turn(frames.motion, 1 if axis == 2 else 2), frames.motion)
