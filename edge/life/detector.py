"""The detector: a series of looks at a growing echo, which ends as soon as someone is found and measured."""

import logging
import math
from collections.abc import Callable, Iterable, Iterator

from ..frontend import echoes
from ..signals import Echo, Signal
from . import health, people, sway
from .breaths import count_breaths
from .causes import Cause, may_be_left_by_sway, shared_cause
from .cleaning import Scene, clean
from .movement import find_movement
from .result import LifeResult
from .rhythm import Rhythm, find_rhythms
from .schedule import MINUTE_S, Look, looks
from .settings import BAND_PER_MIN, Settings
from .stretch import prepare
from .verdict import Findings, Lead, conclude

log = logging.getLogger("lifesign")

_DISTURBED_COST = 2.0  # where interference or ripple shows, some of it may have been missed
_CLEAR_MARGIN = 6.0  # a fainter rhythm may be a chance run of uneven breaths, whose count gives the better rate
_EVIDENCE_OF_A_BREATH = 1.0
_FULL_SHARE = 0.2  # a look with a smaller share of the false alarms needs clearer movement, too
_MOST_REMEMBERED = 200  # scores and rates of interference: those of about an hour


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

    `false_alarm` is the chance of `person` in an empty scene, over all bins and all looks, however long the source.
    `airborne` cancels the radar's own motion even where the echo does not prove it. `band_per_min` holds the rates that
    count as breathing. `on_find` hears of a person at once; the rest of the first minute only refines the figures.
    """
    settings, findings = Settings(range_m, false_alarm, airborne, band_per_min), Findings()
    for look in looks(echoes(source)):
        was_found = bool(findings.found_after_s)
        if was_found and look.is_early:
            continue
        take(look, settings, findings)
        if on_find and findings.found_after_s and not was_found:
            on_find(conclude(findings, settings))
        if findings.found_after_s and not look.is_early:
            break
    for warning in findings.warnings:
        log.warning("%s", warning)
    return conclude(findings, settings)


def verdicts(source: Signal | Iterable[Signal], settings: Settings) -> Iterator[LifeResult]:
    """The verdict so far, after each look. Unlike `detect`, it goes on after a find, until the source ends."""
    findings = Findings()
    for look in looks(echoes(source)):
        if findings.found_after_s and look.is_early:
            continue
        take(look, settings, findings)
        del findings.scores[:-_MOST_REMEMBERED], findings.interference_hz[:-_MOST_REMEMBERED]
        yield conclude(findings, settings)


def latest_verdict(echo: Echo, settings: Settings) -> LifeResult:
    """From one look at all of this echo, with no memory of earlier ones: for a display that follows a stream."""
    findings, (*_, look) = Findings(), looks([echo])
    take(look, settings, findings)
    return conclude(findings, settings)


def take(look: Look, settings: Settings, findings: Findings) -> None:
    """One look, step by step."""
    findings.end_s = look.end_s
    wanted = health.wanted_bins(look.echo, settings.range_m)
    for length_s, shares in look.by_window().items():
        echo, is_latest_minute = look.echo.tail(length_s), length_s <= MINUTE_S

        # 1. Is the radar working? Leave out the bins and samples that are not.
        state = health.examine(echo, wanted)
        if state.fault:
            findings.trouble = state.fault if is_latest_minute else findings.trouble
            continue

        # 2. Take out what all ranges share, and machines that shake faster than anyone breathes.
        scene = clean(echo, look.end_s, wanted, state, settings)

        # 3. Look for a rhythm that belongs to one range.
        for stretch_s, share in shares.items():
            _look_for_a_rhythm(scene.tail(stretch_s), share, settings, findings)
        if is_latest_minute:
            findings.scene, findings.trouble = scene, None
            findings.warnings = health.warnings_about(echo, wanted, state, scene.jammed_share)
        if look.is_early or (findings.lead and findings.lead.score > settings.threshold + _CLEAR_MARGIN):
            continue

        # 4. Look for all else that noise and drift do not explain.
        _look_for_movement(scene, max(shares.values()), settings, findings)

        # 5. Could a person have been missed?
        if is_latest_minute:
            findings.trouble = health.doubt_about(echo, wanted, state, scene.jammed_share)
            if scene.radar_motion is not None and sway.could_hide_a_person(scene.radar_motion, scene.rate_hz):
                findings.disturbance = findings.disturbance or Cause.RADAR


def _look_for_a_rhythm(scene: Scene, share: float, settings: Settings, findings: Findings) -> None:
    if scene.duration_s < health.SHORTEST_S:
        return
    stretch = prepare(scene, settings.band_hz)
    for rhythm in find_rhythms(stretch):
        is_disturbed = bool(findings.disturbance) or scene.jammed_share > health.NOTABLE_JAMMING
        score = rhythm.log_evidence + math.log(share) - _DISTURBED_COST * is_disturbed
        spare = score - settings.threshold
        cause = shared_cause(stretch, rhythm, spare) if spare > 0 else None
        if cause == Cause.INTERFERENCE:
            findings.interference_hz.append(rhythm.rate_hz)
        if cause:
            findings.disturbance = cause
        elif not any(people.is_harmonic(rhythm.rate_hz, each, scene) for each in findings.interference_hz):
            return findings.note(Lead(score, stretch, rhythm, scene.end_s), settings.threshold)


def _look_for_movement(scene: Scene, share: float, settings: Settings, findings: Findings) -> None:
    if scene.duration_s < health.SHORTEST_S:
        return
    movement = find_movement(scene)
    score = movement.log_evidence + math.log(min(1, share / _FULL_SHARE))
    if score <= 0:
        return
    if not findings.movement or movement.log_evidence > findings.movement[0].log_evidence:
        findings.movement = (movement, scene)
    if not movement.is_local or may_be_left_by_sway(scene, movement.bin):
        return
    if rate_hz := count_breaths(scene, movement.bin, settings.band_hz):
        score = min(score, _EVIDENCE_OF_A_BREATH * rate_hz * scene.duration_s)
        stretch, rhythm = prepare(scene, settings.band_hz), Rhythm(movement.bin, rate_hz, score)
        if len(stretch.promise) and not shared_cause(stretch, rhythm):
            findings.note(Lead(score, stretch, rhythm, scene.end_s, is_counted=True), settings.threshold)
