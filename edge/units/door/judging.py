"""Whether a visit opens the door, and everything that an installer needs to see why."""

from dataclasses import dataclass, field, replace

from ...identity import Evidence, Recogniser
from .badge import NO_BADGE, Claim
from .visitor import Visit

NOBODY = "nobody is enrolled"
TOO_LITTLE = "too little of the walk was seen; come straight at the door, from 5 m or more"


@dataclass(frozen=True)
class Decision:
    reason: str | None
    """None only if the door may open."""
    name: str | None = None
    nearest: str | None = None
    score: float | None = None
    traits: tuple[str, ...] = ()
    evidence: dict[str, Evidence] = field(default_factory=dict)


def judge(visit: Visit, claim: Claim | None, recogniser: Recogniser, required: tuple[str, ...]) -> Decision | None:
    """None for as long as waiting can change the answer. `claim` is None where there is no reader."""
    if not recogniser.names:
        return Decision(NOBODY)
    found = _recognised(visit, claim, recogniser)
    unmeasured = [trait for trait in required if trait not in found.traits]
    is_hopeless = "gait" in unmeasured or (claim is not None and claim.problem not in (None, NO_BADGE))
    is_awaited = unmeasured or (claim and claim.problem) or (found.reason and _heart_may_help(found, recogniser))
    if is_awaited and not (visit.is_over or is_hopeless):
        return None
    reason = visit.veto or visit.lack_of(unmeasured) or (claim and claim.problem) or found.reason
    if not reason and found.name and (unknown := set(required) - recogniser.traits_of(found.name)):
        reason = f"the nearest person is not enrolled by {min(unknown)}"
    return replace(found, reason=reason, name=None) if reason else found


def _recognised(visit: Visit, claim: Claim | None, recogniser: Recogniser) -> Decision:
    if not visit.samples:
        return Decision(visit.lack_of(("gait", "heart")))
    found = recogniser.identify(visit.samples)
    name, reason, evidence = found.name, found.reason, found.evidence
    score = found.scores[found.best] if found.scores and found.best else None
    if claim and claim.name:
        checked = recogniser.verify(claim.name, visit.samples)
        name, reason, evidence, score = claim.name, checked.reason, checked.evidence or evidence, checked.score
    decision = Decision(reason, name, found.best, score, tuple(each.trait for each in visit.samples), evidence or {})
    if reason and evidence and not visit.walk_is_whole:
        return replace(decision, reason=TOO_LITTLE)
    if reason and evidence and visit.no_heart and _heart_may_help(decision, recogniser):
        return replace(decision, reason=visit.no_heart)
    return decision


def _heart_may_help(found: Decision, recogniser: Recogniser) -> bool:
    """A walk can be so unlike every member's that it refuses by itself."""
    walk = found.evidence.get("gait")
    return bool(recogniser.radar_matcher("heart")) and not (walk and walk.score < walk.least)
