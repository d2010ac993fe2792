"""The posture task: a small int8 network on 5 s of a torso IMU."""

from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from lifesign.edge.chest.frames import FRAME_S, ImuFrames, cut_frames
from lifesign.edge.chest.posture import posture_input
from lifesign.edge.models import Model, shipped
from lifesign.edge.signals import ImuTrack
from lifesign.edge.sources import Source

from ..papers import posture as posture_paper
from ..shared import classifying
from ..shared.classifying import Windows
from ..shared.index import Row, load_all
from ..shared.task import Report, Settings

METHODS = ("network", "wishnet")
COLUMNS = ("label", "person")
_STEPS, _BATCH = 800, 64
_SWAY_SPREAD = np.array([[0.7], [0.1], [0.5]])  # breathing, which differs most between people, shows in x and z
_INPUT = (
    "100 x 9: 5 s at 20 Hz of the direction of gravity, the sway and the quicker motion; "
    "x up the body, z out of the chest"
)


def imu_track(source: Source) -> ImuTrack:
    chunks = list(source)
    tracks = [chunk for chunk in chunks if isinstance(chunk, ImuTrack)]
    if not tracks:
        raise ValueError("this is no IMU recording; take it out of the index")
    return ImuTrack.join(tracks)


def train(rows: list[Row], settings: Settings) -> tuple[Model, Report]:
    if settings.method == "wishnet":
        raise ValueError("the method `wishnet` is for `evaluate` only; choose network")
    frames, windows = _load(rows, settings)
    return classifying.train("posture", windows, _fitter(frames, windows, settings), settings, _INPUT)


def evaluate(rows: list[Row], settings: Settings) -> Report:
    frames, windows = _load(rows, settings)
    if settings.method == "wishnet":
        return posture_paper.validate(frames, windows.labels, windows.people, settings)
    if settings.method:
        return classifying.validate(windows, _fitter(frames, windows, settings), settings)
    return classifying.test(settings.model or shipped("posture"), windows)


def _load(rows: list[Row], settings: Settings) -> tuple[list[ImuFrames], Windows]:
    frames = load_all(rows, settings.options, lambda source: cut_frames(imu_track(source)))
    if short := next((row for row, each in zip(rows, frames, strict=True) if not len(each.start_s)), None):
        raise ValueError(f"{short.source} has no 5 s without a gap; take it out of the index")
    inputs = [posture_input(each.motion[::FRAME_S], each.slow_mps2[::FRAME_S]) for each in frames]
    recordings = np.repeat(np.arange(len(rows)), [len(each) for each in inputs])
    labels, people = np.array([row.label for row in rows]), np.array([row.person for row in rows])
    return frames, Windows(np.concatenate(inputs), recordings, labels, people)


def _fitter(frames: list[ImuFrames], windows: Windows, settings: Settings) -> classifying.Fit:
    from ..shared import networks

    def fit(recordings: np.ndarray) -> Any:
        rng = networks.seeded(settings.seed)

        def batch() -> tuple[np.ndarray, np.ndarray]:
            chosen = rng.choice(recordings, _BATCH)
            picks = [(frames[index], rng.integers(len(frames[index].start_s))) for index in chosen]
            motion = np.array([each.motion[at, :3] for each, at in picks]) * rng.lognormal(0, 0.5, (_BATCH, 3, 1))
            # Someone lying may be on any side, and a phone on a chest lies less flat than a strapped sensor.
            is_lying = (windows.labels[chosen] == "lying")[:, None]
            tilt = Rotation.from_rotvec(rng.normal(0, 1, (_BATCH, 3)) * np.where(is_lying, 0.2, [0.05, 0.2, 0.08]))
            turn = (
                Rotation.from_rotvec(is_lying * rng.uniform(-np.pi, np.pi, (_BATCH, 1)) * [1, 0, 0]) * tilt
            ).as_matrix()
            slow = np.array([each.slow_mps2[at] for each, at in picks])
            gravity = slow.mean(2, keepdims=True)
            slow = gravity + (slow - gravity) * rng.lognormal(0, 1, (_BATCH, 3, 1)) ** _SWAY_SPREAD
            return posture_input(turn @ motion, turn @ slow), np.searchsorted(windows.classes, windows.labels[chosen])

        network = networks.pooled_net(windows.inputs.shape[1:], len(windows.classes), settings.width or 1)
        steps = settings.epochs * len(windows.inputs) // _BATCH + 1 if settings.epochs else _STEPS
        networks.fit(network, batch, networks.cross_entropy(), steps)
        return network

    return fit
