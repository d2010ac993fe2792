"""What moved: a chest, the radar, another radio, or something else.

A small classifier weighs a motion's place and company. It was fitted on simulated scenes.
"""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from ...dsp.vectors import TINY, log_sum
from ...models import Model, shipped
from ..rhythm.bayes import excess_evidence
from ..rhythm.search import Rhythm
from ..stretch import Stretch
from .places import Place, place_of, traits_of

Kind = Literal["chest", "radar", "interference", "movement"]
KINDS: tuple[Kind, ...] = get_args(Kind)
_BAND_SHARE, _BAND_ROWS = 0.15, 4  # to each side of a rhythm: wider than its line, so that company shows
_FLANKS = 3  # times that band
_SLOWEST_HZ = 0.06  # of a motion without a rhythm; drift is slower
_WIDEST_RATIO = 1e7  # more says nothing new
_CLEAREST = 200.0  # a log Bayes factor, likewise


@dataclass(frozen=True)
class Mover:
    place: Place
    traits: dict[str, float]

    @property
    def inputs(self) -> np.ndarray:
        return np.log10(np.clip(list(self.traits.values()), 1 / _WIDEST_RATIO, _WIDEST_RATIO))


def rhythmic_mover(stretch: Stretch, rhythm: Rhythm) -> Mover:
    band = stretch.near(rhythm.rate_hz, _BAND_SHARE, _BAND_ROWS)
    if rhythm.arc is None:
        place = place_of(stretch, rhythm.motion[:, None], band)
    else:  # harmonics hold most of a large motion's power
        place = place_of(stretch, _both_parts(stretch, rhythm.arc), band | (stretch.rates_hz > rhythm.rate_hz))
    # Wind and sway favour a rate too, but they fill its flanks.
    line, power = stretch.near(rhythm.rate_hz), rhythm.motion**2
    flanks = stretch.near(rhythm.rate_hz, _FLANKS * _BAND_SHARE, _FLANKS * _BAND_ROWS) & ~band
    contrast = power[line].mean() / (power[flanks].mean() + TINY) if flanks.any() else 1
    sureness = {
        "evidence": 1 + np.clip(rhythm.log_evidence, 0, _CLEAREST),
        "contrast": 1 + min(float(excess_evidence(np.array(contrast), line.sum())), _CLEAREST),
        "peak": contrast,
        "arc": 1 + (rhythm.arc is not None),
        "own source": 1 + (rhythm.views.coefficients.shape[1] == 1),
    }
    return Mover(place, traits_of(stretch, place) | sureness)


def mover_in(stretch: Stretch, index: int) -> Mover:
    """Whatever moves most in a bin."""
    place = place_of(stretch, _both_parts(stretch, index), stretch.rates_hz > _SLOWEST_HZ)
    return Mover(
        place, traits_of(stretch, place) | {"evidence": 0.5, "contrast": 1, "peak": 1, "arc": 2, "own source": 1}
    )


def _both_parts(stretch: Stretch, index: int) -> np.ndarray:
    return np.c_[stretch.coefficients[:, index].real, stretch.coefficients[:, index].imag]


def log_chances(inputs: np.ndarray, model: Model | None = None) -> np.ndarray:
    """Of each of KINDS, along the last axis."""
    arrays = (model or shipped("life-causes")).arrays
    hidden = ((inputs - arrays["means"]) / arrays["deviations"] @ arrays["hidden"] + arrays["hidden_bias"]).clip(0)
    scores = hidden @ arrays["output"] + arrays["output_bias"]
    return scores - log_sum(scores, -1)[..., None]
