"""From each trait's scores to a name, or to nobody."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ..dsp.vectors import softmax
from ..models import Model, shipped
from .chest_matching import ChestMatcher
from .gallery import find_name
from .matching import RadarMatcher, Scale
from .sample import Sample, UnusableError

DEFAULT_STRANGERS = {"gait": 0.04, "heart": 0.04, "chest": 0.012}
_VETO = 2.0  # a trait this many deviations short of its threshold refuses, whatever the others say


@dataclass(frozen=True)
class Identity:
    name: str | None = None
    """None for a stranger."""
    best: str | None = None
    scores: dict[str, float] | None = None
    """Log-likelihood ratios, summed over the traits."""
    probabilities: dict[str, float] | None = None
    """The joint probability mass function, which assumes that this is someone enrolled."""
    traits: tuple[str, ...] = ()
    reason: str | None = None


@dataclass(frozen=True)
class Verification:
    accepted: bool = False
    score: float | None = None
    traits: tuple[str, ...] = ()
    posture: str | None = None
    reason: str | None = None


@dataclass
class _Match:
    trait: str
    log_ratios: dict[str, float]
    margins: dict[str, float]
    """Above the threshold for strangers, in their standard deviations."""
    reach: float


class Recogniser:
    """Fitted on a gallery's entries. `strangers` is the share of them that the threshold aims to admit."""

    def __init__(
        self, entries: Sequence[tuple[str, str, Sample]], strangers: float | None = None, models: Iterable[Model] = ()
    ) -> None:
        if strangers is not None and not 1e-6 <= strangers <= 0.5:
            raise ValueError(f"the share of strangers admitted is {strangers:g}; give one from 0.000001 to 0.5")
        self._entries, self._strangers = entries, strangers
        self._models = {model.require("gait-id", "heart-id", "chest-id").task: model for model in models}
        self._matchers: dict[str, RadarMatcher | ChestMatcher] = {}
        self.names = sorted({name for name, _, _ in entries})

    def prepare(self, *traits: str) -> None:
        """Fit now what would else be fitted on first use."""
        for trait in set(traits) & {sample.trait for _, _, sample in self._entries} - set(self._matchers):
            entries = [entry for entry in self._entries if entry[2].trait == trait]
            model, strangers = (
                self._models.get(f"{trait}-id") or shipped(f"{trait}-id"),
                self._strangers or DEFAULT_STRANGERS[trait],
            )
            self._matchers[trait] = (
                ChestMatcher(model, entries, strangers)
                if trait == "chest"
                else RadarMatcher(model, trait, entries, strangers)
            )

    def traits_of(self, name: str) -> set[str]:
        stored = find_name(name, self.names)
        return {sample.trait for owner, _, sample in self._entries if owner == stored}

    def identify(self, samples: Iterable[Sample]) -> Identity:
        samples = list(samples)
        try:
            matches = self._matches(samples)
        except UnusableError as error:
            return Identity(reason=str(error))
        names = [name for name in self.names if any(name in match.margins for match in matches)]
        # Someone not enrolled in a trait gets no help from it.
        ratios = np.array([[match.log_ratios.get(name, 0.0) for name in names] for match in matches])
        scores, joint = (
            dict(zip(names, values.tolist(), strict=True)) for values in (ratios.sum(0), softmax(ratios.sum(0)))
        )
        best, chosen = names[ratios.sum(0).argmax()], papers_rule(softmax(ratios))
        reason = _doubt(samples) or (None if _is_member(matches, best) else "a stranger")
        reason = reason or (None if chosen is not None and names[chosen] == best else "no enrolled person stands out")
        return Identity(None if reason else best, best, scores, joint, tuple(match.trait for match in matches), reason)

    def verify(self, name: str, samples: Iterable[Sample]) -> Verification:
        name, samples = find_name(name, self.names), list(samples)
        posture = next((sample.posture for sample in samples if sample.posture), None)
        own = {(sample.trait, sample.posture) for owner, _, sample in self._entries if owner == name}
        usable = [sample for sample in samples if (sample.trait, sample.posture) in own]
        if not usable:
            shown = " or ".join(dict.fromkeys(f"{sample.trait} {sample.posture}".strip() for sample in samples))
            return Verification(
                posture=posture, reason=f"nothing was enrolled for this name in {shown}; enrol that too"
            )
        matches = self._matches(usable)
        score = sum(match.log_ratios[name] for match in matches)
        # The chest has a threshold for each pair of people. A radar's is for whoever is nearest.
        is_nearest = all(match.trait == "chest" for match in matches) or self.identify(usable).best == name
        reason = _doubt(usable) or (None if is_nearest and _is_member(matches, name) else "no match")
        return Verification(not reason, score, tuple(match.trait for match in matches), posture, reason)

    def _matches(self, samples: Iterable[Sample]) -> list[_Match]:
        """One for each trait. Several recordings of a trait count as one long one."""
        groups: dict[tuple[str, str, int], list[np.ndarray]] = {}
        for sample in samples:
            groups.setdefault((sample.trait, sample.posture, sample.signatures.shape[1]), []).append(sample.signatures)
        self.prepare(*(trait for trait, _, _ in groups))
        matches = [
            _calibrated(trait, *self._matchers[trait].match(Sample(trait, np.concatenate(signatures), posture)))
            for (trait, posture, _), signatures in groups.items()
            if trait in self._matchers
        ]
        if not matches:
            raise UnusableError(
                f"nobody is enrolled by {' or '.join(trait for trait, _, _ in groups)}; use `lifesign enroll`"
            )
        return matches


def _calibrated(trait: str, likeness: dict[str, float], scale: Scale) -> _Match:
    ratios = {name: scale.slope * (value - scale.middle) for name, value in likeness.items()}
    margins = {name: (value - scale.threshold) / scale.spread for name, value in likeness.items()}
    return _Match(trait, ratios, margins, scale.reach)


def _doubt(samples: list[Sample]) -> str | None:
    return next((sample.doubt for sample in samples if sample.doubt), None)


def _is_member(matches: list[_Match], name: str) -> bool:
    """Traits err apart, so their sum needs a bar only the root of their count as high, to admit as few strangers."""
    margins, reaches = np.array([(match.margins[name], match.reach) for match in matches if name in match.margins]).T
    return bool(margins.sum() > (len(margins) ** -0.5 - 1) * reaches.sum() and margins.min() > -_VETO)


def papers_rule(probabilities: np.ndarray) -> int | None:
    """Of Alkasimi et al., on (traits, people): fuse if every trait passes 50%, else take one that passes 90%."""
    peaks = probabilities.max(1)
    if (peaks > 0.5).all():
        return int(probabilities.prod(0).argmax())
    return int(probabilities[peaks.argmax()].argmax()) if peaks.max() > 0.9 else None
