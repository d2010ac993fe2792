"""From each trait's scores to a name, or to nobody."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ..dsp.vectors import softmax
from ..models import Model, shipped
from .chest_matching import ChestMatcher
from .features import feature_parts, priors
from .gallery import Entry, find_name, same_name
from .ghosts import gallery_level, like_the_gallery
from .matching import RadarMatcher
from .sample import Sample, UnusableError
from .scale import Scale

DEFAULT_STRANGERS = {"gait": 0.04, "heart": 0.04, "chest": 0.012}
# In deviations. A walk is known to tell real people apart even where a small gallery cannot show it; a heart is not.
_LEAST_WEIGHT = {"gait": 1.5, "heart": 0.2, "chest": 1.0}
# One trait refuses by itself if it is below nearly all members, and no higher than strangers reach.
_BELOW_MEMBERS, _STRANGERS_REACH = 1.6, 2.0
_TELLING_WEIGHT = 2.0


@dataclass(frozen=True)
class Evidence:
    """What one trait says of one person, in standard deviations above the usual stranger."""

    score: float
    threshold: float
    """What this trait would need by itself."""
    least: float
    """Below this it refuses, whatever the other traits say."""
    weight: float
    """Its share of the decision."""


@dataclass(frozen=True)
class Identity:
    """Who this is. `best` is the most alike member even for a stranger, and `reason` says why `name` is None."""

    name: str | None = None
    """None for a stranger."""
    best: str | None = None
    scores: dict[str, float] | None = None
    """Log-likelihood ratios, summed over the traits."""
    probabilities: dict[str, float] | None = None
    """The joint probability mass function, which assumes that this is someone enrolled."""
    traits: tuple[str, ...] = ()
    reason: str | None = None
    evidence: dict[str, Evidence] | None = None
    """By trait, for `best`."""


@dataclass(frozen=True)
class Verification:
    """Whether this is the person named; if not, `reason` says why. `score` is a log-likelihood ratio."""

    accepted: bool = False
    score: float | None = None
    traits: tuple[str, ...] = ()
    posture: str | None = None
    reason: str | None = None
    evidence: dict[str, Evidence] | None = None


@dataclass(frozen=True)
class _Match:
    trait: str
    posture: str
    likeness: dict[str, float]
    scale: Scale

    @property
    def weight(self) -> float:
        return self.scale.worth + _LEAST_WEIGHT[self.trait]

    def margin(self, name: str) -> float:
        """In deviations above the threshold."""
        return self.scale.deviations(self.likeness[name]) - self.scale.deviations(self.scale.threshold)

    def log_ratio(self, name: str) -> float:
        """Someone not enrolled in a trait gets no help from it."""
        return self.scale.log_ratio(self.likeness[name], _LEAST_WEIGHT[self.trait]) if name in self.likeness else 0.0


class Recogniser:
    """Fitted on a gallery's entries and its background. `strangers` is the largest share of them to admit."""

    def __init__(
        self,
        entries: Sequence[Entry],
        strangers: float | None = None,
        models: Iterable[Model] = (),
        background: Sequence[Entry] = (),
    ) -> None:
        if strangers is not None and not 1e-6 <= strangers <= 0.5:
            raise ValueError(f"the share of strangers admitted is {strangers:g}; give one from 0.000001 to 0.5")
        self._entries, self._background, self._strangers = entries, background, strangers
        self._models = {model.require("gait-id", "heart-id", "chest-id").task: model for model in models}
        self._matchers: dict[str, RadarMatcher | ChestMatcher] = {}
        self.names = sorted({name for name, _, _ in entries})

    def prepare(self, *traits: str) -> None:
        """Fit now what would else be fitted on first use."""
        for trait in set(traits) & {sample.trait for _, _, sample in self._entries} - set(self._matchers):
            self._matchers[trait] = self._fitted(trait)

    def _fitted(self, trait: str) -> RadarMatcher | ChestMatcher:
        entries, background = (
            [each for each in side if each[2].trait == trait] for side in (self._entries, self._background)
        )
        model = self._models.get(f"{trait}-id") or shipped(f"{trait}-id")
        strangers = self._strangers or DEFAULT_STRANGERS[trait]
        if trait == "chest":
            return ChestMatcher(model, entries, background, strangers)
        level = gallery_level([sample.signatures for _, _, sample in entries]) if trait == "gait" else None

        def describe(signatures: np.ndarray) -> list[np.ndarray]:
            return feature_parts(model, trait, like_the_gallery(signatures, level) if level else signatures)

        return RadarMatcher(describe, priors(model), entries, background, strangers)

    def radar_matcher(self, trait: str) -> RadarMatcher | None:
        """None for the chest, and for a trait by which nobody is enrolled."""
        self.prepare(*{trait} - {"chest"})
        matcher = self._matchers.get(trait)
        return matcher if isinstance(matcher, RadarMatcher) else None

    def chest_matcher(self) -> ChestMatcher | None:
        """None if nobody is enrolled by the chest."""
        self.prepare("chest")
        matcher = self._matchers.get("chest")
        return matcher if isinstance(matcher, ChestMatcher) else None

    def stored_name(self, name: str) -> str | None:
        """The name as the gallery spells it, or None if it has no such person."""
        return name if name in self.names else next((each for each in self.names if same_name(each, name)), None)

    def traits_of(self, name: str) -> set[str]:
        """The traits by which this person is enrolled."""
        return {sample.trait for sample in self.samples_of(name)}

    def samples_of(self, name: str) -> list[Sample]:
        """What this person is enrolled with."""
        stored = find_name(name, self.names)
        return [sample for owner, _, sample in self._entries if owner == stored]

    def identify(self, samples: Iterable[Sample]) -> Identity:
        """Who gave these samples, which must all be of one person?"""
        samples = list(samples)
        try:
            matches = self._matches(samples)
        except UnusableError as error:
            return Identity(reason=str(error))
        names = [name for name in self.names if any(name in match.likeness for match in matches)]
        scores = {name: _score(matches, name) for name in names}
        joint = dict(zip(names, softmax(np.array(list(scores.values()))).tolist(), strict=True))
        best = max(names, key=lambda name: scores[name])
        evidence = _evidence(matches, best)
        reason = _doubt(samples) or _refusal(evidence, "a stranger")
        ratios = np.array([[match.log_ratio(name) for name in names] for match in matches])
        if not reason and papers_rule(softmax(ratios[_telling(matches)])) != names.index(best):
            reason = "no enrolled person stands out"
        return Identity(None if reason else best, best, scores, joint, _traits(matches), reason, evidence)

    def verify(self, name: str, samples: Iterable[Sample]) -> Verification:
        """Did the person with this name give these samples?"""
        name, samples = find_name(name, self.names), list(samples)
        own = {(sample.trait, sample.posture) for owner, _, sample in self._entries if owner == name}
        usable = [sample for sample in samples if (sample.trait, sample.posture) in own]
        if not usable:
            shown = " or ".join(dict.fromkeys(f"{sample.trait} {sample.posture}".strip() for sample in samples))
            return Verification(
                posture=_posture(samples), reason=f"nothing was enrolled for this name in {shown}; enrol that too"
            )
        matches = self._matches(usable)
        # The chest has a threshold for each pair of people. A radar's is for whoever is nearest.
        is_nearest = all(match.trait == "chest" for match in matches) or self.identify(usable).best == name
        evidence = _evidence(matches, name)
        is_match = is_nearest and not _refusal(evidence, "no match")
        reason = _doubt(usable) or (None if is_match else "no match")
        posture = _posture(_one_for_each_trait(matches, name)) or _posture(samples)
        return Verification(not reason, _score(matches, name), _traits(matches), posture, reason, evidence)

    def _matches(self, samples: Iterable[Sample]) -> list[_Match]:
        """Recordings of one trait, posture and set of sensors count as one long one."""
        groups: dict[tuple[str, str, int], list[np.ndarray]] = {}
        for sample in samples:
            groups.setdefault((sample.trait, sample.posture, sample.signatures.shape[1]), []).append(sample.signatures)
        self.prepare(*(trait for trait, _, _ in groups))
        matches = [
            _Match(trait, posture, *self._matchers[trait].match(Sample(trait, _joined(signatures), posture)))
            for (trait, posture, _), signatures in groups.items()
            if trait in self._matchers
        ]
        if not matches:
            raise UnusableError(
                f"nobody is enrolled by {' or '.join(trait for trait, _, _ in groups)}; use `lifesign enroll`"
            )
        return matches


def _joined(signatures: list[np.ndarray]) -> np.ndarray:
    """In an order of their own: a matcher takes only some of many frames, and the caller's order must not choose."""
    return np.concatenate(sorted(signatures, key=np.ndarray.tobytes))


def _telling(matches: list[_Match]) -> np.ndarray:
    """Which traits are worth hearing on the question of who. The best one always is."""
    weights = np.array([match.weight for match in matches])
    return np.asarray(weights >= min(_TELLING_WEIGHT, weights.max()))


def _doubt(samples: list[Sample]) -> str | None:
    return next((sample.doubt for sample in samples if sample.doubt), None)


def _posture(among: Iterable[Sample | _Match]) -> str | None:
    return next((each.posture for each in among if each.posture), None)


def _traits(matches: list[_Match]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(match.trait for match in matches))


def _one_for_each_trait(matches: list[_Match], name: str) -> list[_Match]:
    """Matches of one trait err together, so they are one witness, and the weakest speaks for them."""
    known = [match for match in matches if name in match.likeness]
    by_trait = ([match for match in known if match.trait == trait] for trait in _traits(known))
    return [min(alike, key=lambda match: match.margin(name)) for alike in by_trait]


def _score(matches: list[_Match], name: str) -> float:
    return sum(match.log_ratio(name) for match in _one_for_each_trait(matches, name))


def _evidence(matches: list[_Match], name: str) -> dict[str, Evidence]:
    known = _one_for_each_trait(matches, name)
    total, found = sum(match.weight for match in known), {}
    for match in known:
        score, threshold = (match.scale.deviations(value) for value in (match.likeness[name], match.scale.threshold))
        least = min(match.scale.worth - _BELOW_MEMBERS, _STRANGERS_REACH, threshold)
        found[match.trait] = Evidence(score, threshold, least, match.weight / total)
    return found


def _refusal(evidence: dict[str, Evidence], usual_reason: str) -> str | None:
    """Traits err apart, so their weighted mean varies less than each does, and needs that much less."""
    weights, scores, thresholds = np.array([(each.weight, each.score, each.threshold) for each in evidence.values()]).T
    if not weights @ scores > np.linalg.norm(weights) * (weights @ thresholds):
        return usual_reason
    return next((f"the {trait} is someone else's" for trait, each in evidence.items() if each.score < each.least), None)


def papers_rule(probabilities: np.ndarray) -> int | None:
    """Of Alkasimi et al., on (traits, people): fuse if every trait passes 50%, else take one that passes 90%."""
    peaks = probabilities.max(1)
    if (peaks > 0.5).all():
        return int(probabilities.prod(0).argmax())
    return int(probabilities[peaks.argmax()].argmax()) if peaks.max() > 0.9 else None
