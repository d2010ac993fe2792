"""From each trait's likelihood ratio to a name, or to nobody."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..dsp.vectors import softmax
from ..models import Model, shipped
from . import chest_matching
from .chest_matching import ChestMatcher
from .features import describe, prior_of
from .gallery import MOST_LEARNT, Entry, find_name, same_name
from .matching import Matcher
from .ratio import Ratio, threshold
from .sample import Sample, UnusableError, foreign_radar
from .visits import people_of

DEFAULT_STRANGERS = {"gait": 0.04, "heart": 0.04, "chest": chest_matching.STRANGERS}
STRANGER, UNSURE = "a stranger", "too little was seen to tell"
_VETOED_MEMBERS = 0.1  # the most that one trait may refuse by itself, to stop a member's walk with another's heart
LEARNING_SHARE = 0.25  # of `strangers`: a visit is learnt only if it would pass a door this much stricter


@dataclass(frozen=True)
class Evidence:
    """What one trait says of one person, as log-likelihood ratios: above 0 speaks for them, and below 0 against."""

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
    sample: Sample
    ratios: dict[str, Ratio]


class Recogniser:
    """Fitted on a gallery's entries, its background and what it learnt. `strangers` is the largest share to admit."""

    def __init__(
        self,
        entries: Sequence[Entry],
        strangers: float | None = None,
        models: Iterable[Model] = (),
        background: Sequence[Entry] = (),
        learnt: Sequence[Entry] = (),
    ) -> None:
        if strangers is not None and not 1e-6 <= strangers <= 0.5:
            raise ValueError(f"the share of strangers admitted is {strangers:g}; give one from 0.000001 to 0.5")
        self._entries, self._background, self._strangers = entries, background, strangers
        self.names = sorted({name for name, _, _ in entries})
        self._learnt = [entry for entry in learnt if entry[0] in self.names]
        self._models = {model.require("gait-id", "heart-id", "chest-id").task: model for model in models}
        self._matchers: dict[str, Matcher | ChestMatcher] = {}
        self._taught: dict[str, Matcher | ChestMatcher] = {}

    def prepare(self, *traits: str) -> None:
        """Fit now what would else be fitted on first use."""
        for trait in set(traits) & {sample.trait for _, _, sample in self._entries} - set(self._matchers):
            if any(sample.trait == trait for _, _, sample in self._learnt):
                self._taught[trait] = self._fitted(trait, self._lately())
            self._matchers[trait] = self._fitted(trait, self._entries)

    def _lately(self) -> list[Entry]:
        """What was learnt, and what was enrolled of those of whom less was learnt than a gallery keeps."""
        counts = Counter((name, sample.trait, sample.posture) for name, _, sample in self._learnt)
        older = (each for each in self._entries if counts[each[0], each[2].trait, each[2].posture] < MOST_LEARNT)
        return [*older, *self._learnt]

    def _fitted(self, trait: str, members: Sequence[Entry]) -> Matcher | ChestMatcher:
        entries, background = (
            [each for each in side if each[2].trait == trait] for side in (members, self._background)
        )
        model = self._model(trait)
        if trait == "chest":
            return ChestMatcher(model, entries, background)
        features = partial(describe, model, trait)
        others = list(people_of(background, features, is_background=True).values())
        prior = prior_of(trait, [sample.signatures for _, _, sample in entries], bool(others))
        return Matcher(people_of(entries, features), others, prior)

    def _model(self, trait: str) -> Model:
        return self._models.get(f"{trait}-id") or shipped(f"{trait}-id")

    def radar_matcher(self, trait: str) -> Matcher | None:
        """None for the chest, and for a trait by which nobody is enrolled."""
        self.prepare(*{trait} - {"chest"})
        matcher = self._matchers.get(trait)
        return matcher if isinstance(matcher, Matcher) else None

    def chest_matcher(self) -> ChestMatcher | None:
        """None if nobody is enrolled by the chest."""
        self.prepare("chest")
        matcher = self._matchers.get("chest")
        return matcher if isinstance(matcher, ChestMatcher) else None

    def strangers(self, *traits: str) -> float:
        """The share to admit at most, on a visit that shows these traits."""
        return self._strangers or min(DEFAULT_STRANGERS[trait] for trait in traits)

    def stored_name(self, name: str) -> str | None:
        """The name as the gallery spells it, or None if it has no such person."""
        return name if name in self.names else next((each for each in self.names if same_name(each, name)), None)

    def traits_of(self, name: str) -> set[str]:
        """The traits by which this person is enrolled."""
        return {sample.trait for sample in self.samples_of(name)}

    def samples_of(self, name: str, learnt: bool = False) -> list[Sample]:
        """What this person is enrolled with; or what was learnt of them."""
        stored = find_name(name, self.names)
        return [sample for owner, _, sample in (self._learnt if learnt else self._entries) if owner == stored]

    def foreign_radar(self, samples: Iterable[Sample]) -> str | None:
        """Why these cannot be judged, if the gallery was made with a radar that shows people differently."""
        return foreign_radar(samples, {(each.trait, each.radar) for _, _, each in (*self._entries, *self._background)})

    def identify(self, samples: Iterable[Sample]) -> Identity:
        """Who gave these samples, which must all be of one person?"""
        samples = list(samples)
        if cause := self.foreign_radar(samples):
            return Identity(reason=cause)
        try:
            matches = self._matches(samples)
        except UnusableError as error:
            return Identity(reason=str(error))
        scores = _scores(matches)
        joint = dict(zip(scores, softmax(np.array(list(scores.values()))).tolist(), strict=True))
        best = max(scores, key=scores.__getitem__)
        strangers = self.strangers(*_traits(matches)) / len(scores)  # a stranger has a chance with each member
        evidence, refusal = _weigh(matches, best, strangers, STRANGER)
        tie = None if joint[best] > 0.5 else "no enrolled person stands out"
        reason = _doubt(samples) or refusal or tie
        return Identity(None if reason else best, best, scores, joint, _traits(matches), reason, evidence)

    def verify(self, name: str, samples: Iterable[Sample]) -> Verification:
        """Did the person with this name give these samples?"""
        return self._verify(find_name(name, self.names), list(samples), strictness=1.0)

    def worth_learning(self, name: str, samples: Iterable[Sample], is_backed: bool = False) -> list[Sample]:
        """Those samples that are clearly this person's, each by itself. With a badge to back them, a pass is enough."""
        name, samples = find_name(name, self.names), list(samples)
        if not self.verify(name, samples).accepted:
            return []
        strictness = 1.0 if is_backed else LEARNING_SHARE / len(self.names)
        fresh = (sample for sample in samples if not self.has_seen(name, sample))
        return [sample for sample in fresh if self._verify(name, [sample], strictness).accepted]

    def has_seen(self, name: str, sample: Sample) -> bool:
        """Whether most of this sample's windows are among those known of this person."""
        known = [each.signatures for learnt in (False, True) for each in self.samples_of(name, learnt)]
        windows = {window.tobytes() for signatures in known for window in signatures}
        return bool(np.mean([window.tobytes() in windows for window in sample.signatures]) > 0.5)

    def _verify(self, name: str, samples: list[Sample], strictness: float) -> Verification:
        if cause := self.foreign_radar(samples):
            return Verification(reason=cause)
        own = {(sample.trait, sample.posture) for sample in self.samples_of(name)}
        usable = [sample for sample in samples if (sample.trait, sample.posture) in own]
        if not usable:
            shown = " or ".join(dict.fromkeys(f"{sample.trait} {sample.posture}".strip() for sample in samples))
            lack = f"nothing was enrolled for this name in {shown}; enrol that too"
            return Verification(posture=_posture(samples), reason=lack)
        matches = self._matches(usable)
        scores = _scores(matches)
        evidence, refusal = _weigh(matches, name, strictness * self.strangers(*_traits(matches)), "no match")
        is_another = scores[name] < max(scores.values())
        reason = _doubt(usable) or ("no match" if is_another else refusal)
        posture = _posture(match.sample for match in _witnesses(matches, name)) or _posture(samples)
        return Verification(not reason, scores[name], _traits(matches), posture, reason, evidence)

    def _matches(self, samples: Iterable[Sample]) -> list[_Match]:
        """Recordings of one trait, posture and set of sensors count as one long one."""
        groups: dict[tuple[str, str, int], list[np.ndarray]] = {}
        for sample in samples:
            groups.setdefault((sample.trait, sample.posture, sample.signatures.shape[1]), []).append(sample.signatures)
        traits = [trait for trait, _, _ in groups]
        self.prepare(*traits)
        joined = [Sample(trait, _joined(each), posture) for (trait, posture, _), each in sorted(groups.items())]
        matches = [_Match(sample, self._ratios(sample)) for sample in joined if sample.trait in self._matchers]
        if not matches:
            raise UnusableError(f"nobody is enrolled by {' or '.join(traits)}; use `lifesign enroll`")
        return matches

    def _ratios(self, sample: Sample) -> dict[str, Ratio]:
        """A member may be as enrolled or as lately, so what was learnt never lowers their score."""
        fits = [self._by(each[sample.trait], sample) for each in (self._matchers, self._taught) if sample.trait in each]
        return {name: max((fit[name] for fit in fits), key=lambda ratio: ratio.log) for name in fits[0]}

    def _by(self, matcher: Matcher | ChestMatcher, sample: Sample) -> dict[str, Ratio]:
        if isinstance(matcher, ChestMatcher):
            return matcher.match(sample)
        windows = describe(self._model(sample.trait), sample.trait, sample.signatures)
        return matcher.ratios(matcher.distances(windows), len(windows))


def _joined(signatures: list[np.ndarray]) -> np.ndarray:
    """In an order of their own: a matcher takes only some of many frames, and the caller's order must not choose."""
    return np.concatenate(sorted(signatures, key=np.ndarray.tobytes))


def _doubt(samples: list[Sample]) -> str | None:
    return next((sample.doubt for sample in samples if sample.doubt), None)


def _posture(samples: Iterable[Sample]) -> str | None:
    return next((each.posture for each in samples if each.posture), None)


def _traits(matches: list[_Match]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(match.sample.trait for match in matches))


def _witnesses(matches: list[_Match], name: str) -> list[_Match]:
    """Matches of one trait err together, so the weakest speaks for them."""
    known = [match for match in matches if name in match.ratios]
    by_trait = ([match for match in known if match.sample.trait == trait] for trait in _traits(known))
    return [min(alike, key=lambda match: match.ratios[name].log) for alike in by_trait]


def _scores(matches: list[_Match]) -> dict[str, float]:
    """Traits err apart, so their log ratios add up."""
    names = sorted({name for match in matches for name in match.ratios})
    return {name: sum(match.ratios[name].log for match in _witnesses(matches, name)) for name in names}


def _weigh(matches: list[_Match], name: str, strangers: float, denial: str) -> tuple[dict[str, Evidence], str | None]:
    """The evidence, and why it does not suffice. `denial` is the reason where it clearly speaks against the name."""
    ratios = {match.sample.trait: match.ratios[name] for match in _witnesses(matches, name)}
    worth = math.hypot(*(ratio.worth for ratio in ratios.values()))
    evidence = {}
    for trait, ratio in ratios.items():
        needed, least = threshold(ratio.worth, strangers), -threshold(ratio.worth, _VETOED_MEMBERS)
        evidence[trait] = Evidence(ratio.log, needed, least, (ratio.worth / worth) ** 2)
    score = sum(ratio.log for ratio in ratios.values())
    if score <= threshold(worth, strangers):
        is_denied = score < -threshold(worth, DEFAULT_STRANGERS["gait"])  # the same test, with the roles swapped
        return evidence, denial if is_denied else UNSURE
    vetoes = (f"the {trait} is someone else's" for trait, each in evidence.items() if each.score < each.least)
    return evidence, next(vetoes, None)
