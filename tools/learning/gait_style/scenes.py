"""Walks to train on, drawn or captured, in every style. Body, room and radar are all varied."""

from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter

from lifesign.edge.dsp.pictures import linear_power
from lifesign.edge.frontend import whole_spectrogram
from lifesign.edge.signals import Spectrogram
from lifesign.edge.sim import people, radars
from lifesign.edge.sim.bodies import Body, glinting
from lifesign.edge.sim.indoors import figures, rooms
from lifesign.edge.sim.indoors.figures import ANKLES, CHEST, ELBOWS, HEAD, HIPS, KNEES, PELVIS, SHOULDERS, TOES, WRISTS
from lifesign.firmware_cfg import preset

from ..shared.simulated import lightly_seen
from .captures import Capture, before_the_radar, in_style

Rng = np.random.Generator

_PRESETS = ("gait-18xx", "gait-68xx", "door-18xx", "door-68xx")
_CW_CARRIERS_HZ = (5.8e9, 10e9, 24e9, 24e9)
_SPEEDS_MPS = (0.5, 1.9)  # from frail to hurried
_PACES = (0.65, 1.2)  # against a capture's own
_ARM_SWINGS = (0.3, 1.6)  # likewise; hands may be in pockets
_LONGEST_S = 6.0
_NEAREST_M, _ASIDE_M, _ASKEW_RAD = (0.8, 4.0), 0.25, 0.08  # the last two are deviations
_HEIGHTS_M, _BEAM_EXPONENTS = (0.4, 1.8), (0.5, 20)  # from a bare antenna's beam to a TI board's narrow one
_LEG_ECHOES = (0.5, 2.0)  # trousers, skirts and coats differ
# A chain of joints, the span of its number of reflectors, and of their echo against the trunk's.
_TRUNK = ([PELVIS, CHEST, HEAD], (1, 5), (0.7, 1.0))
_LIMBS = (([SHOULDERS, ELBOWS, WRISTS], (1, 5), (0.05, 0.7)), ([HIPS, KNEES, ANKLES, TOES], (2, 9), (0.07, 0.9)))
_SHORT_SHARE, _SHORT_REACHES = 0.2, (0.35, 0.7)  # of chains whose ends do not show; unseen feet are no lame feet
_JOINTED_SHARE, _ROOM_SHARE, _GLINTING_SHARE, _NOISY_SHARE = 0.4, 0.35, 0.3, 0.6  # each way must be common
_FADING, _PART_SPREAD, _SIDE_SPREAD = (0.55, 1.0), 0.25, 0.1  # of echoes: from bone to bone outwards, and at random
_COUNTS_AT_3_M = 80
_BLUR_MPS, _BLUR_S = 0.12, 0.05  # the most that another front end's window adds
_FLOORS_DB = (-65, -28)  # of noise or of a picture's scale, against the usual strongest echo


def drawn_walk(rng: Rng, person: int, style: str) -> Spectrogram:
    """Every style comes at every speed, or a model would learn that slow means lame."""
    walker = people.Walker.numbered(person).on_another_day(rng)
    leg_echo = walker.leg_echo * _log_uniform(rng, *_LEG_ECHOES)
    walker = replace(walker, speed_mps=_log_uniform(rng, *_SPEEDS_MPS), leg_echo=leg_echo)
    length_m = min(rng.uniform(4, 6.5), walker.speed_mps * _LONGEST_S)
    near_m = rng.uniform(1, 2.5)
    from_m, to_m = (near_m + length_m, near_m)[:: rng.choice([1, -1])]
    body = people.walk(walker, style, from_m, to_m, mount=people.USUAL_MOUNT if rng.random() < 0.5 else _mount(rng))
    return _recorded(
        rng, glinting(rng, body) if rng.random() < _GLINTING_SHARE else body, walker.seconds_for(length_m) + 0.6
    )


def captured_walk(rng: Rng, capture: Capture, style: str) -> Spectrogram:
    figure = _varied(rng, in_style(rng, capture, style), capture)
    way = capture.steady.way * rng.choice([1, -1]) * np.exp(1j * rng.normal(0, _ASKEW_RAD))
    figure = before_the_radar(figure, way, rng.uniform(*_NEAREST_M), rng.normal(0, _ASIDE_M))
    mount = _mount(rng)
    body = rooms.seen(rng, figure, rooms.Room(mount)) if rng.random() < _ROOM_SHARE else _scattered(rng, figure, mount)
    return _recorded(rng, body, (len(figure) - 1) / figures.RATE_HZ)


def _varied(rng: Rng, figure: np.ndarray, capture: Capture) -> np.ndarray:
    """Some seconds about the steady part, at another pace and with another swing of each arm."""
    pace = np.clip(_log_uniform(rng, *_PACES), *np.divide(_SPEEDS_MPS, capture.steady.speed_mps))
    count = min(len(figure), round(_LONGEST_S * figures.RATE_HZ))
    middle = (capture.steady.frames.start + capture.steady.frames.stop) // 2
    start = np.clip(middle - count // 2, 0, len(figure) - count)
    figure = CubicSpline(np.arange(count), figure[start : start + count])(np.arange(0, count - 1, pace))
    for shoulder, *arm in zip(SHOULDERS, ELBOWS, WRISTS, strict=True):
        reach_m = figure[:, arm] - figure[:, [shoulder]]
        figure[:, arm] += (rng.uniform(*_ARM_SWINGS) - 1) * (reach_m - reach_m.mean(0))
    return figure


def _mount(rng: Rng) -> people.Mount:
    return people.Mount(rng.uniform(*_HEIGHTS_M), _log_uniform(rng, *_BEAM_EXPONENTS), falloff=rng.uniform(0, 2))


def _scattered(rng: Rng, figure: np.ndarray, mount: people.Mount) -> Body:
    """A few reflectors, at other places along the bones each time: nobody knows where a real body shines."""
    parts = _reflectors(rng, figure, *_TRUNK)
    for joints, counts, echoes in _LIMBS:
        parts += _reflectors(rng, figure, joints, counts, echoes)
    places_m = np.concatenate([places_m for places_m, _ in parts], 1) - [0, 0, mount.height_m]
    ranges_m = np.linalg.norm(places_m, axis=2)
    amplitudes = np.concatenate([echoes for _, echoes in parts]) * _COUNTS_AT_3_M * (3 / ranges_m) ** mount.falloff
    amplitudes *= (1 - (places_m[..., 2] / ranges_m) ** 2) ** (mount.beam_exponent / 2)
    seen_at = CubicSpline(np.arange(len(figure)) / figures.RATE_HZ, [ranges_m.T, amplitudes.T], axis=2)
    return lambda t: tuple(seen_at(t))


def _reflectors(
    rng: Rng, figure: np.ndarray, joints: list, counts: tuple[int, int], echoes: tuple[float, float]
) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each side, their places and echoes. They are spread along the chain, and often lie on its joints."""
    count, bones = rng.integers(*counts), len(joints) - 1
    reach = rng.uniform(*_SHORT_REACHES) if rng.random() < _SHORT_SHARE else 1
    along = (np.arange(count) + rng.random(count)) / count * bones * reach
    along = along.round() if rng.random() < _JOINTED_SHARE else along
    weights = np.maximum(1 - np.abs(along[:, None] - np.arange(len(joints))), 0)
    strengths = _log_uniform(rng, *echoes) * rng.uniform(*_FADING) ** along * rng.lognormal(0, _PART_SPREAD, count)
    sides = np.reshape(joints, (len(joints), -1)).T
    return [(weights @ figure[:, side], strengths * rng.lognormal(0, _SIDE_SPREAD, count)) for side in sides]


def _log_uniform(rng: Rng, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _recorded(rng: Rng, body: Body, seconds: float) -> Spectrogram:
    choice = rng.integers(len(_PRESETS) + len(_CW_CARRIERS_HZ))
    if choice >= len(_PRESETS):
        return whole_spectrogram(radars.cw(rng, _CW_CARRIERS_HZ[choice - len(_PRESETS)], [body], seconds))
    return whole_spectrogram(lightly_seen(rng, preset(_PRESETS[choice]).geometry, body, seconds))


def redrawn(rng: Rng, spectrogram: Spectrogram) -> Spectrogram:
    """As a poorer radar or another front end would show it: blurred, and with noise or a floor."""
    rows = rng.uniform(0, _BLUR_MPS) / np.ptp(spectrogram.velocity_mps[:2])
    power = gaussian_filter(linear_power(spectrogram), (rows, rng.uniform(0, _BLUR_S) / spectrogram.column_s))
    floor = np.median(power.max(0)) * 10 ** (rng.uniform(*_FLOORS_DB) / 10)
    power = (
        power + floor * rng.exponential(size=power.shape) if rng.random() < _NOISY_SHARE else np.maximum(power, floor)
    )
    return replace(spectrogram, power_db=10 * np.log10(power))
