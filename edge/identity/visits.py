"""A gallery's entries as people, each with some visits."""

from collections.abc import Callable, Sequence

import numpy as np

from .gallery import Entry

Person = list[np.ndarray]
"""For each visit, (windows, features)."""
_FEWEST_WINDOWS = 4  # a recording with fewer may be a piece of a visit, which its neighbours overlap
_JOINED_WINDOWS = 12


def people_of(
    entries: Sequence[Entry], describe: Callable[[np.ndarray], np.ndarray], is_background: bool = False
) -> dict[str, Person]:
    """A session is one visit, and so is a recording without one."""
    sessions: dict[str, dict[object, list[np.ndarray]]] = {}
    for index, (name, session, sample) in enumerate(entries):
        sessions.setdefault(name, {}).setdefault(session or index, []).append(sample.signatures)
    visits = {name: _joined([np.concatenate(each) for each in own.values()]) for name, own in sessions.items()}
    if is_background:  # pieces with no name cannot be told from one visit's
        pieces = [visits.pop(name)[0] for name in list(visits) if sum(map(len, visits[name])) < _FEWEST_WINDOWS]
        visits |= {f"pieces {number}": [visit] for number, visit in enumerate(_joined(pieces))}
    return {name: [describe(visit) for visit in visits[name]] for name in sorted(visits)}


def _joined(recordings: list[np.ndarray]) -> list[np.ndarray]:
    """Runs of short ones become one, though never so far as to leave fewer than three."""
    enough = min(_JOINED_WINDOWS, sum(map(len, recordings)) // 3)
    visits, is_open = list[np.ndarray](), False
    for each in recordings:
        is_short = len(each) < _FEWEST_WINDOWS
        if is_open and is_short and len(visits[-1]) < enough:
            visits[-1] = np.concatenate([visits[-1], each])
        else:
            visits.append(each)
            is_open = is_short
    return visits
