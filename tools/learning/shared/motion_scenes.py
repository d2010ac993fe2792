"""Simulated activities and other motions, through the real front end of several radars."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lifesign.edge.activity.crawls import CRAWL
from lifesign.edge.activity.watcher import STILL
from lifesign.edge.frontend import whole_spectrogram
from lifesign.edge.signals import Frames, Spectrogram
from lifesign.edge.sim import people, radars
from lifesign.edge.sim.bodies import Body, glinting
from lifesign.edge.sim.indoors.acts import POSED
from lifesign.edge.sim.indoors.rooms import Room
from lifesign.edge.sim.scenes import NONE_OF_THE_SIX, one_motion
from lifesign.firmware_cfg import preset

from ...output import progress
from .simulated import lightly_seen

_PRESETS = ("gait-18xx", "gait-68xx", "door-18xx", "door-68xx")
_CW_CARRIERS_HZ = (5.8e9, 24e9)
_SIX, _CLIP_S = ("walk", "sit_down", "stand_up", "pick_up", "drink", "fall"), 5.0
_MOUNT_HEIGHTS_M, _BEAM_EXPONENTS = (0.7, 1.5), (3, 24)  # from a module's wide beam to a TI board's narrow one
_LEG_ECHO_FACTORS = (0.5, 2.5)  # trousers, skirts and coats differ
_STYLE_SHARES = (0.35, 0.35, 0.1, 0.1, 0.1)  # many limps, since they are the nearest to a crawl
_WALKS_EACH = 5  # they vary most, and their ends are what is most easily taken for a fall


def simulated_motions(count: int, seed: int) -> tuple[list[Spectrogram], list[str]]:
    """For each of `count` people, every kind of motion and several walks."""
    rng = np.random.default_rng([seed, 16])
    kinds = [*POSED, "fall", "fan", "door", *["walk"] * _WALKS_EACH] * count
    spectrograms = [_anywhere(rng, kind) for kind in progress(kinds, "simulating")]
    names = dict.fromkeys(NONE_OF_THE_SIX, "other") | {"still": STILL, "crawl": CRAWL}
    return spectrograms, [names.get(kind, kind) for kind in kinds]


def six_activities(count: int, seed: int) -> Iterator[tuple[int, str, Iterator[Frames]]]:
    """For each of `count` people, each activity: the person, the label, and 5 s of raw frames."""
    for person in range(count):
        for number, kind in enumerate(_SIX):
            rng = np.random.default_rng([seed, person, number])
            body, _ = _body(rng, kind)
            yield person, kind, lightly_seen(rng, preset(_PRESETS[0]).geometry, body, _CLIP_S)


def _anywhere(rng: np.random.Generator, kind: str) -> Spectrogram:
    mount = people.Mount(rng.uniform(*_MOUNT_HEIGHTS_M), _log_uniform(rng, *_BEAM_EXPONENTS))
    body, seconds = _body(rng, kind, mount)
    return seen_by_any_radar(rng, glinting(rng, body), seconds)


def _body(rng: np.random.Generator, kind: str, mount: people.Mount = people.USUAL_MOUNT) -> tuple[Body, float]:
    if kind != "walk":
        range_m = rng.uniform(4, 5.5) if kind == "crawl" else rng.uniform(2, 5)
        body, moving_s = one_motion(rng, kind, range_m, 1.0, Room(mount))
        return body, moving_s + 2.5
    walker = people.Walker.numbered(int(rng.integers(10_000, 2**30)))
    # From a shuffle to a hurry, with long or short steps, and a trunk that may all but halt between them.
    speed_mps = _log_uniform(rng, 0.25, 2)
    surge = walker.surge * rng.uniform(1, 5 / max(speed_mps, 0.8))
    walker = replace(walker, speed_mps=speed_mps, cadence=rng.uniform(0.9, 1.2 + 0.25 / speed_mps), surge=surge)
    walker = replace(walker, leg_echo=walker.leg_echo * _log_uniform(rng, *_LEG_ECHO_FACTORS))
    near_m, length_m = rng.uniform(0.8, 2.5), min(5.0, speed_mps * rng.uniform(1.8, 6))
    ends_m = (near_m, near_m + length_m)[:: rng.choice([1, -1])]
    style = rng.choice(people.STYLES, p=_STYLE_SHARES)
    return people.walk(walker, style, ends_m[0], ends_m[1], 1.0, mount), walker.seconds_for(length_m) + 2.5


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def seen_by_any_radar(rng: np.random.Generator, body: Body, seconds: float) -> Spectrogram:
    choice = rng.integers(len(_PRESETS) + len(_CW_CARRIERS_HZ))
    if choice >= len(_PRESETS):
        return whole_spectrogram(radars.cw(rng, _CW_CARRIERS_HZ[choice - len(_PRESETS)], [body], seconds))
    return whole_spectrogram(lightly_seen(rng, preset(_PRESETS[choice]).geometry, body, seconds))
