"""What each kind of radar records of some bodies. Amplitudes and noise are in converter counts."""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from lifesign.firmware_cfg import Geometry
from lifesign.firmware_cfg.geometry import LIGHT_MPS

from ..frontend.beams import steering
from ..signals import Comb, CombFrames, Echo, Frames
from . import bgt60
from .bodies import Body, Placed

_CHUNK_S = 0.5
_FASTEST_LIMB_MPS = 6.0
_COMB_RATE_HZ, _COMB_PERIODS = 10.0, 16
_BODY_SHARE = 0.25  # of the spread of bearings between bodies, which one body's parts have: 0.4 m at 7 m
_MOST_TRAVELLERS = 12  # parts of one body whose echoes are followed from bin to bin; more would be slow


@dataclass(frozen=True)
class Ranging:
    """Any radar, by what shapes its echo."""

    carrier_hz: float
    resolution_m: float
    bins: int
    bins_per_cell: float = 1.0
    rate_hz: float = 10.0
    taper: float = 0.5
    """0.5 is Hann's window, and 0 none."""

    @property
    def range_m(self) -> np.ndarray:
        return np.arange(self.bins) * self.resolution_m / self.bins_per_cell

    @property
    def span_m(self) -> float:
        return self.bins * self.resolution_m / self.bins_per_cell

    def response(self, range_m: np.ndarray) -> np.ndarray:
        """Of each bin, along a new last axis, to points at these ranges."""
        cells = (range_m[..., None] - self.range_m) / self.resolution_m
        return np.sinc(cells) + self.taper * (np.sinc(cells - 1) + np.sinc(cells + 1))


COMB = Ranging(Comb().carrier_hz, float(Comb().range_m[1]), len(Comb().range_m), rate_hz=_COMB_RATE_HZ)


def _paths(bodies: Sequence[Body], t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    ranges, amplitudes = zip(*(body(t) for body in bodies), strict=True)
    return np.concatenate(ranges), np.concatenate(amplitudes)


@functools.cache
def _normal_quantiles() -> np.ndarray:
    """Looking noise up is several times quicker than drawing it, and a raw scene is mostly noise."""
    upper = np.array([NormalDist().inv_cdf(share) for share in (np.arange(2**15, 2**16) + 0.5) / 2**16], np.float32)
    return np.r_[-upper[::-1], upper]


def _digitise(rng: np.random.Generator, iq: np.ndarray, noise: float) -> np.ndarray:
    pairs = np.ascontiguousarray(iq, np.complex64).view(np.float32).reshape(*iq.shape, 2)
    draws = rng.bit_generator.random_raw(-(-pairs.size // 4)).view(np.uint16)[: pairs.size]
    pairs += (np.float32(noise) * _normal_quantiles()).take(draws, mode="wrap").reshape(pairs.shape)
    return np.rint(pairs, out=pairs).clip(-32768, 32767, out=pairs).astype(np.int16)


def _frame_numbers(period_s: float, seconds: float) -> Iterator[np.ndarray]:
    step, total = max(1, round(_CHUNK_S / period_s)), max(1, round(min(seconds / period_s, 1e15)))
    for first in itertools.takewhile(lambda number: number < total, itertools.count(0, step)):
        yield np.arange(first, min(first + step, total))


def fmcw(
    rng: np.random.Generator, geometry: Geometry, bodies: Sequence[Body], seconds: float = math.inf, noise: float = 8.0
) -> Iterator[Frames]:
    """The transmitters take turns. A body that is not `Placed` lies somewhere near the middle of the beam."""
    counts = [len(body(np.zeros(1))[0]) for body in bodies]
    parts, turns = sum(counts), geometry.chirps_per_loop
    sines = rng.uniform(-0.1, 0.1, parts) + rng.uniform(-0.3, 0.3)
    middles = np.repeat(sines[np.cumsum([0, *counts[:-1]])], counts)
    sines = middles + _BODY_SHARE * (sines - middles)
    somewhere = np.split(np.column_stack([sines, np.sqrt(1 - sines**2), 0 * sines]), np.cumsum(counts)[:-1])
    noise = noise / bgt60.TI_NOISE * bgt60.noise(geometry.chip, geometry.sample_rate_hz) if geometry.chip else noise
    fast_s = (np.arange(geometry.samples) - geometry.samples / 2) / geometry.sample_rate_hz
    chirps_s = np.arange(geometry.loops * turns) * geometry.loop_period_s / turns
    for numbers in _frame_numbers(geometry.frame_period_s, seconds):
        t = numbers[:, None] * geometry.frame_period_s + chirps_s
        range_m, amplitude = (values.T.reshape(*t.shape, parts) for values in _paths(bodies, t.ravel()))
        slow = amplitude * np.exp(4j * np.pi * geometry.carrier_hz * range_m / LIGHT_MPS)
        beat_hz = 2 * geometry.slope_hz_per_s * range_m.mean(1) / LIGHT_MPS  # held for the frame, like the directions
        fast = np.exp(2j * np.pi * beat_hz[..., None] * fast_s).astype(np.complex64)
        directions = [
            body.directions(t.mean(1)) if isinstance(body, Placed) else np.broadcast_to(own, (2, len(t), *own.shape))
            for body, own in zip(bodies, somewhere, strict=True)
        ]
        if geometry.chip:
            slow *= bgt60.response(geometry.chip, 2 * geometry.slope_hz_per_s * range_m / LIGHT_MPS)
            slow *= bgt60.pattern(np.concatenate(directions, 2))[:, None]
        else:
            slow *= range_m < geometry.range_bins * geometry.bin_m  # the receiver's filter
        slow = slow.astype(np.complex64).reshape(len(t), geometry.loops, turns, 1, parts)
        chirps = (slow * _antennas(geometry, *np.concatenate(directions, 2))).reshape(len(t), -1, parts) @ fast
        adc = _digitise(rng, chirps, noise).reshape(len(t), *geometry.frame_shape)
        if geometry.real:
            adc[..., 0], adc[..., 1] = adc[..., 0].clip(-(2 ** (geometry.bits - 1)), 2 ** (geometry.bits - 1) - 1), 0
        yield Frames(adc, geometry, np.ones(len(t), bool))


def _antennas(geometry: Geometry, out: np.ndarray, back: np.ndarray) -> np.ndarray:
    """(frames, 1, transmitters, receivers, parts). By way of a wall, a wave comes back from another side."""
    shape = (*out.shape[:2], geometry.chirps_per_loop, geometry.receivers)
    sent, received = steering(geometry, out).reshape(shape), steering(geometry, back).reshape(shape)
    both = sent[..., :1] / sent[..., :1, :1] * received[..., :1, :]
    return both.transpose(0, 2, 3, 1)[:, None].astype(np.complex64)


def cw(rng: np.random.Generator, carrier_hz: float, bodies: Sequence[Body], seconds: float, noise: float = 0.3) -> Echo:
    """A radar with one tone, sampled fast enough for limbs."""
    rate_hz = 4 * _FASTEST_LIMB_MPS * carrier_hz / LIGHT_MPS
    range_m, amplitude = _paths(bodies, np.arange(round(seconds * rate_hz)) / rate_hz)
    iq = (amplitude * np.exp(4j * np.pi * carrier_hz * range_m / LIGHT_MPS)).sum(0)
    return Echo((iq + noise * rng.standard_normal((len(iq), 2)) @ [1, 1j])[:, None], rate_hz, None, carrier_hz)


def ranged_echo(rng: np.random.Generator, radar: Ranging, bodies: Sequence[Body], seconds: float, noise: float) -> Echo:
    """Without the raw samples, and so many times as fast. The noise has passed the same window as the echoes."""
    t = np.arange(round(seconds * radar.rate_hz)) / radar.rate_hz
    cells = radar.response(np.arange(-2, radar.span_m / radar.resolution_m + 2) * radar.resolution_m)
    iq = rng.standard_normal((len(t), len(cells), 2)).view(complex)[..., 0] @ cells
    iq *= noise / np.sqrt(2 * (cells**2).sum(0))
    for range_m, amplitude in (body(t) for body in bodies):
        waves = amplitude * np.exp(4j * np.pi * radar.carrier_hz * range_m / LIGHT_MPS)
        if len(waves) <= _MOST_TRAVELLERS and np.ptp(range_m, axis=1).max() > radar.resolution_m / 4:
            iq += np.einsum("pt,ptb->tb", waves, radar.response(range_m))
            continue
        rest_m, step_m = range_m.mean(1), radar.resolution_m / 1000
        slopes = (radar.response(rest_m + step_m) - radar.response(rest_m)) / step_m
        iq += waves.T @ radar.response(rest_m) + (waves.T * (range_m.T - rest_m)) @ slopes
    return Echo(iq, radar.rate_hz, radar.range_m, radar.carrier_hz)


def comb_radar(
    rng: np.random.Generator, comb: Comb, bodies: Sequence[Body], seconds: float = math.inf, noise: float = 8.0
) -> Iterator[CombFrames]:
    """Short bursts of the stream. The receiver starts at a random point of the period and a random phase."""
    offsets_hz = comb.tone_numbers * comb.spacing_hz
    start_s, start_rad = rng.random() / comb.spacing_hz, rng.uniform(0, 2 * np.pi)
    sent = np.exp(1j * (comb.tone_phases_rad + start_rad + 2 * np.pi * offsets_hz * start_s)) / np.sqrt(comb.tones)
    tones = sent[:, None] * np.exp(2j * np.pi * np.outer(offsets_hz, np.arange(comb.period)) / comb.rate_hz)
    for numbers in _frame_numbers(1 / _COMB_RATE_HZ, seconds):
        range_m, amplitude = _paths(bodies, numbers / _COMB_RATE_HZ)
        delays = np.exp(-4j * np.pi * range_m[..., None] * (comb.carrier_hz + offsets_hz) / LIGHT_MPS)
        periods = (amplitude[..., None] * delays).sum(0) @ tones
        yield CombFrames(_digitise(rng, periods[:, None].repeat(_COMB_PERIODS, 1), noise), comb, _COMB_RATE_HZ)
