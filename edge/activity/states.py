"""What someone is doing, as one table. Each slice of time shows the network's sign and then the track's."""

from enum import Enum, auto
from math import inf


class State(Enum):
    UP = auto()
    CRAWLING = auto()
    """Under way, a crawl looks like a slow walk; its start tells them apart."""
    FALLING = auto()
    """The network saw a fall, and the track has yet to speak."""
    FALLEN = auto()
    """A fall was just reported, and what looks like another is more of the same."""
    DOWN = auto()
    """They have not been seen to rise since."""


class Sign(Enum):
    STILL = auto()
    WALK = auto()
    WALK_OR_CRAWL = auto()
    CRAWL = auto()
    FALL = auto()
    OTHER_MOTION = auto()

    MOVING = auto()
    GONE = auto()
    RESTING = auto()
    """There, and breathing, on a radar that measures no height."""
    UPRIGHT = auto()
    LOWERED = auto()
    FLOORED = auto()
    UNCLEAR = auto()
    SILENT = auto()
    """They came to rest in view, and no breathing shows."""
    DROPPED = auto()
    """They were last seen going down fast."""
    UNTRACKED = auto()

    TIME_UP = auto()
    """The state has lasted as long as it may. This comes before the slice's own signs."""


AS_SEEN = "as seen"
"""Stands for the network's best label but `fall`."""
CONFIRMED, UNCONFIRMED = "confirmed fall", "unconfirmed fall"
NO_FALL = "no fall"
"""What looked like one is reported as seen."""
LONGEST_S = {
    State.UP: inf,
    State.CRAWLING: 5.0,  # across a room; after that, a walk is a walk
    State.FALLING: 4.0,  # to come to rest, and for a pause in breathing
    State.FALLEN: 5.0,  # nobody gets up and falls again sooner
    State.DOWN: inf,
}
TABLE: dict[tuple[State, Sign], tuple[State, str | None]] = {
    (State.UP, Sign.WALK): (State.UP, AS_SEEN),
    (State.UP, Sign.WALK_OR_CRAWL): (State.UP, "walk"),
    (State.UP, Sign.OTHER_MOTION): (State.UP, AS_SEEN),
    (State.UP, Sign.CRAWL): (State.CRAWLING, "other"),
    (State.UP, Sign.FALL): (State.FALLING, None),
    (State.UP, Sign.FLOORED): (State.FALLEN, CONFIRMED),
    (State.UP, Sign.DROPPED): (State.FALLEN, UNCONFIRMED),
    (State.CRAWLING, Sign.CRAWL): (State.CRAWLING, "other"),
    (State.CRAWLING, Sign.WALK_OR_CRAWL): (State.CRAWLING, "other"),
    (State.CRAWLING, Sign.WALK): (State.UP, AS_SEEN),
    (State.CRAWLING, Sign.OTHER_MOTION): (State.UP, AS_SEEN),
    (State.CRAWLING, Sign.FALL): (State.FALLING, None),
    (State.CRAWLING, Sign.STILL): (State.UP, None),
    (State.CRAWLING, Sign.TIME_UP): (State.UP, None),
    (State.FALLING, Sign.RESTING): (State.FALLEN, CONFIRMED),
    (State.FALLING, Sign.LOWERED): (State.FALLEN, CONFIRMED),
    (State.FALLING, Sign.FLOORED): (State.FALLEN, CONFIRMED),
    (State.FALLING, Sign.SILENT): (State.FALLEN, UNCONFIRMED),
    (State.FALLING, Sign.DROPPED): (State.FALLEN, UNCONFIRMED),
    (State.FALLING, Sign.UNTRACKED): (State.FALLEN, UNCONFIRMED),
    (State.FALLING, Sign.GONE): (State.UP, NO_FALL),
    (State.FALLING, Sign.TIME_UP): (State.UP, NO_FALL),
    (State.FALLEN, Sign.WALK): (State.FALLEN, AS_SEEN),
    (State.FALLEN, Sign.WALK_OR_CRAWL): (State.FALLEN, AS_SEEN),
    (State.FALLEN, Sign.TIME_UP): (State.DOWN, None),
    (State.DOWN, Sign.WALK): (State.DOWN, AS_SEEN),
    (State.DOWN, Sign.OTHER_MOTION): (State.DOWN, AS_SEEN),
    (State.DOWN, Sign.FALL): (State.FALLING, None),
    (State.DOWN, Sign.MOVING): (State.UP, None),
    (State.DOWN, Sign.UPRIGHT): (State.UP, None),
    (State.DOWN, Sign.UNTRACKED): (State.UP, None),
}
"""The next state, and what is reported. A pair that is not listed changes nothing, and reports nothing."""
