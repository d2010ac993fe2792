"""The gait job: measurements and style."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

from ..frontend.spectrogram import TOO_SHORT
from ..models import Model, shipped
from ..signals import Signal, Spectrogram
from .company import Walker
from .measures import GaitMeasures, combined, measure
from .walk import Walk, find_walk

_BLOCK_S, _SHORTEST_BLOCK_S = 60.0, 15.0


@dataclass(frozen=True)
class GaitResult:
    """`style` is None where the model has no ground for one, and `style_note` then says why."""

    speed_mps: float | None = None
    steps_per_s: float | None = None
    step_length_m: float | None = None
    style: str | None = None
    style_note: str | None = None
    stable_s: float = 0.0
    features: GaitMeasures | None = None
    reason: str | None = None
    """Why a figure is missing."""
    evidence: tuple[Spectrogram, Walk | None] | None = field(default=None, repr=False, compare=False)
    track: int | None = None
    """Whose walk it is, if they had company."""


def analyse(source: Signal | Iterable[Signal], model: Model | None = None, track: int | None = None) -> GaitResult:
    """Speed, step rate, step length and style. A long recording is judged a minute at a time, and averaged.

    Of several people in raw frames, it follows the one with this `track`, or else whoever walks longest.
    """
    model = (model or shipped("gait-style")).require("gait-style")
    whole, votes, longest_s = GaitResult(reason="no walk"), Counter[tuple[str | None, str | None]](), -1.0
    walker = Walker(source, track)
    for spectrogram in _minutes(walker):
        part = _judged(spectrogram, model)
        votes[part.style, part.style_note] += round(1000 * part.stable_s)
        evidence = part.evidence if part.stable_s > longest_s else whole.evidence
        whole, longest_s = replace(_merged(whole, part), evidence=evidence), max(longest_s, part.stable_s)
    if not whole.stable_s:
        return whole
    style, style_note = votes.most_common(1)[0][0]
    return replace(whole, style=style, style_note=style_note, track=walker.track)


def _minutes(pieces: Iterable[Spectrogram]) -> Iterator[Spectrogram]:
    """The last one takes what remains, so that it is never too short to hold a walk."""
    held, held_s = list[Spectrogram](), 0.0
    for piece in pieces:
        held, held_s = [*held, piece], held_s + piece.duration_s
        if held_s >= _BLOCK_S + _SHORTEST_BLOCK_S:
            rest = Spectrogram.join(held) if len(held) > 1 else piece
            while rest.duration_s >= _BLOCK_S + _SHORTEST_BLOCK_S:
                yield rest.head(_BLOCK_S)
                rest = rest.between(_BLOCK_S, rest.duration_s)
            held, held_s = [rest], rest.duration_s
    if not held:
        raise ValueError(TOO_SHORT)
    yield Spectrogram.join(held)


def _judged(spectrogram: Spectrogram, model: Model) -> GaitResult:
    walk = find_walk(spectrogram)
    if walk is None:
        return GaitResult(reason="no walk", evidence=(spectrogram, None))
    features = measure(spectrogram, walk)
    style, style_note = _style(walk, model)
    result = GaitResult(
        speed_mps=features.speed_mps,
        style=style,
        style_note=style_note,
        stable_s=sum(stretch.spectrogram.duration_s for stretch in walk.stretches),
        evidence=(spectrogram, walk),
    )
    return _with(result, features) if walk.rhythm_is_clear else replace(result, reason="the steps have no clear rhythm")


def _with(result: GaitResult, features: GaitMeasures) -> GaitResult:
    figures = {name: getattr(features, name) for name in ("speed_mps", "steps_per_s", "step_length_m")}
    return replace(result, features=features, reason=None, **figures)


def _merged(first: GaitResult, second: GaitResult) -> GaitResult:
    """Weighted by time. Where only one has a clear rhythm, the other is left out."""
    if not (first.features and second.features):
        return max(first, second, key=lambda result: (bool(result.features), result.stable_s))
    stable_s = first.stable_s + second.stable_s
    return _with(GaitResult(stable_s=stable_s), combined(first.features, second.features, second.stable_s / stable_s))


def _style(walk: Walk, model: Model) -> tuple[str | None, str | None]:
    """The style, if the model has ground for one, and a note on it."""
    from . import style  # SciPy is slow to import, and recognising a walker needs none

    kind, is_simulated = model.card["input"], model.card.get("simulated_only")
    if not style.is_legible(walk, kind):
        return None, "the feet are too fast for this radar; walk more slowly, or use a config with a higher top speed"
    name = str(style.classify(model, style.style_input(walk, kind)[None])[0])
    if name != style.NO_STYLE:
        return name, "the style model has seen simulated walkers only" if is_simulated else None
    seen = "the simulated ones that the style model has seen" if is_simulated else "any that the style model has seen"
    return None, f"this walk is unlike {seen}; train one on walks like it"
