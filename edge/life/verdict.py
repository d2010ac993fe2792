"""From what the looks have shown to the answer."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from . import people
from .causes import Cause
from .cleaning import Scene
from .health import QUIET_S
from .movement import Movement
from .result import LifeResult, Verdict, evidence_of
from .rhythm import Rhythm
from .schedule import MINUTE_S
from .settings import Settings
from .stretch import Stretch

_DOUBT = 0.7  # a rhythm this close to the threshold rules out `none`
_USABLE_SHARE = 0.42  # of the sample rate
_LEAST_SWAY_RAD = 0.003  # 0.05 mm at 1.3 GHz; less is taken out too, but is not worth a word
_PER_DECADE = 1 / math.log(10)


@dataclass(frozen=True)
class Lead:
    """The best rhythm of one stretch, scored for the stretch's share of the false alarms."""

    score: float
    stretch: Stretch
    rhythm: Rhythm
    end_s: float
    is_counted: bool = False
    """Its breaths were too uneven for a rhythm, and were counted."""


@dataclass
class Findings:
    """What the looks so far have shown."""

    end_s: float = 0.0
    scene: Scene | None = None
    """The latest minute."""
    lead: Lead | None = None
    scores: list[tuple[float, float]] = field(default_factory=list)
    found_after_s: float | None = None
    movement: tuple[Movement, Scene] | None = None
    disturbance: Cause | None = None
    interference_hz: list[float] = field(default_factory=list)
    trouble: str | None = None
    """Why the latest look could have missed someone."""
    warnings: tuple[str, ...] = ()

    def note(self, lead: Lead, threshold: float) -> None:
        self.scores.append((lead.end_s, lead.score * _PER_DECADE))
        if self.lead is None or lead.score > self.lead.score:
            self.lead = lead
        if lead.score > threshold and not self.found_after_s:
            self.found_after_s = lead.end_s


def conclude(findings: Findings, settings: Settings) -> LifeResult:
    lead, scene = findings.lead, findings.scene
    result = LifeResult("inconclusive", findings.trouble or "", observed_s=findings.end_s, warnings=findings.warnings)
    if scene is None:
        return result
    slowest, fastest = settings.band_per_min
    result = replace(
        result,
        score=lead.score * _PER_DECADE if lead else None,
        threshold=settings.threshold * _PER_DECADE,
        sway_cancelled=scene.radar_motion is not None and bool(scene.radar_motion.imag.std() > _LEAST_SWAY_RAD),
        band_per_min=(slowest, min(fastest, 60 * _USABLE_SHARE * scene.rate_hz)),
    )
    if lead and findings.found_after_s:
        return _with_people(result, lead, scene, findings, settings)
    verdict, reason = _without_a_person(result, findings, settings)
    shown, index = (lead.stretch.scene, lead.rhythm.bin) if lead else (scene, 0)
    if verdict == "movement" and findings.movement:
        shown, index = findings.movement[1], findings.movement[0].bin
    return replace(
        result,
        verdict=verdict,
        reason=reason,
        range_m=shown.metres(index) if verdict == "movement" else None,
        decided_after_s=None if verdict == "inconclusive" else findings.end_s,
        evidence=evidence_of(shown.as_echo(), index, shown.end_s, findings.scores),
    )


def _with_people(result: LifeResult, lead: Lead, latest: Scene, findings: Findings, settings: Settings) -> LifeResult:
    # A short stretch may be the clearest, but steadiness and the pulse show better in the whole minute.
    scene = lead.stretch.scene
    if scene.duration_s <= MINUTE_S and np.array_equal(scene.bins, latest.bins):
        scene = latest
    if lead.is_counted:
        breathers = [people.Breather(lead.rhythm.bin, lead.rhythm.rate_hz)]
    else:
        needed = settings.threshold + lead.rhythm.log_evidence - lead.score
        breathers = people.everyone(lead.stretch, lead.rhythm, scene, needed)
    found = tuple(people.describe(each, scene) for each in breathers)
    reason = "uneven breaths" if lead.is_counted else "a breathing rhythm"
    if found[0].machine_like:
        reason += ", as steady as a machine's: a pump, or paced or ventilated breathing"
    return replace(
        result,
        verdict="person",
        reason=reason,
        people=found,
        decided_after_s=findings.found_after_s,
        evidence=evidence_of(scene.as_echo(), round(breathers[0].position), scene.end_s, findings.scores),
        **vars(found[0]),
    )


def _without_a_person(result: LifeResult, findings: Findings, settings: Settings) -> tuple[Verdict, str]:
    """`none` comes last, when every other answer has been ruled out."""
    movement, seconds = findings.movement and findings.movement[0], f"{findings.end_s:.0f} s"
    if movement and (movement.is_local or not (findings.disturbance or findings.trouble)):
        return "movement", "something moves, without a breathing rhythm; measure again when all is still"
    if findings.trouble:
        return "inconclusive", findings.trouble
    if findings.disturbance:
        return "inconclusive", findings.disturbance.value
    if findings.end_s < QUIET_S:
        return "inconclusive", f"nothing showed in {seconds}, which is too short to say; measure for a minute"
    if findings.lead is None:
        return "inconclusive", f"{seconds} hold too few breaths in this band; measure for longer, or widen --band"
    if findings.lead.score > settings.threshold - _DOUBT:
        return "inconclusive", "there is a faint rhythm, too weak to be sure of; measure for longer"
    band = "{:.3g} to {:.3g} a minute".format(*result.band_per_min or ())
    return "none", f"no movement, and no breathing at {band}, in {seconds}; this does not prove that nobody is there"
