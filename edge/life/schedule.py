"""When the detector looks, and at which stretches of the echo."""

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..dsp.slowing import decimated
from ..signals import Echo, peek
from ..store.memory import require_room

MINUTE_S = 60.0
LONGEST_S = 600.0
"""Evidence adds up over this long, and no more of the echo is held."""
_WORKING_RATE_HZ = 19.9  # at 77 GHz, a deep quick breath turns the phase ten times a second
_LATER_STEP_S = 30
_JUDGED_BYTES, _HELD_BYTES = 190, 24  # of memory, as measured, for a sample of the last minute and for any
# For each early look: when, and for each stretch its length and its share of the false alarms. The faint need the long
# stretches, so those get most; the short ones find whoever is clear, or breathes evenly only between fidgets.
_EARLY_LOOKS = {
    10: {10: 0.02},
    15: {15: 0.04},
    20: {20: 0.06},
    30: {30: 0.1, 18: 0.05},
    45: {45: 0.1, 25: 0.05},
    60: {60: 0.4, 30: 0.08},
}
# Up to ten minutes, each long stretch holds the one before. Their false alarms are mostly the same, so they pay once.
_LATER_MINUTES_SHARE, _LONG_LOOKS_SHARE = 0.15, 0.2


@dataclass(frozen=True)
class Look:
    end_s: float
    echo: Echo
    """All that is held, up to that time."""
    shares: dict[int, float]
    """For each stretch to be judged, by its length in seconds: its share of the false alarms."""
    is_last: bool = False

    @property
    def is_early(self) -> bool:
        return self.end_s < MINUTE_S - 0.5 and not self.is_last

    def shares_of(self, *, long: bool) -> dict[int, float]:
        """Of the stretches that are longer than a minute, or of the others; the longest comes last."""
        return {length_s: share for length_s, share in sorted(self.shares.items()) if (length_s > MINUTE_S) == long}

    def window(self, seconds: float, bins: np.ndarray | slice = slice(None)) -> Echo:
        echo = self.echo.tail(seconds)
        return replace(
            echo, iq=echo.iq[:, bins].astype(complex), range_m=None if echo.range_m is None else echo.range_m[bins]
        )


def slowed(chunks: Iterable[Echo]) -> Iterator[Echo]:
    """Filtered down to under 40 Hz, with lost samples as NaN. Radars mark a lost sample with zeros in every bin."""
    first, stream = peek(chunks)
    factor = max(1, int(first.rate_hz / _WORKING_RATE_HZ))
    clipped = 0.0

    def pieces() -> Iterator[np.ndarray]:
        nonlocal clipped
        step = max(1, round(MINUTE_S * first.rate_hz))
        for chunk in stream:
            clipped = chunk.clipped
            for start in range(0, len(chunk.iq), step):
                iq = chunk.iq[start : start + step].astype(complex)
                iq[~(np.isfinite(iq) & iq.any(1, keepdims=True))] = np.nan
                yield iq

    for iq in decimated(pieces(), factor):
        iq = iq.astype(np.result_type(first.iq, np.complex64), copy=False)  # ten minutes of it are held
        yield replace(first, iq=iq, rate_hz=first.rate_hz / factor, clipped=clipped)


def _plan() -> Iterator[tuple[int, dict[int, float]]]:
    """The shares of the later looks shrink, so that their sum stays bounded however long the source."""
    yield from _EARLY_LOOKS.items()
    for number in itertools.count(1):
        end_s = round(MINUTE_S) + number * _LATER_STEP_S
        shares = {60: _LATER_MINUTES_SHARE * _dwindling(number)}
        if end_s % MINUTE_S == 0:
            shares[round(LONGEST_S)] = _LONG_LOOKS_SHARE * (1 if end_s <= LONGEST_S else _dwindling(number // 2))
        yield end_s, shares


def _dwindling(number: int) -> float:
    """From 1 on, these add up to 1, and the first ten to about half."""
    return 3 * (1 / math.sqrt(number + 8) - 1 / math.sqrt(number + 9))


def looks(chunks: Iterable[Echo]) -> Iterator[Look]:
    """The end of the source brings a look too."""
    plan = _plan()
    due_s, shares = next(plan)
    parts, count, looked = list[Echo](), 0, -1
    for chunk in slowed(chunks):
        parts.append(chunk)
        _require_room(chunk, count + len(chunk.iq))
        count += len(chunk.iq)
        while count >= (due := max(1, round(due_s * chunk.rate_hz))):
            held = Echo.join(parts)
            ahead = count - due
            so_far = replace(held, iq=held.iq[: len(held.iq) - ahead])
            yield Look(due / chunk.rate_hz, so_far.tail(LONGEST_S), shares)
            parts, looked = [held.tail(LONGEST_S + ahead / chunk.rate_hz)], due
            due_s, shares = next(plan)
    if not parts:
        raise ValueError("the source gave no samples; record it again")
    end_s = count / chunk.rate_hz
    if count > looked or end_s < MINUTE_S - 0.5:
        yield Look(end_s, Echo.join(parts).tail(LONGEST_S), _last_shares(end_s, shares), is_last=True)


def _require_room(like: Echo, rows: int) -> None:
    judged, held = (min(rows, seconds * like.rate_hz) for seconds in (MINUTE_S, LONGEST_S))
    require_room(like.iq.shape[1] * (judged * _JUDGED_BYTES + held * _HELD_BYTES), "give fewer range bins")


def _last_shares(end_s: float, next_shares: dict[int, float]) -> dict[int, float]:
    """A source that ends early leaves unspent what the later looks would have had."""
    if end_s > MINUTE_S:
        return {round(LONGEST_S): next_shares[60]} | next_shares
    whole_s, half_s = math.ceil(end_s), math.ceil(end_s / 2)
    return {half_s: _EARLY_LOOKS[60][30], whole_s: _EARLY_LOOKS[60][60]}
