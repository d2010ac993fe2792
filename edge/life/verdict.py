"""What is remembered from look to look, and the answer that follows from it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .mending.cleaning import Scene
from .mending.health import QUIET_S
from .result import Evidence, LifeResult, Reach, Trouble, evidence_of
from .schedule import LONGEST_S
from .settings import Settings
from .sights import Seen, Sight

_DOUBT = 0.7  # a rhythm this close to the threshold rules out `none`
_POOREST_DB = -25.0  # a breath of 5 mm changes a chest's echo by about this much at 1.3 GHz, with no rubble at all
_USABLE_SHARE = 0.42  # of the sample rate
_PER_DECADE = 1 / math.log(10)
_REASONS = {
    "breathing": "a breathing rhythm",
    "pulse": "a pulse, and no breathing",
    "unsure": "a rhythm that is a fast breath or a pulse",
}


@dataclass(frozen=True)
class Findings:
    """A find is kept for good, scores and movement for ten minutes, and all else until the next look."""

    end_s: float = 0.0
    find: Seen | None = None
    found_after_s: float | None = None
    scores: tuple[tuple[float, float], ...] = ()
    """The time and the score of each stretch."""
    movement: Seen | None = None
    scene: Scene | None = None
    """The latest minute."""
    trouble: Trouble | None = None
    warnings: tuple[str, ...] = ()
    sensitivity: tuple[Reach, ...] = ()

    @property
    def has_reach(self) -> bool:
        return any(each.faintest_db is not None for each in self.sensitivity)

    def at(self, end_s: float) -> "Findings":
        since_s = end_s - LONGEST_S
        movement = self.movement if self.movement and self.movement.scene.time_s[-1] > since_s else None
        scores = tuple(each for each in self.scores if each[0] > since_s)
        return replace(self, end_s=end_s, movement=movement, scores=scores)

    def with_sight(self, sight: Sight, is_latest_minute: bool) -> "Findings":
        return replace(
            self,
            find=_clearer(self.find, sight.find),
            found_after_s=self.found_after_s or (self.end_s if sight.find else None),
            scores=self.scores if sight.score is None else (*self.scores, (self.end_s, sight.score)),
            movement=_clearer(self.movement, sight.movement),
            trouble=self.trouble or (sight.disturbance if is_latest_minute else None),
        )


def _clearer(*seen: Seen | None) -> Seen | None:
    return max(filter(None, seen), key=lambda each: each.score, default=None)


def conclude(findings: Findings, settings: Settings) -> LifeResult:
    scene, find = findings.scene, findings.find
    result = LifeResult(
        "inconclusive", "", observed_s=findings.end_s, warnings=findings.warnings, sensitivity=findings.sensitivity
    )
    if scene:
        slowest, fastest = settings.band_per_min
        score = find.score if find else max((score for _, score in findings.scores), default=None)
        result = replace(
            result,
            score=None if score is None else score * _PER_DECADE,
            threshold=settings.threshold * _PER_DECADE,
            sway_cancelled=scene.gain is not None and bool(np.angle(scene.gain).std() > np.abs(scene.gain).std()),
            band_per_min=(slowest, min(fastest, 60 * _USABLE_SHARE * scene.rate_hz)),
            evidence=_evidence(find or findings.movement or Seen(scene, int(scene.iq.var(0).argmax()), 0), findings),
        )
    if find:
        first = find.people[0]
        reason = "uneven breaths" if find.is_counted else _REASONS[first.rhythm or "breathing"]
        reason += ", as steady as a machine's: a pump, a drip, or paced or ventilated breathing" * bool(
            first.machine_like
        )
        return replace(
            result,
            verdict="person",
            reason=reason,
            people=find.people,
            decided_after_s=findings.found_after_s,
            **vars(first),
        )
    trouble = _trouble(result, findings, settings)
    if (movement := findings.movement) and not (trouble and trouble.cause in ("sway", "interference")):
        reason = "something moves, without a breathing rhythm; measure again when all is still"
        where_m = movement.scene.metres(movement.position)
        return replace(result, verdict="movement", reason=reason, range_m=where_m, decided_after_s=findings.end_s)
    if trouble:
        return replace(result, reason=trouble.advice, cause=trouble.cause)
    band = "{:.3g} to {:.3g} a minute".format(*result.band_per_min or ())
    searched = f"no breathing at {band}, in {findings.end_s:.0f} s, down to {result.faintest_db:.0f} dB"
    reason = f"no movement, and {searched}; this does not prove that nobody is there"
    return replace(result, verdict="none", reason=reason, decided_after_s=findings.end_s)


def _evidence(seen: Seen, findings: Findings) -> Evidence:
    looks = [(end_s, score * _PER_DECADE) for end_s, score in findings.scores]
    return evidence_of(seen.scene.as_echo(), round(seen.position), float(seen.scene.time_s[-1]), looks)


def _trouble(result: LifeResult, findings: Findings, settings: Settings) -> Trouble | None:
    """What rules out `none`."""
    seconds = f"{findings.end_s:.0f} s"
    if findings.trouble:
        return findings.trouble
    if findings.end_s < QUIET_S:
        return Trouble("short", f"nothing showed in {seconds}, which is too short to say; measure for a minute")
    if not findings.scores or result.faintest_db is None:
        return Trouble("short", f"{seconds} hold too few breaths in this band; measure for longer, or widen --band")
    if max(score for _, score in findings.scores) > settings.threshold - _DOUBT:
        return Trouble("faint", "there is a faint rhythm, too weak to be sure of; measure for longer")
    if result.faintest_db > _POOREST_DB:
        reach = f"there is almost only noise, and a breath would have to reach {result.faintest_db:.0f} dB to show"
        return Trouble("insensitive", f"{reach}; check the transmitter, move closer, or switch off clutter removal")
    return None
