"""When the detector looks, and at which stretch of the echo."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ..signals import Echo

WINDOW_S = 60.0
_LOOKS_S = {10: (10,), 15: (15,), 20: (20,), 30: (30, 18), 45: (45,), 60: (60, 30)}  # when, and over how long
_WORKING_RATE_HZ = 13.0


def slowed(chunks: Iterable[Echo]) -> Iterator[Echo]:
    """Averaged down to under 26 Hz, with lost samples as NaN. Radars mark a lost sample with zeros in every bin."""
    held = None
    for chunk in chunks:
        factor, bins = max(1, int(chunk.rate_hz / _WORKING_RATE_HZ)), chunk.iq.shape[1]
        step = factor * max(1, round(WINDOW_S * chunk.rate_hz / factor))
        for start in range(0, len(chunk.iq), step):
            iq = chunk.iq[start : start + step]
            iq = iq if held is None else np.concatenate([held, iq])
            iq, held = np.split(iq, [len(iq) - len(iq) % factor])
            good = np.isfinite(iq) & iq.any(1, keepdims=True)
            sums = np.where(good, iq, 0).reshape(-1, factor, bins).sum(1, dtype=complex)
            counts = good.reshape(-1, factor, bins).sum(1)
            yield replace(
                chunk, iq=np.where(counts, sums / np.maximum(counts, 1), np.nan), rate_hz=chunk.rate_hz / factor
            )


def windows(chunks: Iterable[Echo]) -> Iterator[tuple[float, tuple[int, ...], Echo]]:
    """At each look's time: that time, the lengths to look over, and the last minute. The end brings a look too."""
    later = ((end_s, _LOOKS_S[60]) for end_s in itertools.count(90, 30))
    schedule = itertools.chain(_LOOKS_S.items(), later)
    (due_s, lengths_s), parts, count, looked = next(schedule), list[Echo](), 0, -1
    for chunk in slowed(chunks):
        parts.append(chunk)
        count += len(chunk.iq)
        while count >= (due := round(due_s * chunk.rate_hz)):
            held = Echo.join(parts)
            yield due / chunk.rate_hz, lengths_s, replace(held, iq=held.iq[: len(held.iq) - count + due]).tail(WINDOW_S)
            parts, looked = [held.tail(WINDOW_S + (count - due) / chunk.rate_hz)], due
            due_s, lengths_s = next(schedule)
    if not parts:
        raise ValueError("the source gave no samples; record it again")
    if count > looked:
        yield count / chunk.rate_hz, lengths_s, Echo.join(parts).tail(WINDOW_S)
