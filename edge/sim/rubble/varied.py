"""Scenes in which everything is varied, the radar too, each with the kind of trouble that it holds.

The detector learns from these what moved. Breaths here vary far more than anyone's, so that their shape tells nothing.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...signals import Echo
from .. import bodies, trials
from ..radars import COMB, Ranging
from ..world import Rng, between, buffeted, phasors
from . import debris
from .piles import Pile, Victim

_OPEN_AIR_HZ = 3e9  # a radar above this sees people in rooms, who are free to move
_FAINT_VICTIMS = 0.25  # the share that breathes near the limit of what can be found
_LONG_SCENES = 0.08  # the share of searches in rubble that last four minutes
_CALM_ROOMS = 0.3  # the share of those that are spared all trouble


def varied_scene(rng: Rng) -> tuple[Echo, list[Victim], str | None]:
    """The trouble is `radar`, `interference`, `movement` or None."""
    pile = _bare_pile(rng)
    is_calm = pile.radar.carrier_hz > _OPEN_AIR_HZ and rng.random() < _CALM_ROOMS
    trouble, add = _TROUBLES[0 if is_calm else rng.choice(len(_TROUBLES), p=_SHARES)][:2]
    add(pile)
    for _ in range(rng.choice(3, p=(0.45, 0.5, 0.05) if trouble else (0, 0.75, 0.25))):
        _bury(pile)
    echo = pile.echo()
    if trouble == "interference":
        echo = replace(echo, iq=echo.iq + _other_radio(pile, *echo.iq.shape))
    if add is _ripple:
        echo = replace(echo, iq=echo.iq * _rippling(rng, len(echo.iq), echo.rate_hz))
    if rng.random() < (0.2 if pile.radar.carrier_hz > _OPEN_AIR_HZ else 0.04):
        # With the still echoes removed, nothing shows that it is the radar that moves.
        background = np.median(echo.iq.real, 0) + 1j * np.median(echo.iq.imag, 0)
        echo, trouble = replace(echo, iq=echo.iq - background), "movement" if trouble == "radar" else trouble
    return _as_stored(rng, echo, pile.victims), pile.victims, trouble


def abstract_scene(rng: Rng) -> tuple[Echo, list[Victim], str | None]:
    """One of the trials of unrelated bins, with the cause of all that moves in it."""
    if rng.random() < 0.6:
        kinds = [kind for kind in trials.BREATHERS if not kind.startswith(("beside", "through"))]
        makers = (trials.any_breather, trials.deep_breather, trials.BREATHERS[rng.choice(kinds)])
        return makers[rng.choice(3, p=(0.6, 0.15, 0.25))](rng), [], "chest"
    if rng.random() < 0.15:
        return trials.OTHER_MOVERS["a slow stir, 0 dB"](rng), [], "movement"
    kind = rng.choice(
        [kind for kind in trials.EMPTY if not kind.startswith(("noise", "drift,", "a dead", "vibration"))]
    )
    trouble = (
        "interference" if "radio" in kind else "radar" if kind.startswith(("sway", "gain", "phase")) else "movement"
    )
    return trials.EMPTY[kind](rng), [], trouble


def _bare_pile(rng: Rng) -> Pile:
    taper, oversampling = rng.choice([0.5, 0.5, 0.43, 0.25]), rng.choice([1, 1, 1.5, 3])
    radar = [
        COMB,
        Ranging(
            between(rng, 0.6e9, 2.5e9),
            between(rng, 0.5, 4),
            int(rng.integers(6, 25) * oversampling),
            oversampling,
            10,
            taper,
        ),
        Ranging(between(rng, 3.5e9, 9e9), between(rng, 0.1, 0.3), int(rng.integers(24, 56)), oversampling, 20, taper),
        Ranging(
            rng.choice([24e9, 60e9, 77e9]), between(rng, 0.05, 0.3), int(rng.integers(16, 48)), oversampling, 20, taper
        ),
    ][rng.choice(4, p=(0.4, 0.2, 0.22, 0.18))]
    pile = Pile(rng, radar, noise_db=rng.uniform(-92, -62), height_m=radar.span_m * rng.uniform(0.005, 0.03))
    pile.warming, pile.clutter_db = between(rng, 0.01, 3), rng.uniform(-30, -12)
    if rng.random() < 0.5:  # a few large things, which may stand well away from the radar
        pile.reflectors, pile.ground_share = round(between(rng, 8, 60)), rng.uniform(0.5, 1)
        pile.height_m *= between(rng, 1, 6)
    pile.leakage = 1.0 if rng.random() < 0.75 else between(rng, 0.003, 0.3)
    if radar.carrier_hz > _OPEN_AIR_HZ:
        pile.noise_db, pile.clutter_db = rng.uniform(-80, -40), rng.uniform(-35, 5)
    elif rng.random() < _LONG_SCENES:
        pile.seconds = 240
    if rng.random() < 0.06:  # nothing else reflects
        pile.leakage, pile.clutter_db = 0, -150
    return pile


def _anywhere_m(pile: Pile) -> float:
    """At every range, so that a range alone gives no cause away."""
    farthest = 0.3 if pile.rng.random() < 0.55 else 0.97
    return pile.rng.uniform(pile.height_m + 0.02 * pile.radar.span_m, pile.height_m / 2 + farthest * pile.radar.span_m)


def _level_db(pile: Pile, low_db: float, high_db: float) -> float:
    """The limits are over the noise, at 1.3 GHz. A shorter wave needs less, since the same motion turns it further."""
    return pile.noise_db + pile.rng.uniform(low_db, high_db) - 10 * np.log10(max(1, pile.radar.carrier_hz / 1.3e9))


def _bury(pile: Pile) -> None:
    rng, is_free = pile.rng, pile.radar.carrier_hz > _OPEN_AIR_HZ
    per_min = (
        between(rng, 9, 34)
        if rng.random() < 0.8
        else between(rng, 4, 135)
        if rng.random() < 0.5
        else rng.uniform(45, 135)
    )
    is_beside = pile.victims and rng.random() < 0.5
    breath, depth_m = debris.breaths(rng, per_min, between(rng, 0.02, 0.3)), between(rng, 0.001, 0.008)
    pulse = bodies.pulse(rng, rng.uniform(50, 130), between(rng, 5e-5, 4e-4), 0.03)
    restless_m = between(rng, 2e-4, 0.02) * (rng.random() < (0.8 if is_free else 0.25))
    range_m = pile.victims[0].range_m + rng.uniform(0, 1) if is_beside else _anywhere_m(pile)
    parts = int(rng.integers(1, 6 if restless_m else 3))
    body = debris.person(
        rng,
        range_m,
        _level_db(pile, 8, 17) if rng.random() < _FAINT_VICTIMS else _level_db(pile, 12, 60 if is_free else 52),
        lambda t: depth_m * breath(t) + pulse(t),
        restless_m,
        parts,
    )
    weaker_db = (rng.uniform(3, 20), 40) if is_free else (0, rng.uniform(5, 20))
    longer_m = pile.radar.span_m * (rng.uniform(0.15, 0.6) if is_free else 0.17)
    pile.things += [
        body,
        *debris.by_other_paths(rng, body, rng.choice([0, 2, 6] if is_free else [0, 0, 2, 4]), longer_m, weaker_db),
    ]
    pile.victims.append(Victim(range_m, per_min, breath))


def _hover(pile: Pile) -> None:
    pile.hover(between(pile.rng, 1e-4, 0.03))


def _rock(pile: Pile) -> None:
    pile.platform = debris.rocking(pile.rng, between(pile.rng, 6e-5, 5e-3))
    pile.height_m = min(pile.height_m * between(pile.rng, 0.5, 4), 0.2 * pile.radar.span_m)


def _wind(pile: Pile) -> None:
    rng, size_m = pile.rng, min(1.0, pile.radar.span_m / 15)
    for _ in range(rng.choice([1, 1, 2, 4])):
        level_db = _level_db(pile, 12, 45)
        pile.things.append(
            debris.in_the_wind(rng, _anywhere_m(pile), level_db, size_m * rng.uniform(0.3, 1), rng.uniform(0, 0.9))
        )


def _walker(pile: Pile) -> None:
    range_m = pile.radar.span_m * pile.rng.uniform(0.15, 0.6)
    pile.things.append(debris.rescuer(pile.rng, range_m, _level_db(pile, 12, 45), pile.rng.random() < 0.2))


def _ripple(pile: Pile) -> None:
    """It is added to the finished echo, as another radio is."""


def _nothing(pile: Pile) -> None:
    """The pile stays as it is."""


def _any_wave(rng: Rng, time_s: np.ndarray) -> np.ndarray:
    rate_hz = between(rng, 0.1, 1.8)
    tone = np.sin(2 * np.pi * (rate_hz * time_s + rng.random()))
    return [tone, np.sign(tone), buffeted(rng, rate_hz, between(rng, 1, 30))(time_s)][rng.integers(3)]


def _rippling(rng: Rng, count: int, rate_hz: float) -> np.ndarray:
    part = [1, 1j, phasors(rng)[0]][rng.integers(3)]
    return np.exp(between(rng, 3e-5, 0.1) * part * _any_wave(rng, np.arange(count) / rate_hz))[:, None]


def _other_radio(pile: Pile, count: int, bins: int) -> np.ndarray:
    rng, time_s = pile.rng, np.arange(count) / pile.radar.rate_hz
    wave = np.exp(2j * np.pi * between(rng, 0.1, 1.8) * time_s) if rng.random() < 0.4 else _any_wave(rng, time_s)
    is_on = np.abs(time_s - rng.uniform(0, 60)) < between(rng, 10, 200)
    spread = phasors(rng, bins) * np.exp(rng.normal(0, rng.uniform(0, 0.6), bins))
    return 10 ** ((pile.noise_db + rng.uniform(-18, 25)) / 20) * np.outer(wave * is_on, spread)


def _as_stored(rng: Rng, echo: Echo, victims: list[Victim]) -> Echo:
    """Some radars keep only a few bins, some have a noisy oscillator, and some files name no carrier."""
    chance, bins = rng.random(), echo.iq.shape[1]
    if rng.random() < 0.15:
        echo = replace(echo, carrier_hz=None)
    if rng.random() < 0.1:  # the oscillator's noise, which strong echoes carry
        echo = replace(
            echo, iq=echo.iq * (1 + between(rng, 1e-4, 1e-2) * phasors(rng) * rng.normal(size=(len(echo.iq), 1)))
        )
    if chance < 0.17 and echo.range_m is not None:
        nearest_m = min([victim.range_m for victim in victims], default=echo.range_m[bins // 4])
        kept = slice(rng.integers(1 + np.searchsorted(echo.range_m, 0.8 * nearest_m)), None)
        return replace(echo, iq=echo.iq[:, kept], range_m=echo.range_m[kept])
    return echo


_TROUBLES: list[tuple[str | None, Callable[[Pile], None], float]] = [
    (None, _nothing, 0.23),
    ("radar", _hover, 0.21),
    ("radar", _rock, 0.16),
    ("radar", _ripple, 0.04),
    ("interference", _nothing, 0.05),
    ("movement", _wind, 0.23),
    ("movement", _walker, 0.08),
]
_SHARES = [share for *_, share in _TROUBLES]
