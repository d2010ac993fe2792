"""What lies in a pile of rubble, and what may carry a radar over it. No level here was measured on a real pile."""

import numpy as np

from .. import bodies
from ..bodies import Motion
from ..world import Platform, Points, Rng, along, amplitude, below, between, buffeted, directions, phasors

REFLECTORS = 200
_BREATHS = 1000  # after which they repeat
_BODY_M = 0.12  # how far a body's parts lie from its middle
_TILT_RAD_PER_M = 1.0  # a drone leans to move
_GRAVITY_MPS2 = 9.81
_AXES = np.eye(3)[:, None]


def ground(rng: Rng, height_m: float, span_m: float, level_db: float, count: int = REFLECTORS) -> Points:
    """A rough surface, and what lies under it. Echoes fade with range, at a pace that differs from pile to pile."""
    aside_m = span_m * rng.random(count) ** 1.3 * phasors(rng, count)
    depth_m = rng.exponential(span_m / 25, count)
    place_m = np.c_[aside_m.real, aside_m.imag, -height_m - depth_m]
    fade_db = rng.uniform(15, 90) * np.linalg.norm(place_m, axis=1) / span_m
    level = amplitude(rng.normal(0, 6, count) - fade_db) * phasors(rng, count)
    return Points(place_m, amplitude(level_db) * level / np.linalg.norm(level))


def breaths(rng: Rng, per_min: float, jitter: float = 0.08) -> Motion:
    """From 0 to about 1, breath by breath. `jitter` is the share by which their lengths vary."""
    ends_s = np.cumsum(60 / per_min * np.exp(rng.normal(0, jitter, _BREATHS))) - 60 / per_min * rng.uniform(1, 2)
    depths, rest = np.exp(rng.normal(0, jitter, _BREATHS)), rng.uniform(2, 3)

    def chest(t: np.ndarray) -> np.ndarray:
        count = np.interp(t % ends_s[-1], ends_s, np.arange(_BREATHS))
        return depths[count.astype(int)] * np.abs(np.sin(np.pi * (count % 1) ** 0.85)) ** rest

    return chest


def person(rng: Rng, range_m: float, level_db: float, chest_m: Motion, restless_m: float = 0, parts: int = 1) -> Points:
    """The first part faces the radar. A restless body leans slowly, and its parts fidget now and then."""
    middle_m = below(rng, range_m)
    place_m = middle_m + np.r_[np.zeros((1, 3)), rng.normal(0, _BODY_M, (parts - 1, 3))]
    level = amplitude(level_db + np.r_[0, rng.uniform(-14, 0, parts - 1)]) * phasors(rng, parts)
    outward = np.r_[1, rng.uniform(0, 1, parts - 1)][:, None] * -middle_m / range_m
    if not restless_m:
        return Points(place_m, level, along(outward[None], chest_m))
    urge, twitch = buffeted(rng, 0.1), buffeted(rng, between(rng, 0.4, 2))
    fidget_from = rng.uniform(0.7, 2.5)
    motions = [buffeted(rng, between(rng, 0.01, 0.12)) for _ in range(3)]
    motions += [buffeted(rng, 1.0), lambda t: twitch(t) * np.maximum(urge(t) - fidget_from, 0)]
    sizes = restless_m * np.array([1, 0.5, 0.5, 0.03, 2])
    ways_m = np.array([size * (directions(rng) + 0.6 * directions(rng, parts)) for size in sizes])
    return Points(place_m, level, along(np.r_[outward[None], ways_m], chest_m, *motions))


def by_other_paths(
    rng: Rng, thing: Points, paths: int, longer_m: float, weaker_db: tuple[float, float]
) -> list[Points]:
    """Its mirror images: each lies farther, in another direction, and shows it from another side."""
    range_m = float(np.linalg.norm(thing.place_m[0]))

    def image() -> Points:
        turn = np.linalg.qr(rng.normal(size=(3, 3)))[0]
        place_m = (thing.place_m - thing.place_m[0]) @ turn + below(rng, range_m + rng.uniform(0.05, 1) * longer_m, 1.3)
        level = thing.level * amplitude(-rng.uniform(*weaker_db)) * phasors(rng)
        return Points(place_m, level, lambda t: thing.shift_m(t) @ turn)

    return [image() for _ in range(paths)]


def in_the_wind(rng: Rng, range_m: float, level_db: float, size_m: float, together: float) -> Points:
    """`together` is the share of the swing that all patches have in common: most for a sheet, little for a shrub."""
    patches, natural_hz, swing_m = int(rng.integers(2, 10)), between(rng, 0.2, 1.6), between(rng, 0.002, 0.025)
    gusts, downwind = buffeted(rng, 0.05), directions(rng)
    motions = [buffeted(rng, natural_hz, rng.uniform(1.5, 5))]
    if rng.random() < together:  # a sheet flutters
        motions += [buffeted(rng, between(rng, 0.8, 2.5)) for _ in range(patches)]
    else:  # each branch has a rate of its own
        motions += [buffeted(rng, natural_hz * between(rng, 0.6, 1.8), rng.uniform(1.5, 6)) for _ in range(patches)]
    own = np.eye(patches)[..., None] * directions(rng, patches)
    ways_m = (
        swing_m * np.r_[together * (downwind + 0.3 * directions(rng, patches))[None], (1 - together**2) ** 0.5 * own]
    )
    shift_m = along(ways_m, *motions)
    place_m = below(rng, range_m, 1.3) + rng.uniform(-size_m, size_m, (patches, 3))
    level = amplitude(level_db + rng.normal(0, 2, patches)) / patches**0.5 * phasors(rng, patches)
    return Points(place_m, level, lambda t: shift_m(t) * np.exp(0.4 * gusts(t))[:, None])


def moved_by(rng: Rng, range_m: float, level_db: float, motion_m: Motion) -> Points:
    """One reflector that moves along the line of sight."""
    return person(rng, range_m, level_db, motion_m)


def drips(rng: Rng, per_min: float) -> Motion:
    """A puddle, which each drop makes heave."""
    gaps_s = 60 / per_min * (1 + rng.normal(0, rng.uniform(0.005, 0.035), _BREATHS))
    falls_s, rise_s, height_m = np.cumsum(gaps_s) - 2 * gaps_s[0], rng.uniform(0.08, 0.2), between(rng, 3e-4, 1e-3)

    def heave(t: np.ndarray) -> np.ndarray:
        t = t % falls_s[-1]
        since = (t - falls_s[np.searchsorted(falls_s, t, "right") - 1]) / rise_s
        return height_m * since * np.exp(1 - since)

    return heave


def shaking(rng: Rng) -> Motion:
    """A generator or pump: it shakes faster than anyone breathes."""
    count = bodies.cycles(rng, rng.uniform(2, 4), 0.002)
    return lambda t: 0.003 * np.sin(2 * np.pi * count(t))


def slipping(rng: Rng) -> Motion:
    """A slab that settles once."""
    at_s, by_m = rng.uniform(3, 57), between(rng, 1e-4, 2e-3)
    return lambda t: by_m * np.tanh((t - at_s) / 0.2) / 2


def rescuer(rng: Rng, range_m: float, level_db: float, passes: bool = False) -> Points:
    """Someone who paces to and fro on the surface, with two swinging limbs; or who `passes` once."""
    place_m, heading = below(rng, range_m, 1.5), np.r_[directions(rng)[0, :2], 0]
    heading /= np.linalg.norm(heading)
    reach_m, speed_mps, step_hz = range_m * rng.uniform(0.1, 0.4), rng.uniform(0.3, 1.2), rng.uniform(0.6, 1)
    start = rng.uniform(10, 30)
    if passes:
        place_m, heading = range_m * np.array([0.8, 0, -0.6]), np.array([0, 1.0, 0])

    def travel_m(t: np.ndarray) -> np.ndarray:
        return speed_mps * (t - start) if passes else reach_m * np.sin(speed_mps / reach_m * (t - start))

    ways_m = np.array([[1, 1, 1], [0.01, 0.15, -0.15]])[..., None] * heading
    shift_m = along(ways_m, travel_m, lambda t: np.sin(2 * np.pi * step_hz * t))
    return Points(np.tile(place_m, (3, 1)), amplitude(level_db) * np.array([1, 0.3, 0.3]) * phasors(rng, 3), shift_m)


def hovering(rng: Rng, sway_m: float) -> Platform:
    """It wanders by `sway_m` rms along each axis, and its control loop rings at about the rate of a breath."""
    loop_hz, quality, ringing = between(rng, 0.12, 0.7), between(rng, 0.7, 5), rng.uniform(0.2, 0.8)
    motions = [buffeted(rng, between(rng, 0.03, 0.15)) for _ in range(3)]
    motions += [buffeted(rng, loop_hz * rng.uniform(0.85, 1.15), quality) for _ in range(3)]
    leans = [buffeted(rng, loop_hz * rng.uniform(1, 2.5), quality) for _ in range(2)]
    ways_m = sway_m * np.r_[(1 - ringing**2) ** 0.5 * _AXES, ringing * _AXES]
    return Platform(along(ways_m, *motions), along(_TILT_RAD_PER_M * sway_m * _AXES[:2], *leans))


def rocking(rng: Rng, sway_m: float) -> Platform:
    """On a mast or a loose slab: one way only, and almost evenly."""
    rate_hz, lean = between(rng, 0.15, 1.2), directions(rng) * [1, 1, 0]
    is_driven = rng.random() < 0.5
    rock = breaths(rng, 60 * rate_hz, 0.03) if is_driven else buffeted(rng, rate_hz, between(rng, 3, 40))
    sway_m *= 3 if is_driven else 1  # for the same rms
    return Platform(along(sway_m * directions(rng)[None], rock), along(sway_m * rng.uniform(0, 4) * lean[None], rock))


def on_a_rope(rng: Rng, sway_m: float) -> Platform:
    """A pendulum of 1 to 10 m."""
    rope_m = between(rng, 1, 10)
    swings = [buffeted(rng, (_GRAVITY_MPS2 / rope_m) ** 0.5 / (2 * np.pi), 30) for _ in range(2)]
    return Platform(along(sway_m * _AXES[:2], *swings), along(sway_m / rope_m * _AXES[:2], *swings))


def warming(rng: Rng, pace: float) -> Motion:
    """The radio's complex gain. At a pace of 1 it changes by about 0.1 dB and 2° in the first minute."""
    settles_s, wanders = between(rng, 40, 200), [buffeted(rng, between(rng, 0.005, 0.02)) for _ in range(2)]
    by = rng.normal(size=2)

    def gain(t: np.ndarray) -> np.ndarray:
        level, phase = (
            2 * size * -np.expm1(-t / settles_s) + 0.2 * wander(t) for size, wander in zip(by, wanders, strict=True)
        )
        return np.exp(pace * (0.012 * level + 0.035j * phase))

    return gain
