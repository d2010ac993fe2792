"""What the activity network learns from: stretches of recordings and stories, each with the answers that are right."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from lifesign.edge.activity.slices import CRAWL, STEP_S, STILL
from lifesign.edge.activity.window import COLUMN_S, VELOCITY_MPS, without_background
from lifesign.edge.dsp.pictures import resampled
from lifesign.edge.dsp.smoothing import running_mean
from lifesign.edge.events import Event
from lifesign.edge.signals import Spectrogram

from .scenes import MIXED, SIX, Scene

NO_FALL = "no fall"
"""Stands for every class but `fall`."""
SIMULATED_CLASSES = (*SIX, "other", CRAWL, STILL)
_ON_THE_SPOT = ("sit_down", "stand_up", "pick_up", "drink", "other", STILL)
_ANSWERS = {
    **dict.fromkeys(("walk", "turn", "leave"), ("walk",)),
    **dict.fromkeys(("wave", "fan", "door"), ("other",)),
    **dict.fromkeys(("get_up", MIXED), (NO_FALL,)),
    "crawl": (CRAWL,),
    "still": (STILL,),
}
"""For the acts that look the same from any side. The others are known only from the front."""
_MOVING_MPS = 0.15  # clear of the clutter
_PLAIN_SHARE = 0.03  # of the strongest motion
_FALL_REACH_S = 0.6  # a window whose middle is this near a fall's fastest moment shows a fall
_CLEAR_OF_FALL_S = 1.5  # and one this far from it does not; between the two, either answer will do
_FASTEST_BEFORE_END_S = 0.25
SLOWEST_FALL_MPS = 0.6  # a fall across the beam that is slower than this cannot be told from sitting down
_AFTER_WALK_S = (-1.0, 1.2)  # around its end, where it is most easily taken for a fall
_CRAWL_SHOWS_S = (0.8, 2.4)  # after its start. A window that lacks the drop shows only a limp.
_FAINTEST_SHARE = 0.003  # of a story's strongest motion. A fainter act is out of the beam.


@dataclass(frozen=True)
class Example:
    kind: str
    """Says how often it is drawn, and how it may be varied."""
    answers: tuple[str, ...]
    power: np.ndarray
    """The whole recording, on the network's grid."""
    peak: float
    """Of the motion that is meant."""
    middles: np.ndarray
    """The columns on which a window may be centred."""
    moving: np.ndarray
    """The columns in which motion is plain."""
    is_story: bool = False
    """A story already holds what came before."""


def recorded_examples(spectrogram: Spectrogram, label: str) -> list[Example]:
    """The first shows the label."""
    power, level = _on_the_grid(spectrogram)
    moving = np.flatnonzero(level >= _PLAIN_SHARE * level.max())
    if label != "fall":
        return [Example(label, (label,), power, 1.0, _widened(moving), moving)]
    fastest = running_mean(level[:, None], round(_FALL_REACH_S / COLUMN_S)).argmax()
    return _around_a_fall(power, 1.0, fastest * COLUMN_S, moving)


def story_examples(scene: Scene) -> list[Example]:
    return [replace(example, is_story=True) for example in _of_each_act(scene)]


def _of_each_act(scene: Scene) -> Iterator[Example]:
    power, level = _on_the_grid(scene.spectrogram)
    moving = np.flatnonzero(level >= _FAINTEST_SHARE * level.max())
    falls_s = [event.stop_s - _FASTEST_BEFORE_END_S for event in scene.events if event.label == "fall"]
    for event in scene.events:
        columns = np.intersect1d(_columns(event.start_s, event.stop_s), moving)
        if event.label == "wait" or not len(columns):
            continue
        peak = 1.0 if event.label == "still" else _moving_peak(power[:, columns])
        if event.label == "fall":
            if scene.radial_mps > SLOWEST_FALL_MPS and peak > _FAINTEST_SHARE:
                yield from _around_a_fall(power, peak, falls_s[0], moving)
            continue
        middles = columns[np.abs(columns[:, None] * COLUMN_S - falls_s).min(1, initial=np.inf) > _CLEAR_OF_FALL_S]
        if event.label == "crawl":
            middles = np.intersect1d(middles, _columns(*event.start_s + np.array(_CRAWL_SHOWS_S)))
        answers = _answers(scene, event)
        if len(middles):
            yield Example(answers[0] if len(answers) == 1 else NO_FALL, answers, power, peak, middles, moving)
        if answers == ("walk",) and event is scene.main:
            ending = _columns(*columns[-1] * COLUMN_S + np.array(_AFTER_WALK_S))
            yield Example("end of walk", ("walk", STILL), power, peak, ending, moving)


def _answers(scene: Scene, event: Event) -> tuple[str, ...]:
    if event.label in _ANSWERS:
        return _ANSWERS[event.label]
    is_known = event is scene.main and scene.is_facing
    return (event.label if event.label in SIX else "other",) if is_known else _ON_THE_SPOT


def _around_a_fall(power: np.ndarray, peak: float, fastest_s: float, moving: np.ndarray) -> list[Example]:
    near = _columns(fastest_s - _FALL_REACH_S, fastest_s + _FALL_REACH_S)
    apart = _columns(_CLEAR_OF_FALL_S, _CLEAR_OF_FALL_S + 1)
    beside = round(fastest_s / COLUMN_S) + np.r_[-apart, apart]
    return [
        Example("fall", ("fall",), power, peak, near, moving),
        Example("beside a fall", (NO_FALL,), power, peak, beside, moving),
    ]


def _widened(columns: np.ndarray) -> np.ndarray:
    """The watcher's windows may be centred half a step beside the motion."""
    return np.unique(columns[:, None] + _columns(-STEP_S / 2, STEP_S / 2))


def _columns(start_s: float, stop_s: float) -> np.ndarray:
    return np.arange(round(start_s / COLUMN_S), round(stop_s / COLUMN_S))


def _moving_peak(power: np.ndarray) -> float:
    return float(power[np.abs(VELOCITY_MPS) > _MOVING_MPS].max()) + 1e-30


def _on_the_grid(spectrogram: Spectrogram) -> tuple[np.ndarray, np.ndarray]:
    """The power above the noise, with its motion at 1; and how much moves in each column."""
    power = resampled(spectrogram, VELOCITY_MPS, np.arange(COLUMN_S / 2, max(spectrogram.duration_s, 1), COLUMN_S))
    level = VELOCITY_MPS**2 @ without_background(power)
    power = np.maximum(power - 1.5 * np.quantile(power[power > 0], 0.2), 0)
    return power / np.float32(_moving_peak(power)), level
