"""Whether raw words behave like a configuration's chirps. They do not say how they were taken.

A chirp is a few tones, and most of it comes again in the next loop. Read rightly, that leaves only the noise, and no
reading explains noise. So if another reading leaves clearly less, the configured one is wrong.
"""

import contextlib
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from lifesign.kernels import WordOrder

from .rhythms import Joints, period_of

_FEWEST_LOOPS, _FEWEST_WORDS = 8, 2048
_JUDGED_WORDS = 4096  # in noise, two readings then differ by 0.3 dB
_CLEARLY_DB = 3.0
_JOINTS_DB = 2.5  # joints at another spacing are most of the proof already
_RHYTHM_DB = 3.0  # that something which moves in a rhythm can gain from a longer period
_ROUNDING_POWER = 1.0  # counts squared; for words without noise
_LOUDEST_NOISE_DB = 75.0  # over one count, and 15 dB under full scale; three real captures have under 30
_BURST_RATIO = 4  # to what three words in four stay under; echoes seldom add up to it
_MOST_ANTENNAS = 12
CHECK_CFG = "check that --cfg is the one that the radar ran"
_ASTRAY = "other bytes lie before or between the chirps, such as headers; record with `lifesign record`, or TI's tool"
_NO_SAMPLES = "these are no converter's samples, but wider numbers or another program's records; check the name"


@dataclass(frozen=True)
class _Reading:
    order: WordOrder
    period_words: int
    advice: str = ""
    handicap_db: float = 0.0
    is_big_endian: bool = False


class _Left(NamedTuple):
    """Each is a mean of dB over the bins, in which a few tones count for little."""

    by_tones_db: float
    by_change_db: float
    """What the tones leave of the change to the next period."""
    all_db: float
    """The words' whole power. A reading gains nothing by putting the loud ones under its window's edge."""

    @property
    def is_too_loud(self) -> bool:
        return self.by_tones_db + self.by_change_db > 2 * _LOUDEST_NOISE_DB

    def gain_over(self, other: "_Left") -> float:
        gain_db = other.by_tones_db - self.by_tones_db + other.by_change_db - self.by_change_db
        return -np.inf if self.is_too_loud else gain_db - 2 * max(0, other.all_db - self.all_db)


def words_wanted(order: WordOrder) -> tuple[int, int]:
    """The fewest that can be tested, and the most that are of use."""
    fewest = max(_FEWEST_WORDS, _FEWEST_LOOPS * order.loop_words)
    return fewest, max(fewest, 4 * _JUDGED_WORDS)


def misfit(words: np.ndarray, order: WordOrder) -> str | None:
    """What speaks against this order, and the mend. `words` begin with a loop, and have no headers."""
    period_words, joints = period_of(words), Joints(words, order)
    stated = _left(words, _Reading(order, order.loop_words))
    rivals = list(_other_period(order, period_words))
    if not _is_mostly_bursts(words):
        rivals += [*_other_orders(words, order), *_other_count(order, joints, period_words)]
    gains_db = {each: _left(words, each).gain_over(stated) - each.handicap_db for each in rivals}
    if max(gains_db.values(), default=0) > _CLEARLY_DB:
        return max(gains_db, key=gains_db.__getitem__).advice
    if stated.is_too_loud and period_words:
        return _NO_SAMPLES
    return _ASTRAY if joints.are_astray() else None


def _is_mostly_bursts(words: np.ndarray) -> bool:
    """Another radar's are no tones, and drown what tells one order of the words from another."""
    powers = np.square(words[words != 0], dtype=float)
    return len(powers) > 0 and bool(
        powers[powers > _BURST_RATIO**2 * np.quantile(powers, 0.75)].sum() > powers.sum() / 2
    )


def _with(order: WordOrder, advice: str, period_words: int | None = None, **changes: Any) -> Iterator[_Reading]:
    with contextlib.suppress(ValueError):  # no radar sends that
        other = replace(order, **changes)
        yield _Reading(other, period_words or other.loop_words, advice)


def _other_orders(words: np.ndarray, order: WordOrder) -> Iterator[_Reading]:
    for lanes, (real, reordered) in itertools.product((2, 4), ((False, False), (False, True), (True, order.reordered))):
        mends = {
            f"give --lanes {lanes}": lanes != order.lanes,
            "give --real" if real else "give --complex": real != order.real,
            "give --reordered" if reordered else "leave --reordered out": reordered != order.reordered,
        }
        if mend := ", and ".join(mend for mend, is_needed in mends.items() if is_needed):
            advice = f"the words are in another order; {mend}"
            yield from _with(order, advice, lanes=lanes, real=real, reordered=reordered)
    mend = "leave --msb-toggled out" if order.toggled else "give --msb-toggled"
    yield from _with(order, f"the words' top bits are flipped; {mend}", toggled=not order.toggled)
    yield _Reading(
        order, order.loop_words, "each word's bytes are swapped; save them little-endian", is_big_endian=True
    )
    used_bits = int((words.view(np.uint16) ^ 0x8000 * order.toggled).max()).bit_length()
    if (bits := max(12, used_bits + used_bits % 2)) != order.bits:
        yield from _with(order, f"the samples seem to have {bits} bits; give --bits {bits}", bits=bits)


def _other_count(order: WordOrder, joints: Joints, period_words: int | None) -> Iterator[_Reading]:
    if not (samples := joints.other_spacing()):
        return
    # Antennas that see the same tone can carry it on without a joint, and so pass for one longer chirp.
    loop_samples = order.samples * (order.antennas if order.lanes == 2 else order.transmitters)
    may_be_antennas = samples > order.samples and loop_samples % samples == 0
    if not (samples == loop_samples and order.loop_words % (period_words or 1) == 0):
        advice = f"the chirps seem to have {samples} samples, not the configured {order.samples}; {CHECK_CFG}"
        for reading in (*_with(order, advice, samples=samples), *_with(order, advice, period_words, samples=samples)):
            yield reading if may_be_antennas else replace(reading, handicap_db=-_JOINTS_DB)


def _other_period(order: WordOrder, period_words: int | None) -> Iterator[_Reading]:
    """A part of the loop proves nothing, since antennas may well see the same."""
    if period_words and order.loop_words % period_words and period_words <= _MOST_ANTENNAS * order.loop_words:
        sizes = f"every {2 * period_words} bytes, and the configuration's loops every {2 * order.loop_words}"
        yield _Reading(order, period_words, f"the words repeat {sizes}; {CHECK_CFG}", _RHYTHM_DB)


def _left(words: np.ndarray, reading: _Reading) -> _Left:
    order = replace(reading.order, receivers=range(4)) if reading.order.lanes == 4 else reading.order
    later = words[reading.period_words :]
    loops = min(len(later), max(_JUDGED_WORDS, reading.period_words) + order.loop_words - 1) // order.loop_words
    if not loops:
        return _Left(np.inf, np.inf, np.inf)
    both = np.stack([each[: loops * order.loop_words].reshape(loops, -1) for each in (words, later)])
    pairs = order.unpack(both.byteswap() if reading.is_big_endian else both)
    chirps = pairs.astype(np.float32).view(np.complex64).reshape(2, -1, order.samples)
    chirps[1] = (chirps[1] - chirps[0]) / np.sqrt(2)
    window = np.blackman(order.samples).astype(np.float32)
    power = np.mean(np.abs(np.fft.fft(chirps * window)) ** 2, 1) / (window @ window) / (1 if order.real else 2)
    power *= np.exp(0.5 / chirps.shape[1])  # the mean of a logarithm is low by so much
    power += _ROUNDING_POWER
    by_tones_db, by_change_db = 10 * np.log10(power).mean(1)
    return _Left(float(by_tones_db), float(by_change_db), float(10 * np.log10(power[0].mean())))
