"""Posture as Maiorana et al. publish it: both WISHNETs on the accelerometer and on the gyroscope, scores added."""

from collections.abc import Callable

import numpy as np

from lifesign.edge.chest.frames import FRAME_S, ImuFrames
from lifesign.edge.dsp.vectors import softmax
from lifesign.edge.identity.chest_matching import MPS2_PER_RAD_S

from ..shared.classifying import summary
from ..shared.task import Report, Settings, cross_validate, share
from .chest import published_network

_NETWORKS = ("wishnet-t", "wishnet-tf")
_SENSORS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "accelerometer": lambda motion: motion[:, :3],
    "gyroscope": lambda motion: MPS2_PER_RAD_S * motion[:, 3:],
}
_EPOCHS, _BATCH, _RATE = 3, 32, 1.5e-3  # the paper gives none for this task


def validate(frames: list[ImuFrames], labels: np.ndarray, people: np.ndarray, settings: Settings) -> Report:
    """`labels` and `people` are by recording. The networks see no gravity, as in the paper."""
    if any(each.motion.shape[1] < 6 for each in frames):
        raise ValueError("this method needs a gyroscope in every recording; add it, or use --method network")
    classes, numbers = np.unique(labels, return_inverse=True)

    def stacked(recordings: np.ndarray, hop: int) -> tuple[np.ndarray, np.ndarray]:
        motions = [frames[index].motion[::hop] for index in recordings]
        return np.concatenate(motions), np.repeat(numbers[recordings], [len(each) for each in motions])

    def run(training: np.ndarray, test: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        (motion, wanted), (probes, truth) = stacked(training, 2), stacked(test, FRAME_S)
        by_sensor = [
            sum(_scores(name, view(motion), wanted, view(probes), len(classes), settings) for name in _NETWORKS)
            for view in _SENSORS.values()
        ]
        return truth, np.stack(by_sensor, 1)

    folds = [result for _, result in cross_validate(people.tolist(), settings, run)]
    truth, scores = (np.concatenate(parts) for parts in zip(*folds, strict=True))
    report = summary(classes[truth], classes[scores.sum(1).argmax(1)])
    report.figures["one_sensor"] = {
        sensor: {"accuracy": share(scores[:, index].argmax(1) == truth)} for index, sensor in enumerate(_SENSORS)
    }
    report.notes.append("float networks on 5 s of both sensors, on people unseen in training")
    return report


def _scores(
    name: str, motion: np.ndarray, wanted: np.ndarray, probes: np.ndarray, classes: int, settings: Settings
) -> np.ndarray:
    from ..shared import networks

    rng = networks.seeded(settings.seed)
    network, inputs_of = published_network(name, settings)
    classifier, inputs = networks.with_head(network, classes), inputs_of(motion)

    def batch() -> tuple[np.ndarray, np.ndarray]:
        chosen = rng.integers(len(inputs), size=_BATCH)
        return inputs[chosen], wanted[chosen]

    steps = (settings.epochs or _EPOCHS) * len(inputs) // _BATCH + 1
    networks.fit(classifier, batch, networks.cross_entropy(), steps, _RATE)
    return softmax(networks.predict(classifier, inputs_of(probes)))
