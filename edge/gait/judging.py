"""From a walk to its style, by a stored model, or to the reason that there is none."""

from itertools import pairwise

import numpy as np
from scipy.special import softmax

from ..models import Model
from .stride import shows_feet, stride_shape
from .style import style_input
from .walk import Walk, find_walk

NO_STYLE = "no style"
_LONGEST_PIECE_S = 8.0  # over longer, the steps drift out of time, which blurs the stride


def style_of(walk: Walk, model: Model) -> tuple[str | None, str | None]:
    """The style, if the model has ground for one, and a note on it."""
    kind, is_simulated = model.card["input"], model.card.get("simulated_only")
    if kind == "stride" and not shows_feet(walk):
        return None, "the feet are too fast for this radar; walk more slowly, or use a config with a higher top speed"
    is_network = model.method == "network"
    name = _likeliest(model, walk) if is_network else nearest(model, style_input(walk, kind)[None])[0].item()
    if name != NO_STYLE:
        return name, "the style model has seen simulated radars only" if is_simulated else None
    return None, "this walk is not clearly like any style that the model has seen; train one on walks like it"


def _likeliest(model: Model, walk: Walk) -> str:
    """The network's choice, if it is as sure of it as that style demands."""
    part, arrays = walk.longest.spectrogram, model.arrays
    cuts_s = np.linspace(0, part.duration_s, 2 + int(part.duration_s / _LONGEST_PIECE_S))
    pieces = [find_walk(part.between(*ends_s)) for ends_s in pairwise(cuts_s)] if len(cuts_s) > 2 else [walk]
    shapes = [stride_shape(piece) for piece in pieces if piece and piece.rhythm_is_clear]
    if not shapes:
        return NO_STYLE
    hidden = np.maximum(np.array(shapes) @ arrays["hidden"] + arrays["hidden_bias"], 0)
    chances = softmax(hidden.mean(0) @ arrays["output"] + arrays["output_bias"])
    best = chances.argmax()
    return model.card["classes"][best] if chances[best] >= arrays["least_chances"][best] else NO_STYLE


def project(model: Model, inputs: np.ndarray) -> np.ndarray:
    """PCA, 2D-PCA, 2D2D-PCA and the discriminant are all left @ (x - mean) @ right."""
    arrays = model.arrays
    centred = (inputs - arrays["mean"]).reshape(len(inputs), arrays["left"].shape[1], -1)
    return (arrays["left"] @ centred @ arrays["right"]).reshape(len(inputs), -1)


def nearest(model: Model, inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The style of the nearest stored example, or `NO_STYLE` beyond the model's reach; and how far away it is."""
    examples, points = model.arrays["examples"], project(model, inputs)
    squares = (points**2).sum(1)[:, None] + (examples**2).sum(1) - 2 * points @ examples.T
    styles = np.array(model.card["classes"])[model.arrays["labels"][squares.argmin(1)]]
    distances = np.sqrt(np.maximum(squares.min(1), 0))
    return np.where(distances <= (model.card.get("reach") or np.inf), styles, NO_STYLE), distances
