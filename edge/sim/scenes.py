"""The named scenes: `sim://NAME?seed=1`, with any of the scene's keyword arguments as further settings."""

import inspect
import re
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from lifesign.firmware_cfg import Config, preset

from ..names import choose
from ..signals import Comb, Echo, Signal
from . import bodies, people
from .bodies import Body, Motion, point
from .radars import comb_radar, fmcw
from .rubble import debris, flown
from .rubble.piles import Pile
from .world import Rng

if TYPE_CHECKING:  # it needs SciPy, which is slow to import, so each scene that acts a story imports it
    from .indoors.plays import Play

_LEAKAGE_COUNTS = 8000
_UNCOVERED_DB = -3.0  # a chest's echo against the leakage, before the rubble's loss
_MOST_TRAPPED = 20
_NONE_OF_THE_SIX = ("kneel", "crawl", "wave", "fan", "door")
_NEAREST_M, _SLOWEST_PER_MIN = 0.1, 0.1  # in place of 0, where the model has no meaning


@dataclass(frozen=True)
class Simulation:
    """A simulated source: `chunks` is what the sensor would give, and `truth` the right answers."""

    chunks: Iterator[Signal]
    truth: dict[str, Any]
    config: Config | None = None


def room(rng: Rng) -> list[Body]:
    """Leakage, a cupboard and a wall; both reflect more than a person."""
    return [point(0.04, 600), point(rng.uniform(3.0, 3.4), 900), point(rng.uniform(4.0, 4.5), 500)]


def _indoors(rng: Rng, cfg: Config | None, moving: list[Body], seconds: float, **truth: Any) -> Simulation:
    config = cfg or preset("vital-signs-68xx")
    return Simulation(fmcw(rng, config.geometry, room(rng) + moving, seconds), truth, config)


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
    both = [{"range_m": 0.9, "breaths_per_min": 12.0}, {"range_m": 2.2, "breaths_per_min": 21.0}]
    return _indoors(rng, cfg, chests, seconds, verdict="person", people=both)


def empty(rng: Rng, cfg: Config | None, seconds: float = 60.0) -> Simulation:
    """The furnished room, with nobody in it."""
    return _indoors(rng, cfg, [], seconds, verdict="none")


def rubble(
    rng: Rng,
    cfg: Config | None,
    seconds: float = 60.0,
    buried: int = 1,
    range_m: float = 5.0,
    breaths_per_min: float = 18.0,
    loss_db: float = 45.0,
    sway_m: float = 0.0,
    passer_by_m: float = 0.0,
    machine_m: float = 0.0,
    tarpaulin_m: float = 0.0,
    drip_m: float = 0.0,
    warming: float = 0.05,
) -> Simulation:
    """The 1.3 GHz comb on a pile. buried=0 empties it; sway_m makes it hover, and the other ranges add trouble."""
    pile = Pile(rng, warming=warming)
    truth: dict[str, Any] = {"verdict": "movement" if passer_by_m or machine_m or tarpaulin_m else "none"}
    if sway_m:
        pile.hover(sway_m)
        truth = {"verdict": "inconclusive"}
    if buried:
        victim = pile.bury(max(range_m, _NEAREST_M), _UNCOVERED_DB - loss_db, max(breaths_per_min, _SLOWEST_PER_MIN))
        pile.things += debris.by_other_paths(rng, victim, 2, 4.0, (6, 14))
        truth = {"verdict": "person", "range_m": range_m, "breaths_per_min": breaths_per_min}
    if passer_by_m:
        pile.things.append(debris.rescuer(rng, passer_by_m, -40, passes=True))
    if machine_m:
        pile.things.append(debris.moved_by(rng, machine_m, -30, debris.shaking(rng)))
    if tarpaulin_m:
        pile.things.append(debris.in_the_wind(rng, tarpaulin_m, -55, size_m=0.8, together=0.8))
    if drip_m:
        pile.things.append(debris.moved_by(rng, drip_m, -40, debris.drips(rng, rng.uniform(15, 80))))
    scaled = [bodies.scaled(body, lambda t: np.full(len(t), _LEAKAGE_COUNTS)) for body in pile.bodies()]
    return Simulation(comb_radar(rng, Comb(), scaled, seconds), truth)


def site(
    rng: Rng, cfg: Config | None, seconds: float = 60.0, people: int = 2, spot: int = 1, follow: str = ""
) -> Simulation:
    """A pile with people in it, heard from one spot of a flight. `stand-in drone` flies it, and sets `follow`."""
    trapped = flown.trapped(rng, min(people, _MOST_TRAPPED))
    truth: dict[str, Any] = {
        "people": [{name: round(value, 2) for name, value in vars(person).items()} for person in trapped]
    }
    if follow:
        if not Path(follow).is_file() or not re.fullmatch(rb"[-+.e\d ]*", Path(follow).read_bytes()):
            raise ValueError(f"{follow} is no flight to follow; start `lifesign stand-in drone`, and use its command")
        return Simulation(flown.followed(rng, trapped, Path(follow)), truth)
    east_m, north_m = flown.landing_m(spot)
    echo = flown.echo_at(
        np.random.default_rng([int(rng.integers(2**31)), spot]), trapped, east_m, north_m, min(max(seconds, 1), 600)
    )
    return Simulation(iter([echo]), truth | {"east_m": east_m, "north_m": north_m})


def walk(
    rng: Rng, cfg: Config | None, person: int = 1, speed_mps: float = 0.0, style: str = "normal", from_m: float = 7.5
) -> Simulation:
    """Someone walks up to the radar, at their own speed unless it is set, in one of five styles."""
    walker = people.Walker.numbered(person).on_another_day(rng).in_style(choose("style", style, people.STYLES))
    walker = replace(walker, speed_mps=speed_mps) if speed_mps else walker
    seconds = min(walker.seconds_for(abs(from_m - 1)) + 0.6, 60)
    truth = {"speed_mps": walker.speed_mps, "steps_per_s": walker.steps_per_s, "style": style}
    body = people.walk(walker, style, from_m, 1.0)
    return _indoors(rng, cfg or preset("gait-18xx"), [body], seconds, label="walk", person=person, **truth)


def fall(rng: Rng, cfg: Config | None, person: int = 1, seconds: float = 5.0) -> Simulation:
    """Someone falls towards the radar, halfway through."""
    from .indoors.plays import fall_towards_the_radar

    body = fall_towards_the_radar(rng, people.Walker.numbered(person), min(seconds, 60) / 2)
    return _indoors(rng, cfg or preset("gait-18xx"), [body], seconds, label="fall")


def motion(rng: Rng, cfg: Config | None, kind: str = "sit_down", range_m: float = 3.0) -> Simulation:
    """One of sit_down, stand_up, pick_up, drink, fall, kneel, crawl, wave, still, fan or door."""
    from .indoors.plays import MOTIONS, one_motion

    body, moving_s = one_motion(rng, choose("kind", kind, MOTIONS), max(range_m, 0.5), 1.5)
    label = None if kind == "still" else "other" if kind in _NONE_OF_THE_SIX else kind
    return _indoors(rng, cfg or preset("gait-18xx"), [body], moving_s + 3.5, label=label)


def story(rng: Rng, cfg: Config | None, acts: str = "walk,sit_down", walls: int = 0) -> Simulation:
    """Someone does walk, turn, leave, wait, fall, trip, collapse, get_up or a motion; a / adds another person."""
    from .indoors import plays, stories

    scripts = [[choose("act", name, stories.ACTS) for name in script.split(",")] for script in acts.split("/")]
    return _played(rng, cfg, plays.walled(rng, plays.staged(rng, scripts), walls))


def crossing(rng: Rng, cfg: Config | None, walls: int = 0) -> Simulation:
    """Two people's paths cross."""
    from .indoors import plays

    return _played(rng, cfg, plays.walled(rng, plays.crossing(rng), walls))


def _played(rng: Rng, cfg: Config | None, play: "Play") -> Simulation:
    config, ends_m = cfg or preset("gait-aop"), play.trunks_m(np.array([0, play.seconds])).round(2).tolist()
    truth = [
        {"from_m": from_m, "to_m": to_m, "acts": {f"{each.start_s:.1f} s": each.label for each in one.events}}
        for one, (from_m, to_m) in zip(play.stories, ends_m, strict=True)
    ]
    return Simulation(play.frames(rng, config.geometry), {"people": truth}, config)


def heart(
    rng: Rng,
    cfg: Config | None,
    person: int = 1,
    seconds: float = 10.0,
    beats_per_min: float = 0.0,
    range_m: float = 0.5,
) -> Simulation:
    """Someone stands close to the radar, and their heart sounds move their chest by micrometres."""
    sounds, per_min = people.heart_sounds(person, rng, beats_per_min)
    return _chest(rng, cfg, sounds, seconds, range_m, beats_per_min=per_min, person=person)


def stethoscope_scene(sound: Echo, cfg: Config | None = None) -> Simulation:
    """A standing chest that a recorded sound drives, with peaks of 10 µm."""
    samples = sound.iq[:, 0].real.astype(float)
    hz = np.fft.rfftfreq(len(samples), 1 / sound.rate_hz)
    samples = np.fft.irfft(np.fft.rfft(samples) * ((hz > 10) & (hz < 100)), len(samples))
    metres, time_s = (
        1e-5 * samples / (np.quantile(np.abs(samples), 0.995) + 1e-30),
        np.arange(len(samples)) / sound.rate_hz,
    )
    return _chest(
        np.random.default_rng(zlib.crc32(sound.iq.tobytes())),
        cfg,
        lambda t: np.interp(t, time_s, metres),
        sound.duration_s,
    )


def _chest(rng: Rng, cfg: Config | None, heart: Motion, seconds: float, at_m: float = 0.5, **truth: Any) -> Simulation:
    chest = point(at_m, 400, *people.standing(rng, heart))
    return _indoors(rng, cfg or preset("heart-sound-18xx"), [chest], seconds, range_m=at_m, **truth)


def visits(rng: Rng, cfg: Config | None, who: str = "1", rounds: int = 1, follower: int = 0) -> Simulation:
    """Visitors in turn (who=1,2,3) walk up to the door, stand for 13 s, and are gone. follower=1 adds another."""
    try:
        numbers = [abs(int(part)) for part in who.split(",")]
    except ValueError:
        raise ValueError(f"who={who} is no list of people; give numbers, as in who=1,2,3") from None
    config, seed = cfg or preset("door-18xx"), int(rng.integers(2**31))
    furniture = room(rng)

    def chunks() -> Iterator[Signal]:
        for visit in range(rounds * len(numbers)):
            # Two radars with the same seed see the same visit, so the people do not share the noise's generator.
            day, person = np.random.default_rng([seed, visit]), numbers[visit % len(numbers)]
            walker = people.Walker.numbered(person).on_another_day(day)
            arrived_s = walker.seconds_for(7.0) + 0.3
            chest = point(0.5, 400, *people.standing(day, people.heart_sounds(person, day)[0]))
            visitors = [
                bodies.during(0, arrived_s, people.walk(walker, "normal", 7.5, 0.6)),
                bodies.during(arrived_s, arrived_s + 13, chest),
            ]
            visitors += [bodies.during(arrived_s, arrived_s + 13, point(1.8, 80, bodies.breathing(day, 17)))] * bool(
                follower
            )
            yield from fmcw(rng, config.geometry, furniture + visitors, round(arrived_s + 15.5))

    return Simulation(chunks(), {"people": numbers}, config)


def chest(rng: Rng, cfg: Config | None, person: int = 1, seconds: float = 30.0) -> Simulation:
    """An IMU at 200 Hz on the chest of someone lying on their back."""
    return Simulation(people.chest_imu(rng, person, seconds), {"label": "lying", "person": person})


SCENES: dict[str, Callable[..., Simulation]] = {
    scene.__name__.replace("_", "-"): scene
    for scene in (breathing, two_people, empty, rubble, site, walk, fall, motion, story, crossing, heart, visits, chest)
}
"""The scenes that `simulate` takes, by name."""


def settings_of(scene: str) -> dict[str, Any]:
    """A scene's settings, with their defaults."""
    parameters = inspect.signature(SCENES[choose("scene", scene, SCENES)]).parameters.values()
    return {"seed": 1} | {each.name: each.default for each in parameters if each.default is not each.empty}


def simulate(scene: str, cfg: Config | None = None, **settings: Any) -> Simulation:
    """Runs one of SCENES. `cfg` replaces the scene's own chirp configuration. Settings may be given as text."""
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
