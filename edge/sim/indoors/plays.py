"""Stories set in a room, in view of its radar."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lifesign.firmware_cfg import Geometry

from ...signals import Frames
from ..bodies import Body, point
from ..people import Mount, Walker
from ..radars import fmcw
from ..world import Rng
from . import acts, figures, things
from .rooms import Room, Wall, seen
from .stories import Story, told

MOTIONS = (*acts.POSED, "fall", "fan", "door")
_OPEN_ROOM = Room()
_NEAREST_M, _FARTHEST_M, _WIDEST_RAD = 1.8, 6.5, 0.75  # the part of the room in which people stay
_APART_M = 1.2  # between people who do not meet
_BREATHING_ON_S = 4.0  # after the last act
_CROSSING_M, _PASSING_M = 2.2, (0.45, 0.8)  # from each start to the meeting, and between them there
_TRIES = 300


@dataclass(frozen=True)
class Play:
    stories: tuple[Story, ...]
    room: Room
    seconds: float

    def frames(self, rng: Rng, geometry: Geometry, *, breathes: bool = True) -> Iterator[Frames]:
        furniture = [point(0.04, 600), point(rng.uniform(1, 4), 900), point(rng.uniform(2, 7), 300)]
        people = [seen(rng, story.figure, self.room, breathes=breathes) for story in self.stories]
        return fmcw(rng, geometry, [*furniture, *people], self.seconds)

    def trunks_m(self, time_s: np.ndarray) -> np.ndarray:
        """(people, time, 3), in the radar's axes."""
        return np.array([self.room.from_radar(story.trunk_m(time_s)) for story in self.stories])


def any_mount(rng: Rng) -> Mount:
    """Level, on a wall."""
    return Mount(rng.uniform(0.9, 1.6), rng.uniform(3, 10), rng.uniform(2, 4), falloff=rng.uniform(1.3, 2))


def staged(rng: Rng, scripts: Sequence[Sequence[str]], room: Room = _OPEN_ROOM) -> Play:
    """Each person acts one script, in any direction and clear of the others. Only a `leave` takes them out of view."""
    stories = list[Story]()
    for script in scripts:
        for _ in range(_TRIES):
            story = told(rng, script, _anyone(rng))
            leaves_s = next((event.start_s for event in story.events if event.label == "leave"), story.duration_s)
            story = story.staged(leaves_s / 2, _anywhere(rng), rng.uniform(-np.pi, np.pi))
            is_in_view = _in_view(story.trunk_m(np.arange(0, leaves_s + 0.2, 0.2))).all()
            if is_in_view and _ends_well(story, leaves_s) and all(_stay_apart(story, other) for other in stories):
                break
        else:
            raise ValueError(f"{','.join(script)} does not fit the room; give fewer people, or fewer walks in a row")
        stories.append(story)
    return Play(tuple(stories), room, max(story.duration_s for story in stories) + _BREATHING_ON_S)


def crossing(rng: Rng, room: Room = _OPEN_ROOM) -> Play:
    """Two walk straight, at 45° to 180° to each other, and just miss."""
    meeting, first_rad = 1j * rng.uniform(3.8, 4.6) + rng.uniform(-0.5, 0.5), rng.uniform(-np.pi, np.pi)
    headings_rad = (first_rad, first_rad + rng.choice([1, -1]) * rng.uniform(np.pi / 4, np.pi))
    walkers = _anyone(rng), _anyone(rng)
    seconds = 2 * _CROSSING_M / max(walker.speed_mps for walker in walkers)
    velocities = [1j * np.exp(1j * rad) * walker.speed_mps for rad, walker in zip(headings_rad, walkers, strict=True)]
    miss = 1j * np.exp(1j * np.angle(velocities[0] - velocities[1])) * rng.choice([1, -1]) * rng.uniform(*_PASSING_M)
    stories = []
    for walker, heading_rad, side in zip(walkers, headings_rad, (0.5, -0.5), strict=True):
        walk = acts.walking(walker, "normal", seconds * walker.speed_mps, rng.random())
        story = Story(figures.paced(walk, starts=True, stops=True), ())
        stories.append(story.staged(story.duration_s / 2, meeting + side * miss, heading_rad))
    return Play(tuple(stories), room, stories[0].duration_s + 1)


def walled(rng: Rng, play: Play, count: int) -> Play:
    """With a wall to the right, then one to the left, then one behind: each 0.5 to 1.5 m from where anyone goes."""
    places_m = np.concatenate([story.figure[:, figures.PELVIS] for story in play.stories])
    extents = ((0, max(0, places_m[:, 0].max())), (0, min(-1e-9, places_m[:, 0].min())), (1, places_m[:, 1].max()))
    walls = [Wall(axis, at_m + np.copysign(rng.uniform(0.5, 1.5), at_m)) for axis, at_m in extents[:count]]
    return replace(play, room=replace(play.room, walls=tuple(walls)))


def one_motion(rng: Rng, kind: str, range_m: float, start_s: float) -> tuple[Body, float]:
    """Of a thing, or of someone who roughly faces the radar; and how long it moves."""
    if kind in ("fan", "door"):
        return things.fan(rng, range_m) if kind == "fan" else things.door(rng, range_m, start_s)
    story = told(rng, [kind], _anyone(rng))
    figure = story.staged(0, 1j * range_m, np.pi + rng.uniform(-0.8, 0.8)).figure
    return seen(rng, _after(start_s, figure)), story.events[0].stop_s


def fall_towards_the_radar(rng: Rng, walker: Walker, down_s: float) -> Body:
    story = told(rng, ["fall"], walker)
    way = np.diff(figures.floor_places(story.figure[[0, -1], figures.HEAD]))[0]
    figure = figures.placed(story.figure, 1j * rng.uniform(3, 5), -np.pi / 2 - np.angle(way))
    return seen(rng, _after(max(0, down_s - story.events[0].stop_s), figure))


def _after(wait_s: float, figure: np.ndarray) -> np.ndarray:
    return np.pad(figure, ((round(wait_s * figures.RATE_HZ), 0), (0, 0), (0, 0)), "edge")


def _anyone(rng: Rng) -> Walker:
    return Walker.numbered(int(rng.integers(2**30)))


def _anywhere(rng: Rng) -> complex:
    return 1j * rng.uniform(_NEAREST_M, _FARTHEST_M) * np.exp(1j * rng.uniform(-_WIDEST_RAD, _WIDEST_RAD))


def _in_view(places_m: np.ndarray) -> np.ndarray:
    ahead = figures.floor_places(places_m) / 1j
    return (np.abs(np.angle(ahead)) < _WIDEST_RAD) & (np.abs(ahead) > _NEAREST_M) & (np.abs(ahead) < _FARTHEST_M)


def _ends_well(story: Story, leaves_s: float) -> bool:
    """Whoever leaves must end behind the radar's wall, or they could still be seen."""
    return leaves_s == story.duration_s or story.figure[-1, :, 1].max() < 0


def _stay_apart(first: Story, second: Story) -> bool:
    time_s = np.arange(0, max(first.duration_s, second.duration_s), 0.2)
    return bool(np.abs(figures.floor_places(first.trunk_m(time_s) - second.trunk_m(time_s))).min() > _APART_M)
