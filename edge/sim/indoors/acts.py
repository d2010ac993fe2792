"""Figures that are drawn: a walk, and acts that pass through poses. Each begins at the origin, facing along y."""

from dataclasses import dataclass

import numpy as np

from ..people import Walker, limbs
from ..world import Rng
from .figures import least_jerk, times_s

# Metres ahead and up, for someone 1.75 m tall; the trunk's forward tilt is in radians. Hands count from the shoulder.
_STANDING = {"hip": 0.0, "hip_up": 0.92, "tilt": 0.0, "hand": 0.05, "hand_up": -0.6, "foot": 0.0, "other_foot": 0.0}
_SEATED = _STANDING | {"hip": -0.42, "hip_up": 0.5, "tilt": -0.1, "hand": 0.3, "hand_up": -0.45}
_HALF_LEG_M, _TRUNK_M = 0.465, 0.52
_DRAWN_HEIGHT_M = 1.75
_SHOULDER_M, _HIP_M, _TOE_M = 0.19, 0.09, 0.15  # from the middle, and ahead of the ankle


@dataclass(frozen=True)
class _Move:
    start_s: float
    seconds: float
    change: dict[str, float]

    def undone_at(self, start_s: float) -> "_Move":
        return _Move(start_s, self.seconds, {name: -value for name, value in self.change.items()})


def _sit_down(rng: Rng) -> list[_Move]:
    """From easing down with a bow, to dropping straight back into the chair."""
    lean, down_s = rng.uniform(0.05, 0.8), rng.uniform(0.8, 1.5)
    back = {"tilt": -lean - rng.uniform(0, 0.4), "hand_up": 0.15}
    return [
        _Move(0, 0.7 * down_s, {"tilt": lean, "hand": 0.15}),
        _Move(0.2, down_s, {"hip": -rng.uniform(0.35, 0.6), "hip_up": -0.42}),
        _Move(rng.uniform(0.4, 0.85) * down_s, rng.uniform(0.7, 1) * down_s, back),
    ]


def _stand_up(rng: Rng) -> list[_Move]:
    lean = rng.uniform(0.5, 0.9)
    return [
        _Move(0, rng.uniform(0.8, 1.2), {"tilt": lean}),
        _Move(0.45, rng.uniform(1, 1.4), {"hip": 0.42, "hip_up": 0.42}),
        _Move(0.9, 1.1, {"tilt": 0.1 - lean, "hand": -0.25, "hand_up": -0.15}),
    ]


def _pick_up(rng: Rng) -> list[_Move]:
    change = {"tilt": rng.uniform(0.9, 1.6), "hip": -rng.uniform(0.1, 0.25), "hip_up": -rng.uniform(0.05, 0.35)}
    down = _Move(0, rng.uniform(0.9, 1.4), change | {"hand": 0.15})
    return [down, down.undone_at(down.seconds + rng.uniform(0, 1))]


def _drink(rng: Rng) -> list[_Move]:
    reach = _Move(0, 0.8, {"hand": rng.uniform(0.25, 0.5), "hand_up": 0.25, "tilt": rng.uniform(0, 0.2)})
    lift = _Move(0.9, 0.9, {"hand": -reach.change["hand"] + 0.1, "hand_up": 0.45, "tilt": -reach.change["tilt"] - 0.05})
    down_s = rng.uniform(2.1, 3)
    return [reach, lift, lift.undone_at(down_s), reach.undone_at(down_s + 1)]


def _kneel(rng: Rng) -> list[_Move]:
    step = _Move(0, 0.7, {"foot": rng.uniform(0.3, 0.6)})
    down = _Move(0.3, 1.4, {"hip": rng.uniform(0.2, 0.5), "hip_up": -0.45, "tilt": rng.uniform(0.1, 0.5)})
    settle, up_s = _Move(1.4, 0.8, {"tilt": -down.change["tilt"]}), rng.uniform(3, 4.5)
    return [step, down, settle, settle.undone_at(up_s - 0.5), down.undone_at(up_s), step.undone_at(up_s + 0.9)]


def _crawl(rng: Rng) -> list[_Move]:
    """Down onto the hands, and on, with the trunk lurching after each hand."""
    down_s, pace_s, pace_m = rng.uniform(0.9, 1.7), rng.uniform(0.45, 0.9), rng.uniform(0.25, 0.5)
    moves = [_Move(0, down_s, {"hip": rng.uniform(0.3, 0.8), "hip_up": -0.45, "tilt": 1.45, "hand_up": 0.1})]
    moves += [_Move(0.3, down_s, {"foot": 0.1, "other_foot": 0.1})]
    first_s = down_s * rng.uniform(0.75, 1.2)
    glide = rng.uniform(1.3, 2.8)  # the paces over which the trunk follows each hand: from lurching to even
    for count in range(rng.integers(4, 8)):
        start_s, foot = first_s + (count + rng.normal(0, 0.08)) * pace_s, ("foot", "other_foot")[count % 2]
        moves += [
            _Move(start_s - 0.3 * glide * pace_s, glide * pace_s, {"hip": pace_m, "hand": -pace_m}),
            _Move(start_s, rng.uniform(0.6, 0.9) * pace_s, {"hand": pace_m}),
            _Move(start_s + 0.3 * pace_s, rng.uniform(1, 1.4) * pace_s, {foot: 2 * pace_m}),
        ]
    return moves


def _wave(rng: Rng) -> list[_Move]:
    swing_s, swing_m = rng.uniform(0.25, 0.6), rng.uniform(0.15, 0.5)
    swings = [
        _Move(0.6 + count * swing_s, swing_s, {"hand": swing_m * (-1) ** count, "tilt": 0.02 * (-1) ** count})
        for count in range(round(rng.uniform(3, 6) / swing_s))
    ]
    return [_Move(0, 0.7, {"hand_up": 0.7}), *swings]


_MOVES = {
    "sit_down": _sit_down,
    "stand_up": _stand_up,
    "pick_up": _pick_up,
    "drink": _drink,
    "kneel": _kneel,
    "crawl": _crawl,
    "wave": _wave,
    "still": lambda rng: [_Move(0, 4, {})],
}
POSED = tuple(_MOVES)


def posed(rng: Rng, name: str, height_m: float) -> np.ndarray:
    moves, slowness = _MOVES[name](rng), rng.uniform(0.75, 1.4)
    t = times_s(slowness * max(move.start_s + move.seconds for move in moves))
    pose = {key: np.full(t.shape, value) for key, value in (_SEATED if name == "stand_up" else _STANDING).items()}
    for move in moves:
        done = least_jerk((t / slowness - move.start_s) / move.seconds)
        for key, change in move.change.items():
            pose[key] += change * done
    hip = pose["hip"] + 1j * pose["hip_up"]
    feet = [pose[key] + 0.05j for key in ("foot", "other_foot")]
    arm = pose["hand"] + 1j * pose["hand_up"]
    arms = [np.full(t.shape, arm[0]) if name in ("drink", "wave") else arm, arm]
    figure = _figure(hip, _TRUNK_M * 1j * np.exp(-1j * pose["tilt"]), arms, [_knee(hip, foot) for foot in feet], feet)
    return figure * height_m / _DRAWN_HEIGHT_M


def walking(walker: Walker, style: str, length_m: float, first_stride: float = 0.0) -> np.ndarray:
    """At full speed from the first frame to the last."""
    path_m = walker.speed_mps * times_s(length_m / walker.speed_mps) + first_stride * walker.stride_m
    return stepping(walker, style, path_m)


def stepping(walker: Walker, style: str, path_m: np.ndarray) -> np.ndarray:
    """When they have walked this far."""
    moved, size = limbs(walker, style, path_m), walker.height_m / _DRAWN_HEIGHT_M
    hip = moved.trunk_m + 1j * (size * _STANDING["hip_up"] + moved.bob_m)
    arms = [hand_m + 1j * size * _STANDING["hand_up"] for hand_m in moved.hands_m]
    knees = [knee_m + 0.28j * walker.height_m for knee_m in moved.knees_m]
    feet = [foot_m + 1j * lift_m for foot_m, lift_m in zip(moved.feet_m, moved.lifts_m, strict=True)]
    return _figure(hip, np.full(len(hip), 1j * size * _TRUNK_M), arms, knees, feet)


def _knee(hip: np.ndarray, foot: np.ndarray) -> np.ndarray:
    leg = hip - foot
    bend_m = np.sqrt(np.maximum(_HALF_LEG_M**2 - np.abs(leg / 2) ** 2, 0) + 0.003)
    return foot + leg / 2 - 1j * bend_m * leg / (np.abs(leg) + 1e-6)


def _figure(
    hip: np.ndarray, spine: np.ndarray, arms: list[np.ndarray], knees: list[np.ndarray], feet: list[np.ndarray]
) -> np.ndarray:
    """From a side view, in which each place is ahead + up * 1j."""
    shoulder = hip + spine
    joints = [(0.0, hip), (0.0, hip + 0.85 * spine), (0.0, hip + 1.35 * spine)]
    for side, arm in zip((-1, 1), arms, strict=True):
        joints += [(side * _SHOULDER_M, shoulder + share * arm) for share in (0, 0.5, 1)]
    for side, knee, foot in zip((-1, 1), knees, feet, strict=True):
        joints += [(side * _HIP_M, place) for place in (hip, knee, foot, foot + _TOE_M)]
    return np.array([[np.full(len(hip), right_m), at.real, at.imag] for right_m, at in joints]).transpose(2, 0, 1)
