"""Playing a recording or a scene as if it were live."""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..signals import CombFrames, Echo, Frames, ImuTrack, Signal, Spectrogram
from .options import Source

PIECE_S = 0.1
_LONGEST_LAG_S = 1.0  # after a longer hold-up, such as compiling, it goes on from there and does not rush


def in_real_time(source: Source, speed: float = 1.0) -> Source:
    return source if source.live else replace(source, chunks=_paced(source, speed))


def _paced(source: Source, speed: float) -> Iterator[Signal]:
    due = time.monotonic()
    for piece in (piece for chunk in source for piece in _pieces(chunk)):
        due = max(due, time.monotonic() - _LONGEST_LAG_S) + (piece.duration_s or PIECE_S) / speed
        time.sleep(max(0.0, due - time.monotonic()))
        yield piece


def _pieces(chunk: Signal) -> Iterator[Signal]:
    def cuts(count: int, least: int = 1) -> Iterator[slice]:
        pieces = int(np.clip(chunk.duration_s / PIECE_S + 0.5, 1, max(1, count // least)))
        return (slice(count * index // pieces, count * (index + 1) // pieces) for index in range(pieces))

    if isinstance(chunk, Frames):
        yield from map(chunk.part, cuts(len(chunk.whole)))
    elif isinstance(chunk, CombFrames):
        yield from (replace(chunk, adc=chunk.adc[cut]) for cut in cuts(len(chunk.adc)))
    elif isinstance(chunk, Echo):
        yield from (replace(chunk, iq=chunk.iq[cut]) for cut in cuts(len(chunk.iq)))
    elif isinstance(chunk, Spectrogram):
        column_s = chunk.column_s
        yield from (chunk.between(cut.start * column_s, cut.stop * column_s) for cut in cuts(chunk.power_db.shape[1]))
    elif isinstance(chunk, ImuTrack):
        for cut in cuts(len(chunk.time_s), least=4):  # a piece finds its rate from its own steps
            yield ImuTrack(chunk.time_s[cut], chunk.acc[cut], None if chunk.gyro is None else chunk.gyro[cut])
    else:
        yield chunk
