"""The kinds of simulated scene on which tracks are measured."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lifesign.edge.sim.indoors import plays
from lifesign.edge.sim.indoors.plays import Play
from lifesign.edge.sim.indoors.rooms import Room

Rng = np.random.Generator
Scene = Callable[[Rng], Play]
RADARS = ("gait-18xx", "gait-aop", "door-18xx", "tracking-18xx")
"""They take turns. The second and the fourth measure height."""
_HIGH_M, _TILTS_RAD = (2.0, 2.5), (0.17, 0.35)
_RESTING_S = 15.0


def acted(*scripts: str, walls: int = 0, is_high: bool = False, rests: bool = False) -> Scene:
    """One script for each person. Where a script has a |, either side of it may be acted."""

    def scene(rng: Rng) -> Play:
        mount = plays.any_mount(rng)
        if is_high:
            mount = replace(mount, height_m=rng.uniform(*_HIGH_M), tilt_rad=rng.uniform(*_TILTS_RAD))
        chosen = [rng.choice(script.split("|")).split() for script in scripts]
        play = plays.walled(rng, plays.staged(rng, chosen, Room(mount)), walls)
        return replace(play, seconds=play.seconds + _RESTING_S * rests)

    return scene


def _crossing(rng: Rng) -> Play:
    return plays.crossing(rng, Room(plays.any_mount(rng)))


_ABOUT = "walk turn|turn turn|turn pick_up walk"
PATHS: dict[str, Scene] = {
    "one walks about": acted(_ABOUT),
    "stands, sits or lies for 20 s": acted("walk|walk sit_down|trip|wait", rests=True),
    "one between walls": acted(_ABOUT, walls=2),
    "one walks, one rests": acted(_ABOUT, "wait|wait sit_down"),
    "two cross": _crossing,
    "high and tilted, three walls": acted(_ABOUT, walls=3, is_high=True),
}
FALLS: dict[str, Scene] = {
    "falls from standing": acted("walk fall|wait fall"),
    "trips": acted("trip"),
    "falls beside another": acted("trip|walk fall", "wait|walk turn"),
    "collapses": acted("walk collapse|wait collapse"),
    "leaves": acted("walk leave|turn leave|wait leave"),
    "stops": acted("walk|turn|walk wait walk"),
    "sits down": acted("walk sit_down|wait sit_down"),
    "bends or kneels": acted("walk pick_up|walk kneel"),
}
