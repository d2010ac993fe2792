"""Whether a thing is someone, or only more of someone else: a limb, or a reflection off a wall.

A reflection has come further than its source, moves when that does, and is mostly fainter than a person at its range.
No one moment tells, so each earns or costs the thing some credit.
"""

import math

import numpy as np

from .things import Points, Thing

_SAME_RANGE_M = 0.5  # a wrong angle puts a copy of someone at their own range
_LIMB_M = 1.1  # from the middle of someone who lies
# Against the strongest source that it could have. Real reflections reach 0 dB, but not for long.
_LEVELS_DB, _CREDIT_RATES = (-14, -7, 0, 10), (-0.5, 0.0, 0.35, 1.0)
_RESTING_SHARE = 0.4  # a walker's shadow stirs the walls too, so whoever only breathes must do so for longer
_DRIFTING_MPS = 0.3  # and in one place
_BETWEEN_BREATHS_S = 0.35  # points of breathing do not come with every frame
_UNSEEN_RATE = -0.3
_FAINTEST = 3e-3  # against the strongest point of its kind; a real room fills with echoes below this
_FALLOFFS = (0.5, 3.0)  # powers of the range: by which a count of points falls, and an echo's power


class Reflections:
    """It learns how strength falls with range, since sources give it as a power, in decibels or not at all."""

    def __init__(self) -> None:
        self._weakest, self._strongest = math.inf, 0.0
        self._falloff = _FALLOFFS[0]

    def stand_out(self, points: Points) -> np.ndarray:
        """Whether each of a frame's moving points is strong enough to begin a thing."""
        if len(points.strength):
            self._weakest = min(self._weakest, points.strength.min())
            self._strongest = max(self._strongest, points.strength.max())
            self._falloff = min(_FALLOFFS[0] + math.log10(self._strongest / self._weakest), _FALLOFFS[1])
        levels, strongest = points.strength * np.hypot(*points.place_m.T) ** self._falloff, np.zeros(2)
        np.maximum.at(strongest, points.kinds, levels)
        return levels >= _FAINTEST * strongest[points.kinds]

    def credit_rate(self, thing: Thing, things: list[Thing]) -> float:
        """In seconds a second: 1 for a walker whom nothing explains."""
        if thing.unseen_s > _BETWEEN_BREATHS_S * thing.is_resting:
            return _UNSEEN_RATE * thing.was_walking

        def level_db(each: Thing) -> float:
            return 10 * math.log10(each.levels[thing.is_resting] * each.range_m**self._falloff + 1e-30)

        sources_db = [level_db(other) for other in things if other is not thing and _may_cause(other, thing)]
        rate = float(np.interp(level_db(thing) - max(sources_db, default=-math.inf), _LEVELS_DB, _CREDIT_RATES))
        if not thing.is_resting:
            return rate
        return _RESTING_SHARE * (rate if thing.speed_mps < _DRIFTING_MPS else min(rate, 0))


def _may_cause(source: Thing, thing: Thing) -> bool:
    is_in_step = not (thing.is_resting and source.was_walking)
    return thing.distance_m(source) < _LIMB_M or (is_in_step and source.range_m < thing.range_m + _SAME_RANGE_M)
