"""The gait job: measurements and style."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from ..frontend import whole_spectrogram
from ..models import Model, shipped
from ..signals import Signal, Spectrogram
from .measures import GaitMeasures, measure
from .walk import Walk, find_walk


@dataclass(frozen=True)
class GaitResult:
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


def analyse(source: Signal | Iterable[Signal], model: Model | None = None) -> GaitResult:
    from .style import classify, style_input  # SciPy is slow to import, and recognising a walker needs none

    model, spectrogram = (model or shipped("gait-style")).require("gait-style"), whole_spectrogram(source)
    walk = find_walk(spectrogram)
    if walk is None:
        return GaitResult(reason="no walk", evidence=(spectrogram, None))
    features = measure(spectrogram, walk)
    result = GaitResult(
        features.speed_mps,
        features.steps_per_s,
        features.step_length_m,
        str(classify(model, style_input(walk, model.card["input"])[None])[0]),
        "the style model has seen simulated walkers only" if model.card.get("simulated_only") else None,
        sum(stretch.spectrogram.duration_s for stretch in walk.stretches),
        features,
        evidence=(spectrogram, walk),
    )
    unclear = replace(
        result, steps_per_s=None, step_length_m=None, features=None, reason="the steps have no clear rhythm"
    )
    return result if walk.rhythm_is_clear else unclear
