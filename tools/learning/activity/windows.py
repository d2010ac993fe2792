"""Training windows for the activity network: an example at another pace, perhaps cut short, on some other radar."""

import numpy as np

from lifesign.edge.activity.slices import CRAWL, STILL
from lifesign.edge.activity.window import COLUMN_S, TIME_S, VELOCITY_MPS, WINDOW_S, drawn, without_background
from lifesign.edge.sim.indoors.figures import least_jerk

from ..shared.augmenting import stretched
from .examples import Example
from .other_radars import on_another_radar, swaying

Rng = np.random.Generator
_FROM_MIDDLE, _ROWS = np.arange(len(TIME_S)) - len(TIME_S) / 2, np.arange(len(VELOCITY_MPS))
_FROM_MIDDLE_S = _FROM_MIDDLE * COLUMN_S
_EITHER_WAY = ("walk", "end of walk", "fall", "beside a fall", "other", CRAWL, STILL)  # the rest differ by direction
_REVERSIBLE = ("drink", "pick_up", "walk")  # played backwards, they are still themselves
_REVERSED_SHARE = 0.4
_PLAIN_SHARES = (0.6, 0.25)  # of the windows stay near what was recorded: of motions on the spot, and of the rest
_PACE_SPREAD = 0.2
# A radar to one side sees lower speeds, and one whose axes were guessed may show higher ones.
_SPEED_FACTORS = {"walk": (0.55, 1.9), "end of walk": (0.8, 1.8), "fall": (0.8, 1.3), CRAWL: (0.9, 1.8)}
_USUAL_SPEED_FACTORS = (0.85, 1.6)
_PLAIN_SPEED_FACTORS = (0.87, 1.15)
_HALTING_SHARE = 0.3  # of the varied walks
_HALTING_STRIDES_S = (1.0, 2.2)
_HALTING_DEPTHS = (0.2, 0.75)  # from a slight limp to a dragged leg
_ENDING_SHARE = 0.55  # of the walks
_STARTING_SHARE = 0.25
_ENDING_S = (0.2, 2.0)
_CRAWL_DROP_DB = (3, 14)  # a trunk that is level echoes far less than one that is upright
_CRAWL_FADING_DB_PER_S = (0, 3)  # and it passes under the beam
_REAL_PACES_SHARE = 0.5
_AFTER_WALK_SHARES = {"fall": 0.5, "beside a fall": 0.5, "sit_down": 0.2, "pick_up": 0.2}
_GAP_S = (-0.7, 0.6)  # from a walk's end to what follows; a trip begins in mid-stride
_SWAYING_SHARE = 0.4  # nobody stands as still as a simulated person, before a motion or after it
_REST_OVERLAP = round(0.5 / COLUMN_S)
_WARP_S = 0.1  # by how much the timing differs from one second to the next
_WANDER_DB = 2.0  # and the echo's strength
_CUT_SHARE = 0.2  # of the varied windows reach beyond their recording
_ONE_CHANNEL_SHARE = 0.07  # a radar with one real channel shows no direction


def training_window(rng: Rng, example: Example, walks: list[Example]) -> np.ndarray:
    """One of the `walks` may lead into it."""
    is_plain = rng.random() < _PLAIN_SHARES[example.kind in _EITHER_WAY]
    pace = np.exp(rng.uniform(-_PACE_SPREAD, _PACE_SPREAD))
    onward = -1 if example.kind in _REVERSIBLE and rng.random() < _REVERSED_SHARE else 1
    columns = rng.choice(example.middles) + onward * pace * _FROM_MIDDLE + _wander(rng) * _WARP_S / COLUMN_S
    power = _cut(example, columns, onward * _speed_factor(rng, example, is_plain) * pace**0.5)
    if example.kind == STILL:
        power *= np.float32(10 ** rng.uniform(-6, 0) if rng.random() < 0.3 else 1)  # down to an empty room
    if example.kind == "walk":
        power = _another_walk(rng, power, is_plain)
    if example.kind == CRAWL:
        power = _another_crawl(rng, power, (columns - example.middles[0]) * COLUMN_S, walks)
    if not is_plain:
        power = _in_other_surroundings(rng, example, power, columns, walks)
    fading = np.linspace(-1, 1, len(TIME_S), dtype=np.float32) * np.float32(rng.normal(0, 0.2 if is_plain else 0.4))
    fading += _wander(rng) * _WANDER_DB / 10
    picture = drawn(without_background(on_another_radar(rng, power * 10**fading, is_plain)))
    return picture + (picture > 0) * (1 - picture) * np.float32(rng.normal(0, 0.05))


def _in_other_surroundings(
    rng: Rng, example: Example, power: np.ndarray, columns: np.ndarray, walks: list[Example]
) -> np.ndarray:
    if walks and not example.is_story and rng.random() < _AFTER_WALK_SHARES.get(example.kind, 0):
        begins_s = _FROM_MIDDLE_S[(columns >= example.moving[0]).argmax()]
        power = power + _walk_until(rng, walks[rng.integers(len(walks))], begins_s - rng.uniform(*_GAP_S))
    for is_at_rest in (columns < example.moving[0] + _REST_OVERLAP, columns > example.moving[-1] - _REST_OVERLAP):
        if rng.random() < _SWAYING_SHARE:
            power = power + is_at_rest * swaying(rng, len(columns), (0.08, 0.3))
    if rng.random() < _CUT_SHARE:
        seen_s = rng.uniform(1.0 if example.kind == "fall" else 0.2, _FROM_MIDDLE_S[-1])
        power = power * (rng.choice([1, -1]) * _FROM_MIDDLE_S < seen_s)
    is_one_channel = example.kind in _EITHER_WAY and rng.random() < _ONE_CHANNEL_SHARE
    return power + power[::-1] if is_one_channel else power


def _wander(rng: Rng) -> np.ndarray:
    """For each column: noise that changes once a second."""
    return np.interp(TIME_S + rng.random(), np.arange(7), rng.standard_normal(7)).astype(np.float32)


def _speed_factor(rng: Rng, example: Example, is_plain: bool) -> float:
    """Negative for the other direction."""
    span = _PLAIN_SPEED_FACTORS if is_plain else _SPEED_FACTORS.get(example.kind, _USUAL_SPEED_FACTORS)
    sign = -1 if example.kind in _EITHER_WAY and rng.random() < (0.2 if is_plain else 0.5) else 1
    return sign * float(np.exp(rng.uniform(*np.log(span))))


def _cut(example: Example, columns: np.ndarray, speed_factor: float) -> np.ndarray:
    """The power at these fractional columns, with every velocity multiplied by `speed_factor`."""
    is_inside = (columns > -1) & (columns < example.power.shape[1])
    in_time = stretched(example.power.T, columns).T * (is_inside / np.float32(example.peak))
    return stretched(in_time, np.interp(VELOCITY_MPS / speed_factor, VELOCITY_MPS, _ROWS))


def _another_walk(rng: Rng, power: np.ndarray, is_plain: bool) -> np.ndarray:
    """Recorded walks go on and on, so without this a network would learn that whatever ends is a fall."""
    if not is_plain and rng.random() < _HALTING_SHARE:
        turns = _FROM_MIDDLE_S / rng.uniform(*_HALTING_STRIDES_S) + rng.random()
        power = _at_paces(power, 1 + rng.uniform(*_HALTING_DEPTHS) * np.sin(2 * np.pi * turns))
    if rng.random() < _ENDING_SHARE:
        power = _ended(rng, power, rng.uniform(0, 1.5) - _FROM_MIDDLE_S)
    if rng.random() < _STARTING_SHARE:
        power = _ended(rng, power, rng.uniform(1, 2.4) + _FROM_MIDDLE_S)
    return power


def _another_crawl(rng: Rng, power: np.ndarray, down_s: np.ndarray, walks: list[Example]) -> np.ndarray:
    """A drop, and then fainter motion. That may be a real walk's, or a network would go by the simulator's grain."""
    if walks and rng.random() < _REAL_PACES_SHARE:
        paces = _walk_until(rng, walks[rng.integers(len(walks))], WINDOW_S)
        is_onward = VELOCITY_MPS * (VELOCITY_MPS @ power.sum(1)) > 0
        paces = (paces + paces[::-1]) * is_onward[:, None] / (paces.max() + 1e-9)
        power = power + (paces / 2 - power) * least_jerk(2 * down_s - 0.5)
    fading_db = least_jerk(down_s + 0.5) * rng.uniform(*_CRAWL_DROP_DB)
    fading_db += np.maximum(down_s, 0) * rng.uniform(*_CRAWL_FADING_DB_PER_S)
    return (power * 10 ** (-fading_db / 10)).astype(np.float32)


def _ended(rng: Rng, power: np.ndarray, left_s: np.ndarray) -> np.ndarray:
    """Cut off, faded out or slowed to a stop."""
    left = np.clip(left_s / rng.uniform(*_ENDING_S), 0, 1).astype(np.float32)
    ways = (power, power * left**3, _at_paces(power, left + 1e-3))
    return ways[rng.integers(len(ways))] * (left > 0)


def _at_paces(power: np.ndarray, paces: np.ndarray) -> np.ndarray:
    """With each column's velocities multiplied by its own factor."""
    rows = np.interp(VELOCITY_MPS[:, None] / paces, VELOCITY_MPS, _ROWS)
    return np.take_along_axis(power, rows.round().astype(int), 0)


def _walk_until(rng: Rng, walk: Example, ends_s: float) -> np.ndarray:
    columns = walk.moving[-1] * rng.uniform(0.5, 1) + _FROM_MIDDLE - min(ends_s / COLUMN_S, _FROM_MIDDLE[-1])
    power = _cut(walk, columns, rng.choice([1, -1]) * rng.uniform(0.6, 1.3))
    left = np.clip((ends_s - _FROM_MIDDLE_S) / _GAP_S[1], 0, 1).astype(np.float32)
    return power * left * np.float32(10 ** rng.normal(-0.2, 0.4))
