"""The door task: what the unit does with simulated visits, from raw frames to its decision."""

from dataclasses import dataclass
from itertools import chain
from typing import NoReturn

import numpy as np

from lifesign.edge.identity import Recogniser
from lifesign.edge.identity.gallery import Entry
from lifesign.edge.sim.indoors.rooms import Room
from lifesign.edge.sim.indoors.visits import Visitor, hall
from lifesign.edge.units.door.doorway import Moment, doorway
from lifesign.edge.units.door.judging import Decision, judge
from lifesign.edge.units.door.visitor import Visit
from lifesign.edge.units.home.settings import Stand
from lifesign.firmware_cfg import Geometry, preset

from ...output import progress
from ..shared.index import Row
from ..shared.task import Report, Settings, share
from .reach import over_the_noise
from .scenes import ALONE, GONE, IN_COMPANY, MARK_M, any_hall, stays

METHODS = ()
COLUMNS = ()
_RADAR = "door-18xx"
_MEMBERS, _BACKGROUND, _VISITS = 3, 4, 3
_EACH_HOUSEHOLD = 30  # visits of each kind
_PROMPT_S = 3.0
_ON_THE_MARK_M = 0.45


@dataclass(frozen=True)
class Outcome:
    decision: Decision
    waited_s: float
    """From when the first visitor really stopped."""
    is_there: bool
    """Whether they were the one on the mark."""


def train(rows: list[Row], settings: Settings) -> NoReturn:
    raise ValueError("the door has nothing to train; train gait-id or heart-id")


def evaluate(rows: list[Row], settings: Settings) -> Report:
    if rows:
        raise ValueError("the door is measured on simulated visits alone; give --simulated, and no index")
    count, kinds = settings.simulated or 0, {"a stranger": stays} | ALONE | IN_COMPANY | GONE
    geometry = (settings.options.cfg or preset(_RADAR)).geometry
    results: dict[str, list[list[Outcome]]] = {kind: [] for kind in kinds}
    for first in progress(range(0, count, _EACH_HOUSEHOLD), "simulating"):
        room = any_hall(rng := np.random.default_rng([settings.seed, first]))
        recogniser, members = household(rng, room, geometry)
        for number in range(first, min(first + _EACH_HOUSEHOLD, count)):
            for index, (kind, scene) in enumerate(kinds.items()):
                rng = np.random.default_rng([settings.seed, number, index, 1])
                person = int(rng.integers(2**30)) if kind == "a stranger" else members[number % _MEMBERS]
                results[kind].append(outcomes(rng, scene(rng, person), room, recogniser, geometry))
    radar = "that configuration" if settings.options.cfg else _RADAR
    note = f"{count} simulated visits of each kind, as raw frames of {radar}; only the walk is required"
    visits = {kind: figures(each) for kind, each in results.items()}
    return Report({"visits": visits, "over_the_noise": over_the_noise(geometry, settings.seed, count)}, [note])


def figures(visits: list[list[Outcome]]) -> dict[str, float | None]:
    return {
        "admitted": share([any(each.decision.name and each.is_there for each in one) for one in visits]),
        "admitted_when_gone": share([any(each.decision.name and not each.is_there for each in one) for one in visits]),
        "called_a_stranger": share([bool(one) and one[0].decision.reason == "a stranger" for one in visits]),
        "decided_within_3_s": share([bool(one) and one[0].waited_s <= _PROMPT_S for one in visits]),
    }


def household(rng: np.random.Generator, room: Room, geometry: Geometry) -> tuple[Recogniser, list[int]]:
    """Enrolled at the door, with a background; and the members' numbers."""
    people = rng.integers(2**30, size=_MEMBERS + _BACKGROUND).tolist()
    entries = [[entry for _ in range(_VISITS) for entry in _enrolled(rng, person, room, geometry)] for person in people]
    members, background = (list(chain(*part)) for part in (entries[:_MEMBERS], entries[_MEMBERS:]))
    return Recogniser(members, background=background), people[:_MEMBERS]


def _enrolled(rng: np.random.Generator, person: int, room: Room, geometry: Geometry) -> list[Entry]:
    events = doorway(Stand(), False, hall(rng, geometry, stays(rng, person), room))
    visit = next((each for each in events if isinstance(each, Visit) and each.is_over), None)
    return [(str(person), "", sample) for sample in visit.samples] if visit else []


def outcomes(
    rng: np.random.Generator, visitors: list[Visitor], room: Room, recogniser: Recogniser, geometry: Geometry
) -> list[Outcome]:
    """Every decision, until the first visitor has had theirs and is not going to be replaced."""
    found, decided, now_s, first = list[Outcome](), set[int](), 0.0, visitors[0]
    is_staying = abs(first.place_m(np.inf) - MARK_M) < _ON_THE_MARK_M
    for event in doorway(Stand(), False, hall(rng, geometry, visitors, room)):
        if isinstance(event, Moment):
            now_s = event.time_s
        if not isinstance(event, Visit) or event.number in decided:
            continue
        if decision := judge(event, None, recogniser, ("gait",)):
            decided.add(event.number)
            nearest = min(visitors, key=lambda each: abs(each.place_m(now_s) - MARK_M))
            is_there = nearest is first and abs(first.place_m(now_s) - MARK_M) < _ON_THE_MARK_M
            found.append(Outcome(decision, float(now_s - first.stood_s[0]), is_there))
        if found and is_staying:
            break
    return found
