"""What a gallery can promise, what would improve it, and what a new recording is worth."""

from collections.abc import Sequence

import numpy as np

from ..gait import SIGNATURE_VELOCITY_MPS
from .deciding import Recogniser
from .matching import Matcher
from .sample import Sample

ENOUGH_VISITS, ENOUGH_BACKGROUND = 3, 4
ENOUGH_CHESTS = 3  # more hardly move the threshold
BY_COMMAND = ", with `lifesign enroll --background`"
_LEAST_WORTH = 1.5  # in deviations; below it, a trait refuses members about as often as it refuses strangers
_BACKWARD = SIGNATURE_VELOCITY_MPS < -0.5  # no part of a walker moves so
_GHOST_FLICKER = 0.125  # stitched frames give 0.14 to 0.18 there, and nine real walks in ten under 0.12


def promise(recogniser: Recogniser) -> list[str]:
    """About the walk and the heart."""
    matchers = {trait: matcher for trait in ("gait", "heart") if (matcher := recogniser.radar_matcher(trait))}
    if not matchers:
        return []
    main = next(iter(matchers.values()))
    lines = [_outlook(main, recogniser.strangers(*matchers)), *upgrade_advice(recogniser)]
    if few := [name for name, count in main.visit_counts.items() if count < ENOUGH_VISITS]:
        lines.append(f"{_some(few)} should have {ENOUGH_VISITS} recordings or more, from different days if you can")
    if "gait" in matchers and main.others >= 1 and main.worth < _LEAST_WORTH:
        lines.append("these walks hardly tell people apart; record whole ones, from 5 m or more, and of more people")
    heart = matchers.get("heart")
    if heart and heart.others >= 1 and heart.worth < _LEAST_WORTH:
        lines.append("heart sounds do not tell these people apart, so they count for little; do not require them")
    return lines


def upgrade_advice(recogniser: Recogniser) -> list[str]:
    """Stitching short frames repeats every echo at other speeds, so a clean walk looks like someone else's."""

    def has_ghosts(name: str) -> bool:
        walks = [sample.signatures for sample in recogniser.samples_of(name) if sample.trait == "gait"]
        flickers = [walk[:, _BACKWARD].astype(np.float32).std(2).mean() for walk in walks]
        return bool(walks) and np.median(flickers) > _GHOST_FLICKER

    names = list(filter(has_ghosts, recogniser.names))
    cause = "show false echoes, as from an old door preset's stitched frames"
    return [f"the walks of {_some(names)} {cause}; remove them, and enrol them again"] if names else []


def chest_promise(recogniser: Recogniser) -> list[str]:
    """Says so if the threshold rests on the model alone."""
    matcher = recogniser.chest_matcher()
    alone = [posture for posture, each in matcher.postures.items() if not each.matcher.others] if matcher else []
    if not alone:
        return []
    return [
        "a sensor unlike the model's can let many strangers pass; to set the threshold for yours, "
        f"record {ENOUGH_CHESTS} other people {' and '.join(alone)}{BY_COMMAND}"
    ]


def _some(names: list[str]) -> str:
    return ", ".join(names[:5]) + " and others" * (len(names) > 5)


def _outlook(matcher: Matcher, strangers: float) -> str:
    aim = f"the threshold aims to admit at most {100 * strangers:g}% of strangers"
    if round(matcher.background_people) >= ENOUGH_BACKGROUND:
        return f"{aim}, as measured on the background"
    lack = "no background"
    if matcher.background_people:
        aim, lack = "the background's visits are too few or too alike to measure strangers by", "a small background"
    return (
        f"{aim}; with {lack} the door is stricter than it need be, and members will often be refused. To improve "
        f"that, record {ENOUGH_BACKGROUND} other people {ENOUGH_VISITS} times each as the background{BY_COMMAND}"
    )


def advice_on(recogniser: Recogniser, name: str | None, samples: Sequence[Sample]) -> list[str]:
    """Before these samples are enrolled under `name`, or in the background if it is None."""
    lines, own = [], recogniser.stored_name(name) if name else None
    for sample in samples:
        found = recogniser.identify([sample]).name
        if found and found != own:
            risk = "check who it is" if name else "a member in the background is often refused"
            lines.append(f"this {sample.trait} looks like {found}'s; {risk}")
        elif own and recogniser.has_seen(own, sample):
            lines.append(f"this {sample.trait} adds little, being nearly the same as one already enrolled")
    return lines
