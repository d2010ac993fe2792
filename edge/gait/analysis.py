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
    from .judging import style_of  # SciPy is slow to import, and recognising a walker needs none

    model = (model or shipped("gait-style")).require("gait-style")
    whole, votes, longest_s = GaitResult(reason="no walk"), Counter[tuple[str | None, str | None]](), -1.0
    walker = Walker(source, track)
    for spectrogram in _minutes(walker):
        walk = find_walk(spectrogram)
        part = _measured(spectrogram, walk) if walk else GaitResult(reason="no walk")
        if walk:
            votes[style_of(walk, model)] += round(1000 * part.stable_s)
        evidence = (spectrogram, walk) if part.stable_s > longest_s else whole.evidence
        whole, longest_s = replace(_merged(whole, part), evidence=evidence), max(longest_s, part.stable_s)
    style, style_note = votes.most_common(1)[0][0] if votes else (None, None)
    return replace(whole, style=style, style_note=style_note, track=walker.track if votes else None)


def _minutes(pieces: Iterable[Spectrogram]) -> Iterator[Spectrogram]:
    """The last one takes what remains, so that it is never too short to hold a walk."""
    held, held_s = list[Spectrogram](), 0.0
    for piece in pieces:
        held, held_s = [*held, piece], held_s + piece.duration_s
        while held_s >= _BLOCK_S + _SHORTEST_BLOCK_S:
            joined = Spectrogram.join(held) if len(held) > 1 else held[0]
            yield joined.head(_BLOCK_S)
            held, held_s = [joined.between(_BLOCK_S, joined.duration_s)], joined.duration_s - _BLOCK_S
    if not held:
        raise ValueError(TOO_SHORT)
    yield Spectrogram.join(held)


def _measured(spectrogram: Spectrogram, walk: Walk) -> GaitResult:
    features, stable_s = measure(spectrogram, walk), sum(stretch.spectrogram.duration_s for stretch in walk.stretches)
    speed_alone = GaitResult(features.speed_mps, stable_s=stable_s, reason="the steps have no clear rhythm")
    return _with(features, stable_s) if walk.rhythm_is_clear else speed_alone


def _with(found: GaitMeasures, stable_s: float) -> GaitResult:
    return GaitResult(found.speed_mps, found.steps_per_s, found.step_length_m, stable_s=stable_s, features=found)


def _merged(first: GaitResult, second: GaitResult) -> GaitResult:
    """Weighted by time. Where only one has a clear rhythm, the other is left out."""
    if not (first.features and second.features):
        return max(first, second, key=lambda result: (bool(result.features), result.stable_s))
    stable_s = first.stable_s + second.stable_s
    return _with(combined(first.features, second.features, second.stable_s / stable_s), stable_s)
