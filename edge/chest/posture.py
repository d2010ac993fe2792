"""Lying, sitting, standing or walking. The sensor's x must point up the body, and its z out of the chest."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ..dsp.vectors import softmax
from ..events import ActivityResult, Event
from ..models import Model, shipped
from ..signals import GRAVITY_MPS2, ImuTrack, peek
from .frames import FRAME_S, HOP_S, ImuFrames, cut_frames

SAMPLES = 100  # 20 Hz, which the slowest IMUs can fill
UNKNOWN = "unknown"
_BLOCK_S = 120
_NO_GRAVITY = "gravity was removed from this export; export raw acceleration"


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
    """The posture that lasted longest, with a timeline."""
    model = (model or shipped("posture")).require("posture")
    classes, shown, origin_s = model.card["classes"], None, 0.0
    timeline, last_frames = list[Event](), 0
    total, count, weightless = np.zeros(len(classes)), 0, False
    for track in _blocks(peek(source)[1]):
        shown, origin_s = (track, track.time_s[0]) if shown is None else (shown, origin_s)
        frames = cut_frames(track)
        if not len(frames.start_s):
            continue
        if not has_gravity(frames):
            weightless = True
            continue
        starts_s = frames.start_s.astype(float) + track.time_s[0] - origin_s
        for start_s, scores in zip(starts_s.tolist(), posture_scores(frames, model), strict=True):
            # A frame speaks for its middle second; the first and the last speak for the ends too.
            label, score, stop_s = classes[scores.argmax()], float(scores.max()), start_s + (FRAME_S + HOP_S) / 2
            if timeline and timeline[-1].label == label:
                last_frames += 1
                score = timeline[-1].score + (score - timeline[-1].score) / last_frames
                timeline[-1] = replace(timeline[-1], stop_s=stop_s, score=score)
            else:
                timeline.append(Event(label, start_s + (FRAME_S - HOP_S) / 2 * bool(timeline), stop_s, score))
                last_frames = 1
            total, count = total + scores, count + 1
    if not timeline:
        reasons = ("the recording has no 5 s without a gap; record for longer", _NO_GRAVITY)
        return ActivityResult(None, None, reason=reasons[weightless], evidence=shown)
    timeline[-1] = replace(timeline[-1], stop_s=timeline[-1].stop_s + (FRAME_S - HOP_S) / 2)
    mean = dict(zip(classes, (total / count).tolist(), strict=True))
    return ActivityResult(classes[total.argmax()], mean, tuple(timeline), evidence=shown)


def _blocks(chunks: Iterable[ImuTrack]) -> Iterator[ImuTrack]:
    """They overlap just enough for the frames to go on from one to the next."""
    held: list[ImuTrack] = []
    for chunk in (chunk for chunk in chunks if len(chunk.time_s)):
        held.append(chunk)
        if chunk.time_s[-1] - held[0].time_s[0] > _BLOCK_S + 2 * FRAME_S:
            rest = ImuTrack.join(held) if len(held) > 1 else chunk
            while rest.time_s[-1] - rest.time_s[0] > _BLOCK_S + 2 * FRAME_S:
                yield rest.head(_BLOCK_S + FRAME_S - HOP_S / 2)
                rest = rest.between(_BLOCK_S, np.inf)
            held = [rest]
    yield ImuTrack.join(held)
