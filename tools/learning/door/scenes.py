"""Kinds of visit. Each gives its visitors, of whom the first is the one whose number it was given."""

import itertools
from collections.abc import Callable

import numpy as np

from lifesign.edge.sim.indoors.rooms import Room, Wall
from lifesign.edge.sim.indoors.visits import Visitor, dog, visitor
from lifesign.edge.sim.people import Mount, Walker
from lifesign.edge.sim.world import Rng

Scene = Callable[[Rng, int], list[Visitor]]
MARK_M = 0.5j
_STAY_S = 12.0
_SHOULDERS_M = 0.45  # two bodies cannot come nearer


def any_hall(rng: Rng) -> Room:
    """With the radar at chest height, and in every other one a wall."""
    mount = Mount(rng.uniform(1.2, 1.4), rng.uniform(4, 12), rng.uniform(2, 3), falloff=rng.uniform(1, 1.5))
    return Room(mount, (Wall(0, rng.choice([1, -1]) * rng.uniform(2.6, 3.5)),) * int(rng.integers(2)))


def _near(rng: Rng, place_m: complex, spread_m: float = 0.05) -> complex:
    return place_m + complex(*rng.normal(0, spread_m, 2))


def _approach(rng: Rng, shift_m: complex = 0) -> list[complex]:
    return [_near(rng, 7j, 0.25) + shift_m, _near(rng, MARK_M) + shift_m]


def _stranger(rng: Rng) -> int:
    return int(rng.integers(1000, 2**30))


def _side(rng: Rng) -> float:
    return float(rng.choice([1, -1]))


def _arriving(rng: Rng, path_m: list[complex], at_s: float) -> Visitor:
    """A stranger who has stopped at the end of this path by then, or as soon as they can."""
    person, speed_mps = _stranger(rng), rng.uniform(0.9, 1.5)
    start_s = max(0.0, at_s - 0.8 - np.abs(np.diff(path_m)).sum() / speed_mps)
    return visitor(rng, person, path_m, 4, start_s=start_s, speed_mps=speed_mps)


def stays(rng: Rng, person: int) -> list[Visitor]:
    return [visitor(rng, person, _approach(rng), _STAY_S)]


def with_a_dog(rng: Rng, person: int) -> list[Visitor]:
    path_m = _approach(rng, _side(rng) * rng.uniform(0.35, 0.7) + 1j * rng.uniform(-0.1, 1))
    return [*stays(rng, person), dog(rng, path_m, _STAY_S, rng.uniform(0, 1), Walker.numbered(person).speed_mps)]


def short_approach(rng: Rng, person: int) -> list[Visitor]:
    corner_m = 1j * rng.uniform(1.2, 3.2)
    return [visitor(rng, person, [corner_m + 2.4 * _side(rng), corner_m, _near(rng, MARK_M)], _STAY_S)]


def followed(rng: Rng, person: int) -> list[Visitor]:
    """By a stranger, who stops a step or two behind."""
    (first,) = stays(rng, person)
    path_m = _approach(rng, rng.uniform(-0.5, 0.5) + 1j * rng.uniform(0.7, 1.4))
    return [first, _arriving(rng, path_m, first.stood_s[0] + rng.uniform(0.3, 2))]


def abreast(rng: Rng, person: int) -> list[Visitor]:
    """With a stranger, shoulder to shoulder."""
    (first,) = stays(rng, person)
    path_m = np.array([first.place_m(0), first.place_m(first.stood_s[0])]) + _side(rng) * rng.uniform(0.55, 0.9)
    speed_mps = abs(path_m[0] - path_m[1]) / (first.stood_s[0] - 1.1)
    return [first, visitor(rng, _stranger(rng), list(path_m), _STAY_S, speed_mps=speed_mps)]


def stepped_in_front_of(rng: Rng, person: int) -> list[Visitor]:
    """They stop a step short, as a stranger takes the mark from the side."""
    first = visitor(rng, person, [_near(rng, 7j, 0.25), 1j * rng.uniform(0.8, 1)], _STAY_S)
    path_m = [MARK_M + 1.5 * _side(rng) - 0.2j, MARK_M - 0.1j]
    return [first, _arriving(rng, path_m, first.stood_s[0] + rng.uniform(-0.3, 0.3))]


def _leaving(rng: Rng, person: int, side: float) -> Visitor:
    return visitor(rng, person, _approach(rng), rng.uniform(0, 2.5), [MARK_M + 2.4 * side - 0.1j])


def leaves(rng: Rng, person: int) -> list[Visitor]:
    return [_leaving(rng, person, _side(rng))]


def replaced_from_the_side(rng: Rng, person: int) -> list[Visitor]:
    """The stranger steps onto the mark as it is left, at the quickest shoulder to shoulder."""
    side = _side(rng)
    first = _leaving(rng, person, side)
    path_m = [MARK_M - 2.4 * side + 1j * rng.uniform(-0.1, 0.6), _near(rng, MARK_M)]
    return [first, _arriving(rng, path_m, first.stood_s[1] + rng.uniform(0.9, 3))]


def replaced_from_behind(rng: Rng, person: int) -> list[Visitor]:
    first = _leaving(rng, person, _side(rng))
    return [first, _arriving(rng, _approach(rng), first.stood_s[1] + rng.uniform(0.9, 3))]


def cut_in_on(rng: Rng, person: int) -> list[Visitor]:
    """They turn off just short of the mark, and a stranger steps onto it instead."""
    side, corner_m = _side(rng), 1j * rng.uniform(0.9, 2)
    first = visitor(rng, person, [_near(rng, 7j, 0.25), corner_m, corner_m + 2.4 * side], 0)
    turned_s = first.stood_s[0] - 2.4 / Walker.numbered(person).speed_mps
    path_m = [corner_m - 2.4 * side - 0.4j, corner_m / 2 + MARK_M / 2, _near(rng, MARK_M)]
    return [first, _arriving(rng, path_m, turned_s + rng.uniform(0.6, 1.8))]


def hands_over(rng: Rng, person: int) -> list[Visitor]:
    """They go out of the beam, and a stranger comes back along the same way."""
    side = _side(rng)
    first = visitor(rng, person, [*_approach(rng), MARK_M + side * rng.uniform(1, 2)], 0)
    path_m = [first.place_m(first.stood_s[0]) + 0.6 * side, _near(rng, MARK_M)]
    return [first, _arriving(rng, path_m, first.stood_s[0] + rng.uniform(1.5, 3))]


def walks_past(rng: Rng, person: int) -> list[Visitor]:
    """Through the mark and past the radar, from whose other side a stranger steps onto it as soon as there is room."""
    side = _side(rng)
    first = visitor(rng, person, [*_approach(rng), 0.4 * side, 0.5 * side - 1j], 0)
    path_m, times_s = [-0.9 * side - 0.2j, _near(rng, MARK_M)], np.arange(0, first.stood_s[0], 0.05)
    seconds = (_arriving(rng, path_m, at_s) for at_s in itertools.count(first.stood_s[0] - 2, 0.1))

    def is_clear(second: Visitor) -> bool:
        return min(abs(first.place_m(time_s) - second.place_m(time_s)) for time_s in times_s) > _SHOULDERS_M

    return [first, next(filter(is_clear, seconds))]


ALONE: dict[str, Scene] = {"stays": stays, "with a dog": with_a_dog, "short approach": short_approach}
IN_COMPANY: dict[str, Scene] = {"followed": followed, "abreast": abreast, "stepped in front of": stepped_in_front_of}
GONE: dict[str, Scene] = {
    "leaves": leaves,
    "replaced from the side": replaced_from_the_side,
    "replaced from behind": replaced_from_behind,
    "cut in on": cut_in_on,
    "hands over": hands_over,
    "walks past": walks_past,
}
