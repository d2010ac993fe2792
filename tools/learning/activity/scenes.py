"""Simulated stories for the activity network: any person, anywhere in any room, before any radar."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from lifesign.edge.events import Event
from lifesign.edge.frontend import whole_spectrogram
from lifesign.edge.signals import Frames, Spectrogram
from lifesign.edge.sim import people, radars
from lifesign.edge.sim.bodies import Body
from lifesign.edge.sim.indoors import figures
from lifesign.edge.sim.indoors.plays import one_motion
from lifesign.edge.sim.indoors.rooms import Room, Wall, seen
from lifesign.edge.sim.indoors.stories import ACTS, Story, told
from lifesign.edge.sim.world import Rng
from lifesign.edge.store.arrays import load_arrays, numbers, scalar
from lifesign.firmware_cfg import preset

from ...output import progress
from ..shared.index import read_index
from ..shared.simulated import lightly_seen

Captures = Mapping[str, Sequence[np.ndarray]]
MIXED = "mixed"
"""Any captured motion that is not one plain act."""
SIX = ("walk", "sit_down", "stand_up", "pick_up", "drink", "fall")
_CLIP_S = 5.0
_CLIP_RANGES_M = (3.0, 5.5)
_PLOTS = (
    *["wait walk* wait", "wait leave*", "wait turn* wait", "wait trip* wait", "wait fall* wait"] * 3,
    *["wait crawl* wait"] * 3,
    *["walk sit_down* wait"] * 2,
    "walk* wait turn wait",
    "wait walk* drink",
    f"wait walk* {MIXED}",
    "walk wait fall* wait",
    "wait fall* get_up",
    "wait sit_down* wait stand_up walk",
    "wait stand_up* turn",
    "walk pick_up* wait",
    "wait pick_up* wait",
    "wait drink* wait",
    "wait kneel* wait",
    "wait wave* wait",
    f"wait {MIXED}* wait",
    *["approach*"] * 2,
    "still*",
    "fan*",
    "door*",
)
"""One person's stories. The starred act is the one that is staged in front of the radar."""
_CAPTURED_ACTS = ("walk", "sit_down", "stand_up", "pick_up")
_CAPTURED_SHARE = 0.5  # of the stories; captures hold no limp, and few chairs
_LONGEST_CAPTURE_S = 6.0  # a longer walk would leave the room
_STYLE_SHARES = (0.45, 0.3, 0.09, 0.08, 0.08)  # many limps, since they are the nearest to a crawl
_SPEEDS_MPS = (0.3, 1.2, 2.2)  # from a shuffle to a hurry, and the commonest
_RANGES_M, _WIDEST_RAD = (1.0, 5.5), 0.7
_CLOSEST_M = 0.4  # nobody walks through the radar
_IN_LINE_SHARE, _IN_LINE_RAD = 0.6, 0.3  # most recordings are staged towards the radar or away
_FACING_RAD = 0.9
WALL_M = (0.5, 2.1)  # from a low table to above a door
_AIMED_AT = 3.5 + 0.9j  # a high radar looks down at this place, ahead and up
_BEAM_EXPONENTS, _SIDE_EXPONENTS = (2, 30), (1, 12)  # from a module's wide beam to a horn's
_FALLOFFS = (0.5, 2.0)
_WALL_SHARE, _DOOR_SHARE = 0.15, 0.4  # of all stories, and of those who leave
_AFTER_S = 1.5
# Each radar's share of the stories. Those with every chirp cost ten times as much to simulate.
_CARRIERS_HZ = {5.8e9: 0.2, 7.3e9: 0.12, 10e9: 0.12, 24e9: 0.12}
_PRESETS = {"gait-18xx": 0.04, "gait-68xx": 0.02, "door-18xx": 0.04, "door-68xx": 0.02}
_SPARSE_FRAME_S = (0.04, 0.11)  # the rest: short bursts of chirps, down to nine a second
_SPARSE_LOOPS = (64, 128)


@dataclass(frozen=True)
class Scene:
    spectrogram: Spectrogram
    events: tuple[Event, ...]
    """By the names of the acts."""
    main: Event
    is_facing: bool
    """Whether the main act began face to the radar."""
    radial_mps: float
    """The chest's greatest speed towards the radar or away, in the main act."""


def read_captures(index: Path) -> Captures:
    """Motion capture by act, from files that hold `joints_m` and `rate_hz`."""
    captures: dict[str, list[np.ndarray]] = {}
    for row in read_index(index, "label"):
        try:
            arrays = load_arrays(Path(row.source))
            figure = figures.captured(numbers(arrays, "joints_m", (-1, 17, 3)), scalar(arrays, "rate_hz"))
        except (ValueError, OSError) as error:
            raise ValueError(f"{row.source}: {error}") from error
        pieces = np.array_split(figure, np.ceil(len(figure) / figures.RATE_HZ / _LONGEST_CAPTURE_S))
        captures.setdefault(row.label if row.label in _CAPTURED_ACTS else MIXED, []).extend(pieces)
    return captures


def simulated_scenes(count: int, seed: int, captures: Captures | None = None) -> Iterator[Scene]:
    """Every plot, for each of `count` people."""
    plots = [plot for plot in _PLOTS if MIXED not in plot or MIXED in (captures or {})] * count
    for number, plot in enumerate(progress(plots, "simulating")):
        rng = np.random.default_rng([seed, 16, number])
        is_captured = MIXED in plot or rng.random() < _CAPTURED_SHARE
        yield scene(rng, plot, any_mount(rng), captures if is_captured else None)


def six_activities(count: int, seed: int) -> Iterator[tuple[int, str, Iterator[Frames]]]:
    """For each of `count` people, each activity: the person, the label, and 5 s of raw frames."""
    for person in range(count):
        for number, kind in enumerate(SIX):
            rng = np.random.default_rng([seed, person, number])
            body, _ = one_motion(rng, kind, rng.uniform(*_CLIP_RANGES_M), start_s=1.0)
            yield person, kind, lightly_seen(rng, preset("gait-18xx").geometry, body, _CLIP_S)


def any_mount(rng: Rng, heights_m: tuple[float, float] = WALL_M) -> people.Mount:
    height_m = _log_uniform(rng, heights_m)
    tilt_rad = rng.uniform(0, 1.3) * max(0, -np.angle(_AIMED_AT - 1j * height_m))
    beam, side = _log_uniform(rng, _BEAM_EXPONENTS), _log_uniform(rng, _SIDE_EXPONENTS)
    return people.Mount(height_m, beam, side, tilt_rad, rng.uniform(*_FALLOFFS))


def scene(rng: Rng, plot: str, mount: people.Mount, captures: Captures | None = None, radar: str = "") -> Scene:
    """`radar` is a preset's name; without one, it is any radar."""
    names = plot.replace("*", "").split()
    if names[0] not in ACTS:
        range_m = rng.uniform(*_RANGES_M)
        is_walk = names[0] == "approach"
        body, moving_s = _approach(rng, range_m) if is_walk else one_motion(rng, names[0], range_m, _AFTER_S)
        main = Event("walk" if is_walk else names[0], _AFTER_S, _AFTER_S + moving_s, 1.0)
        return Scene(_recorded(rng, body, main.stop_s + _AFTER_S, radar), (main,), main, True, 0.0)
    story = told(rng, names, _any_walker(rng), rng.choice(people.STYLES, p=_STYLE_SHARES), captures)
    name = plot.partition("*")[0].split()[-1]
    main = next(event for event in story.events if event.label == name.replace("trip", "fall"))
    story = _staged(rng, story, main)
    body = seen(rng, story.figure, Room(mount, _walls(rng, story, main)))
    during = story.figure[round(main.start_s * figures.RATE_HZ) : round(main.stop_s * figures.RATE_HZ)]
    to_radar = -figures.floor_places(during[0, figures.PELVIS])
    is_facing = abs(np.angle(to_radar / (1j * np.exp(1j * figures.heading_rad(during[0]))))) < _FACING_RAD
    range_m = np.linalg.norm(during[:, figures.CHEST] - [0, 0, mount.height_m], axis=1)
    radial_mps = float(np.abs(np.diff(range_m)).max() * figures.RATE_HZ)
    return Scene(_recorded(rng, body, story.duration_s + _AFTER_S, radar), story.events, main, is_facing, radial_mps)


def _log_uniform(rng: Rng, span: tuple[float, float]) -> float:
    return float(np.exp(rng.uniform(*np.log(span))))


def _any_walker(rng: Rng) -> people.Walker:
    """With long or short steps, and a trunk that may all but halt between them."""
    walker, speed_mps = people.Walker.numbered(int(rng.integers(10_000, 2**30))), rng.triangular(*_SPEEDS_MPS)
    surge = walker.surge * rng.uniform(1, 5 / max(speed_mps, 0.8))
    return replace(walker, speed_mps=speed_mps, cadence=rng.uniform(0.9, 1.2 + 0.25 / speed_mps), surge=surge)


def _approach(rng: Rng, length_m: float) -> tuple[Body, float]:
    """The walk of `sim://walk` and of visits to a door, which is drawn in one dimension."""
    walker, to_m = people.Walker.numbered(int(rng.integers(10_000, 2**30))), rng.uniform(0.6, 2)
    style = rng.choice(people.STYLES, p=_STYLE_SHARES)
    walker = walker.in_style(style)
    return people.walk(walker, style, to_m + length_m, to_m, _AFTER_S), walker.seconds_for(length_m)


def _staged(rng: Rng, story: Story, main: Event) -> Story:
    """A walk ends in view; any other act begins there."""
    at_s = main.stop_s if main.label in ("walk", "turn") else main.start_s
    start, stop = (story.figure[round(time_s * figures.RATE_HZ) - 1] for time_s in (main.start_s, main.stop_s))
    way = figures.floor_places(stop - start)[figures.HEAD]
    fall_rad = np.angle(way / 1j) - figures.heading_rad(start) if main.label == "fall" else 0.0
    while True:
        bearing_rad = rng.triangular(-_WIDEST_RAD, 0, _WIDEST_RAD)
        in_line_rad = rng.normal(rng.choice([np.pi, 0], p=[2 / 3, 1 / 3]), _IN_LINE_RAD)
        turn_rad = in_line_rad - fall_rad if rng.random() < _IN_LINE_SHARE else rng.uniform(-np.pi, np.pi)
        staged = story.staged(at_s, 1j * rng.uniform(*_RANGES_M) * np.exp(1j * bearing_rad), bearing_rad + turn_rad)
        chest = figures.floor_places(staged.figure[:, figures.CHEST])
        stays_ahead = main.label == "leave" or chest[round(main.stop_s * figures.RATE_HZ) - 1].imag > _CLOSEST_M
        if stays_ahead and np.abs(chest).min() > _CLOSEST_M:
            return staged


def _walls(rng: Rng, story: Story, main: Event) -> tuple[Wall, ...]:
    path_m = story.figure[:, figures.PELVIS, :2]
    if main.label == "leave" and rng.random() < _DOOR_SHARE:
        axis = int(np.abs(path_m[-1] - path_m[0]).argmax())
        from_m, at_m = path_m[0, axis], path_m[0, axis] + rng.uniform(0.2, 0.7) * (path_m[-1] - path_m[0])[axis]
        return (Wall(axis, at_m),) if from_m / at_m < 1 else ()
    axis = int(rng.integers(2))
    return (Wall(axis, max(0, path_m[:, axis].max()) + rng.uniform(1, 2.5)),) if rng.random() < _WALL_SHARE else ()


def _recorded(rng: Rng, body: Body, seconds: float, radar: str) -> Spectrogram:
    shares = [*_CARRIERS_HZ.values(), *_PRESETS.values()]
    choices: list[float | str] = [*_CARRIERS_HZ, *_PRESETS, ""]
    chosen = radar or choices[rng.choice(len(choices), p=[*shares, 1 - sum(shares)])]
    if not isinstance(chosen, str):
        return whole_spectrogram(radars.cw(rng, chosen, [body], seconds))
    geometry = preset(chosen or "gait-68xx").geometry
    if not chosen:
        geometry = replace(geometry, loops=int(rng.choice(_SPARSE_LOOPS)), frame_period_s=rng.uniform(*_SPARSE_FRAME_S))
    return whole_spectrogram(lightly_seen(rng, geometry, body, seconds))
