"""The named scenes: `sim://NAME?seed=1`, with any of the scene's keyword arguments as further settings."""

import inspect
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from lifesign.firmware_cfg import Config, preset

from ..names import choose
from ..signals import Comb, Signal
from . import bodies
from .bodies import Body, point
from .radars import comb_radar, fmcw

Rng = np.random.Generator


@dataclass(frozen=True)
class Simulation:
    chunks: Iterator[Signal]
    truth: dict[str, Any]
    config: Config | None = None


def room(rng: Rng) -> list[Body]:
    """Leakage, a cupboard and a wall; both reflect more than a person."""
    return [point(0.04, 600), point(rng.uniform(3.0, 3.4), 900), point(rng.uniform(4.0, 4.5), 500)]


def _indoors(rng: Rng, cfg: Config | None, things: list[Body], seconds: float, **truth: Any) -> Simulation:
    config = cfg or preset("vital-signs-68xx")
    return Simulation(fmcw(rng, config.geometry, room(rng) + things, seconds), truth, config)


def breathing(
    rng: Rng,
    cfg: Config | None,
    seconds: float = 30.0,
    range_m: float = 1.2,
    breaths_per_min: float = 14.0,
    beats_per_min: float = 76.0,
) -> Simulation:
    """Someone sits still in a furnished room."""
    chest = point(range_m, 150, bodies.breathing(rng, breaths_per_min), bodies.pulse(rng, beats_per_min))
    truth = {"range_m": range_m, "breaths_per_min": breaths_per_min, "beats_per_min": beats_per_min}
    return _indoors(rng, cfg, [chest], seconds, verdict="person", **truth)


def two_people(rng: Rng, cfg: Config | None, seconds: float = 30.0) -> Simulation:
    """Two people breathe at 0.9 and 2.2 m."""
    chests = [point(0.9, 200, bodies.breathing(rng, 12)), point(2.2, 60, bodies.breathing(rng, 21))]
    people = [{"range_m": 0.9, "breaths_per_min": 12.0}, {"range_m": 2.2, "breaths_per_min": 21.0}]
    return _indoors(rng, cfg, chests, seconds, verdict="person", people=people)


def empty(rng: Rng, cfg: Config | None, seconds: float = 60.0) -> Simulation:
    """The furnished room, with nobody in it."""
    return _indoors(rng, cfg, [], seconds, verdict="none")


def rubble(
    rng: Rng,
    cfg: Config | None,
    seconds: float = 60.0,
    people: int = 1,
    range_m: float = 5.0,
    breaths_per_min: float = 18.0,
    loss_db: float = 45.0,
    sway_m: float = 0.0,
    passer_by_m: float = 0.0,
    machine_m: float = 0.0,
) -> Simulation:
    """The 1.3 GHz comb on a pile. people=0 empties it; sway_m, passer_by_m and machine_m add trouble."""
    layers = zip(np.r_[0.8, np.arange(3, 16, 3) + rng.uniform(-1, 1, 5)], (1500, 700, 500, 300, 300, 200), strict=True)
    things = [point(depth_m, level * np.exp(2j * np.pi * rng.random())) for depth_m, level in layers]
    truth: dict[str, Any] = {"verdict": "movement" if passer_by_m or machine_m else "none"}
    if people:
        chest = point(range_m, 3000, bodies.breathing(rng, breaths_per_min, spread=0.05))
        things.append(bodies.under_rubble(rng, chest, loss_db))
        truth = {"verdict": "person", "range_m": range_m, "breaths_per_min": breaths_per_min}
    if passer_by_m:
        things.append(bodies.passer_by(passer_by_m, 150, rng.uniform(10, 30)))
    if machine_m:
        things.append(bodies.machine(rng, machine_m, 300))
    if sway_m:
        platform = bodies.sway(rng, sway_m)
        things = [bodies.seen_from(platform, thing) for thing in things]
    return Simulation(comb_radar(rng, Comb(), [point(0, 8000), *things], seconds), truth)


SCENES: dict[str, Callable[..., Simulation]] = {
    scene.__name__.replace("_", "-"): scene for scene in (breathing, two_people, empty, rubble)
}


def settings_of(scene: str) -> dict[str, Any]:
    """A scene's settings, with their defaults."""
    parameters = inspect.signature(SCENES[choose("scene", scene, SCENES)]).parameters.values()
    return {"seed": 1} | {each.name: each.default for each in parameters if each.default is not each.empty}


def simulate(scene: str, cfg: Config | None = None, **settings: Any) -> Simulation:
    """`cfg` replaces the scene's own chirp configuration. Settings may be given as text."""
    values = settings_of(scene)
    for name, given in settings.items():
        kind = type(values[choose(f"setting of the {scene} scene", name, values)])
        try:
            values[name] = kind(given)
        except ValueError:
            raise ValueError(f"{name}={given} is not a{' whole' * (kind is int)} number; correct it") from None
        if kind is not str and not (0 <= values[name] < 1e12 or (name == "seconds" and values[name] > 0)):
            raise ValueError(f"{name}={given} is out of range; give a number from 0 up")
    return SCENES[scene](np.random.default_rng(values.pop("seed")), cfg, **values)
