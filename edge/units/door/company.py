"""Who else is near a visitor. A dog is nobody: its echo is far smaller than theirs."""

import math

from ...tracks.things import Thing

_SMALL = 10**-0.8  # a simulated child gives a third of an adult's echo, and a dog a tenth
_ABOVE_A_DOG_M = 0.7  # a radar at chest height is further than this from one. So near, echoes understate a size
_COMPANY_M = 3.0  # as far as someone walks while the relay is on
_PUSHING_IN_M = 1.5
_TOUCHING_M = 0.9  # nearer than this, two tracks can swap
_ONE_BODY_M = 0.21  # real walkers' points spread by up to 0.15 m; two simulated ones' abreast by 0.25 or more
_TELLS_WIDTH_M = 3.0  # further off, errors of angle spread one person as wide
_HIDDEN_S = {True: 0.5, False: 3.0}  # by whether they walked: a walker who is unseen for longer has left the beam


def is_small(thing: Thing, beside: Thing) -> bool:
    return thing.range_m > _ABOVE_A_DOG_M and bool((thing.sizes <= _SMALL * beside.sizes.max()).all())


def is_in_view(thing: Thing) -> bool:
    return thing.unseen_s < _HIDDEN_S[thing.was_walking]


def others_near(person: Thing, things: list[Thing]) -> list[Thing]:
    """People, and what may yet prove to be one."""
    return [
        thing
        for thing in things
        if thing is not person and thing.distance_m(person) < _COMPANY_M and is_in_view(thing)
        if (thing.is_likely or thing.was_walking) and not is_small(thing, person)
    ]


def may_have_swapped(person: Thing, others: list[Thing]) -> bool:
    """Two who are close get one wide track, or each other's."""
    is_wide = person.range_m < _TELLS_WIDTH_M and person.width_m > _ONE_BODY_M
    return is_wide or min((person.distance_m(other) for other in others), default=math.inf) < _TOUCHING_M


def is_crowded(things: list[Thing], mark_m: float) -> bool:
    """Whether two are so near to the mark that either could take the door."""
    near = [thing for thing in things if thing.range_m < mark_m + _PUSHING_IN_M]
    return any(others_near(thing, near) for thing in near if thing.number and is_in_view(thing))
