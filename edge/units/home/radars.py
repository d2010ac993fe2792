"""A unit's radars: opening them again after any fault, and knowing when they are blind."""

import contextlib
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ...signals import Frames, Signal
from ...sources import Source, SourceOptions, open_source
from ...sources.addresses import is_address
from ...sources.pacing import in_real_time
from .settings import Radar, UnitFile, config_of

T = TypeVar("T")

RETRY_S = 2.0
SILENT_S = 5.0
"""A live source that gives nothing for this long is blind."""
SILENCE = "no data comes from the radar; check its power and its cables"
ENDED = "the radar ended its recording"
_LOST = "most frames from the radar lack data; check its cables, the unit's load, and a card's network buffers"
_FROZEN = "the radar's samples do not change; check its power and the ribbon cable to the card"
_NAMES = "the radar", "the gait radar"
_BLIND_S = 1.0  # of bad data, after which a radar counts as blind
_HEALING = 0.2  # of each good second, which is taken off that; a smaller share of bad data is no blindness
_WAITED_SHARE = 0.25  # of a chunk's duration: if reading it took so long, none was queued


@dataclass(frozen=True)
class Health:
    fault: str | None
    lag_s: float = 0.0
    """How far the unit has fallen behind a live source."""
    has_failed: bool = False
    """Whether its stream has ended, with all the tracks in it."""


class Radars:
    """The caller closes it, after whatever must not wait: to stop a radar can take seconds."""

    def __init__(self, unit: UnitFile, radars: Iterable[Radar | None]) -> None:
        self._unit, self._radars = unit, [radar for radar in radars if radar]
        self._stack = contextlib.ExitStack()
        self.has_device = False
        self._was_up = False
        self._faults: dict[int, str] = {}
        self._lag_s = 0.0
        self._reading_since: float | None = None

    @property
    def is_silent(self) -> bool:
        """For another thread, since this one is then waiting."""
        since = self._reading_since
        return since is not None and time.monotonic() - since > SILENT_S

    def watched(self, perceive: Callable[..., Iterable[T]]) -> Iterator[T | Health]:
        """What `perceive` makes of their chunks, each after their health. On a device it never ends."""
        while True:
            try:
                self._faults.clear()
                for event in perceive(*[self._checked(self._open(radar), at) for at, radar in enumerate(self._radars)]):
                    self._was_up = True
                    yield Health(next(iter(self._faults.values()), None), self._lag_s)
                    yield event
                if not self.has_device:
                    return
                raise OSError(ENDED)
            except (OSError, ValueError) as fault:
                if isinstance(fault, ValueError) and not self._was_up:
                    raise  # a wrong setting, which no retry mends
                self._reading_since = None
                yield Health(str(fault), has_failed=True)
                if not self.has_device:
                    raise
            self.close()
            time.sleep(RETRY_S)

    def close(self) -> None:
        with contextlib.suppress(OSError):  # a radar that has gone cannot be told to stop
            self._stack.close()

    def _open(self, radar: Radar) -> Source:
        """A device is worth opening again. A file or a pipe is not, even if the pipe is live."""
        name, folder = radar.source, self._unit.folder
        options = SourceOptions(cfg=config_of(radar, folder), port=radar.port, board=radar.board)
        try:
            place = name if is_address(name) or name == "-" else folder / name
            source = self._stack.enter_context(open_source(place, options))
        except OSError as error:
            self.has_device |= is_address(name)  # bad input would be a ValueError
            raise OSError(str(error) if name in str(error) else f"{name}: {error}") from error
        self.has_device |= source.live and is_address(name)
        return source

    def _checked(self, source: Source, number: int) -> Iterator[Signal]:
        is_watched = self._unit.page and not number  # somebody may be watching a recording
        blind_s, has_begun, handed_at = 0.0, False, time.monotonic()
        self._reading_since = handed_at if source.live else None
        for chunk in in_real_time(source) if is_watched else source:
            fault, bad_s = (SILENCE, _BLIND_S) if self.is_silent else _spoilt(chunk)
            blind_s = min(max(blind_s + bad_s - _HEALING * max(chunk.duration_s - bad_s, 0), 0), _BLIND_S)
            if blind_s == _BLIND_S or (blind_s and bad_s == chunk.duration_s and not has_begun):
                self._faults.setdefault(number, fault.replace("the radar", _NAMES[number]))
            elif not blind_s:
                self._faults.pop(number, None)
            self._note_lag(chunk, handed_at if not number else None)
            has_begun, handed_at = True, time.monotonic()
            yield chunk
            self._reading_since = time.monotonic() if source.live else None
        self._reading_since = None
        if self.has_device and not has_begun:  # an empty file is a wrong setting instead
            raise OSError(ENDED)

    def _note_lag(self, chunk: Signal, handed_at: float | None) -> None:
        since, self._reading_since, now = self._reading_since, None, time.monotonic()
        if since is None or now - since > _WAITED_SHARE * chunk.duration_s:
            self._lag_s = 0.0
        elif handed_at is not None:
            self._lag_s = max(0.0, self._lag_s + now - handed_at - chunk.duration_s)


def _spoilt(chunk: Signal) -> tuple[str, float]:
    """What is wrong with it, and with how many seconds of it. A working receiver's noise never repeats."""
    if not isinstance(chunk, Frames) or not len(chunk.whole):
        return _LOST, 0.0
    words = chunk.as_sent.words[chunk.whole, 0]
    if len(words) and (np.ptp(words) == 0 or (len(words) > 1 and (words == words[0]).all())):
        return _FROZEN, chunk.duration_s
    return _LOST, chunk.duration_s * float(np.mean(~chunk.whole))
