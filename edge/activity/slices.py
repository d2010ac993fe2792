"""What one slice of a spectrogram shows: the model's scores for the windows around its moments of motion."""

from dataclasses import dataclass

import numpy as np

from ..dsp.pictures import motion_curve
from ..dsp.vectors import softmax
from ..models import Model
from ..signals import Spectrogram
from .states import Sign
from .window import TIME_S, WINDOW_S, bulk_speed_mps, plain_picture, window_picture, window_power, without_background

STILL, CRAWL = "still", "other_crawl"
"""Classes of the network. Someone who only sways or fidgets is not reported, and a crawl is reported as `other`."""
STEP_S = 0.4  # between windows; the network knows a fall within 0.6 s of a window's middle
LIKELY_FALL = 0.7  # real walks that are made to end pass this about one time in twenty-five
POSSIBLE_FALL = 0.5  # where a track can still refute it; at 0.35, simulated people who sit down began to pass
_LIKELY_CRAWL = 0.25  # real limps reach a little less
_POSSIBLE_CRAWL = 0.002  # a plain walk scores less
_SURE_STILL = 0.8
_LEAST_MOTION_S = 0.2
_MOVING_SHARE = 0.02  # of the strongest motion nearby


@dataclass(frozen=True)
class Slice:
    start_s: float
    stop_s: float
    """Of the motion in it."""
    travel_m: float
    scores: dict[str, float]
    """By class: the mean over its windows, of which those count most where the body moves most."""
    fall_scores: dict[str, float]
    """Of the window that looks most like a fall."""
    fall_s: float
    """That window's middle."""


def sign_of(seen: Slice | None, least_fall: float = LIKELY_FALL) -> Sign:
    if seen and seen.fall_scores.get("fall", 0) >= least_fall:
        return Sign.FALL
    if not seen or seen.scores.get(STILL, 0) > _SURE_STILL:
        return Sign.STILL
    best = max((name for name in seen.scores if name not in ("fall", STILL)), key=seen.scores.__getitem__)
    if best not in ("walk", CRAWL):
        return Sign.OTHER_MOTION
    crawl = seen.scores.get(CRAWL, 0)
    return Sign.CRAWL if crawl >= _LIKELY_CRAWL else Sign.WALK_OR_CRAWL if crawl >= _POSSIBLE_CRAWL else Sign.WALK


def slice_of(model: Model, held: Spectrogram, from_s: float, to_s: float) -> Slice | None:
    """None if nothing moves between these times."""
    start_s = _inside(held, (from_s + to_s - WINDOW_S) / 2)
    first_s = max(0, min(start_s, from_s))
    power = motion_curve(held.between(first_s, max(start_s + WINDOW_S, to_s)))
    times_s = first_s + held.column_s * np.arange(len(power))
    moving_s = times_s[(power > _MOVING_SHARE * power.max()) & (times_s >= from_s) & (times_s < to_s)]
    if len(moving_s) * held.column_s < _LEAST_MOTION_S:
        return None
    speeds_mps = bulk_speed_mps(without_background(window_power(held, start_s)))
    travels_m = np.interp(moving_s, start_s + TIME_S, speeds_mps) * held.column_s + 1e-9
    steps, step_of = np.unique((moving_s - from_s) // STEP_S, return_inverse=True)
    middles_s = from_s + (steps + 0.5) * STEP_S
    classes, scores = model.card["classes"], _scores(model, held, middles_s - WINDOW_S / 2)
    likeliest = scores[:, classes.index("fall")].argmax() if "fall" in classes else 0
    mean, at_fall = (
        dict(zip(classes, each.tolist(), strict=True))
        for each in (np.average(scores[step_of], 0, travels_m), scores[likeliest])
    )
    span_s = moving_s[[0, -1]] + [0, held.column_s]
    return Slice(float(span_s[0]), float(span_s[1]), float(travels_m.sum()), mean, at_fall, float(middles_s[likeliest]))


def _inside(held: Spectrogram, start_s: float) -> float:
    """The nearest start of a window that lies within the spectrogram, or evenly around a shorter one."""
    spare_s = held.duration_s - WINDOW_S
    return min(max(start_s, 0), spare_s) if spare_s > 0 else spare_s / 2


def _scores(model: Model, held: Spectrogram, starts_s: np.ndarray) -> np.ndarray:
    """(windows, classes)"""
    if not model.card.get("labels_the_middle"):  # it learnt from whole clips; and features take up to a second each
        return _window_scores(model, held, _inside(held, starts_s.mean()))[None].repeat(len(starts_s), 0)
    return np.array([_window_scores(model, held, start_s) for start_s in starts_s])


def _window_scores(model: Model, held: Spectrogram, start_s: float) -> np.ndarray:
    if model.method == "paper":
        from .paper import hierarchy_scores, paper_features

        return hierarchy_scores(model, paper_features(held, start_s, model.card["features"])[None])[0]
    draw = window_picture if model.card.get("background_removed") else plain_picture
    return softmax(model.network(draw(held, start_s)[None]))[0]
