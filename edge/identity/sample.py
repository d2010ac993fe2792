"""What one recording says about a person."""

import functools
import logging
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lifesign.firmware_cfg import Geometry
from lifesign.firmware_cfg.bgt60.registers import NAME

from ..chest import heartbeats
from ..frontend import echoes, whole_spectrogram
from ..frontend.splitting import split_geometry
from ..gait import gait_signatures
from ..signals import Echo, Frames, ImuTrack, Signal, Spectrogram, first_seconds, peek

TRAITS = ("gait", "heart", "chest")
LONGEST_S = 600.0
_BANDS_GHZ = 6, 24, 60, 77, 120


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
    radar: str = ""
    """The kind that gave it, if it came as raw frames."""


def radar_of(geometry: Geometry) -> str:
    """Those of one band show a body alike, unless their chip is known to differ."""
    band_ghz = min(_BANDS_GHZ, key=lambda each: abs(each - geometry.carrier_hz / 1e9))
    return geometry.chip.name if geometry.chip else f"{band_ghz} GHz radar"


def foreign_radar(samples: Iterable[Sample], known: set[tuple[str, str]]) -> str | None:
    """Why these cannot be compared with what is known, by trait and radar. Another band only gets a warning."""
    pairs = {(each.radar, other) for each in samples for trait, other in known if trait == each.trait}
    for own, other in sorted(pair for pair in pairs if pair[0] != pair[1]):
        cause = f"the gallery was made with {_with_article(other)}, and this is {_with_article(own)}"
        if NAME in (own, other):
            return f"{cause}; enrol everyone with this one, in a new gallery"
        if own and other:
            _warn_once(f"{cause}, which shows people differently; enrol everyone with this one, in a new gallery")
    return None


def _with_article(radar: str) -> str:
    return f"a {radar}" if radar else "another radar"


@functools.cache
def _warn_once(words: str) -> None:
    logging.getLogger("lifesign").warning("%s", words)


def samples_of(source: Signal | Iterable[Signal]) -> list[Sample]:
    """A `Sample` for each trait that the source shows. Raises UnusableError, with the cause, if there is none."""
    first, stream = peek(first_seconds(peek(source)[1], LONGEST_S))
    radar = radar_of(first.geometry) if isinstance(first, Frames) else ""
    return [replace(sample, radar=radar) for sample in _traits_in(first, stream)]


def _traits_in(first: Signal, stream: Iterator[Any]) -> list[Sample]:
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
