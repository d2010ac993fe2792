"""What someone is doing, as one table. Each slice of time shows a sign, which leads from one state to the next."""

from enum import Enum, auto
from math import inf


class State(Enum):
    UP = auto()
    FALLEN = auto()
    """A fall was just reported, and what looks like another is more of the same."""
    CRAWLING = auto()
    """Under way, a crawl looks like a slow walk; its start tells them apart."""


class Sign(Enum):
    STILL = auto()
    WALK = auto()
    WALK_OR_CRAWL = auto()
    CRAWL = auto()
    FALL = auto()
    OTHER_MOTION = auto()
    TIME_UP = auto()
    """The state has lasted as long as it may. This comes before the slice's own sign."""


AS_SEEN = "as seen"
"""Stands for the network's best label but `fall`."""
LONGEST_S = {
    State.UP: inf,
    State.FALLEN: 5.0,  # nobody gets up and falls again sooner
    State.CRAWLING: 5.0,  # across a room; after that, a walk is a walk
}
TABLE: dict[tuple[State, Sign], tuple[State, str | None]] = {
    (State.UP, Sign.WALK): (State.UP, AS_SEEN),
    (State.UP, Sign.WALK_OR_CRAWL): (State.UP, "walk"),
    (State.UP, Sign.OTHER_MOTION): (State.UP, AS_SEEN),
    (State.UP, Sign.CRAWL): (State.CRAWLING, "other"),
    (State.UP, Sign.FALL): (State.FALLEN, "fall"),
    (State.FALLEN, Sign.WALK): (State.FALLEN, AS_SEEN),
    (State.FALLEN, Sign.WALK_OR_CRAWL): (State.FALLEN, AS_SEEN),
    (State.FALLEN, Sign.TIME_UP): (State.UP, None),
    (State.CRAWLING, Sign.CRAWL): (State.CRAWLING, "other"),
    (State.CRAWLING, Sign.WALK_OR_CRAWL): (State.CRAWLING, "other"),
    (State.CRAWLING, Sign.WALK): (State.UP, AS_SEEN),
    (State.CRAWLING, Sign.OTHER_MOTION): (State.UP, AS_SEEN),
    (State.CRAWLING, Sign.FALL): (State.FALLEN, "fall"),
    (State.CRAWLING, Sign.STILL): (State.UP, None),
    (State.CRAWLING, Sign.TIME_UP): (State.UP, None),
}
"""The next state, and the label that is reported. A pair that is not listed changes nothing, and reports nothing."""
