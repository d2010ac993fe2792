"""Testing an activity model through the code that `lifesign activity` runs."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lifesign.edge.activity import recognise
from lifesign.edge.activity.window import WINDOW_S, window_starts_s
from lifesign.edge.dsp.pictures import SPAN_DB, linear_power, motion_curve
from lifesign.edge.models import Model
from lifesign.edge.signals import Spectrogram
from lifesign.edge.sim import simulate

from ...output import progress
from ..shared.simulated import light_radar
from ..shared.task import Report, share
from .examples import SLOWEST_FALL_MPS
from .scenes import WALL_M, Captures, any_mount, scene

_NOTHING = "nothing"
# Against the strongest echo of the person.
_CLUTTER_DB, _CLUTTER_WIDTH_MPS, _NOISE_DB = (0, 20), (0.04, 0.15), (-40, -25)
ENDINGS = {"cut": (0.01, 0.1), "faded": (0.5, 3.0), "stopped": (0.5, 1.2)}
"""How a walk is made to end, and in how many seconds."""
_BACKGROUND_SHARE = 0.2
_STORIES = {
    "falls": "wait fall* wait wait",
    "trips": "trip* wait wait",
    "stops": "walk* wait wait",
    "turns": "turn* wait wait",
    "leavings": "leave* wait",
    "sittings": "walk sit_down* wait",
}
_RAW = ("gait-18xx", "door-18xx")
_CEILING_M = (2.3, 2.7)  # higher than any radar in training


@dataclass(frozen=True)
class Recording:
    spectrogram: Spectrogram
    label: str
    person: str


@dataclass(frozen=True)
class Outcome:
    truth: str
    answer: str
    window_answers: list[str]
    """None of them for a label that the model lacks."""
    falls_in_clutter: list[int]
    """How many were reported of a walk, or of a fall after a walk: towards the radar, and away."""
    falls_at_endings: list[int]
    """Of a walk that is made to end in each of the ENDINGS."""


def run(model: Model, recordings: list[Recording], seed: int) -> list[Outcome]:
    rng, outcomes = np.random.default_rng(seed), []
    ending_rng = np.random.default_rng([seed, 1])
    names_walks = any(each.label == "walk" for each in recordings)  # else other labels are taken for styles of walking
    has_falls = any(each.label == "fall" for each in recordings)
    walks = [each.spectrogram for each in recordings if each.label == "walk" and has_falls]
    for each in progress(recordings, "testing"):
        whole, answer = each.spectrogram, _label(model, each.spectrogram)
        starts_s = window_starts_s(whole.duration_s) if each.label in model.card["classes"] else np.zeros(0)
        window_answers = [
            answer if whole.duration_s < 1.1 * WINDOW_S else _label(model, whole.between(start_s, start_s + WINDOW_S))
            for start_s in starts_s
        ]
        alike = [walk for walk in walks if _same_axes(walk, whole)] if each.label in ("walk", "fall") else []
        parts = [alike[rng.integers(len(alike))], whole] if alike and each.label == "fall" else [whole]
        counts = [_falls(model, in_clutter(rng, parts, sign)) for sign in (1, -1) if alike]
        is_walk = each.label == "walk" if names_walks else each.label not in model.card["classes"]
        at_endings = [_falls(model, ended(ending_rng, whole, ending)) for ending in ENDINGS if is_walk]
        outcomes.append(Outcome(each.label, answer, window_answers, counts, at_endings))
    return outcomes


def _label(model: Model, spectrogram: Spectrogram) -> str:
    return recognise(spectrogram, model).label or _NOTHING


def _falls(model: Model, source: Any) -> int:
    return sum(event.label == "fall" for event in recognise(source, model).timeline)


def _same_axes(first: Spectrogram, second: Spectrogram) -> bool:
    return first.column_s == second.column_s and np.array_equal(first.velocity_mps, second.velocity_mps)


def in_clutter(rng: np.random.Generator, parts: list[Spectrogram], sign: int) -> Spectrogram:
    """The parts in turn, turned round if `sign` is -1, with a line of clutter and with noise."""
    joined = Spectrogram.join(replace(part, power_db=part.power_db - np.nanmax(part.power_db)) for part in parts)
    velocity_mps, power = sign * joined.velocity_mps[::sign], 10 ** (joined.power_db[::sign] / 10)
    line = 10 ** (rng.uniform(*_CLUTTER_DB) / 10) * np.exp(-((velocity_mps / rng.uniform(*_CLUTTER_WIDTH_MPS)) ** 2))
    noise = 10 ** (rng.uniform(*_NOISE_DB) / 10) * rng.exponential(size=power.shape)
    return replace(joined, velocity_mps=velocity_mps, power_db=10 * np.log10(power + line[:, None] + noise))


def ended(rng: np.random.Generator, walk: Spectrogram, ending: str) -> Spectrogram:
    """The walk until some moment in its later half, then one of the ENDINGS, and then its background alone."""
    power, moving = linear_power(walk), np.cumsum(motion_curve(walk) > 0)
    background = np.quantile(power, _BACKGROUND_SHARE, axis=1, keepdims=True)
    last = max(1, int(np.searchsorted(moving, rng.uniform(0.5, 1) * moving[-1])))
    left = np.minimum(np.arange(last, 0, -1) * walk.column_s / rng.uniform(*ENDINGS[ending]), 1)
    power = power[:, :last]
    if ending == "stopped":
        slowed = zip(left, power.T, strict=True)
        power = np.array([np.interp(walk.velocity_mps / pace, walk.velocity_mps, own, 0, 0) for pace, own in slowed]).T
    else:
        power = power * 10 ** (SPAN_DB * (left - 1) / 10)
    power = np.pad(power, ((0, 0), (0, round(WINDOW_S / walk.column_s))))
    return Spectrogram(10 * np.log10(np.maximum(power, background)), walk.velocity_mps, walk.column_s)


def report(outcomes: list[Outcome]) -> Report:
    hits = [answer == each.truth for each in outcomes for answer in each.window_answers]
    falls, others = ([each for each in outcomes if (each.truth == "fall") == wanted] for wanted in (True, False))
    figures: dict[str, Any] = {
        "windows": len(hits),
        "accuracy": share(hits),
        "falls_found": share([each.answer == "fall" for each in falls]),
        "false_falls": share([each.answer == "fall" for each in others]),
    }
    notes = ["accuracy is over windows of 4.8 s; falls and the matrix are over whole recordings"]
    if counts := [count for each in falls for count in each.falls_in_clutter]:
        figures["falls_found_after_a_walk"] = share(np.array(counts) > 0)
        figures["falls_reported_twice"] = share(np.array(counts) > 1)
        figures["false_falls_in_a_walk"] = share([count > 0 for each in others for count in each.falls_in_clutter])
        notes.append(
            "falls after a walk, twice and in a walk are with clutter and noise added, both towards the radar and away"
        )
    if endings := [each.falls_at_endings for each in outcomes if each.falls_at_endings]:
        figures["walks_made_to_end"] = len(endings)
        for ending, own in zip(ENDINGS, np.transpose(endings), strict=True):
            figures[f"false_falls_when_{ending}"] = share(own > 0)
    return Report(figures, notes, [each.truth for each in outcomes], [each.answer for each in outcomes])


def at_the_door(model: Model, visits: int, seed: int) -> dict[str, Any]:
    radar = light_radar("door").cfg
    scenes = (simulate("visits", radar, who=str(1 + visit), seed=1000 * seed + visit) for visit in range(visits))
    falls = sum(_falls(model, scene.chunks) for scene in progress(list(scenes), "visits"))
    return {"simulated_visits": visits, "falls_in_simulated_visits": falls}


def in_stories(model: Model, count: int, seed: int, captures: Captures | None) -> dict[str, Any]:
    """The share of each kind of story that gives a fall, from raw frames."""
    table: dict[str, dict[str, Any]] = {}
    for column, heights_m in (("from_a_wall", WALL_M), ("from_the_ceiling", _CEILING_M)):
        for kind, (name, plot) in enumerate(progress(list(_STORIES.items()), "stories")):
            answers = []
            for number in range(count):
                rng = np.random.default_rng([seed, 17, kind, number])
                own = scene(
                    rng, plot, any_mount(rng, heights_m), captures if number % 4 > 1 else None, _RAW[number % 2]
                )
                is_across = own.main.label == "fall" and own.radial_mps < SLOWEST_FALL_MPS
                answers.append((name + " across the beam" * is_across, _falls(model, own.spectrogram) > 0))
            for row in sorted(dict(answers)):
                hits = [is_fall for each, is_fall in answers if each == row]
                table.setdefault(row, {}).update({column: share(hits), f"{column}_of": len(hits)})
    return {"called_a_fall": table}
