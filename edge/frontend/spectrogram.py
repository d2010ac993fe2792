"""Any radar's data as a `Spectrogram` in m/s. Each path imports only what it needs, to start quickly."""

from collections.abc import Iterable, Iterator
from typing import Any

from ..signals import Frames, Signal, Spectrogram, peek
from .echo import echoes
from .reports import refuse_other_firmware
from .threads import threads_for

TOO_SHORT = "the recording is shorter than one Doppler window; record for some seconds"


def spectrograms(chunks: Signal | Iterable[Signal], threads: int = 1) -> Iterator[Spectrogram]:
    """Power over velocity, chunk by chunk. With `threads=0`, a capture file takes two cores and all else one."""
    stream: Iterator[Any]
    first, stream = peek(chunks)
    if isinstance(first, Spectrogram):
        return stream
    if first.kind == "uart":
        refuse_other_firmware(stream)
    if first.kind in ("imu", "uart", "comb", "points"):
        raise ValueError(f"{first.kind} data shows no limbs; give raw frames, a CW radar's echo or a spectrogram")
    if isinstance(first, Frames) and first.geometry.loops > 1:
        from .doppler import DopplerColumns

        columns = DopplerColumns(first)
        threads = threads or threads_for(first)
        parts = columns.stream(stream, threads) if threads > 1 else map(columns, stream)
        return (part for part in parts if part.duration_s)
    from .stft import short_time_spectra

    return short_time_spectra(echoes(stream))


def whole_spectrogram(chunks: Signal | Iterable[Signal]) -> Spectrogram:
    """All of `spectrograms`, joined into one."""
    parts = list(spectrograms(chunks, threads=0))
    if not parts:
        raise ValueError(TOO_SHORT)
    return Spectrogram.join(parts)
