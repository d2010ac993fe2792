"""Walks with known answers, to test a style model and the measurements on."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from lifesign.edge.frontend import whole_spectrogram
from lifesign.edge.gait import GaitResult
from lifesign.edge.gait.judging import NO_STYLE
from lifesign.edge.signals import Spectrogram
from lifesign.edge.sim import simulate
from lifesign.edge.sim.indoors.strides import longest_pass
from lifesign.edge.sim.people import STYLES

from ...output import progress
from ..shared.index import Row, load_all
from ..shared.simulated import light_radar
from ..shared.task import Report, Settings, share
from .captures import LAME_LEGS, Capture, in_style, is_capture
from .plain import RADARS, plainly_seen
from .scenes import captured_walk

_MOST_DRAWN_PEOPLE = 30
_DRAWN_SPEEDS_MPS = (0.0, 0.6, 0.0, 1.0, 0.0, 1.4)  # 0 is their own, which is lower if they are lame
_VARIED_SCENES = 3  # of each capture
_STEADY_SHARE = 0.95  # of a capture's frames; with less, it starts, stops or turns
_TOLERANCE, _HALVED = 0.03, 0.65


@dataclass(frozen=True)
class Trial:
    scene: str
    style: str
    person: str
    spectrogram: Spectrogram
    truth: tuple[float, float] | None = None
    """The speed and the step rate."""
    is_steady: bool = True


def recorded(rows: list[Row], settings: Settings) -> list[Trial]:
    rows = [row for row in rows if not is_capture(row)]
    spectrograms = load_all(rows, settings.options, whole_spectrogram)
    return [Trial("recorded", row.label, row.person, each) for row, each in zip(rows, spectrograms, strict=True)]


def trials(recordings: list[Trial], captures: list[Capture], settings: Settings) -> Iterator[Trial]:
    yield from recordings
    rng = np.random.default_rng([settings.seed, 1])
    for capture in progress(captures, "testing captures"):
        yield from of_capture(rng, capture)
    for person in progress(range(1, 1 + min(settings.simulated or 0, _MOST_DRAWN_PEOPLE)), "testing drawn walkers"):
        speed_mps = _DRAWN_SPEEDS_MPS[person % len(_DRAWN_SPEEDS_MPS)]
        for style in STYLES:
            scene = simulate("walk", light_radar("gait").cfg, style=style, person=person, speed_mps=speed_mps)
            truth = scene.truth["speed_mps"], scene.truth["steps_per_s"]
            yield Trial("drawn", style, f"drawn {person}", whole_spectrogram(scene.chunks), truth)


def of_capture(rng: np.random.Generator, capture: Capture) -> Iterator[Trial]:
    """The whole of it, as it was walked, by every plain radar; each limp by one; and scenes like those of training."""
    steady = capture.steady
    is_steady = len(capture.figure[steady.frames]) > _STEADY_SHARE * len(capture.figure)
    for style, lame_legs in LAME_LEGS.items():
        figure = in_style(rng, capture, style) if lame_legs else capture.figure
        shown = longest_pass(figure) or steady
        for radar in rng.choice(RADARS, 1) if lame_legs else RADARS:
            spectrogram = plainly_seen(rng, figure, steady.way, radar)
            yield Trial("plain", style, capture.person, spectrogram, (shown.speed_mps, shown.steps_per_s), is_steady)
    for _ in range(_VARIED_SCENES):
        yield Trial("varied", "normal", capture.person, captured_walk(rng, capture, "normal"))


def report(results: list[tuple[Trial, GaitResult]]) -> Report:
    if not results:
        raise ValueError("no capture is a healthy walk; label those `walk`")
    truth = [trial.style for trial, _ in results]
    answers = [result.style or (NO_STYLE if result.speed_mps else "no walk") for _, result in results]
    styles, ratios = defaultdict[str, Counter[str]](Counter), defaultdict(list)
    for (trial, result), answer in zip(results, answers, strict=True):
        styles[f"{trial.scene}, {trial.style}"].update(["walks", answer])
        if trial.truth:
            name = f"{trial.scene}, {trial.style}" + ("" if trial.is_steady else ", unsteady")
            ratios[name].append(np.divide([result.speed_mps or 0, result.steps_per_s or 0], trial.truth))
    columns = ["walks", *sorted(set(answers))]
    figures: dict[str, Any] = {
        "walks": len(results),
        "accuracy": share(np.equal(truth, answers)),
        "no_style": share(np.equal(answers, NO_STYLE)),
        "styles": {name: {column: counts[column] for column in columns} for name, counts in sorted(styles.items())},
    }
    if ratios:
        figures["measures"] = {name: _errors(np.array(each)) for name, each in sorted(ratios.items())}
    return Report(figures, truth=truth, answers=answers)


def _errors(ratios: np.ndarray) -> dict[str, float | None]:
    is_near = np.abs(ratios - 1) <= _TOLERANCE
    return {
        "walks": len(ratios),
        f"speed_within_{_TOLERANCE:.0%}": share(is_near[:, 0]),
        f"step_rate_within_{_TOLERANCE:.0%}": share(is_near[:, 1]),
        "halved": int(((ratios[:, 1] > 0) & (ratios[:, 1] < _HALVED)).sum()),
    }
