"""Lying, sitting, standing or walking. The sensor's x must point up the body, and its z out of the chest."""

import itertools
from collections.abc import Iterable

import numpy as np

from ..dsp.vectors import softmax
from ..events import ActivityResult, Event
from ..models import Model, shipped
from ..signals import GRAVITY_MPS2, ImuTrack, peek
from .frames import FRAME_S, ImuFrames, cut_frames

SAMPLES = 100  # 20 Hz, which the slowest IMUs can fill
UNKNOWN = "unknown"


def posture_input(motion: np.ndarray, slow_mps2: np.ndarray) -> np.ndarray:
    """(frames, 100, 9): the direction of gravity, the size of the sway, and the size of quicker motion.

    Sway from side to side is what tells standing from sitting; how far someone leans is mostly habit.
    """
    gravity = slow_mps2.mean(2, keepdims=True)
    direction = (
        gravity
        * np.where(gravity[:, :1] < -5, [[-1], [-1], [1]], 1)
        / (np.linalg.norm(gravity, axis=1, keepdims=True) + 1e-9)
    )
    quick = np.fft.irfft(np.fft.rfft(motion[:, :3])[..., : SAMPLES // 2], SAMPLES) * SAMPLES / motion.shape[2]
    sizes = np.abs(np.concatenate([(slow_mps2 - gravity)[..., :: motion.shape[2] // SAMPLES], quick], 1))
    channels = [direction.repeat(SAMPLES, 2), np.log1p(sizes / 0.015) / 3]
    return np.concatenate(channels, 1).transpose(0, 2, 1).astype(np.float32)


def has_gravity(frames: ImuFrames) -> bool:
    return bool(np.median(np.linalg.norm(frames.gravity_mps2, axis=1)) > GRAVITY_MPS2 / 2)


def posture_scores(frames: ImuFrames, model: Model) -> np.ndarray:
    return softmax(model.network(posture_input(frames.motion, frames.slow_mps2)))


def main_posture(frames: ImuFrames) -> str:
    if not has_gravity(frames):
        return UNKNOWN
    model = shipped("posture")
    return str(model.card["classes"][posture_scores(frames[:: 1 + len(frames.start_s) // 8], model).mean(0).argmax()])


def recognise_posture(source: ImuTrack | Iterable[ImuTrack], model: Model | None = None) -> ActivityResult:
    model, track = (model or shipped("posture")).require("posture"), ImuTrack.join(peek(source)[1])
    frames = cut_frames(track)
    if not len(frames.start_s):
        return ActivityResult(None, None, reason="there are not 5 s without a gap; record for longer", evidence=track)
    if not has_gravity(frames):
        return ActivityResult(
            None, None, reason="gravity was removed from this export; export raw acceleration", evidence=track
        )
    scores, classes, timeline = posture_scores(frames, model), model.card["classes"], []
    for index, run in itertools.groupby(range(len(scores)), lambda frame: scores[frame].argmax()):
        chosen = list(run)
        start_s = frames.start_s[chosen[0]] + (FRAME_S - 1) / 2 * (chosen[0] > 0)
        stop_s = frames.start_s[chosen[-1]] + (FRAME_S if chosen[-1] == len(scores) - 1 else (FRAME_S + 1) / 2)
        timeline.append(Event(classes[index], float(start_s), float(stop_s), float(scores[chosen, index].mean())))
    mean = scores.mean(0)
    return ActivityResult(
        classes[mean.argmax()], dict(zip(classes, mean.tolist(), strict=True)), tuple(timeline), evidence=track
    )
