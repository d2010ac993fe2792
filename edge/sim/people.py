"""Simulated people. Each number is one person, with a build, a gait and heart sounds of their own."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace

import numpy as np

from ..signals import GRAVITY_MPS2, ImuTrack
from . import bodies
from .bodies import Body, Motion

STYLES = ("normal", "one_limp", "two_limps", "cane_in_step", "cane_out_of_step")
_RAMP_S = 0.8


@dataclass(frozen=True)
class Mount:
    """Where a radar stands, and how much it sees above and below."""

    height_m: float = 1.0
    beam_exponent: float = 4
    """An echo falls with this power of the elevation's cosine: 4 for a beam of ±33°, 24 for one of ±14°."""
    side_exponent: float = 2
    """Likewise for the bearing."""
    tilt_rad: float = 0.0
    """Downwards."""
    falloff: float = 1.0
    """The power of the range by which an amplitude falls: 2 in the air, less what the receiver's high-pass offsets."""


USUAL_MOUNT = Mount()


@dataclass(frozen=True)
class Walker:
    height_m: float
    speed_mps: float
    cadence: float
    """Against the step rate that Boulic's model gives for this height and speed."""
    swing_share: float
    swing_skew: float
    lopsidedness: float
    surge: float
    """How much the trunk speeds up and slows down within a step, as a share of the speed."""
    surge_turns: float
    arm_swing_m: float
    arm_ratio: float
    knee_lead_m: float
    leg_echo: float
    arm_echo: float

    @staticmethod
    def numbered(person: int) -> "Walker":
        spans = [(1.55, 1.92), (1.05, 1.6), (0.92, 1.08), (0.37, 0.44), (0.75, 1.3), (0.96, 1.04), (0.05, 0.14)]
        spans += [(0.4, 0.65), (0.06, 0.24), (0.6, 1.4), (0.06, 0.16), (0.12, 0.32), (0.08, 0.24)]
        return Walker(*np.random.default_rng([person, 1]).uniform(*np.transpose(spans)))

    def on_another_day(self, rng: np.random.Generator) -> "Walker":
        """Shoes, haste and what they carry all vary."""
        spread = {"height_m": 0.005, "speed_mps": 0.05, "cadence": 0.015, "swing_share": 0.015, "lopsidedness": 0.01}
        today = (getattr(self, field.name) * rng.normal(1, spread.get(field.name, 0.1)) for field in fields(self))
        return Walker(*today)

    def in_style(self, style: str) -> "Walker":
        return replace(
            self, speed_mps=self.speed_mps * {"normal": 1, "one_limp": 0.75, "cane_in_step": 0.75}.get(style, 0.6)
        )

    @property
    def stride_m(self) -> float:
        return float(1.346 * np.sqrt(self.speed_mps * 0.53 * self.height_m) / self.cadence)

    @property
    def steps_per_s(self) -> float:
        return 2 * self.speed_mps / self.stride_m

    def seconds_for(self, distance_m: float) -> float:
        return distance_m / self.speed_mps + _RAMP_S


def _swing(strides: np.ndarray, start: float, share: float, skew: float) -> tuple[np.ndarray, np.ndarray]:
    """A foot rests, then covers a whole stride in `share` of the cycle. Its travel in strides, and its lift."""
    cycle = strides - start
    done = np.clip(cycle % 1 / share, 0, 1) ** skew
    travel = (
        np.floor(cycle) + done - np.sin(2 * np.pi * done) / (2 * np.pi) * 0.6 - np.sin(4 * np.pi * done) / (10 * np.pi)
    )
    return travel + start - 0.5 + share / 2, np.sin(np.pi * done)


@dataclass(frozen=True)
class Limbs:
    """How far ahead each part of a walker is, and how high. Lists hold the two sides; hands count from the trunk."""

    trunk_m: np.ndarray
    bob_m: np.ndarray
    feet_m: list[np.ndarray]
    lifts_m: list[np.ndarray]
    knees_m: list[np.ndarray]
    hands_m: list[np.ndarray]
    cane_tip_m: np.ndarray | None


def limbs(walker: Walker, style: str, path_m: np.ndarray) -> Limbs:
    """When they have walked this far."""
    limps = {"one_limp": (1.45, 1.0), "two_limps": (1.25, 1.25)}.get(style, (1.0, 1.0))
    starts, share = (0.0, 0.5 * walker.lopsidedness + 0.06 * (style == "one_limp")), walker.swing_share
    if style == "cane_out_of_step":  # cane, leg, leg
        starts, share = (1 / 3, 2 / 3), 0.32
    strides = path_m / walker.stride_m
    turn = 2 * np.pi * strides
    surge = walker.surge * np.sin(2 * turn + 2 * np.pi * walker.surge_turns) / 2
    surge += 0.12 * (limps[0] - limps[1]) * np.sin(turn)
    trunk_m = path_m + surge * walker.stride_m / (2 * np.pi)
    feet_m, lifts_m, knees_m, hands_m, tip_m = [], [], [], [], None
    for side, (start, limp) in enumerate(zip(starts, limps, strict=True)):
        travel, lift = _swing(strides, start, share * limp, walker.swing_skew)
        feet_m.append(travel * walker.stride_m)
        lifts_m.append(0.05 + 0.1 * lift / limp)
        knees_m.append((trunk_m + feet_m[side]) / 2 + walker.knee_lead_m * lift**2 / limp**2)
        hands_m.append(walker.arm_swing_m * walker.arm_ratio**side * np.cos(turn - 2 * np.pi * (start - 0.05)))
    if style.startswith("cane"):
        tip_m = _swing(strides, 0.0, 0.75 * share, 1)[0] * walker.stride_m + 0.2
        hands_m[1] = 0.3 * (tip_m - trunk_m)
    return Limbs(trunk_m, 0.015 * np.cos(2 * turn), feet_m, lifts_m, knees_m, hands_m, tip_m)


def walk(
    walker: Walker, style: str, from_m: float, to_m: float, start_s: float = 0.3, mount: Mount = USUAL_MOUNT
) -> Body:
    """Starts from rest, walks straight towards or away from the radar, and stops."""
    length_m, heading, tall = abs(to_m - from_m), np.sign(to_m - from_m), walker.height_m

    def ramp(t: np.ndarray) -> np.ndarray:
        inside = np.clip(t, 0, _RAMP_S)
        return inside**2 / (2 * _RAMP_S) + np.maximum(t - _RAMP_S, 0)

    def body(t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        path_m = walker.speed_mps * (ramp(t - start_s) - ramp(t - start_s - length_m / walker.speed_mps))
        moved = limbs(walker, style, path_m)
        trunk_m, tip_m = moved.trunk_m, moved.cane_tip_m
        parts = [(trunk_m + depth_m, height * tall + moved.bob_m, echo) for depth_m, height, echo in _TRUNK]
        for side, (foot_m, knee_m, hand_m) in enumerate(zip(moved.feet_m, moved.knees_m, moved.hands_m, strict=True)):
            parts += [(foot_m, moved.lifts_m[side], 0.6 * walker.leg_echo)]
            for near in (0.25, 0.7):
                parts += [(near * foot_m + (1 - near) * knee_m, 0.28 * tall * (1 - near), walker.leg_echo)]
                parts += [(near * trunk_m + (1 - near) * knee_m, (0.28 + 0.25 * near) * tall, walker.leg_echo)]
            if side and tip_m is not None:
                parts += [
                    (near * tip_m + (1 - near) * (trunk_m + hand_m), 0.85 * (1 - near), 0.14) for near in (0.5, 0.75, 1)
                ]
            parts += [(trunk_m + near * hand_m, (0.8 - 0.35 * near) * tall, walker.arm_echo) for near in (0.35, 0.7, 1)]
        return as_seen([(from_m + heading * ahead_m, height_m, echo) for ahead_m, height_m, echo in parts], t, mount)

    return body


_TRUNK = ((0.12, 0.72, 1.0), (0.09, 0.55, 0.4), (0.02, 0.93, 0.25))  # depth in m, share of the height, echo


def as_seen(parts: list, t: np.ndarray, mount: Mount = USUAL_MOUNT) -> tuple[np.ndarray, np.ndarray]:
    ahead_m, height_m, echo = (
        np.array([np.broadcast_to(part[index], t.shape) for part in parts]) for index in range(3)
    )
    range_m = np.hypot(ahead_m, height_m - mount.height_m)
    in_beam = np.abs(ahead_m / range_m) ** mount.beam_exponent
    return range_m, 250 * echo * in_beam / np.maximum(range_m, 1)  # the receiver's high-pass offsets some of the loss


def heart_sounds(person: int, rng: np.random.Generator, beats_per_min: float = 0.0) -> tuple[Motion, float]:
    """The chest's motion by pulse and sounds on one visit, and the heart rate. A sound is three damped tones."""
    own = np.random.default_rng([person, 2])
    per_min = beats_per_min or own.uniform(58, 88) * rng.normal(1, 0.07)
    systole_s = (own.uniform(0.29, 0.35) - 0.0017 * (per_min - 70)) * rng.normal(1, 0.015)
    tone_hz = own.uniform([18, 28, 40, 22, 34, 48], [30, 44, 62, 36, 52, 72]) * rng.normal(1, 0.04, 6)
    size_m = 1e-6 * own.uniform(0.3, 1, 6) * [9, 6, 3, 5, 3.5, 2] * rng.lognormal(0, 0.2, 6)
    width_s = own.uniform(0.01, 0.028, 6) * rng.normal(1, 0.06, 6)
    onset_s = 0.1 + own.uniform(0, 0.05, 6) + rng.normal(0, 0.002, 6) + np.repeat([0, systole_s], 3)
    phase_rad = own.uniform(0, 2 * np.pi, 6) + rng.normal(0, 0.4, 6)
    count, loudness = bodies.cycles(rng, per_min / 60, 0.03, 0.04), bodies.wander(rng, 0.15, 0.4)

    def displacement(t: np.ndarray) -> np.ndarray:
        beat = count(t) % 1
        since_s = beat[:, None] * 60 / per_min - onset_s
        tones = size_m * np.exp(-((since_s / width_s) ** 2) / 2) * np.cos(2 * np.pi * tone_hz * since_s + phase_rad)
        return tones.sum(1) * (1 + 0.15 * loudness(t)) - 1.5e-4 * np.sin(np.pi * beat) ** 4

    return displacement, float(per_min)


def standing(rng: np.random.Generator, heart: Motion) -> list[Motion]:
    """The chest of someone who stands still: heart, breath, body sway, and muscle tremor."""
    sway, tremor = bodies.wander(rng, 0.05, 0.6), bodies.wander(rng, 10, 60)
    return [heart, bodies.breathing(rng, rng.uniform(11, 20), 0.004), lambda t: 0.0015 * sway(t) + 4e-7 * tremor(t)]


def chest_imu(rng: np.random.Generator, person: int, seconds: float) -> Iterator[ImuTrack]:
    """Each beat rings the chest in a few modes, whose pitch and direction are the person's own."""
    own, modes = np.random.default_rng([person, 3]), 8
    per_min = own.uniform(58, 85) * rng.normal(1, 0.05)
    tone_hz, width_s = own.uniform(4, 24, modes) * rng.normal(1, 0.02, modes), own.uniform(0.025, 0.06, modes)
    onset_s = 0.14 + own.uniform(0, 0.06, modes) + 0.3 * (np.arange(modes) % 3 == 2)
    phase_rad, axes = own.uniform(0, 2 * np.pi, modes), own.normal(0, 0.04, (modes, 6)) * rng.normal(1, 0.1, (modes, 6))
    count, breath = bodies.cycles(rng, per_min / 60, 0.03, 0.04), bodies.breathing(rng, rng.uniform(11, 18), 0.1)
    for start_s in itertools.takewhile(lambda second: second < seconds, itertools.count()):
        t = start_s + np.arange(200) / 200
        since_s = (count(t) % 1)[:, None] * 60 / per_min - onset_s
        values = np.exp(-((since_s / width_s) ** 2) / 2) * np.cos(2 * np.pi * tone_hz * since_s + phase_rad) @ axes
        values += rng.normal(0, 0.008, values.shape)
        yield ImuTrack(
            t, values[:, :3] + [-1.5, 0.3, GRAVITY_MPS2 - 0.12] + np.outer(breath(t), [1, 0.2, 0.15]), values[:, 3:] / 5
        )
