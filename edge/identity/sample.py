"""What one recording says about a person."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..chest import heartbeats
from ..frontend import echoes, whole_spectrogram
from ..frontend.splitting import split_geometry
from ..gait import gait_signatures
from ..signals import Echo, Frames, ImuTrack, Signal, Spectrogram, first_seconds, peek

TRAITS = ("gait", "heart", "chest")
LONGEST_S = 600.0


class UnusableError(ValueError):
    """The recording can be read, but shows nothing to recognise anyone by."""


@dataclass(frozen=True)
class Sample:
    """What one recording shows of one trait: `gait`, `heart` or `chest`."""

    trait: str
    signatures: np.ndarray
    """float16 (windows, ...), straight from the front end: no model has touched them."""
    posture: str = ""
    """For the chest, which is compared only within one posture."""
    doubt: str | None = None
    """Why this sample, though it can be scored, must not be enrolled or accepted."""


def samples_of(source: Signal | Iterable[Signal]) -> list[Sample]:
    """A `Sample` for each trait that the source shows. Raises UnusableError, with the cause, if there is none."""
    stream: Iterator[Any]
    first, stream = peek(first_seconds(peek(source)[1], LONGEST_S))
    if isinstance(first, ImuTrack):
        return [chest_sample(ImuTrack.join(stream))]
    if isinstance(first, Spectrogram):
        return [gait_sample(whole_spectrogram(stream))]
    # These two load Numba and SciPy, which spectrograms and IMUs do without.
    from ..frontend.doppler import DopplerColumns, shows_limbs
    from ..heart import SLOWEST_RATE_HZ

    if not isinstance(first, Frames):
        echo = Echo.join(echoes(stream))
        fast = echo.carrier_hz and echo.rate_hz > 2e-8 * echo.carrier_hz
        return _either(lambda: heart_sample(echo), *([lambda: gait_sample(whole_spectrogram(echo))] if fast else []))
    if not shows_limbs(first.geometry) and first.geometry.loops > 1:
        return [heart_sample(stream)]
    if first.geometry.loops == 1:
        return samples_of(echoes(stream))
    if split_geometry(first.geometry).frame_period_s * SLOWEST_RATE_HZ > 1:
        return [gait_sample(whole_spectrogram(stream))]
    columns, pieces = DopplerColumns(first), list[Spectrogram]()

    def tapped() -> Iterator[Frames]:  # one pass over the raw frames serves both traits
        for frames in stream:
            pieces.append(columns(frames))
            yield frames

    return _either(lambda: heart_sample(tapped()), lambda: gait_sample(Spectrogram.join(pieces)))


def _either(*makers: Callable[[], Sample]) -> list[Sample]:
    samples, reasons = [], []
    for make in makers:
        try:
            samples.append(make())
        except UnusableError as error:
            reasons.append(str(error))
    if not samples:
        raise UnusableError("; and ".join(reasons))
    return samples


def gait_sample(spectrogram: Spectrogram) -> Sample:
    signatures = gait_signatures(spectrogram)
    if not len(signatures):
        raise UnusableError("no walk shows; record four steps or more, straight at the radar")
    return Sample("gait", signatures)


def heart_sample(source: Signal | Iterable[Signal]) -> Sample:
    from ..heart import listen

    result = listen(source)
    if result.reason or not result.evidence or not len(result.evidence.signatures):
        raise UnusableError(result.reason or "there are too few heartbeats; record 10 s")
    return Sample("heart", result.evidence.signatures)


def chest_sample(track: ImuTrack) -> Sample:
    try:
        beats = heartbeats(track)
    except ValueError as error:
        raise UnusableError(str(error)) from error
    doubt = None if beats.has_pulse else "no heartbeat shows; put the sensor flat on the chest"
    return Sample("chest", beats.motion.astype(np.float16), beats.posture, doubt)
