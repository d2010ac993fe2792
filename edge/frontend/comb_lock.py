"""Locking on to a received comb, whose carrier is off, whose clock slips, and which may have lost samples.

A carrier offset turns every tone at one rate, and a slipping clock turns each in proportion to its number. Lost samples
do the same in one jump. So short segments are each aligned on the direct path, and those that agree are averaged.
"""

from dataclasses import dataclass

import numpy as np

from ..dsp.vectors import TINY
from ..signals import Comb

_SEGMENTS, _LEAST_PERIODS = 24, 4  # in a frame, and in a segment; a dropout costs one segment
_FIRST_PERIODS = 256  # these give the offsets roughly
_MOST_TURNS = 0.2  # of a tone, while periods are added without any correction; it loses 7%, which is made up
_MOST_ADDED = 256
_OUTLIER_RATIO = 4.0  # over the median misfit
_DELAY_STEPS, _NEWTON_STEPS = 4, 3
_LEAST_MATCH = 0.33  # with one echo of the comb it is 1, and in noise about 0.2
_LEAST_AGREEMENT = 0.65  # the share of the segments' power that they have in common
_ROUNDING = 1e-9  # of the power
_MOST_SOLVED_TONES = 128  # more take an FFT, since solving for them would be slow
_MOST_SLIP = 0.005  # beyond any clock; noise may suggest more


@dataclass(frozen=True)
class Lock:
    """Of some frames."""

    tones: np.ndarray
    """(frames, tones): the channel, with the direct path at a delay and phase of 0"""
    is_found: np.ndarray
    """(frames,)"""
    offset: float
    """Of the carrier, in tone spacings."""
    slip: float
    """The share by which the tones lie too far apart."""
    delays: np.ndarray
    """(frames, segments): of the direct path, in range bins, with the slip taken out. NaN where a segment is spoilt."""
    delay_step: float
    """What the slip adds to that delay in one frame."""
    has_gap: np.ndarray
    """(frames, segments): whether part of it is silent"""
    snr: np.ndarray
    """(frames,): the comb's power over the noise of one sample"""


def lock_on(adc: np.ndarray, comb: Comb) -> Lock:
    """`adc` is int16 (frames, periods, samples in a period, 2)."""
    periods, numbers = adc.shape[1], comb.tone_numbers
    segments = int(np.clip(periods // _LEAST_PERIODS, 1, _SEGMENTS))

    # 1. How fast do the tones turn? A first answer lets them be told apart, for a better one.
    offset = slip = 0.0
    first = _as_complex(adc[:, :_FIRST_PERIODS])
    for _ in range(2):
        offset, slip = _turning(_tones_in(first, 1, offset, slip, comb), numbers)

    # 2. Add as many periods as hardly turn, and measure what is left of the turning over the whole frame.
    fastest = abs(offset) + abs(slip) * comb.tones / 2
    added = int(np.clip(_MOST_TURNS / (fastest + TINY), 1, min(_MOST_ADDED, periods // segments)))
    blocks = periods // segments // added
    sums = adc[:, : segments * blocks * added].reshape(len(adc), -1, added, comb.period, 2).sum(2, np.int32)
    tones = _tones_in(_as_complex(sums), added, offset, slip, comb)
    if added > 1 or periods > _FIRST_PERIODS:
        offset, slip = np.array(_turning(tones, numbers)) / added if tones.shape[1] > 1 else (offset, slip)
    turns = np.outer(added * np.arange(tones.shape[1]), offset + slip * numbers)
    tones = (tones * np.exp(-2j * np.pi * turns).astype(np.complex64)).reshape(len(adc), segments, blocks, -1)

    # 3. Align the segments, and average those that agree.
    channels, delays, match = _aligned(tones.mean(2, complex) * np.exp(-1j * comb.tone_phases_rad), comb)
    usual = np.median(channels.real, 1, keepdims=True) + 1j * np.median(channels.imag, 1, keepdims=True)
    power, misfit = (np.abs(usual) ** 2).sum(2), (np.abs(channels - usual) ** 2).sum(2)
    noise = np.median(misfit, 1, keepdims=True) + _ROUNDING * power + TINY
    is_good = misfit <= _OUTLIER_RATIO * noise
    channel = (channels * is_good[..., None]).sum(1) / is_good.sum(1, keepdims=True)
    is_found = (np.median(match, 1) > _LEAST_MATCH) & (power / (power + noise) > _LEAST_AGREEMENT)[:, 0]
    has_gap = ~is_good & ((np.abs(tones) ** 2).sum(3).min(2) < power / 2)
    snr = (power / noise)[:, 0] / (blocks * added) * comb.tones / comb.period
    delays = np.where(is_good & is_found[:, None], delays, np.nan)
    return Lock(channel, is_found, float(offset), float(slip), delays, -slip * periods * comb.tones, has_gap, snr)


def _as_complex(pairs: np.ndarray) -> np.ndarray:
    return pairs.astype(np.float32).view(np.complex64)[..., 0]


def _tones_in(sums: np.ndarray, added: int, offset: float, slip: float, comb: Comb) -> np.ndarray:
    """The tones' amplitudes in sums of `added` periods. Off their nominal places, an FFT would mix them."""
    rates = comb.tone_numbers * (1 + slip) + offset  # in turns a period
    growth = np.exp(2j * np.pi * np.outer(np.arange(added), rates)).sum(0)
    if comb.tones > _MOST_SOLVED_TONES:
        untwisted = sums * np.exp(-2j * np.pi * offset * np.arange(comb.period) / comb.period)
        return np.fft.fft(untwisted)[..., comb.tone_numbers] / (comb.period * growth)
    waves = growth * np.exp(2j * np.pi * np.outer(np.arange(comb.period), rates) / comb.period)
    solver = np.linalg.solve(waves.conj().T @ waves, waves.conj().T)
    return sums @ solver.T.astype(np.complex64)


def _turning(tones: np.ndarray, numbers: np.ndarray) -> tuple[float, float]:
    """In turns from one row of `tones` (frames, rows, tones) to the next: of tone 0, and for each tone further."""
    if tones.shape[1] < 2:
        return 0.0, 0.0
    before, after = tones[:, :-1].reshape(-1, len(numbers)), tones[:, 1:].reshape(-1, len(numbers))
    products = after * before.conj()
    misfit = (np.abs(after - before * np.exp(1j * np.angle(products.sum(0)))) ** 2).sum(1)
    steps = products[misfit <= _OUTLIER_RATIO * np.median(misfit)].sum(0, complex)
    # A receiver's own offset at 0 Hz does not turn, so it and any other strong tone count no more than the usual one.
    weights = np.minimum(np.abs(steps), np.median(np.abs(steps))) * (numbers != 0) + TINY
    common_rad = np.angle((weights * np.exp(1j * np.angle(steps))).sum())
    angles_rad = np.angle(steps * np.exp(-1j * common_rad))
    slope, middle = np.polyfit(numbers, angles_rad, 1, w=np.sqrt(weights / weights.max())) / (2 * np.pi)
    return float(common_rad / (2 * np.pi) + middle), float(np.clip(slope, -_MOST_SLIP, _MOST_SLIP))


def taper(comb: Comb) -> np.ndarray:
    return np.hanning(comb.tones + 2)[1:-1]


def _aligned(channels: np.ndarray, comb: Comb) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """With the strongest path moved to a delay and phase of 0. Also its delay, and how well it alone fits."""
    weights, radians_per_bin = taper(comb), 2 * np.pi * comb.tone_numbers / comb.tones
    delays = np.abs(np.fft.ifft(channels * weights, _DELAY_STEPS * comb.tones)).argmax(-1) / _DELAY_STEPS
    for _ in range(_NEWTON_STEPS):  # to the very top of the peak: the steps of a grid would look like motion
        shifted = channels * weights * np.exp(1j * delays[..., None] * radians_per_bin)
        peak, slope, bend = (shifted @ (1j * radians_per_bin) ** order for order in range(3))
        curvature = np.minimum((bend * peak.conj()).real + np.abs(slope) ** 2, -TINY)
        delays = delays - np.clip((slope * peak.conj()).real / curvature, -1 / _DELAY_STEPS, 1 / _DELAY_STEPS)
    shifted = channels * np.exp(1j * delays[..., None] * radians_per_bin)
    shifted *= np.exp(-1j * np.angle(shifted @ weights))[..., None]
    bearings = shifted / (np.abs(shifted) + TINY)
    return shifted, delays, np.abs(bearings @ weights / weights.sum()) ** 2
