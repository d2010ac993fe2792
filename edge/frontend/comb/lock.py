"""Locking on to a received comb, whose carrier is off, whose clock slips, and which may have lost samples.

A carrier offset turns every tone at one rate, and a slipping clock turns each in proportion to its number. Lost samples
do the same in one jump. So short segments are each aligned on the direct path, and those that agree are averaged.
"""

from dataclasses import dataclass

import numpy as np

from lifesign.kernels import PeriodSum
from lifesign.kernels.period_sum import MOST_PERIODS

from ...dsp.vectors import TINY
from ...signals import Comb

_SEGMENTS, _LEAST_PERIODS = 24, 4  # in a frame, and in a segment; a dropout costs one segment
_FIRST_ROWS = 256  # so many sums give the offsets roughly
_FIRST_ADDED = (1, 1, 16)  # periods in those sums: each answer lets the tones be told apart and added, for a better one
_MOST_TURNS = 0.2  # of a tone, while periods are added without any correction; it loses 7%, which is made up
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


def lock_on(adc: np.ndarray, comb: Comb, before: Lock | None = None) -> Lock:
    """`adc` is int16 (frames, periods, samples in a period, 2). The lock of the frames before can spare a search."""
    if before and before.is_found.all():
        lock = _lock_from(adc, comb, before.offset, before.slip)
        drift_turns = abs(lock.offset - before.offset) * min(MOST_PERIODS, adc.shape[1])
        if lock.is_found.all() and drift_turns < _MOST_TURNS:
            return lock

    # 1. How fast do the tones turn, roughly?
    offset = slip = 0.0
    for most in _FIRST_ADDED:
        if most == 1 or adc.shape[1] > _FIRST_ROWS:
            plan = _sum_plan(comb, most, offset, slip)
            rows = min(_FIRST_ROWS, adc.shape[1] // (plan.run * plan.runs))
            _, offset, slip = _measured(adc, plan, rows, offset, slip, comb)
    return _lock_from(adc, comb, offset, slip)


def _lock_from(adc: np.ndarray, comb: Comb, offset: float, slip: float) -> Lock:
    # 2. Add as many periods as can be, and take out what is left of the turning over the whole frame.
    periods = adc.shape[1]
    segments = int(np.clip(periods // _LEAST_PERIODS, 1, _SEGMENTS))
    plan = _sum_plan(comb, min(MOST_PERIODS, periods // segments), offset, slip)
    added = plan.run * plan.runs
    blocks = periods // segments // added
    tones, offset, slip = _measured(adc, plan, segments * blocks, offset, slip, comb)
    radians = -2j * np.pi * added * (offset + slip * comb.tone_numbers)
    tones = tones.reshape(len(adc), segments, blocks, -1)
    means = (tones * np.exp(np.outer(np.arange(blocks), radians)).astype(np.complex64)).mean(2, complex)
    means *= np.exp(np.outer(blocks * np.arange(segments), radians) - 1j * comb.tone_phases_rad)

    # 3. Align the segments, and average those that agree.
    channels, delays, match = _aligned(means, comb)
    usual = _median(channels.view(float), 1)[:, None].view(complex)
    power, misfit = _power(usual), _power(channels - usual)
    noise = _median(misfit, 1)[:, None] + _ROUNDING * power + TINY
    is_good = misfit <= _OUTLIER_RATIO * noise
    channel = (channels * is_good[..., None]).sum(1) / is_good.sum(1, keepdims=True)
    is_found = (_median(match, 1) > _LEAST_MATCH) & (power / (power + noise) > _LEAST_AGREEMENT)[:, 0]
    has_gap = ~is_good & (_power(tones).min(2) < power / 2)
    snr = (power / noise)[:, 0] / (blocks * added) * comb.tones / comb.period
    delays = np.where(is_good & is_found[:, None], delays, np.nan)
    return Lock(channel, is_found, float(offset), float(slip), delays, -slip * periods * comb.tones, has_gap, snr)


def _median(values: np.ndarray, axis: int = 0) -> np.ndarray:
    """NumPy's takes several times as long on so few values."""
    ordered, count = np.sort(values, axis), values.shape[axis]
    return (ordered.take((count - 1) // 2, axis) + ordered.take(count // 2, axis)) / 2


def _power(tones: np.ndarray) -> np.ndarray:
    """Summed over the last axis."""
    parts = tones.view(tones.real.dtype)
    return np.einsum("...k,...k", parts, parts)


def _sum_plan(comb: Comb, most: int, offset: float, slip: float) -> PeriodSum:
    """The offset is taken out between runs of periods. The slip is not, so it limits the whole sum."""
    slipping = abs(slip) * comb.tones / 2 + TINY
    added = int(max(1, min(most, _MOST_TURNS / slipping)))
    run = int(max(1, min(added, _MOST_TURNS / (abs(offset) + slipping))))
    return PeriodSum(comb.period, run, added // run, offset)


def _measured(
    adc: np.ndarray, plan: PeriodSum, rows: int, offset: float, slip: float, comb: Comb
) -> tuple[np.ndarray, float, float]:
    """The tones in the first `rows` sums of each frame, and the better offset and slip that they show."""
    added = plan.run * plan.runs
    sums = plan(adc[:, : rows * added].reshape(len(adc), rows, added, comb.period, 2)).astype(np.float32)
    tones = _tones_in(sums.view(np.complex64)[..., 0], plan, offset, slip, comb)
    if rows < 2:
        return tones, offset, slip
    turns, slip_turns = _turning(tones[:, :_FIRST_ROWS], comb.tone_numbers)
    left_turns = (turns - offset * added + 0.5) % 1 - 0.5  # whole turns do not show
    return tones, offset + left_turns / added, float(np.clip(slip_turns / added, -_MOST_SLIP, _MOST_SLIP))


def _tones_in(sums: np.ndarray, plan: PeriodSum, offset: float, slip: float, comb: Comb) -> np.ndarray:
    """The tones' amplitudes. Off their nominal places, an FFT would mix them."""
    rates = comb.tone_numbers * (1 + slip) + offset  # in turns a period
    growth = plan.response(rates)
    if comb.tones > _MOST_SOLVED_TONES:
        untwisted = sums * np.exp(-2j * np.pi * offset * np.arange(comb.period) / comb.period)
        return np.fft.fft(untwisted).take(comb.tone_numbers, -1) / (comb.period * growth)
    waves = growth * np.exp(2j * np.pi * np.outer(np.arange(comb.period), rates) / comb.period)
    solver = np.linalg.solve(waves.conj().T @ waves, waves.conj().T)
    return sums @ solver.T.astype(np.complex64)


def _turning(tones: np.ndarray, numbers: np.ndarray) -> tuple[float, float]:
    """In turns from one row of `tones` (frames, rows, tones) to the next: of tone 0, and for each tone further."""
    before, after = tones[:, :-1].reshape(-1, len(numbers)), tones[:, 1:].reshape(-1, len(numbers))
    products = after * before.conj()
    misfit = _power(after - before * np.exp(1j * np.angle(products.sum(0))))
    steps = products[misfit <= _OUTLIER_RATIO * _median(misfit)].sum(0, complex)
    # A receiver's own offset at 0 Hz does not turn, so it and any other strong tone count no more than the usual one.
    weights = np.minimum(np.abs(steps), _median(np.abs(steps))) * (numbers != 0) + TINY
    common_rad = np.angle((weights * np.exp(1j * np.angle(steps))).sum())
    angles_rad = np.angle(steps * np.exp(-1j * common_rad))
    shares = weights / weights.sum()
    centre = shares @ numbers
    slope = (shares * (numbers - centre)) @ angles_rad / (shares @ (numbers - centre) ** 2 + TINY) / (2 * np.pi)
    middle = shares @ angles_rad / (2 * np.pi) - slope * centre
    return float(common_rad / (2 * np.pi) + middle), float(slope)


def taper(comb: Comb) -> np.ndarray:
    return np.hanning(comb.tones + 2)[1:-1]


def _aligned(channels: np.ndarray, comb: Comb) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """With the strongest path moved to a delay and phase of 0. Also its delay, and how well it alone fits."""
    weights, radians_per_bin = taper(comb), 2 * np.pi * comb.tone_numbers / comb.tones
    delays = np.abs(np.fft.ifft(channels * weights, _DELAY_STEPS * comb.tones)).argmax(-1) / _DELAY_STEPS
    derivatives = weights[:, None] * (1j * radians_per_bin[:, None]) ** np.arange(3)
    for _ in range(_NEWTON_STEPS):  # to the very top of the peak: the steps of a grid would look like motion
        peak, slope, bend = np.moveaxis(
            channels * np.exp(1j * delays[..., None] * radians_per_bin) @ derivatives, -1, 0
        )
        curvature = np.minimum((bend * peak.conj()).real + np.abs(slope) ** 2, -TINY)
        delays = delays - np.clip((slope * peak.conj()).real / curvature, -1 / _DELAY_STEPS, 1 / _DELAY_STEPS)
    shifted = channels * np.exp(1j * delays[..., None] * radians_per_bin)
    shifted *= np.exp(-1j * np.angle(shifted @ weights))[..., None]
    bearings = shifted / (np.abs(shifted) + TINY)
    return shifted, delays, np.abs(bearings @ weights / weights.sum()) ** 2
