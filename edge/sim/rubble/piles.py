"""Random piles of rubble with known people in them, by kind, as the echoes that a radar would give."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ...signals import Echo
from .. import bodies
from ..bodies import Body, Motion
from ..radars import COMB, Ranging, ranged_echo
from ..world import Platform, Points, Rng, amplitude, between, phasors, seen_from
from . import debris

NOISE_DB = -82.0
"""Of the comb, in one sample of one bin."""
_LEAKAGE_DRIFT = 0.05  # beside that of the gain


@dataclass(frozen=True)
class Victim:
    range_m: float
    per_min: float
    """Breaths, or beats if only the pulse moves."""
    chest_m: Motion


@dataclass
class Pile:
    """A scene while it is put together. As it is made, it is empty, and the radar stands on it."""

    rng: Rng
    radar: Ranging = COMB
    seconds: float = 60.0
    noise_db: float = NOISE_DB
    height_m: float = 0.4
    clutter_db: float = -20.0
    reflectors: int = debris.REFLECTORS
    ground_share: float = 0.7
    """Of the radar's span."""
    leakage: float = 1.0
    warming: float = 0.05
    platform: Platform = field(default_factory=Platform)
    things: list[Points] = field(default_factory=list)
    victims: list[Victim] = field(default_factory=list)

    def hover(self, sway_m: float, carrier: Callable[[Rng, float], Platform] = debris.hovering) -> None:
        self.height_m, self.platform = self.rng.uniform(0.05, 0.1) * self.radar.span_m, carrier(self.rng, sway_m)

    def bury(self, range_m: float, level_db: float, per_min: float, chest_m: Motion | None = None) -> Points:
        """Unless `chest_m` is given, they breathe 3 to 6 mm deep, and have a pulse."""
        rng = self.rng
        breath, depth_m = debris.breaths(rng, per_min), rng.uniform(0.003, 0.006)
        pulse = bodies.pulse(rng, rng.uniform(60, 120))
        chest_m = chest_m or (lambda t: depth_m * breath(t) + pulse(t))
        self.things.append(debris.person(rng, range_m, level_db, chest_m))
        self.victims.append(Victim(range_m, per_min, chest_m))
        return self.things[-1]

    def bodies(self) -> list[Body]:
        """All that the radar receives, with the drift of its gain."""
        rng = self.rng
        level_db = self.clutter_db + rng.uniform(-5, 5)
        ground = debris.ground(rng, self.height_m, self.ground_share * self.radar.span_m, level_db, self.reflectors)
        gain, leak = debris.warming(rng, self.warming), debris.warming(rng, _LEAKAGE_DRIFT * self.warming)
        leakage = bodies.scaled(bodies.point(0, self.leakage), leak)
        seen = [seen_from(self.platform, thing) for thing in (ground, *self.things)]
        return [bodies.scaled(body, gain) for body in (leakage, *seen)]

    def echo(self) -> Echo:
        return ranged_echo(self.rng, self.radar, self.bodies(), self.seconds, float(amplitude(self.noise_db)))


# What may trouble a search. Each changes the pile.


def _quiet(pile: Pile) -> None:
    """Nothing does."""


def _warm(pile: Pile) -> None:
    pile.warming = 2.0


def _hover(sway_m: float, carrier: Callable[[Rng, float], Platform] = debris.hovering) -> Callable[[Pile], None]:
    return lambda pile: pile.hover(sway_m, carrier)


def _rock(pile: Pile) -> None:
    pile.platform = debris.rocking(pile.rng, between(pile.rng, 1e-4, 3e-3))


def _swing(pile: Pile) -> None:
    pile.hover(between(pile.rng, 1e-3, 0.03), debris.on_a_rope)


def _wind(together: float, pile: Pile) -> None:
    rng = pile.rng
    pile.things.append(debris.in_the_wind(rng, rng.uniform(3, 10), rng.uniform(-65, -50), 0.8, together))


def _walker(pile: Pile) -> None:
    pile.things.append(debris.rescuer(pile.rng, pile.rng.uniform(12, 18), pile.rng.uniform(-62, -50)))


def _drip(pile: Pile) -> None:
    rng = pile.rng
    pile.things.append(
        debris.moved_by(rng, rng.uniform(3, 10), rng.uniform(-50, -40), debris.drips(rng, rng.uniform(15, 80)))
    )


def _settling(pile: Pile) -> None:
    rng = pile.rng
    pile.things += [
        debris.moved_by(rng, rng.uniform(2, 12), rng.uniform(-45, -30), debris.slipping(rng)) for _ in range(2)
    ]


def _anyone(pile: Pile, level_db: tuple[float, float] = (-60, -40), per_min: tuple[float, float] = (10, 30)) -> Points:
    rng = pile.rng
    return pile.bury(max(3.5, pile.height_m + 1) + rng.uniform(0, 4.5), rng.uniform(*level_db), rng.uniform(*per_min))


def _by_four_paths(pile: Pile) -> None:
    pile.things += debris.by_other_paths(pile.rng, _anyone(pile, (-56, -44)), 3, 6.0, (0, 6))


def _two(pile: Pile) -> None:
    rng, level_db = pile.rng, pile.rng.uniform(-54, -40)
    _anyone(pile, (level_db, level_db), (10, 18))
    pile.bury(pile.victims[0].range_m + 0.5, level_db - rng.uniform(0, 6), rng.uniform(23, 33))


def _pulse(pile: Pile) -> None:
    rng, per_min = pile.rng, pile.rng.uniform(50, 130)
    pile.bury(rng.uniform(3.5, 8), rng.uniform(-48, -40), per_min, bodies.pulse(rng, per_min, 3e-4, 0.02))


Trial = tuple[Echo, list[Victim]]


def _trial(steps: tuple[Callable[[Pile], object], ...], rng: Rng) -> Trial:
    pile = Pile(rng)
    for step in steps:
        step(pile)
    return pile.echo(), pile.victims


def _jammed_at_first(is_buried: bool, rng: Rng) -> Trial:
    """For 20 s of 240, another radio puts a tone at a faint victim's own rate into every bin."""
    pile, per_min = Pile(rng, seconds=240), rng.uniform(12, 24)
    if is_buried:
        _anyone(pile, (-63, -63), (per_min, per_min))
    echo = pile.echo()
    time_s = np.arange(len(echo.iq)) / echo.rate_hz
    tone = 1.5 * amplitude(NOISE_DB) * np.sin(2 * np.pi * per_min / 60 * time_s) * (time_s < 20)
    return replace(echo, iq=echo.iq + np.outer(tone, phasors(rng, echo.iq.shape[1]))), pile.victims


_TROUBLES: dict[str, Callable[[Pile], None]] = {
    "landed": _quiet,
    "warming up": _warm,
    "hover, 1 mm": _hover(0.001),
    "hover, 2 cm": _hover(0.02),
    "rocking": _rock,
    "on a rope": _swing,
    "tarpaulin": partial(_wind, 0.8),
    "shrubs": partial(_wind, 0.3),
    "a walker": _walker,
    "a drip": _drip,
    "settling slabs": _settling,
}
EMPTY_PILES: dict[str, Callable[[Rng], Trial]] = {
    **{f"empty pile, {name}": partial(_trial, (trouble,)) for name, trouble in _TROUBLES.items()},
    "empty pile, jammed at first": partial(_jammed_at_first, False),
}
VICTIMS: dict[str, Callable[[Rng], Trial]] = {
    **{f"victim, {name}": partial(_trial, (trouble, _anyone)) for name, trouble in _TROUBLES.items()},
    "victim, jammed at first": partial(_jammed_at_first, True),
    "victim, by four paths": partial(_trial, (_by_four_paths,)),
    "victim, pulse only": partial(_trial, (_pulse,)),
    "two victims in one bin": partial(_trial, (_two,)),
}
KINDS = EMPTY_PILES | VICTIMS
