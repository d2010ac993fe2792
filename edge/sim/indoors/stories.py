"""Whole stories: one person does one thing after another."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...events import Event
from ..people import Walker
from ..world import Rng
from . import acts, figures
from .figures import RATE_HZ

ACTS = ("walk", "turn", "leave", "wait", "fall", "trip", "collapse", "get_up", *acts.POSED)
"""A `turn` is a walk round a corner, and `leave` a long one that does not stop. A `trip` is a walk and a fall."""
_WALK_M = {"walk": (1.5, 4.0), "turn": (1.5, 3.5), "trip": (1.5, 3.5), "leave": (7.0, 7.0)}
_WAIT_S = (0.5, 3.0)
_RAMP_S = (0.5, 1.5)  # from stopping short to slowing down over three steps
_HALF_STEP_S = (0.6, 1.0)  # the first and the last
_STUMBLE_HASTE = (1.0, 1.6)
_COLLAPSE_SLOWNESS, _RISING_SLOWNESS = (2.5, 5.0), (2.0, 3.5)
_DOWN_M = 0.35  # the pelvis and the chest are this low when a fall is over


@dataclass(frozen=True)
class Story:
    figure: np.ndarray
    events: tuple[Event, ...]
    """One for each act, by its name. A `trip` gives a `walk` and a `fall`."""

    @property
    def duration_s(self) -> float:
        return len(self.figure) / RATE_HZ

    def staged(self, at_s: float, place: complex, heading_rad: float) -> "Story":
        """Moved so that at this time they are there, with that heading."""
        frame = min(round(at_s * RATE_HZ), len(self.figure) - 1)
        return replace(self, figure=figures.placed(self.figure, place, heading_rad, frame))

    def trunk_m(self, time_s: np.ndarray) -> np.ndarray:
        """(time, 3)"""
        frames = np.clip(np.round(time_s * RATE_HZ).astype(int), 0, len(self.figure) - 1)
        return self.figure[frames][:, [figures.PELVIS, figures.CHEST]].mean(1)


def told(
    rng: Rng,
    names: Sequence[str],
    walker: Walker,
    style: str = "normal",
    captures: Mapping[str, Sequence[np.ndarray]] | None = None,
) -> Story:
    """From the origin, facing along y. An act is one of the `captures` of its name, if there are any, or else drawn."""
    first = "stand_up" if next((name for name in names if name != "wait"), "") == "stand_up" else "still"
    parts, events = [acts.posed(rng, first, walker.height_m)[[0, 0]]], list[Event]()
    fallen = parts[0]

    def add(name: str, clip: np.ndarray, seconds: float | None = None) -> None:
        start_s = sum(map(len, parts)) / RATE_HZ
        events.append(Event(name, start_s, start_s + float(seconds or len(clip) / RATE_HZ), 1.0))
        parts.append(clip)

    for name in names:
        pose = parts[-1][-1]
        if name in _WALK_M:
            clip = _walk(rng, name, walker, style, (captures or {}).get("walk", ()))
            add("walk" if name == "trip" else name, figures.continued(pose, clip))
        if name in ("fall", "trip", "collapse"):
            towards_rad = rng.normal(0, 0.4) if name == "trip" else rng.uniform(-np.pi, np.pi)
            slowness = rng.uniform(*_COLLAPSE_SLOWNESS) if name == "collapse" else 1.0
            fallen = figures.toppled(rng, parts[-1], towards_rad, slowness)
            is_up = fallen[:, [figures.PELVIS, figures.CHEST], 2].max(1) > _DOWN_M
            add("collapse" if name == "collapse" else "fall", fallen, is_up.sum() / RATE_HZ)
        elif name == "get_up":
            backwards = figures.captured(fallen[::-1], RATE_HZ / rng.uniform(*_RISING_SLOWNESS))
            add(name, figures.paced(backwards + pose - backwards[0], starts=False, stops=True))
        elif name == "wait":
            add(name, pose[None].repeat(round(rng.uniform(*_WAIT_S) * RATE_HZ), 0))
        elif own := (captures or {}).get(name, ()) if name not in _WALK_M else ():
            add(name, figures.continued(pose, figures.paced(own[int(rng.integers(len(own)))], starts=True, stops=True)))
        elif name in acts.POSED:
            add(name, figures.continued(pose, acts.posed(rng, name, walker.height_m)))
    return Story(np.concatenate(parts), tuple(events))


def _walk(rng: Rng, name: str, walker: Walker, style: str, captures: Sequence[np.ndarray]) -> np.ndarray:
    if captures and name != "leave":  # they are too short for that
        clip = captures[int(rng.integers(len(captures)))]
    else:
        clip = acts.walking(walker, style, rng.uniform(*_WALK_M[name]), rng.random())
    stops = name in ("walk", "turn")
    clip = figures.paced(clip, starts=True, stops=stops, ramp_s=rng.uniform(*_RAMP_S))
    clip = figures.closed_up(clip[::-1], rng.uniform(*_HALF_STEP_S), is_rewound=True)[::-1]
    if stops:
        clip = figures.closed_up(clip, rng.uniform(*_HALF_STEP_S))
    if name == "trip":
        return figures.hurried(clip, rng.uniform(*_STUMBLE_HASTE))
    if name != "turn":
        return clip
    t = np.arange(len(clip)) / RATE_HZ
    done = figures.least_jerk((t - rng.uniform(0, max(0, t[-1] - 1.5))) / rng.uniform(0.8, 1.5))
    return figures.steered(clip, rng.choice([1, -1]) * rng.uniform(np.pi / 4, np.pi) * done)
