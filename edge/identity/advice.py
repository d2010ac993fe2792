"""What a gallery can promise, what would improve it, and what a new recording is worth."""

from collections.abc import Sequence

from .chest_matching import ChestMatcher
from .deciding import Recogniser
from .matching import RadarMatcher
from .sample import Sample

ENOUGH_VISITS, ENOUGH_BACKGROUND = 3, 4
ENOUGH_CHESTS = 3  # more hardly move the threshold
BY_COMMAND = ", with `lifesign enroll --background`"
_LEAST_WORTH = 1.5  # in deviations; below it, a heart refuses members about as often as it refuses strangers


def promise(recogniser: Recogniser) -> list[str]:
    """About the walk and the heart."""
    matchers = {trait: matcher for trait in ("gait", "heart") if (matcher := recogniser.radar_matcher(trait))}
    if not matchers:
        return []
    main = next(iter(matchers.values()))
    lines = [_outlook(main)]
    if few := [name for name, count in main.visit_counts.items() if count < ENOUGH_VISITS]:
        shown = ", ".join(few[:5]) + " and others" * (len(few) > 5)
        lines.append(f"{shown} should have {ENOUGH_VISITS} recordings or more, from different days if you can")
    heart = matchers.get("heart")
    if heart and heart.others >= 1 and heart.scale.worth < _LEAST_WORTH:
        lines.append("heart sounds do not tell these people apart, so they count for little; do not require them")
    return lines


def chest_promise(recogniser: Recogniser) -> list[str]:
    """Says so if the threshold rests on the model alone."""
    matcher = recogniser.chest_matcher()
    alone = [posture for posture, pairs in matcher.pairs.items() if not pairs] if matcher else []
    if not alone:
        return []
    return [
        "a sensor unlike the model's can let many strangers pass; to set the threshold for yours, "
        f"record {ENOUGH_CHESTS} other people {' and '.join(alone)}{BY_COMMAND}"
    ]


def _outlook(matcher: RadarMatcher) -> str:
    aim = f"the threshold aims to admit at most {100 * matcher.strangers:g}% of strangers"
    if matcher.background_people >= ENOUGH_BACKGROUND:
        return f"{aim}, as measured on the background"
    lack = "no background"
    if matcher.background_people:
        aim, lack = "the background's visits are too few or too alike to measure strangers by", "a small background"
    cost = "may seldom be admitted" if matcher.others < 1 else "will often be refused"
    return (
        f"{aim}; with {lack} the door is stricter than it need be, and members {cost}. To improve that, record "
        f"{ENOUGH_BACKGROUND} other people {ENOUGH_VISITS} times each as the background{BY_COMMAND}"
    )


def _matcher_for(recogniser: Recogniser, sample: Sample) -> RadarMatcher | ChestMatcher | None:
    if sample.trait != "chest":
        return recogniser.radar_matcher(sample.trait)
    matcher = recogniser.chest_matcher()
    return matcher if matcher and sample.posture in matcher.pairs else None


def advice_on(recogniser: Recogniser, name: str | None, samples: Sequence[Sample]) -> list[str]:
    """Before these samples are enrolled under `name`, or in the background if it is None."""
    lines, own = [], recogniser.stored_name(name) if name else None
    for sample in samples:
        matcher = _matcher_for(recogniser, sample)
        if not matcher:
            continue
        likeness, scale = matcher.match(sample)
        nearest = max(likeness, key=likeness.__getitem__)
        if nearest != own and likeness[nearest] > scale.threshold:
            risk = "check who it is" if name else "a member in the background is often refused"
            lines.append(f"this {sample.trait} looks like {nearest}'s; {risk}")
        elif own and isinstance(matcher, RadarMatcher) and matcher.is_repeat(own, sample.signatures):
            lines.append(f"this {sample.trait} adds little, being nearly the same as one already enrolled")
    return lines
