"""Whether a visit opens the door, and everything that an installer needs to see why."""

from dataclasses import asdict
from typing import Any

from ...identity import Recogniser
from .badge import Claim
from .doorway import Visit


def judge(visit: Visit, claim: Claim | None, recogniser: Recogniser, required: tuple[str, ...]) -> dict[str, Any]:
    """An event's fields. `reason` is None only if the door may open. `claim` is None where there is no reader."""
    if not recogniser.names:
        return {"reason": "nobody is enrolled"}
    if not visit.samples:
        return {"reason": visit.veto or next(iter(visit.missing.values()))}
    found = recogniser.identify(visit.samples)
    name, reason, evidence = found.name, found.reason, found.evidence
    score = found.scores[found.best] if found.scores and found.best else None
    if claim and claim.name:
        checked = recogniser.verify(claim.name, visit.samples)
        name, reason, evidence, score = claim.name, checked.reason, checked.evidence or evidence, checked.score
    lacking = [visit.missing[trait] for trait in required if trait in visit.missing]
    reason = visit.veto or next(iter(lacking), None) or (claim and claim.problem) or reason
    if name and not reason and (unknown := set(required) - recogniser.traits_of(name)):
        reason = f"the nearest person is not enrolled by {min(unknown)}"
    return {
        "name": None if reason else name,
        "nearest": found.best,
        "score": score,
        "traits": [sample.trait for sample in visit.samples],
        "evidence": {trait: asdict(each) for trait, each in (evidence or {}).items()},
        "reason": reason or None,
    }
