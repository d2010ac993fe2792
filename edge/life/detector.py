"""The detector: a series of looks at a growing echo, which ends as soon as someone is found and measured."""

import logging
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from ..frontend import echoes
from ..signals import Echo, Signal, peek
from .mending import health
from .mending.cleaning import Scene, clean
from .result import LifeResult, Trouble, with_bearings
from .schedule import LONGEST_S, MINUTE_S, Look, looks
from .sensitivity import limit_of, reaches
from .separating.platform import Platform
from .settings import BAND_PER_MIN, Settings
from .sights import movement_in, rhythms_in
from .stretch import prepare
from .verdict import Findings, conclude

log = logging.getLogger("lifesign")

_PULSE_SHARE = 0.1  # of a stretch's false alarms, for a pulse that is faster than the band
_MOST_VALUES = 500_000
_CLEAR_MARGIN = 6.0  # a fainter rhythm may be a chance run of uneven breaths, whose count gives the better rate


def detect(
    source: Signal | Iterable[Signal],
    *,
    range_m: tuple[float, float] | None = None,
    false_alarm: float = 0.01,
    airborne: bool = False,
    on_find: Callable[[LifeResult], None] | None = None,
    band_per_min: tuple[float, float] = BAND_PER_MIN,
) -> LifeResult:
    """Is someone breathing, where, and how fast? Evidence adds up over as much as ten minutes.

    `false_alarm` is the chance that noise and drift give `person`, over all bins and looks, however long the source.
    `airborne` says that the radar hovers, so that a doubtful rhythm is likelier its own. `band_per_min` holds the rates
    that count as breathing. `on_find` hears of a person at once; the rest of the first minute only refines the figures.
    """
    settings, findings = Settings(range_m, false_alarm, airborne, band_per_min), Findings()
    first, stream = peek(echoes(source))
    for look in looks(stream):
        was_found = bool(findings.find)
        findings = after(look, settings, findings)
        if on_find and findings.find and not was_found:
            on_find(with_bearings(conclude(findings, settings), first))
        if findings.find and not look.is_early:
            break
    for warning in findings.warnings:
        log.warning("%s", warning)
    return with_bearings(conclude(findings, settings), first)


def verdicts(
    source: Signal | Iterable[Signal], settings: Settings, platform: Platform | None = None
) -> Iterator[LifeResult]:
    """The verdict so far, after each look. Unlike `detect`, it goes on after a find, until the source ends.

    `platform` gives what an IMU or an autopilot measured at some seconds since the source began, as (times, channels).
    """
    findings = Findings()
    for look in looks(echoes(source)):
        before, findings = findings, after(look, settings, findings, platform)
        if findings is not before:
            yield conclude(findings, settings)


def latest_verdict(echo: Echo, settings: Settings) -> LifeResult:
    """From one look at all of this echo, with no memory of earlier ones: for a display that follows a stream."""
    *_, look = looks([echo])
    return with_bearings(conclude(after(look, settings, Findings()), settings), echo)


def after(look: Look, settings: Settings, findings: Findings, platform: Platform | None = None) -> Findings:
    """One look, step by step."""
    if findings.find and look.is_early:
        return findings
    wanted, limits = health.wanted_bins(look.echo, settings.range_m), []

    # 1 and 2. Is the radar working? Leave out what is not, and mend the rest.
    minute, trouble, warnings = _latest_minute(look, wanted, settings)
    findings = replace(findings.at(look.end_s), scene=minute or findings.scene, trouble=trouble, warnings=warnings)
    for scene, shares in chain([(minute, look.shares_of(long=False))], _all_that_is_held(look, wanted, settings)):
        if not scene or scene.duration_s < health.SHORTEST_S:
            continue

        # 3 and 4. Separate what moves, find its rhythms, and judge each by its place and its company.
        for stretch_s, share in shares.items():
            stretch = prepare(scene.tail(max(stretch_s, health.SHORTEST_S)), settings.band_hz)
            findings = findings.with_sight(rhythms_in(stretch, share, settings, platform), scene is minute)
        if look.is_early:
            continue

        # 5. In the longest stretch, look for a fast pulse, and for all else that noise and drift do not explain.
        if not (findings.find or findings.trouble) and settings.fastest_hz > settings.band_hz[1]:
            faster = prepare(stretch.scene, (settings.band_hz[1], settings.fastest_hz))
            findings = findings.with_sight(
                rhythms_in(faster, share * _PULSE_SHARE, settings, platform), scene is minute
            )
        if not findings.find or findings.find.score < settings.threshold + _CLEAR_MARGIN:
            findings = findings.with_sight(movement_in(stretch, share, settings, platform), scene is minute)

        # 6. How faint a breather would have been found?
        limits.append(limit_of(stretch, settings.threshold - math.log(share)))

    is_between_long_looks = look.end_s > 2 * MINUTE_S and not look.shares_of(long=True)
    if look.is_early or (is_between_long_looks and findings.has_reach and not findings.trouble):
        return findings
    return replace(findings, sensitivity=reaches(look.echo, limits))


def _latest_minute(
    look: Look, wanted: np.ndarray, settings: Settings
) -> tuple[Scene | None, Trouble | None, tuple[str, ...]]:
    """With why it could have missed someone, and what was left out."""
    echo = look.window(MINUTE_S)
    state = health.examine(echo, wanted)
    if state.fault:
        return None, state.fault, ()
    scene = clean(echo, look.end_s, wanted, state, settings)
    facts = (echo, wanted, state, scene.jammed_share)
    return scene, health.doubt_about(*facts), health.warnings_about(*facts)


def _all_that_is_held(look: Look, wanted: np.ndarray, settings: Settings) -> Iterator[tuple[Scene, dict[int, float]]]:
    """If it is due. Many bins are searched in parts, to bound the memory, and the parts share the false alarms."""
    parts = math.ceil(look.echo.iq.size / _MOST_VALUES)
    shares = {length_s: share / parts for length_s, share in look.shares_of(long=True).items()}
    for bins in np.array_split(np.arange(len(wanted)), parts) if shares else ():
        echo = look.window(LONGEST_S, bins)
        state = health.examine(echo, wanted[bins])
        if not state.fault:
            scene = clean(echo, look.end_s, wanted[bins], state, settings)
            yield replace(scene, bins=bins[scene.bins]), shares
