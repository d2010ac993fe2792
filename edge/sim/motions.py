"""What people and things do in a room, other than walking. A person is a stick figure that passes through poses."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from . import bodies
from .bodies import Body
from .people import USUAL_MOUNT, Mount, as_seen

Rng = np.random.Generator
# Metres ahead and up, for someone 1.75 m tall; the trunk's forward tilt is in radians. Hands count from the shoulder.
_STANDING = {"hip": 0.0, "hip_up": 0.92, "tilt": 0.0, "hand": 0.05, "hand_up": -0.6, "foot": 0.0, "other_foot": 0.0}
_SEATED = _STANDING | {"hip": -0.42, "hip_up": 0.5, "tilt": -0.1, "hand": 0.3, "hand_up": -0.45}
_HALF_LEG_M, _TRUNK_M = 0.465, 0.52
_SPINE = ((0, 0.5), (0.3, 0.6), (0.6, 0.8), (0.9, 0.7), (1.35, 0.3))  # share of the trunk's length, echo
_END_ON_SHARE = 0.2  # of its echo, which a trunk keeps when it points at the radar; so a crawl shows mostly limbs


def _smooth(done: np.ndarray) -> np.ndarray:
    """The least jerk, as muscles move."""
    return done**3 * (10 - 15 * done + 6 * done**2)


def _toppling(done: np.ndarray) -> np.ndarray:
    """Ever faster, until the floor stops it."""
    return _smooth(done**2.5)


@dataclass(frozen=True)
class _Move:
    start_s: float
    seconds: float
    change: dict[str, float]
    ease: Callable[[np.ndarray], np.ndarray] = _smooth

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


def _fall(rng: Rng) -> list[_Move]:
    way, seconds = rng.choice([1, -1]), rng.uniform(1, 1.6)
    change = {"hip": way * rng.uniform(0.6, 1), "hip_up": -0.78, "tilt": way * 1.5}
    return [
        _Move(0, seconds, change, _toppling),
        _Move(0.5 * seconds, 0.4 * seconds, {"hand": way * rng.uniform(0.2, 0.5), "hand_up": 0.55}),
        _Move(0.6 * seconds, 0.5, {"foot": rng.uniform(-0.3, 0.3)}),
        _Move(seconds + rng.uniform(0, 0.5), 0.6, {"hand": rng.uniform(-0.2, 0.2)}),
    ]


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
    for count in range(rng.integers(4, 8)):
        start_s, foot = first_s + (count + rng.normal(0, 0.08)) * pace_s, ("foot", "other_foot")[count % 2]
        moves += [
            _Move(start_s - 0.4 * pace_s, rng.uniform(1.3, 1.9) * pace_s, {"hip": pace_m, "hand": -pace_m}),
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
    "fall": _fall,
    "kneel": _kneel,
    "crawl": _crawl,
    "wave": _wave,
    "still": lambda rng: [_Move(0, 4, {})],
}
KINDS = (*_MOVES, "fan", "door")
NONE_OF_THE_SIX = ("kneel", "crawl", "wave", "fan", "door")


def motion(rng: Rng, kind: str, range_m: float, start_s: float, mount: Mount = USUAL_MOUNT) -> tuple[Body, float]:
    """The body, and how long it moves."""
    if kind in _MOVES:
        return _person(rng, kind, range_m, start_s, mount)
    return _fan(rng, range_m) if kind == "fan" else _door(rng, range_m, start_s)


def _person(rng: Rng, kind: str, range_m: float, start_s: float, mount: Mount) -> tuple[Body, float]:
    moves, rest = _MOVES[kind](rng), _SEATED if kind == "stand_up" else _STANDING
    slowness = rng.uniform(0.85, 1.15) if kind == "fall" else rng.uniform(0.75, 1.4)
    size, facing = rng.uniform(0.88, 1.1), np.cos(rng.uniform(0, 0.8))
    facing *= rng.choice([1, -1]) if kind in ("crawl", "kneel") else 1
    sway, sway_m = bodies.wander(rng, 0.1, 0.9), rng.uniform(0.002, 0.012)
    echoes = rng.lognormal(0, 0.5, 32)
    # Clothes flap and surfaces turn, so each part's echo fades in and out.
    fade_hz, fade_rad = rng.uniform(0.3, 3, (32, 1)), rng.uniform(0, 2 * np.pi, (32, 1))

    def body(t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        pose = {name: np.full(t.shape, value) for name, value in rest.items()}
        for move in moves:
            done = move.ease(np.clip(((t - start_s) / slowness - move.start_s) / move.seconds, 0, 1))
            for name, change in move.change.items():
                pose[name] += change * done
        pose["tilt"] += sway_m * sway(t) * pose["hip_up"]
        points = _stick_figure(pose)
        parts = [
            (range_m - facing * size * at.real, size * at.imag, echo * own)
            for (at, echo), own in zip(points, echoes, strict=False)
        ]
        ranges_m, amplitudes = as_seen(parts, t, mount)
        amplitudes[: len(_SPINE)] *= _END_ON_SHARE + (1 - _END_ON_SHARE) * np.cos(pose["tilt"]) ** 2
        return ranges_m, amplitudes * (1 + 0.3 * np.sin(2 * np.pi * fade_hz * t + fade_rad))[: len(parts)]

    return body, slowness * max(move.start_s + move.seconds for move in moves)


def _stick_figure(pose: dict[str, np.ndarray]) -> list[tuple[np.ndarray, float]]:
    """Each reflector's place, as ahead + up * 1j, and its echo."""
    hip = pose["hip"] + 1j * pose["hip_up"]
    spine = _TRUNK_M * 1j * np.exp(-1j * pose["tilt"])
    shoulder, arm = hip + spine, pose["hand"] + 1j * pose["hand_up"]
    points = [(hip + share * spine, echo) for share, echo in _SPINE]
    points += [(shoulder + share * arm, 0.18) for share in (0.25, 0.5, 0.75, 1)]
    for name in ("foot", "other_foot"):
        foot = pose[name] + 0.05j
        leg = hip - foot
        bend_m = np.sqrt(np.maximum(_HALF_LEG_M**2 - np.abs(leg / 2) ** 2, 0) + 0.003)
        knee = foot + leg / 2 - 1j * bend_m * leg / (np.abs(leg) + 1e-6)
        points += [(foot + share * (knee - foot), 0.15) for share in (0.1, 0.6)]
        points += [(knee + share * (hip - knee), 0.22) for share in (0, 0.4, 0.75)]
    return points


def _fan(rng: Rng, range_m: float) -> tuple[Body, float]:
    radius_m, blades = rng.uniform(0.12, 0.6), rng.integers(2, 6)
    turns_per_s, radial = rng.uniform(2, 6) / (2 * np.pi * radius_m), rng.uniform(0.15, 0.5)
    starts_rad, along = np.meshgrid(2 * np.pi * np.arange(blades) / blades, np.linspace(0.2, 1, 6))

    def body(t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        angles_rad = starts_rad.reshape(-1, 1) + 2 * np.pi * turns_per_s * t
        ranges_m = range_m + radial * radius_m * along.reshape(-1, 1) * np.sin(angles_rad)
        return ranges_m, 30 / range_m * (0.3 + np.cos(angles_rad) ** 4)

    return body, 6.0


def _door(rng: Rng, range_m: float, start_s: float) -> tuple[Body, float]:
    """It opens, and may swing shut again."""
    seconds, widest_rad, way = rng.uniform(0.9, 2.2), rng.uniform(0.7, 1.6), rng.choice([1, -1])
    shut_s = seconds + rng.uniform(0.3, 2) if rng.random() < 0.5 else None
    along_m, echoes = np.linspace(0.1, 0.85, 14)[:, None], rng.lognormal(0, 0.7, (14, 1))

    def body(t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        opened = _smooth(np.clip((t - start_s) / seconds, 0, 1))
        if shut_s:
            opened -= _smooth(np.clip((t - start_s - shut_s) / seconds, 0, 1))
        angle_rad = widest_rad * opened
        return range_m + way * along_m * np.sin(angle_rad), 60 / range_m * echoes * (0.3 + np.cos(angle_rad) ** 2)

    return body, (shut_s or 0) + seconds
