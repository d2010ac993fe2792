"""Each thing that moves in a stretch, judged once."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..dsp.vectors import TINY, softmax
from .rhythm.rates import are_in_step, fundamental_hz, phasor
from .rhythm.search import Rhythm
from .separating.causes import KINDS, Kind, Mover, log_chances, rhythmic_mover
from .separating.places import position_of
from .separating.platform import Platform, is_the_platforms
from .stretch import Stretch

_MOST_JUDGED = 6
# What it costs to take each of KINDS for a chest, against missing one. Every hover sways, and a rescuer can
# see a tarpaulin.
_COSTS = np.array([0, 6.0, 6.0, 1.5])
_LEAST_BINS = 3  # fewer have no places to compare, and a rhythm there is taken on trust
_LEAST_DISTURBANCE = 0.25  # short of this chance, it is movement, which may be a person
_LEAST_FUNDAMENTAL, _CLEAR = 0.01, 4  # of the power that a bin has beyond this times the noise
_LEAST_LASTING = 0.25  # of the stretch; a line that rings for less is a jolt's
_AIRBORNE_ODDS = 1.0  # a natural logarithm: by this much, the radar is the likelier cause if it is known to hover


@dataclass(frozen=True)
class Judged:
    mover: Mover
    position: float
    """In the scene's bins, with a fraction."""
    chest_odds: float
    """Their natural logarithm, with the costs of a mistake: above 0, it is taken for a chest."""
    otherwise: Kind
    """What it is taken for, if not."""


def distinct(stretch: Stretch, rhythms: list[Rhythm]) -> list[Rhythm]:
    """One thing shows in many views, and at its harmonics. The first of them gives its evidence."""
    things: list[tuple[list[np.ndarray], Rhythm]] = []
    for rhythm in rhythms:
        turning = phasor(stretch, rhythm)
        if np.mean(np.abs(turning) ** 2) ** 2 < _LEAST_LASTING * np.mean(np.abs(turning) ** 4):
            continue
        # Two harmonics may show that they are one only through their fundamental.
        same = [
            index
            for index, (turnings, other) in enumerate(things)
            if any(are_in_step(turning, each) for each in turnings) and _could_be_one(stretch, rhythm, other)
        ]
        parts = [*(things[index] for index in same), ([turning], rhythm)]
        # A side path or a harmonic may be clearer than the body's own line.
        body = max((each for _, each in parts), key=partial(_size, stretch))
        things = [thing for index, thing in enumerate(things) if index not in same]
        turnings = [each for part in parts for each in part[0]]
        things.insert(min(same, default=len(things)), (turnings, replace(body, log_evidence=parts[0][1].log_evidence)))
    return [rhythm for _, rhythm in things[:_MOST_JUDGED]]


def _could_be_one(stretch: Stretch, one: Rhythm, other: Rhythm) -> bool:
    """Of two that keep step. A harmonic never shows without its fundamental, as somebody else's breath would."""
    bins = [_line_power(stretch, each).argmax() for each in (one, other)]
    if abs(bins[0] - bins[1]) <= stretch.body_bins:
        return True
    slowest_hz = min(fundamental_hz(stretch, one), fundamental_hz(stretch, other))
    power = np.maximum(np.abs(stretch.coefficients[:, bins]) ** 2 - _CLEAR * stretch.noise[bins], 0)
    return bool((stretch.near(slowest_hz) @ power >= _LEAST_FUNDAMENTAL * power.sum(0)).all())


def _size(stretch: Stretch, rhythm: Rhythm) -> tuple[float, float]:
    if rhythm.arc is not None:
        return stretch.winding[rhythm.arc], 0
    return 0, round(np.log10(_line_power(stretch, rhythm).max()))


def _line_power(stretch: Stretch, rhythm: Rhythm) -> np.ndarray:
    """In each bin."""
    line = rhythm.motion * stretch.near(rhythm.rate_hz)
    return np.abs(line @ stretch.coefficients) ** 2 / (line @ line + TINY) + TINY


def judge(stretch: Stretch, mover: Mover, airborne: bool) -> Judged:
    position = position_of(mover.place)
    if len(stretch.noise) < _LEAST_BINS:
        return Judged(mover, position, -np.inf, "radar") if airborne else Judged(mover, position, np.inf, "movement")
    chances = softmax(log_chances(mover.inputs) + _AIRBORNE_ODDS * airborne * (np.array(KINDS) == "radar")) + TINY
    chest, radar, interference, movement = chances
    if (stretch.scene.metres(position) or 0) < 0:  # nobody lies inside the radar
        chest = TINY
    radar *= airborne or mover.traits["stillness"] > 1  # only still echoes can show that the radar moves
    disturbance = max(radar, interference)
    is_disturbed = disturbance > max(movement, _LEAST_DISTURBANCE)
    otherwise: Kind = "movement" if not is_disturbed else "radar" if radar > interference else "interference"
    return Judged(mover, position, float(np.log(chest / (chances @ _COSTS))), otherwise)


def judge_rhythm(stretch: Stretch, rhythm: Rhythm, airborne: bool, platform: Platform | None) -> Judged:
    return unless_the_platforms(judge(stretch, rhythmic_mover(stretch, rhythm), airborne), stretch, rhythm, platform)


def unless_the_platforms(judged: Judged, stretch: Stretch, rhythm: Rhythm, platform: Platform | None) -> Judged:
    is_shared = platform and is_the_platforms(stretch, rhythm, platform)
    return replace(judged, chest_odds=-np.inf, otherwise="radar") if is_shared else judged
